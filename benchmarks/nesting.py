"""Nesting panels of one size, of which no two are alike, in two numbers."""

import time
from collections.abc import Iterator
from functools import partial

from aa_admm.solver.panels import Nesting, Panels, Stock
from aa_admm.solver.shape import Design, Mesh, Planar

from .shape import dome
from .timing import Case, Run

CELLS = {"nesting, 400 panels": 20, "nesting, 4,000 panels": 63}
PANEL = 0.8
"""Metres, in plan."""


def ours(cells: int) -> Run:
    mesh = dome(cells)
    mesh = Mesh(mesh.positions * PANEL * cells / 40, mesh.faces)
    panels = Panels(Design(mesh=mesh, constraints=[Planar()], tolerance=0.1))
    began = time.perf_counter()
    nesting = Nesting([panels], Stock(3210, 2250, 4))
    seconds = time.perf_counter() - began
    return Run(seconds, f"{len(nesting.placements):,} panels use {nesting.used:.0%} of the sheets")


def rows() -> Iterator[Case]:
    for name, cells in CELLS.items():
        yield Case(name, "ours", partial(ours, cells))
