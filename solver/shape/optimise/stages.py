"""Panel types are merged a few at a time: those that were pulled together show which are next."""

from dataclasses import replace

import numpy as np

from ...arrays import Floats, Ints
from ..constraint import Constraint
from ..constraints.panel_types import PanelTypes
from ..design import Design

STAGE = 0.94
"""The share of the types that one stage leaves."""
CAUTION = 0.8
"""After a setback, a stage merges about this share as many types as before."""
MOST_SETBACKS = 6
"""Stages that fail or gain nothing, after which the number of types is out of reach."""


def stage_of(
    goal: Design, positions: Floats, share: float = STAGE, jams: Ints | None = None
) -> Design:
    """The `goal` with its panels grouped as they are on (n, 3) `positions`, and then merged to no
    fewer than that `share` of their types. It is the `goal` itself if that has no such grouping.

    `jams` counts for each vertex the stages that failed there.
    """
    if not any(map(_is_staged, goal.constraints)):
        return goal
    mesh = goal.mesh.moved(positions)
    jams = np.zeros(len(positions), np.int64) if jams is None else jams
    constraints = [
        each._stage(replace(site, mesh=mesh), share, jams)
        if isinstance(each, PanelTypes) and _is_staged(each)
        else each
        for each, site in zip(goal.constraints, goal._sites, strict=False)
    ]
    return replace(goal, constraints=constraints)


def types_to_go(stage: Design, goal: Design) -> int:
    """By how many types a `stage` falls short of the `goal`."""
    return sum(
        own.types - asked.types
        for own, asked in zip(stage.constraints, goal.constraints, strict=True)
        if isinstance(own, PanelTypes) and isinstance(asked, PanelTypes)
    )


def _is_staged(constraint: Constraint) -> bool:
    return isinstance(constraint, PanelTypes) and not (constraint.weight or constraint._grouped)
