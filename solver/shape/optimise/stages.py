"""Panel types are merged a few at a time: those that were pulled together show which are next."""

from dataclasses import replace

from ...arrays import Floats
from ..constraint import Constraint
from ..constraints.panel_types import PanelTypes
from ..design import Design

STAGE = 0.94
"""The share of the types that one stage leaves."""


def stage_of(goal: Design, positions: Floats, share: float = STAGE) -> Design:
    """The `goal` with its panels grouped as they are on (n, 3) `positions`, and then merged to no
    fewer than that `share` of their types. It is the `goal` itself if that has no such grouping."""
    if not any(map(_is_staged, goal.constraints)):
        return goal
    mesh = goal.mesh.moved(positions)
    constraints = [
        each._stage(replace(site, mesh=mesh), share)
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
