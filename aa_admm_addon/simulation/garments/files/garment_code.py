"""GarmentCode's JSON: panels in a space with Y up, and stitches between their edges."""

import json
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from .....solver import InputError
from .....solver.arrays import Complex, Floats
from ....common.jobs import naming
from ..flat.outlines import Outline, arc, bezier, signed_area, stations_along
from ..flat.pattern import Pattern, Piece, Seam, Span

Z_UP = np.array([(1.0, 0, 0), (0, 0, 1), (0, -1, 0)])
"""Rows: what the file's axes are in Blender."""
LARGEST_NUMBER = 1e9
MOST_EDGES = 20_000


def garment_code_pattern(text: str, metres: float, unit: float | None) -> Pattern:
    """In units of that many `metres`. Edges and stitches are counted from 0, as in the file."""
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno} is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError("it is nested too deeply, or has a number that is too long") from None
    pattern = _entry(document, "pattern", dict)
    properties = _entry(document, "properties", dict, {})
    per_metre = float(_numbers(properties.get("units_in_meter", 100), (), "units_in_meter"))
    if per_metre < 1 / LARGEST_NUMBER:
        raise InputError("units_in_meter must be above zero")
    scale = (unit or 1 / per_metre) / metres
    is_absolute = properties.get("curvature_coords") == "absolute"
    pieces, edges, count = [], {}, 0
    for name, panel in _entry(pattern, "panels", dict).items():
        with naming(f"piece '{name}'"):
            count += len(_entry(panel, "edges", list))
            if count > MOST_EDGES:
                raise InputError(f"it passes the limit of {MOST_EDGES:,} edges in a pattern")
            piece, edges[name] = _piece(name, panel, scale, is_absolute)
        pieces.append(piece)
    if not pieces:
        raise InputError("it has no panels")
    stitches = _entry(pattern, "stitches", list, [])
    if len(stitches) > MOST_EDGES:
        raise InputError(f"it has more stitches than the limit of {MOST_EDGES:,}")
    seams = []
    for number, stitch in enumerate(stitches):
        with naming(f"stitch {number}"):
            seams.append(_seam(stitch, edges))
    return Pattern(pieces, seams)


def _entry(owner: Any, key: str, kind: type, default: Any = None) -> Any:
    value = owner.get(key) if isinstance(owner, dict) else None
    value = default if value is None else value
    if not isinstance(value, kind) or isinstance(value, bool):
        words: dict[type, str] = {dict: "an object", list: "a list", str: "a name"}
        raise InputError(f"'{key}' is missing, or is not {words[kind]}")
    return value


def _numbers(value: Any, shape: tuple[int, ...], what: str) -> Floats:
    try:
        numbers = np.array(value, float)
        if numbers.shape == shape and (abs(numbers) < LARGEST_NUMBER).all():
            return numbers
    except (TypeError, ValueError, OverflowError):
        pass
    wanted = f"{' by '.join(map(str, shape))} finite numbers" if shape else "a finite number"
    raise InputError(f"{what} must be {wanted}")


def _piece(name: str, panel: Any, scale: float, is_absolute: bool) -> tuple[Piece, list[Span]]:
    """The piece, and the span of each of its edges."""
    listed = enumerate(_entry(panel, "vertices", list))
    vertices = [complex(*_numbers(vertex, (2,), f"vertex {k}")) for k, vertex in listed]
    ends, paths = [], []
    for number, edge in enumerate(panel["edges"]):
        with naming(f"edge {number}"):
            pair = _numbers(_entry(edge, "endpoints", list), (2,), "endpoints")
            start, end = (_index(each, len(vertices), "it has no vertex") for each in pair)
            ends.append((start, end))
            path = _path(vertices[start], vertices[end], edge.get("curvature"), is_absolute)
            paths.append(scale * path)

    spans, loop, station = {}, [], 0.0
    for number, direction in _walk(ends):
        length = float(stations_along(paths[number])[-1])
        spans[number] = (station, station + length)[::direction]
        loop.append(paths[number][::direction][:-1])
        station += length
    points = np.concatenate(loop)

    angles = _numbers(panel.get("rotation", (0, 0, 0)), (3,), "rotation")
    placement = Rotation.from_euler("xyz", angles, degrees=True).as_matrix().T
    placement[2] = scale * _numbers(panel.get("translation", (0, 0, 0)), (3,), "translation")
    if signed_area(points) < 0:  # It is drawn from the inside.
        points, placement[0] = -points.conj(), -placement[0]
    outline = Outline(points)
    edges = [Span(outline, *spans[number]) for number in range(len(ends))]
    return Piece(name, [outline], placement @ Z_UP), edges


def _index(value: float, count: int, complaint: str) -> int:
    if not (0 <= value < count and value % 1 == 0):
        raise InputError(f"{complaint} {value:g}")
    return int(value)


def _walk(ends: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """The edges in order round the panel, each with 1 if it points that way and else -1."""
    if len(ends) < 2:
        raise InputError("it needs at least two edges")
    meeting: dict[int, list[int]] = {}
    for number, pair in enumerate(ends):
        for vertex in pair:
            meeting.setdefault(vertex, []).append(number)
    for vertex, numbers in meeting.items():
        if len(numbers) != 2:
            raise InputError(f"its outline is open, or forks, at vertex {vertex}")
    walk, vertex = [(0, 1)], ends[0][1]
    while number := sum(meeting[vertex]) - walk[-1][0]:
        direction = 1 if ends[number][0] == vertex else -1
        walk.append((number, direction))
        vertex = ends[number][::direction][1]
    if len(walk) < len(ends):
        raise InputError("its edges form more than one loop")
    return walk


def _path(start: complex, end: complex, curvature: Any, is_absolute: bool) -> Complex:
    if not curvature or start == end:
        return np.array([start, end])
    if isinstance(curvature, list):
        curvature = {"type": "quadratic", "params": [curvature]}
    kind, given = _entry(curvature, "type", str), _entry(curvature, "params", list)
    if kind == "circle":
        radius, is_large, is_anticlockwise = _numbers(given, (3,), "a circle's params")
        if radius <= 0:
            raise InputError("a circle's radius must be above zero")
        # As in SVG, a radius that is too short for the chord gives half a circle.
        angle = 2 * np.arcsin(min(abs(end - start) / (2 * radius), 1))
        angle = 2 * np.pi - angle if is_large else angle
        return arc(start, end, angle if is_anticlockwise else -angle)
    if kind not in ("quadratic", "cubic"):
        raise InputError(f"the curvature '{kind}' is not quadratic, cubic or circle")
    controls = _numbers(given, (1 + (kind == "cubic"), 2), f"a {kind}'s params") @ (1, 1j)
    return bezier([start, *(controls if is_absolute else start + controls * (end - start)), end])


def _seam(stitch: Any, edges: dict[str, list[Span]]) -> Seam:
    if not isinstance(stitch, list) or len(stitch) < 2 or stitch[2:] not in ([], ["right_wrong"]):
        raise InputError("it must name two edges, and may then say 'right_wrong'")
    spans = []
    for side in stitch[:2]:
        name = _entry(side, "panel", str)
        if name not in edges:
            raise InputError(f"there is no piece '{name}'")
        number = float(_numbers(side.get("edge"), (), "'edge'"))
        spans.append(edges[name][_index(number, len(edges[name]), f"'{name}' has no edge")])
    first, second = spans
    if first is second:
        raise InputError(f"it sews edge {number:g} of '{name}' to itself")
    return first, second if stitch[2:] else Span(second.outline, second.end, second.start)
