"""DXF-AAMA and its successor ASTM D6673: a block for each size of each piece, and no seams."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .....solver import InputError
from .....solver.arrays import Complex
from ....common.jobs import naming
from ..flat.outlines import Outline, as_rows, chained, nested
from ..flat.pattern import MOST_PIECES, UPRIGHT, Pattern, Piece, side_by_side
from .dxf import Block, read_blocks

CUT_LINE, MIRROR_LINE, GRAIN_LINE, CUTOUTS, SEWING_LINE = "1", "6", "7", "11", "14"
UNITS = {"english": 0.0254, "metric": 0.001, "1": 0.0254, "4": 0.001, "5": 0.01, "6": 1.0}
"""In metres, by the text "Units" or the header's $INSUNITS."""
TOLERANCE = 0.0005
"""Metres within which lines meet."""
ASIDE = 0.9
"""Metres along X at which the pieces start, clear of a figure at the origin."""


def aama_pattern(text: str, metres: float, unit: float | None, grade: str) -> Pattern:
    """The pieces of one size, side by side and upright, in units of that many `metres`."""
    style, blocks = read_blocks(text)
    blocks = [block for block in blocks if block.entities[CUT_LINE] or "piece name" in block.texts]
    if not blocks and not style.entities[CUT_LINE]:
        raise InputError("it has no outline on layer 1; export it as DXF-AAMA or DXF-ASTM")
    unit = unit or UNITS.get(style.texts.get("units", style.texts.get("$insunits", "")).lower())
    if not unit:
        raise InputError("it does not say whether its Units are METRIC or ENGLISH; choose a Unit")
    pieces: list[Piece] = []
    for block in _of_one_size(blocks, grade.strip(), style) or [style]:
        name = block.texts.get("piece name") or block.name
        with naming(f"piece '{name}'"):
            pieces += _pieces(name, block, unit / metres, TOLERANCE / unit)
            if len(pieces) > MOST_PIECES:
                raise InputError(f"it passes the limit of {MOST_PIECES:,} pieces")
    places = side_by_side(pieces) + ASIDE / metres
    return Pattern(
        [
            replace(piece, placement=np.vstack([UPRIGHT[:2], (place.real, 0, place.imag)]))
            for piece, place in zip(pieces, places, strict=True)
        ]
    )


def _of_one_size(blocks: list[Block], grade: str, style: Block) -> list[Block]:
    """Those of the size `grade`, or else the sample size, and those that have no size."""
    sizes = {size.lower(): size for block in blocks if (size := block.texts.get("size"))}
    if len(sizes) < 2 and not grade:
        return blocks
    wanted = grade or style.texts.get("sample size", "")
    if wanted.lower() not in sizes:
        lack = f"it has no size '{wanted}'" if wanted else "it names no sample size"
        raise InputError(
            f"{lack}; set Graded Size to one of: {', '.join(sizes.values()) or 'none'}"
        )
    return [
        block for block in blocks if block.texts.get("size", "").lower() in ("", wanted.lower())
    ]


def _pieces(name: str, block: Block, scale: float, tolerance: float) -> Iterator[Piece]:
    """As many as the block's quantity says, at their finished size, with the grain upright."""
    mirror = next(iter(block.paths(MIRROR_LINE)), None)

    def loops(layer: str) -> tuple[list[Outline], int]:
        paths = _unfolded(block.paths(layer), mirror, tolerance)
        closed, left_open = chained([as_rows(path) for path in paths], tolerance)
        return [Outline(loop @ (1, 1j)) for loop in closed], left_open

    if mirror is not None and not _is_half(block.paths(CUT_LINE), mirror, tolerance):
        mirror = None
    outlines, left_open = loops(CUT_LINE)
    if not outlines:
        raise InputError(f"its outline on layer 1 is {'not closed' if left_open else 'missing'}")
    # A sewing line round the piece leaves out its seam allowance. A small loop is only a mark.
    least = sum(abs(outline.area) for outline in outlines) / 4
    outlines = [each for each in loops(SEWING_LINE)[0] if abs(each.area) > least][:1] or outlines
    outlines += loops(CUTOUTS)[0]

    grain = next((path[-1] - path[0] for path in block.paths(GRAIN_LINE)), 0) or 1j
    turn = scale * 1j * abs(grain) / grain
    for is_mirrored in _copies(block.texts.get("quantity", "")):
        turned = [turn * outline.points for outline in outlines]
        for piece in nested([Outline(-each.conj() if is_mirrored else each) for each in turned]):
            yield Piece(name, piece)


def _copies(quantity: str) -> list[bool]:
    """Whether each is mirrored. A quantity is a number as drawn, and one of mirror images."""
    found = re.fullmatch(r"(\d{1,3})(?:\.0*)?(?:\s*,\s*(\d{1,3}))?", quantity or "1")
    if not found:
        raise InputError(f"its quantity '{quantity[:20]}' should be like 1 or 1,1")
    return [False] * int(found[1]) + [True] * int(found[2] or 0) or [False]


def _from_mirror(points: Complex, mirror: Complex) -> Complex:
    """The `points` in a frame whose x axis is the `mirror` line."""
    return np.asarray((points - mirror[0]) * np.exp(-1j * np.angle(mirror[-1] - mirror[0])))


def _is_half(paths: list[Complex], mirror: Complex, tolerance: float) -> bool:
    """Whether the `paths` reach the `mirror` line, but do not cross it."""
    heights = _from_mirror(np.concatenate([mirror[:0], *paths]), mirror).imag
    return bool(paths and min(abs(heights.min()), abs(heights.max())) < tolerance)


def _unfolded(paths: list[Complex], mirror: Complex | None, tolerance: float) -> list[Complex]:
    """The `paths` and their mirror images, without what runs along the fold."""
    if mirror is None:
        return paths
    across = 1j * np.exp(1j * np.angle(mirror[-1] - mirror[0]))
    halves = []
    for path in paths:
        heights = _from_mirror(path, mirror).imag
        on_fold = abs(heights) < tolerance
        cuts = np.flatnonzero(on_fold[:-1] & on_fold[1:]) + 1
        halves += np.split(path - across * heights * on_fold, cuts)
        halves += np.split(path - across * heights * (2 - on_fold), cuts)
    return [half for half in halves if len(half) > 1]
