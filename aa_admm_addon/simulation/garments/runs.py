"""Finding the two runs of a seam, and the way round in which they meet."""

import numpy as np

from ....solver import InputError
from ....solver.arrays import Flags, Floats, Ints, lengths
from ....solver.mesh.triangles import components
from .border import Border

RIGHT_SIDES_OUT = 0.3
"""Added to the correlation of two runs if sewing them so keeps both faces on one side."""


def one_run(border: Border, members: Flags, what: str) -> Ints:
    """The open edges among the vertices that are `members`."""
    runs = _joined(border, border.runs(members[border.edges].all(axis=1)))
    if len(runs) != 1:
        raise InputError(f"{what} must hold one run of open edges, but holds {len(runs)}")
    return runs[0]


def two_runs(border: Border, chosen: Flags) -> tuple[Ints, Ints]:
    """Among the `chosen` edges. A single run is a dart, which parts at its sharpest corner."""
    runs = border.runs(chosen)
    if len(runs) > 2:
        runs = _joined(border, runs)
    elif len(runs) == 1 and runs[0][0, 0] != runs[0][-1, 1]:
        inner = runs[0][1:, 0]
        if border.corners[inner].any():
            runs = np.split(runs[0], [border.turns[inner].argmax() + 1])
    if len(runs) != 2:
        raise InputError(f"Select two runs of open edges; the selection has {len(runs)}")
    return runs[0], runs[1]


def _joined(border: Border, runs: list[Ints]) -> list[Ints]:
    """Runs whose ends are sewn together become one, as the front and back of an armhole do."""
    left, found = list(runs), []
    while left:
        run = left.pop(0)
        for _ in "forwards", "backwards":
            while onward := [
                (index, way)
                for index, other in enumerate(left)
                for way in (other, other[::-1, ::-1])
                if border.are_joined(run[-1, 1], way[0, 0])
            ]:
                del left[onward[0][0]]
                run = np.vstack([run, onward[0][1]])
            run = run[::-1, ::-1]
        found.append(run)
    return found


def shares_along(points: Floats, run: Ints) -> Floats:
    """(k + 1,) from 0 to 1, where each edge starts and the last one ends."""
    stations = np.append(0, lengths(points[run[:, 1]] - points[run[:, 0]]).cumsum())
    if not stations[-1] > 0:
        raise InputError("A run of edges to sew has no length")
    return np.asarray(stations / stations[-1])


def aligned(border: Border, first: Ints, second: Ints, flip: bool) -> tuple[Ints, Ints]:
    """The runs such that start meets start without a twist, or the other way round for `flip`."""
    if len(_starts(border, first)) > len(_starts(border, second)):
        first, second = second, first
    shape = _shape(border.points, first)

    def best(way: Ints) -> tuple[float, Ints]:
        turned = [np.roll(way, -start, axis=0) for start in _starts(border, way)]
        fits = [float((shape * _shape(border.points, run)).sum()) for run in turned]
        return max(fits), turned[np.argmax(fits)]

    if border.is_forward(first[0]) == border.is_forward(second[0]):
        second = second[::-1, ::-1]
    (fit, opposed), (other_fit, alike) = best(second), best(second[::-1, ::-1])
    faces_agree = _faces_agree(border, first[0, 0], second[0, 0])
    if faces_agree is None:
        faces_agree = fit + RIGHT_SIDES_OUT > other_fit
    return first, opposed if faces_agree != flip else alike


def _starts(border: Border, run: Ints) -> Ints:
    """The edges at which a run could start: any of a ring's, or those after its seams."""
    if not border.are_joined(run[-1, 1], run[0, 0]):
        return np.zeros(1, np.int64)
    jumps = np.flatnonzero(run[:, 0] != np.roll(run[:, 1], 1))
    return jumps if len(jumps) else np.arange(len(run), dtype=np.int64)


def _shape(points: Floats, run: Ints) -> Floats:
    """Points spread along the run, about their mean and scaled to a norm of 1."""
    shares, wanted = shares_along(points, run), (np.arange(64) + 0.5) / 64
    ends = points[run].reshape(-1, 3)
    spread = np.array([np.interp(wanted, shares.repeat(2)[1:-1], axis) for axis in ends.T])
    spread -= spread.mean(axis=1, keepdims=True)
    return np.asarray(spread / np.linalg.norm(spread))


def _faces_agree(border: Border, a: int, b: int) -> bool | None:
    """Whether the seams so far put the fronts of two vertices' pieces on one side of the garment.

    None if they do not say. To sew against them would make a Möbius strip.
    """
    pieces = 2 * border.pieces
    links = [
        (pieces[seam[0, 0]] + face, pieces[seam[0, 1]] + (face ^ border.is_forward(seam[:2, 1])))
        for seam in border.seams
        if len(seam) > 1
        for face in (0, 1)
    ]
    sides = components(np.array(links, np.int64).reshape(-1, 2), int(pieces.max()) + 2)
    agree, differ = sides[pieces[a]] == sides[pieces[b] : pieces[b] + 2]
    return None if agree == differ else bool(agree)
