"""One step as a problem for the loop."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from ..admm import Iterate
from ..arrays import Floats
from ..kernels.cholesky import aligned_zeros
from ..problem import Problem
from ..terms.term import Term
from .bodies.part import Cushion


class StepProblem(Problem):
    """A step's problem, which starts from the forces of the step before."""

    default_iterations = 400
    dual: Floats
    cushions: Sequence[tuple[slice, Cushion]] = ()
    """Each after its span of nodes. Set them before `pose`."""

    def _solve(self, state: Floats, bz: Floats) -> None:
        """A cushion's rows are dense, so they join the solve by Woodbury's identity."""
        is_new = self._base_is_stale
        super()._solve(state, bz)
        if not self.cushions:
            return
        if is_new:
            self._respond()
        lack = self._least - self._gauges @ self._x.ravel()
        pushes = np.zeros(len(lack))
        if (active := lack > 0).any():
            pushes[active] = np.linalg.solve(self._yield[np.ix_(active, active)], lack[active])
            pushes = np.maximum(pushes, 0)
            self._x += np.tensordot(pushes, self._responses, 1)
        for _, cushion in self.cushions:
            cushion.pushes[:], pushes = np.split(pushes, [len(cushion.least)])

    def _respond(self) -> None:
        """Work out how the nodes answer a unit push of each spring."""
        forces = []
        for span, cushion in self.cushions:
            for row in cushion.rows:
                forces.append(aligned_zeros(len(self._x)))
                forces[-1][self._slots[span], :3] = row.toarray().reshape(-1, 3)
        self._gauges = sp.csr_matrix(np.reshape(forces, (len(forces), -1)))
        for force in forces:
            force[self._factor.size :] = 0
            self._factor.solve_in_slots(force)
        self._responses = np.array(forces)
        self._least = np.concatenate([cushion.least for _, cushion in self.cushions])
        softness = np.concatenate([cushion.softness for _, cushion in self.cushions])
        self._yield = self._gauges @ self._responses.reshape(len(forces), -1).T + np.diag(softness)

    def start(self) -> Iterate:
        return Iterate(self.values(), self.dual.copy())

    def forces(self, term: Term) -> Floats:
        """(count,) the size of what each of the term's elements carried in the step before."""
        dual = self.part(self.dual, term)
        return term.weights * np.sqrt(np.einsum("ijk,ijk->i", dual, dual))
