"""Solving a shape or a frame with and without acceleration. Only the report is kept."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from bpy.types import Context

from ...solver import InputError
from ...solver.admm import History, Iterate, Settings, Solver, SplitProblem
from ...solver.shape import analyse
from ..common.access import FORMAT, settings_of
from ..common.jobs import Job, Outcome, Progress
from ..common.reports.plots import Curve
from ..common.reports.store import store_report
from ..common.solver_options import solver_settings
from ..shape.jobs import solving
from ..shape.positions import object_mode
from ..shape.solving import Subject
from ..simulation.reading.evaluation import frame_kept
from ..simulation.reading.stage import Stage

FRAME_ITERATIONS = 400
FRAME_FALL = 1e-6
"""A frame's solve ends at this share of its first residual."""
SLICE = 10
WARM_UP = 60


@dataclass(frozen=True, eq=False)
class Trial:
    history: History
    iterations: int | None
    """To the goal; None if it was not reached."""

    @property
    def figures(self) -> dict[str, Any]:
        count = self.iterations or len(self.history)
        return {
            "reached": self.iterations is not None,
            "iterations": count,
            "seconds": self.history.seconds[count - 1],
            "rejected_steps": self.history.rejected[:count].sum(),
        }

    @property
    def text(self) -> str:
        effort = "{iterations:,} iterations in {seconds:.2g} s".format(**self.figures)
        return effort if self.iterations else f"not there after {effort}"


def compare_shape(context: Context, obj: Any) -> Job[Outcome]:
    """Two whole solves, each adapting its own penalties."""
    with object_mode():
        context.view_layer.update()
        subject = Subject(context, obj)
        design, goal = subject.follow_handles(), "To the tolerance"
    if any(rule.weight is None for rule in design.constraints) and analyse(design).met:
        design = replace(design, tolerance=design.tolerance / 100, stored_in=None)
        goal = "To a hundredth of the tolerance, which already holds"
    variants, trials = _variants(subject.settings), []
    # Loading the kernels must not count against the first.
    yield from solving(subject.name, design, replace(variants[0], max_iterations=WARM_UP))
    for settings in variants:
        result = yield from solving(subject.name, design, settings)
        if not len(result.history):
            raise InputError(f"{subject.name} has nothing left to solve, so nothing to compare")
        trials.append(Trial(result.history, len(result.history) if result.analysis.met else None))
    return _store(obj, goal, *trials)


def compare_frame(context: Context, obj: Any) -> Job[Outcome]:
    """Simulate up to the current frame, and solve that as one step with fixed penalties."""
    scene: Any = context.scene
    frame = max(min(scene.frame_current, scene.frame_end), scene.frame_start + 1)
    variants = _variants(solver_settings(settings_of(scene).solver))
    with frame_kept(scene):
        stage = Stage(context)
        simulation, earlier = stage.simulation(), range(stage.start_frame + 1, frame)
        for done, passed in enumerate(earlier):
            progress = Progress(0.9 * done / len(earlier), f"Simulating frame {passed}")
            for _ in simulation.advance(stage.frame_seconds, stage.pose(passed).drive):
                yield progress
        problem = simulation.next_problem(stage.frame_seconds, stage.pose(frame).drive)
    start, histories = problem.start(), []
    for settings in variants:
        histories.append((yield from _solve_step(problem, start, settings)))
    first = histories[0].forward[0]
    level = max(FRAME_FALL * first, *(history.forward.min() for history in histories))
    trials = [Trial(h, int(np.argmax(h.forward <= level)) + 1) for h in histories]
    return _store(obj, f"Frame {frame}, to a residual of {level:.1e}", *trials)


def _variants(settings: Settings) -> list[Settings]:
    return [replace(settings, memory=m) for m in (settings.memory or Settings().memory, 0)]


def _solve_step(problem: SplitProblem, start: Iterate, settings: Settings) -> Job[History]:
    solver, most = Solver(problem, settings), settings.max_iterations or FRAME_ITERATIONS
    solver.advance(3)  # loads the kernels
    solver.restart(start, clear_history=True)
    solver.advance(1)
    goal = FRAME_FALL * solver.forward
    while solver.iterations < most and solver.forward > goal:
        yield Progress(0.95, f"Solving {'with' if settings.memory else 'without'} acceleration")
        solver.advance(min(SLICE, most - solver.iterations))
    return solver.history()


def _store(obj: Any, goal: str, accelerated: Trial, plain: Trial) -> Outcome:
    outcome = Outcome(f"{goal}: {accelerated.text} with acceleration, {plain.text} without")
    figures = {"accelerated": accelerated.figures, "plain": plain.figures}
    histories = {"Accelerated": accelerated.history, "Plain ADMM": plain.history}
    settings_of(obj).format_version = FORMAT
    comparison = settings_of(obj).comparison
    curves = [Curve(k, np.arange(1, len(h) + 1), h.forward) for k, h in histories.items()]
    store_report(comparison.by_iteration, outcome, figures, curves, title="Compare by Iteration")
    curves = [Curve(k, h.seconds, h.forward) for k, h in histories.items()]
    store_report(
        comparison.by_time, Outcome(""), {}, curves, x_label="Seconds", title="Compare by Time"
    )
    return outcome
