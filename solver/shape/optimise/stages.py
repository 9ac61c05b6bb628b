"""Panel types are merged a few at a time: those that were pulled together show which are next."""

from collections.abc import Callable, Generator
from dataclasses import replace

import numpy as np

from ...arrays import Floats, Ints
from ..analysis import analyse
from ..constraint import Constraint
from ..constraints.panel_types import PanelTypes
from ..design import Design
from .attempt import Attempt
from .history import Log

STAGE = 0.94
"""The share of the types that one stage leaves."""
CAUTION = 0.8
"""After a setback, a stage merges about this share as many types as before."""
MOST_SETBACKS = 6
"""Stages that fail or gain nothing, after which the number of types is out of reach."""


def in_stages(
    goal: Design,
    solved: Callable[[Design, Floats], Generator[None, None, Attempt]],
    log: Log,
    most_steps: int | None,
) -> Generator[None, None, bool]:
    """Solve the `goal`: at once if it asks for no types. A stage that fails is undone, and others
    are merged. `solved` takes a stage and its start. Returns whether the goal was met."""
    start = goal.mesh.positions - goal._origin
    stage = grouped(goal, goal.mesh.positions, STAGE)
    jams = np.zeros(len(start), np.int64)
    has_reached = False
    setbacks = 0
    while setbacks <= MOST_SETBACKS:
        attempt = yield from solved(stage, start)
        if stage is goal or not (has_reached := has_reached or attempt.is_met):
            return attempt.is_met
        if attempt.is_met:
            start = attempt.best
        else:
            jams += np.any([block.vertices_over() for block in attempt.blocks], axis=0)
            attempt.best = start
        positions = attempt.in_world(start)
        is_met = analyse(grouped(goal, positions), positions).met
        if is_met or log.steps >= (most_steps or np.inf):
            return is_met
        before = _types(stage)
        stage = grouped(goal, positions, STAGE ** (CAUTION**setbacks), jams)
        setbacks += _types(stage) >= before
    return False


def grouped(
    goal: Design, positions: Floats, share: float = 0.0, jams: Ints | None = None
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


def _types(stage: Design) -> int:
    return sum(each.types for each in stage.constraints if isinstance(each, PanelTypes))


def _is_staged(constraint: Constraint) -> bool:
    return isinstance(constraint, PanelTypes) and not (constraint.weight or constraint._grouped)
