"""The supplement's checks of the linear rates in Theorems 3.3 and 3.4, on a cube of StVK.

Each instance is built by the supplement's recipe, with B = I and G a multiple of I: bound the
gradient and its Lipschitz constant on a level set, then choose G and the penalty to suit.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from aa_admm.solver.admm import Settings, Solver
from aa_admm.solver.arrays import Floats
from aa_admm.solver.problem import Problem
from aa_admm.solver.simulation.bodies.soft_body.elasticity import Elasticity

from ..meshes import blocks
from .sheet import Setup, Sheet

ROUNDING = 5e-15
"""The length of the steps that remain once the iteration has converged."""
MARGIN = 1.05
"""Turns each of the assumptions' inequalities into a strict one."""


@dataclass(frozen=True, eq=False)
class Contraction:
    bound: float
    """The theorem's gamma."""
    steps: Floats
    """The lengths that it bounds the ratios of, down to where rounding takes over."""

    @property
    def worst(self) -> float:
        return float((self.steps[1:] / self.steps[:-1]).max())


class _Cube:
    """Six tetrahedra, coasting towards a random deformation, with the supplement's constants."""

    def __init__(self, seed: int) -> None:
        rest, tetrahedra = blocks(np.ones((1, 1, 1), bool), 1.0)
        self.term = term = Elasticity(rest, tetrahedra, "STVK", young=1.0, poisson=0.3)
        self.coasting = rest + np.random.default_rng(seed).normal(0, 0.1, rest.shape)
        singular = np.linalg.svd(term.operator.toarray(), compute_uv=False)
        self.largest, self.least = singular[0] ** 2, singular[singular > 1e-9][-1] ** 2

        mu, lam, volumes = term.mu, term.lam, term.volumes
        strains = (term.stretches(term.values(self.coasting)) ** 2 - 1) / 2
        self.level = volumes @ (mu * (strains**2).sum(1) + lam / 2 * strains.sum(1) ** 2) + 1
        b = np.maximum(27**0.5, (self.level / volumes / ((16 * mu + 72 * lam) / 729)) ** 0.25)
        slopes = (2 * mu + 3**0.5 * lam) * b**2 + (mu + 1.5 * lam) * np.sqrt(b**4 + 3)
        self.lipschitz = float((volumes * slopes).max())
        self.steepest = float(np.sum((volumes * (2 * mu + 3 * lam) * b) ** 2 * (b**4 + 3) / 4))
        """Bounds |grad g|² on the level set."""

    def problem(self, radius: float, penalty: float) -> Problem:
        """With the spectral radius of K = A G⁻¹ A' equal to `radius`."""
        self.term.weights[:], mass = penalty, self.largest / radius
        quadratic = mass * sp.identity(len(self.coasting))
        return Problem(self.coasting, quadratic, mass * self.coasting, [self.term])


def theorem_3_3(seed: int, iterations: int) -> Contraction:
    """x-z-u contracts the steps of Bz."""
    cube = _Cube(seed)
    lipschitz = cube.lipschitz
    radius = 0.5 / (2 * lipschitz)
    # In turn: c1 <= 1; penalty/2 - L²/penalty > L/2; gamma < 1.
    penalty = MARGIN * max(cube.steepest / 2, 2 * lipschitz, 1 / (1 / (2 * lipschitz) - radius))
    problem = cube.problem(radius, penalty)
    start = problem.start()
    problem.recover_dual(*start)
    solver = Solver(problem, Settings(algorithm="XZU", memory=0))
    solver.restart(start)
    points = [start.primal, *(iterate.primal for iterate in _iterates(solver, iterations))]
    share, ratio = penalty * radius / (1 + penalty * radius), lipschitz / penalty
    return _contraction((share + ratio) / (1 - ratio), points)


def theorem_3_4(seed: int, iterations: int) -> Contraction:
    """z-x-u contracts the steps of v = (I - penalty K) u."""
    cube = _Cube(seed)
    lipschitz = cube.lipschitz
    spread = (cube.largest / cube.least) ** 2
    # The penalty times c2 + c3 is at most from_f / radius + from_g, over the whole level set.
    from_f, from_g = 4 * spread * cube.level, (10 * spread + 5) * cube.steepest
    radius = 0.5 / lipschitz
    c, eta = from_f / radius + from_g, radius / spread**0.5
    descent = lipschitz / 2 + lipschitz * np.sqrt(1 / 4 + 8 * spread + 4)
    penalty = MARGIN * max(c, 8**0.5 / eta, descent, 2 / (1 / lipschitz - radius))
    solver = Solver(cube.problem(radius, penalty), Settings(algorithm="ZXU", memory=0))
    # x is an affine map of u, and v is u + Ax plus a constant. K would magnify rounding.
    points = [iterate.dual + iterate.primal for iterate in _iterates(solver, iterations)]
    share = penalty * radius / (1 + penalty * radius)
    return _contraction(share + lipschitz / (penalty - lipschitz), points)


def _iterates(solver: Solver, iterations: int) -> list:
    return [solver.advance(1) or solver.iterate() for _ in range(iterations)]


def _contraction(bound: float, points: list[Floats]) -> Contraction:
    """Ends where rounding would move a ratio by a tenth of 1 - `bound`."""
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    resolved = np.minimum.accumulate(steps) > 10 * ROUNDING / (1 - bound)
    return Contraction(bound, steps[resolved])


def bounds(setup: Setup, sheet: Sheet) -> None:
    rows, theorems = [], {"Theorem 3.3": theorem_3_3, "Theorem 3.4": theorem_3_4}
    for axes, (title, theorem) in zip(sheet.row(), theorems.items(), strict=True):
        for seed in range(3):
            found = theorem(seed, setup.size(30_000, 50))
            axes.semilogy(found.steps / found.steps[0], label=f"measured, cube {seed + 1}")
            rows.append(
                [title, seed + 1, 1 - found.bound, 1 - found.worst, found.worst < found.bound]
            )
        axes.semilogy(found.bound ** np.arange(len(found.steps)), "k--", label="bound")
        axes.set(title=title, xlabel="iterations", ylabel="step, relative to the first")
        axes.legend()
    headings = ["theorem", "cube", "1 - bound", "1 - worst ratio", "holds"]
    sheet.table("The ratio of each step to the one before", headings, rows)
