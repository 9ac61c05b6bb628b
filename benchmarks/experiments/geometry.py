"""Wire meshes, the penalty method, planar quads and geodesics.

The shapes are posed as the paper poses them, with one fixed penalty. The add-on's own solve
adapts its penalties and its rows, which would hide the effect that is being measured.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from aa_admm.aa_admm_addon.shape.files.obj import read_obj
from aa_admm.solver.arrays import Floats
from aa_admm.solver.geodesic import Geodesic
from aa_admm.solver.shape import AngleRange, Design, EqualEdges, Mesh, Planar

from ..meshes import grid_triangles, icosphere
from ..scenes import read_triangles
from .fixed_penalty import FixedPenalty, augmented, shape_up
from .sheet import OURS, PLAIN, Setup, Sheet, equal_time, pair, race, run

WIRE_PENALTY, PLANAR_PENALTY = 1e3, 1e5
"""The authors' values."""
WIRE_ERRORS = "worst edge", "worst angle in degrees"


def _hills(x: Floats, y: Floats) -> list[Floats]:
    """Curves both ways, and the grid's lines are far from those of its curvature."""
    return [x, y, 0.15 * np.cos(2 * x) * np.cos(1.5 * y) + 0.05 * np.sin(x + 2 * y)]


def _dome(x: Floats, y: Floats) -> list[Floats]:
    """So much of a sphere that no net within the angle limits can lie on it."""
    arc = 1.15 * np.hypot(x, y)
    across = 1.15 * np.sinc(arc / np.pi)
    return [across * x, across * y, np.cos(arc)]


def _grid(surface: Callable, count: int, reach: float) -> Mesh:
    points = surface(*np.meshgrid(*[np.linspace(-reach, reach, count)] * 2, indexing="ij"))
    quads = grid_triangles(count, count).reshape(-1, 6)[:, [0, 1, 2, 5]]
    return Mesh(np.dstack(points).reshape(-1, 3), quads)


def _design(setup: Setup, files: tuple[str, str], surface: Callable, **options: Any) -> Design:
    if setup.data:
        mesh, reference = (read_obj(setup.data / f"{name}.obj").mesh for name in files)
    else:
        mesh, reference = (
            _grid(surface, setup.size(40, 10), 1),
            _grid(surface, setup.size(100, 25), 1.4),
        )
    return Design(mesh=mesh, reference=reference, boundary="FREE", **options)


def _wire_design(setup: Setup) -> Design:
    files = "torso_net", "torso_reference"
    return _design(setup, files, _dome, constraints=[EqualEdges(), AngleRange()], fairness=0)


def _with_and_without(
    sheet: Sheet, title: str, problem: FixedPenalty, count: int, *errors: str
) -> None:
    methods, start, rows = {PLAIN: augmented(0), OURS: augmented(6)}, problem.start(), []
    histories = race(methods, problem, start, count)
    sheet.compare(title, histories)
    for label, iterations in equal_time(histories, histories[PLAIN].seconds[-1]).items():
        run(methods[label], problem, start, iterations)
        rows.append([label, iterations, *problem.errors()])
    headings = ["method", "iterations", *errors, "mean distance"]
    sheet.table("In equal time; lengths in mean edges", headings, rows)


def wire_mesh(setup: Setup, sheet: Sheet) -> None:
    problem = FixedPenalty(_wire_design(setup), WIRE_PENALTY)
    count = setup.size(300 if setup.data else 1000, 30)
    _with_and_without(sheet, "Wire mesh", problem, count, *WIRE_ERRORS)


def planar_quads(setup: Setup, sheet: Sheet) -> None:
    files = "airport", "airport_reference"
    design = _design(setup, files, _hills, constraints=[Planar()], fairness=0.1)
    for penalty in (PLANAR_PENALTY, 1e2):
        problem, title = FixedPenalty(design, penalty), f"Penalty {penalty:g}"
        _with_and_without(sheet, title, problem, setup.size(2000, 30), "worst warp")


def penalty_method(setup: Setup, sheet: Sheet) -> None:
    design, count, rows = _wire_design(setup), setup.size(400 if setup.data else 3000, 30), []
    methods = [("ADMM, penalty", augmented(6), WIRE_PENALTY)]
    methods += [("ShapeUp, weight", shape_up, weight) for weight in (1e1, 1e3, 1e5)]
    for label, method, weight in methods:
        problem = FixedPenalty(design, weight)
        run(method, problem, problem.start(), count)
        rows.append([f"{label} {weight:g}", *problem.errors()])
    title = f"After {count:,} accelerated iterations; lengths in mean edges"
    sheet.table(title, ["method", *WIRE_ERRORS, "mean distance"], rows)
    (axes,) = sheet.row(1)
    for label, edge, _, distance in rows:
        axes.semilogx(edge, distance, "o", label=label)
    axes.set(xlabel="worst edge error", ylabel="mean distance from the reference", ylim=0)
    axes.legend()


def geodesics(setup: Setup, sheet: Sheet) -> None:
    if setup.data:
        points, triangles = read_triangles(setup.data / "torso_reference.obj")
    else:
        points, triangles = icosphere(setup.size(7, 3), 1.0)
        points = points * (1 + 0.2 * np.sin(4 * points).prod(axis=1, keepdims=True))
    problem = Geodesic(points, triangles, [0])._problem()
    histories = race(pair("XZU"), problem, problem.start(), setup.size(500, 30))
    sheet.compare("Gradient correction", histories)
