"""Solving a shape with and without acceleration."""

from dataclasses import replace

from bpy.types import Context, Object

from ...solver import InputError
from ...solver.shape import analyse
from ..common.comparison import Comparison, Trial, with_and_without_acceleration
from ..common.evaluation import object_mode
from ..common.jobs import Job
from .jobs import solving
from .solving import Subject

WARM_UP_ITERATIONS = 60
"""Enough to load every kernel, which must not count against the first solve."""


def compare_shape(context: Context, obj: Object) -> Job[Comparison]:
    """Two whole solves, each adapting its own penalties."""
    with object_mode():
        context.view_layer.update()
        subject = Subject(context, obj)
        design = replace(subject.follow_handles(), record=None)
    goal = "To the tolerance"
    if any(rule.weight is None for rule in design.constraints) and analyse(design).met:
        design = replace(design, tolerance=design.tolerance / 100, stored_in=None)
        goal = "To a hundredth of the tolerance, which already holds"
    variants = with_and_without_acceleration(subject.settings)
    yield from solving(
        subject.name, design, replace(variants[0], max_iterations=WARM_UP_ITERATIONS)
    )
    trials = []
    for settings in variants:
        result = yield from solving(subject.name, design, settings)
        history = result.history
        if history.descents and not len(history):
            raise InputError(f"{subject.name} is solved without ADMM, so nothing is accelerated")
        if not len(history):
            raise InputError(f"{subject.name} has nothing left to solve, so nothing to compare")
        descents = tuple((each.after, each.seconds) for each in history.descents)
        trials.append(Trial(history, len(history) if result.analysis.met else None, descents))
    return Comparison(goal, *trials)
