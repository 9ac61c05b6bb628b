"""The paper's form of a shape problem, and the two methods that it compares on it."""

import numpy as np
from scipy.linalg import helmert

from aa_admm.solver.admm import Settings, Solver
from aa_admm.solver.admm.splittings import ZXU
from aa_admm.solver.arrays import Floats, Ints
from aa_admm.solver.mesh.planes import flattened
from aa_admm.solver.problem import Problem
from aa_admm.solver.shape import Design, Planar, analyse
from aa_admm.solver.shape.optimise.objective import Objective
from aa_admm.solver.terms.constraint import Constraint
from aa_admm.solver.terms.term import stencil_operator

from .sheet import Method


class _CentredFace(Constraint):
    """Planarity on an orthonormal basis of the corners' offsets from their mean."""

    name = "planar faces"

    def __init__(self, faces: Ints, vertex_count: int) -> None:
        corners = faces.shape[1]
        super().__init__(stencil_operator(faces, helmert(corners), vertex_count), corners - 1)

    def project(self, target: Floats, out: Floats) -> None:
        out[:] = flattened(target)


class FixedPenalty(Problem):
    """Every term is a projection. Closeness comes first, with its weight in place of a penalty."""

    def __init__(self, design: Design, penalty: float) -> None:
        self._design, objective = design, Objective(design, design._pins == 1)
        if isinstance(design.constraints[0], Planar):
            groups = design.mesh._topology.by_size(np.arange(len(design.mesh.faces)))
            terms = [_CentredFace(faces, len(objective.start)) for _, faces in groups]
        else:
            terms = [term for batches in design._batches for _, term in batches]
        for term in terms:
            term.weights[:] = penalty
        closeness = objective.terms[0].soften(None)
        self.soft_rows = int(np.prod(closeness.shape))
        super().__init__(
            objective.start, objective.quadratic, objective.load, [closeness, *terms],
            length=objective.length,
        )  # fmt: skip

    def errors(self) -> list[float]:
        """Each constraint's worst error, then the mean distance. In degrees, or in mean edges."""
        analysis = analyse(self._design, self.positions + self._design._origin)
        units = {True: np.pi / 180, False: self.length}
        worst = [found.worst / units[found.constraint.is_angle] for found in analysis.findings]
        return [*worst, analysis.distances.mean() / self.length]


def augmented(memory: int) -> Method:
    """Algorithm 2, in which the soft constraint has no multiplier and no part in the residual."""

    def method(problem: FixedPenalty) -> Solver:
        problem.row_scale[: problem.soft_rows] = 0
        form = _WithoutMultipliers(problem, problem.soft_rows)
        return Solver(problem, Settings(memory=memory), _splitting=form)

    return method


def shape_up(problem: FixedPenalty) -> Solver:
    """The quadratic penalty method, accelerated as by Peng et al. (2018)."""
    return Solver(problem, _splitting=_ShapeUp(problem, len(problem.row_scale)))


class _WithoutMultipliers(ZXU):
    def __init__(self, problem: Problem, rows: int) -> None:
        super().__init__(problem)
        self._rows = rows

    def _second_update(self) -> None:
        super()._second_update()
        self._next[: self._rows] = 0


class _ShapeUp(_WithoutMultipliers):
    """With no multipliers and no fairness, the forward residual is the energy."""

    def probe(self, accelerated: bool) -> float:
        super().probe(accelerated)
        return self.forward
