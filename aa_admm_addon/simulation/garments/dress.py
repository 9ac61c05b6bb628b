"""A sleeveless dress for the example figure: a bodice with darts, and a flared, gathered skirt."""

import numpy as np
from bpy.types import Context, Object

from ....solver.arrays import Complex
from ..dressed_character import walking_figure
from .flat.outlines import Outline, arc, bezier, stations_along
from .flat.pattern import Pattern, Piece, Span
from .making import add_garment

SIZE = 0.02
SEWING_FRAMES = 24
WAIST = 1.1
"""Metres above the floor."""

Edges = dict[str, Span]


def sewn_dress(context: Context) -> Object:
    walking_figure(context, context.scene.frame_start + SEWING_FRAMES)
    return add_garment(context, "Dress", dress_pattern(), SIZE)


def dress_pattern() -> Pattern:
    """In metres. An edge is named by its side as seen from outside."""
    front_piece, front = _piece("Front", _bodice(neck=0.29), 1, WAIST)
    back_piece, back = _piece("Back", _bodice(neck=0.34), -1, WAIST)
    front_skirt_piece, front_skirt = _piece("Front Skirt", _skirt(), 1, WAIST - 0.08)
    back_skirt_piece, back_skirt = _piece("Back Skirt", _skirt(), -1, WAIST - 0.08)
    pairs = []
    for own, other in ("left", "right"), ("right", "left"):
        pairs += [(front[f"{own} {edge}"], back[f"{other} {edge}"]) for edge in ("side", "strap")]
        pairs.append((front_skirt[f"{own} side"], back_skirt[f"{other} side"]))
        for bodice, skirt in (front, front_skirt), (back, back_skirt):
            pairs.append((bodice[f"{own} dart in"], bodice[f"{own} dart out"]))
            pairs += [
                (bodice[f"{own} {e}"], skirt[f"{own} {e}"]) for e in ("waist in", "waist out")
            ]
    seams = [(first, Span(second.outline, second.end, second.start)) for first, second in pairs]
    return Pattern([front_piece, back_piece, front_skirt_piece, back_skirt_piece], seams)


def _bodice(neck: float) -> dict[str, Complex]:
    """The edges of its right half, anticlockwise from the middle of the waist."""
    return {
        "waist in": np.array([0, 0.075 + 0j]),
        "dart in": np.array([0.075, 0.09 + 0.13j]),
        "dart out": np.array([0.09 + 0.13j, 0.105]),
        "waist out": np.array([0.105, 0.225 + 0j]),
        "side": np.array([0.225, 0.235 + 0.2j]),
        "armhole": bezier([0.235 + 0.2j, 0.13 + 0.21j, 0.135 + 0.33j, 0.14 + 0.41j]),
        "strap": np.array([0.14 + 0.41j, 0.08 + 0.42j]),
        "neck": bezier([0.08 + 0.42j, 0.085 + 1j * neck, 1j * neck]),
    }


def _skirt() -> dict[str, Complex]:
    """Likewise from the middle of the hem. It is part of a ring, whose middle is above it."""
    inner, outer, angle = 0.38, 0.92, 0.62

    def at(radius: float, share: float) -> complex:
        return complex(1j * (inner - radius * np.exp(1j * angle * share)))

    return {
        "hem": arc(at(outer, 0), at(outer, 1), angle),
        "side": np.array([at(outer, 1), at(inner, 1)]),
        "waist out": arc(at(inner, 1), at(inner, 0.385), -0.615 * angle),
        "waist in": arc(at(inner, 0.385), at(inner, 0), -0.385 * angle),
    }


def _piece(name: str, half: dict[str, Complex], facing: int, height: float) -> tuple[Piece, Edges]:
    """A symmetric piece that faces forwards for 1, and backwards for -1."""
    paths = {f"right {edge}": path for edge, path in half.items()}
    paths |= {f"left {edge}": -path[::-1].conj() for edge, path in reversed(half.items())}
    outline = Outline(np.concatenate([path[:-1] for path in paths.values()]))
    ends = np.cumsum([0, *(stations_along(path)[-1] for path in paths.values())])
    placement = np.array([(facing, 0, 0), (0, 0, 1), (0, -0.16 * facing, height)], float)
    edges = {edge: Span(outline, ends[k], ends[k + 1]) for k, edge in enumerate(paths)}
    return Piece(name, [outline], placement), edges
