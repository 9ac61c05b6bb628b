"""Accelerated ADMM for a problem of your own."""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, require_range
from ..errors import InputError
from .loop import Solver
from .penalty import DECADES, Adaptation, calibrate
from .records import History, Settings
from .supplied import Map, SuppliedProblem, Update, ZXUOnRecoveredX, real_array

SLICE = 5
"""Iterations between two looks at the residual."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """The last accepted iterate of `minimize`."""

    x: Floats
    z: Floats
    multiplier: Floats
    """y in the Lagrangian f(x) + g(z) + y·(Ax - Bz - c)."""
    converged: bool
    """Whether `residual` is within the tolerance."""
    residual: float
    """The larger of the combined and forward residuals, relative to the length of Bz."""
    penalty: float
    """The one in use at the end."""
    history: History


def minimize(
    update_x: Update,
    update_z: Update,
    start: ArrayLike,
    *,
    A: Any = None,
    B: Any = None,
    c: ArrayLike | None = None,
    settings: Settings | None = None,
    tolerance: float = 1e-8,
    penalty: float | None = None,
    gradient_g: Map | None = None,
    quadratic_f: bool = False,
    x_from_multiplier: Map | None = None,
) -> Solution:
    """Minimise f(x) + g(z) subject to Ax - Bz = c, from x = `start`.

    `update_x(v, penalty)` returns the x that minimises f(x) + penalty/2 |Ax - v|², and
    `update_z(v, penalty)` the z that minimises g(z) + penalty/2 |Bz - v|². `A` and `B` are dense
    or sparse matrices, LinearOperators or functions; None is the identity. The `penalty` is chosen
    and adapted unless one is given.

    The one-variable algorithms need to know more. XZU_Z: `gradient_g(w)`, the gradient of g with
    respect to w = Bz. ZXU_U: that f is quadratic, or `x_from_multiplier(y)`, the one x that
    minimises f(x) + y·Ax.
    """
    require_range("tolerance", tolerance, 0)
    for name, update in (("update_x", update_x), ("update_z", update_z)):
        if not callable(update):
            raise InputError(f"{name} must be a function of a target and a penalty")
    problem = SuppliedProblem(
        solve_x=update_x, solve_z=update_z, first_x=real_array(start, "the start"), A=A, B=B, c=c,
        gradient_g=gradient_g, quadratic_f=quadratic_f, x_from_multiplier=x_from_multiplier,
    )  # fmt: skip
    algorithm = settings.algorithm if settings else None
    recovers_x = algorithm == "ZXU_U" and x_from_multiplier is not None
    solver = Solver(problem, settings, _splitting=ZXUOnRecoveredX(problem) if recovers_x else None)
    if penalty is not None:
        require_range("penalty", penalty, 10.0**-DECADES, 10.0**DECADES)
    problem.set_penalty(penalty or calibrate(problem))
    solver.restart(problem.start())
    solver.advance(1)
    # A wrong premise would let a one-variable algorithm settle on a point that is no solution.
    first = solver.iterate()
    if algorithm == "XZU_Z":
        _require_recovery(problem.recover_dual, first.primal, first.dual, "gradient_g", "update_z")
    if recovers_x:
        names = "x_from_multiplier", "update_x"
        _require_recovery(problem.recover_primal, first.dual, first.primal, *names)
    residual = _run(solver, problem, tolerance, adapt=penalty is None)
    return Solution(
        x=problem.x,
        z=problem.z,
        multiplier=problem.penalty * solver.iterate().dual.reshape(problem.shape),
        converged=residual <= tolerance,
        residual=residual,
        penalty=problem.penalty,
        history=solver.history(),
    )


def _require_recovery(
    recover: Callable[[Floats, Floats], None], given: Floats, expected: Floats, *names: str
) -> None:
    found = np.empty_like(expected)
    recover(given, found)
    slack = 1e-3 * np.linalg.norm(expected) + 1e-9 * np.linalg.norm(given)
    if not np.linalg.norm(found - expected) <= slack:
        raise InputError("{} and {} do not describe the same function".format(*names))


def _run(solver: Solver, problem: SuppliedProblem, tolerance: float, *, adapt: bool) -> float:
    """Iterate to the tolerance or the cap, and return the relative residual."""
    first_penalty = problem.penalty
    first_size = float(np.linalg.norm(problem.start()))
    adaptation = Adaptation(solver, problem)
    while True:
        primal, dual = solver.iterate()
        drift = problem.penalty / first_penalty
        # The floors let a solve end where Bz is zero.
        size = max(sqrt(primal @ primal), 1e-3 * drift * sqrt(dual @ dual), 1e-6 * first_size)
        # A larger penalty shortens every step, which must not pass for convergence.
        unit = size / max(drift, 1) * sqrt(problem.penalty / len(dual))
        residual = max(solver.combined, solver.forward)
        residual = residual / unit if unit else (np.inf if residual else 0.0)
        left = solver.max_iterations - solver.iterations
        if residual <= tolerance or left <= 0:
            return residual
        if adapt and solver.iterations >= adaptation.due:
            adaptation.revise()
        else:
            solver.advance(min(SLICE, left), tolerance=tolerance * unit)
