"""The bars, the rival accelerations on them, the flag and the horse."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.sparse as sp

from aa_admm.solver.admm import Iterate
from aa_admm.solver.problem import Problem
from aa_admm.solver.simulation.bodies.cloth.membrane import Membrane
from aa_admm.solver.simulation.bodies.soft_body.elasticity import Elasticity

from .. import scenes
from ..rivals import nesterov, over_relaxed
from .sheet import PLAIN, Setup, Sheet, anderson, equal_time, pair, race, run

YOUNG = 1e7
SOFT_RUBBER, RUBBER = 0.399, 0.499
"""Poisson's ratios."""


def bars_step(setup: Setup, poisson: float) -> tuple[Problem, Iterate]:
    """The bars' fifth step as the paper poses it: from coasting, each penalty k times a volume."""
    scene, step = scenes.bars(setup.data, YOUNG, poisson), setup.size(5, 1)
    simulation, h = scene.simulation(tolerance=1e-4), scene.duration
    rest = before = now = np.vstack(simulation.positions)
    for earlier in range(1, step):
        simulation.step(h, scene.drive(earlier))
        before, now = now, np.vstack(simulation.positions)
    terms, masses, first = [], np.zeros(len(rest)), 0
    for body in scene.bodies:
        tetrahedra, first = body.tetrahedra + first, first + len(body.positions)
        term = Elasticity(rest, tetrahedra, body.model, body.young, body.poisson)
        term.weights[:] = YOUNG / (3 * (1 - 2 * poisson)) * term.volumes
        np.add.at(masses, tetrahedra, body.density * term.volumes[:, None] / 4)
        terms.append(term)
    drive, pinned = scene.drive(step), np.concatenate([b.pin_weights for b in scene.bodies]) == 1
    coasting = 2 * now - before + h**2 * np.array(drive.gravity)
    coasting[pinned] = np.vstack(drive.targets)[pinned]
    edge = np.linalg.norm(np.diff(rest[tetrahedra], axis=1), axis=2).mean()
    inertia = sp.diags(masses / h**2)
    problem = Problem(coasting, inertia, inertia @ coasting, terms, pinned=pinned, length=edge)
    return problem, problem.start()


def bars(setup: Setup, sheet: Sheet) -> None:
    methods = {f"z alone, m = {m}": anderson("XZU_Z", m) for m in (1, 2, 4, 6, 10)}
    methods = {PLAIN: anderson("XZU_Z", 0), **methods, "z and u, m = 6": anderson("XZU")}
    for title, poisson, iterations in (("Soft rubber", SOFT_RUBBER, 200), ("Rubber", RUBBER, 2000)):
        histories = race(methods, *bars_step(setup, poisson), setup.size(iterations, 30))
        sheet.compare(title, histories)
        ours = histories["z alone, m = 6"]
        correlation = np.corrcoef(np.log([ours.combined[1:], ours.forward[1:]]))[0, 1]
        sheet.text += f"\nThe logarithms of the two residuals correlate at {correlation:.4f}.\n"


def rivals(setup: Setup, sheet: Sheet) -> None:
    methods = {
        **pair("XZU_Z"),
        **{f"over-relaxed, {a}": partial(over_relaxed, alpha=a) for a in (1.5, 1.8)},
        "Nesterov with restart": nesterov,
    }
    for title, poisson, iterations in (("Soft rubber", SOFT_RUBBER, 200), ("Rubber", RUBBER, 2000)):
        sheet.compare(title, race(methods, *bars_step(setup, poisson), setup.size(iterations, 30)))


def _steps(scene: scenes.Scene, wanted: list[int]) -> Iterator[tuple[int, Problem, Iterate]]:
    """Some steps of a simulation, with the penalties and contacts that each starts with."""
    simulation = scene.simulation()
    for step in range(1, max(wanted) + 1):
        if step in wanted:
            problem = simulation.next_problem(scene.duration, scene.drive(step))
            yield step, problem, problem.start()
        simulation.step(scene.duration, scene.drive(step))


def flag(setup: Setup, sheet: Sheet) -> None:
    methods, rows = pair("ZXU_U"), []
    for step, problem, start in _steps(
        scenes.flag(setup.data), [3] if setup.small else [15, 30, 45]
    ):
        histories = race(methods, problem, start, setup.size(200, 30))
        sheet.compare(f"Frame {step}", histories, "forward")
        membrane = next(term for term in problem.terms if isinstance(term, Membrane))
        for label, count in equal_time(histories, histories[PLAIN].seconds[-1] / 2).items():
            run(methods[label], problem, start, count)
            excess = membrane.error(membrane.values(problem.positions))
            rows.append([step, label, count, excess.max(), excess.mean()])
    headings = ["frame", "method", "iterations", "worst", "mean"]
    sheet.table("Singular values outside [0.95, 1.05], in equal time", headings, rows)


def horse(setup: Setup, sheet: Sheet) -> None:
    for step, problem, start in _steps(
        scenes.horse(setup.data), [32] if setup.small else [32, 38, 44]
    ):
        histories = race(pair("ZXU_U"), problem, start, setup.size(300, 30))
        sheet.compare(f"Frame {step}", histories, "forward")
