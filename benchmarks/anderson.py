"""`python -m benchmarks.anderson PICTURE [DATA]`: error against time, with Anderson and without.

One plot is a step of the drape as Bake poses it, and one is Solve on the airport's roof.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from aa_admm.solver.admm import Settings, Solver
from aa_admm.solver.arrays import Floats
from aa_admm.solver.shape import Optimisation, analyse
from aa_admm.solver.simulation.step.stepper import INTERVAL, LEAPS_FROM, SLICE

from . import scenes, shape

MEMORIES = {"plain ADMM": 0, "with Anderson": 6}
FRAME = 16
"""In which the cloth wraps round the ball."""
SLICES = 16
REPEATS = 5

Curve = Callable[[int], list[tuple[float, float]]]
"""For a memory, the seconds of each slice of iterations, and the error after it."""


def step_curve() -> Curve:
    """The error is the root mean square distance from the step's solution, in millimetres."""
    scene = scenes.drape()
    simulation = scene.simulation()
    for frame in range(1, FRAME):
        simulation.step(scene.duration, scene.drive(frame))

    def run(memory: int, slices: int) -> list[tuple[float, Floats]]:
        problem = simulation.next_problem(scene.duration, scene.drive(FRAME))
        settings = Settings(memory=memory)
        solver = Solver(problem, settings, interval=INTERVAL, _leaps_from=LEAPS_FROM)
        return [(_seconds(lambda: solver.advance(SLICE)), problem.positions) for _ in range(slices)]

    solution = run(6, 20 * SLICES)[-1][1]
    return lambda memory: [
        (seconds, 1e3 * np.linalg.norm(nodes - solution) / len(nodes) ** 0.5)
        for seconds, nodes in run(memory, SLICES)
    ]


def roof_curve(data: Path | None) -> Curve:
    """The error is the worst warp, in thousandths of an edge."""
    scene = shape.airport(data)
    design = replace(scene.design(), guard=True)

    def curve(memory: int) -> list[tuple[float, float]]:
        run, found, is_done = Optimisation(design, Settings(memory=memory)), [], False
        while not is_done:
            began = time.perf_counter()
            is_done = run.advance()
            seconds = time.perf_counter() - began
            warp = analyse(design, run.positions).findings[0].worst
            found.append((seconds, 1e3 * warp / scene.edge))
        return found

    return curve


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def main(picture: str, data: str | None = None) -> None:
    figure = Figure((9, 3.2), layout="constrained")
    plots = {
        ("A step of the drape", "distance from the solution, mm"): step_curve(),
        ("A roof", "worst warp, ‰ of an edge"): roof_curve(Path(data) if data else None),
    }
    for axes, ((title, error), curve) in zip(figure.subplots(1, 2), plots.items(), strict=True):
        rounds = [[curve(memory) for memory in MEMORIES.values()] for _ in range(REPEATS)]
        for label, repeats in zip(MEMORIES, zip(*rounds, strict=True), strict=True):
            seconds, errors = np.min(repeats, axis=0).T
            axes.semilogy(1e3 * seconds.cumsum(), errors, ".-", label=label)
        axes.set(title=title, xlabel="milliseconds", ylabel=error)
        axes.grid(alpha=0.3)
        axes.legend()
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    main(*sys.argv[1:])
