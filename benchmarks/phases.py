"""Where a run's time goes, found by timing the methods that each phase goes through."""

from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from time import perf_counter
from typing import Any
from unittest.mock import patch

from aa_admm.solver.admm import Solver
from aa_admm.solver.admm.anderson import Anderson
from aa_admm.solver.kernels.cholesky import Cholesky
from aa_admm.solver.kernels.compiler import Deferred
from aa_admm.solver.problem import Problem
from aa_admm.solver.shape import Optimisation
from aa_admm.solver.simulation import Simulation
from aa_admm.solver.simulation.contact import Collisions
from aa_admm.solver.simulation.step.residuals import Residuals
from aa_admm.solver.simulation.step.stepper import Stepper

from .timing import Run, on_one_core

PHASES = {
    "triangular solves": [(Cholesky, "solve_in_slots")],
    "factorising": [(Cholesky, "factorise"), (Problem, "reweigh")],
    "sparse products": [(Problem, "update_x"), (Problem, "_reflect")],
    "local steps": [(Problem, "update_z")],
    "Anderson": [(Anderson, "propose")],
    "vector passes": [(Solver, "advance")],
    "collision detection": [
        (Collisions, name) for name in ("begin", "advance", "finish", "crossings")
    ],
    "set-up": [(Simulation, "__init__"), (Optimisation, "__init__"), (Problem, "__init__")],
    "checks": [(Optimisation, "advance"), (Stepper, "pose"), (Residuals, "of_limits")],
}


def phase_shares(run: Callable[[], Run]) -> dict[str, float]:
    """Each phase's share of one `run`. A phase does not count the phases that it calls."""
    seconds, inner = Counter[str](), [0.0]

    def timed(phase: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            inner.append(0.0)
            began = perf_counter()
            try:
                return method(*arguments, **options)
            finally:
                spent = perf_counter() - began
                seconds[phase] += spent - inner.pop()
                inner[-1] += spent

        return call

    with ExitStack() as patches:
        for phase, methods in PHASES.items():
            for owner, name in methods:
                patches.enter_context(patch.object(owner, name, timed(phase, getattr(owner, name))))
        total = run().seconds
    if seconds.total() > total:  # the case times only part of what it runs
        return {}
    seconds["the rest, Blender included"] = total - seconds.total()
    return {phase: spent / total for phase, spent in seconds.most_common()}


def serial_share(run: Callable[[], Run]) -> float:
    """The share of a `run` on one core that is outside the kernels which more cores share."""
    parallel = 0.0

    def call(kernel: Deferred, *arguments: Any, **named: Any) -> Any:
        nonlocal parallel
        began = perf_counter()
        result = kernel.loaded(*arguments, **named)
        if kernel.above and arguments[0].size > kernel.above:
            parallel += perf_counter() - began
        return result

    with patch.object(Deferred, "__call__", call):
        seconds = on_one_core(run).seconds
    return 1 - parallel / seconds
