"""Solving one frame with and without acceleration."""

import numpy as np
from bpy.types import Context

from ...solver.admm import History, Iterate, Settings, Solver, SplitProblem
from ..common.access import scene_of, settings_of
from ..common.comparison import Comparison, Trial, with_and_without_acceleration
from ..common.evaluation import frame_kept
from ..common.jobs import Job, Progress
from ..common.settings.solver_options import solver_settings
from .baking.simulating import Run
from .reading.scene import SceneReader

MOST_ITERATIONS = 400
RESIDUAL_FALL = 1e-6
"""A solve ends at this share of its first residual."""
ITERATIONS_PER_SLICE = 10


def compare_frame(context: Context) -> Job[Comparison]:
    """Simulate up to the current frame, and solve that as one step with fixed penalties."""
    scene = scene_of(context)
    frame = max(min(scene.frame_current, scene.frame_end), scene.frame_start + 1)
    variants = with_and_without_acceleration(solver_settings(settings_of(scene).solver))
    with frame_kept(scene):
        shot = yield from SceneReader(context).read_shot(frame)
    numbers = list(shot.frames)
    run = Run(shot, numbers)
    for place, passed in enumerate(numbers[1:-1], 1):
        progress = Progress(0.9 * place / len(numbers), f"Simulating frame {passed}")
        drive = yield from run.lead_up_to(place)
        for _ in run.simulation.advance(shot.frame_seconds, drive):
            yield progress
    drive = yield from run.lead_up_to(len(numbers) - 1)
    problem = run.simulation.next_problem(shot.frame_seconds, drive)
    start = problem.start()
    histories = []
    for settings in variants:
        histories.append((yield from _solve_step(problem, start, settings)))
    first = histories[0].forward[0]
    level = max(RESIDUAL_FALL * first, *(history.forward.min() for history in histories))
    trials = [Trial(h, int(np.argmax(h.forward <= level)) + 1) for h in histories]
    return Comparison(f"Frame {frame}, to a residual of {level:.1e}", *trials)


def _solve_step(problem: SplitProblem, start: Iterate, settings: Settings) -> Job[History]:
    solver = Solver(problem, settings)
    most = settings.max_iterations or MOST_ITERATIONS
    solver.advance(3)  # loads the kernels
    solver.restart(start, clear_history=True)
    solver.advance(1)
    goal = RESIDUAL_FALL * solver.forward
    while solver.iterations < most and solver.forward > goal:
        yield Progress(0.95, f"Solving {'with' if settings.memory else 'without'} acceleration")
        solver.advance(min(ITERATIONS_PER_SLICE, most - solver.iterations))
    return solver.history()
