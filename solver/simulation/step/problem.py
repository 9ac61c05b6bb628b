"""One step as a problem for the loop."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from ...admm import Iterate
from ...arrays import Floats
from ...kernels.cholesky import aligned_zeros
from ...kernels.rows import weighted_sum
from ...problem import Problem
from ...terms.term import Term
from ..bodies.part import Cushion
from ..model import Model
from .loads import Loads


class StepProblem(Problem):
    """A step's problem, which starts from the forces of the step before."""

    default_iterations = 400

    def __init__(self, model: Model, terms: Sequence[Term], like: Problem | None) -> None:
        nodes = np.concatenate([part.nodes for part in model.parts]) - model.origin
        self._cushions: list[tuple[slice, Cushion]] = []
        """Each after its span of nodes."""
        super().__init__(
            nodes, model.stiffness + sp.diags(model.masses), np.zeros_like(nodes), terms,
            pinned=np.isin(np.arange(len(nodes)), model.pinned_nodes),
            length=float(np.mean([part.edge for part in model.parts])), like=like,
        )  # fmt: skip
        self._diagonal = np.flatnonzero(self._entry_rows == self._entry_columns)
        self._stiffness = model.stiffness.diagonal()
        self.dual = np.zeros(len(self.row_scale))

    def set_inertia(self, inertia: Floats) -> None:
        """(m,) N/m, for the next `reweigh`."""
        self._quadratic_entries[self._diagonal] = (self._stiffness + inertia)[self._free]

    def linearise(self, loads: Loads, nodes: Floats) -> None:
        """Start from `nodes`, with the load and the cushions that go with them."""
        load, self._cushions = loads.linearised(nodes)
        self.pose(nodes, load)

    def _solve(self, state: Floats, bz: Floats) -> None:
        """A cushion's rows are dense, so they join the solve by Woodbury's identity."""
        is_new = self._base_is_stale
        super()._solve(state, bz)
        if not self._cushions:
            return
        if is_new:
            self._respond()
        lack = self._least - self._gauges @ self._x.ravel()
        pushes = np.zeros(len(lack))
        if (active := lack > 0).any():
            pushes[active] = np.linalg.solve(self._yield[np.ix_(active, active)], lack[active])
            pushes = np.maximum(pushes, 0)
            self._x += weighted_sum(pushes, self._responses)
        for _, cushion in self._cushions:
            cushion.pushes[:], pushes = np.split(pushes, [len(cushion.least)])

    def _respond(self) -> None:
        """Work out how the nodes answer a unit push of each spring."""
        forces = []
        for span, cushion in self._cushions:
            for row in cushion.rows:
                forces.append(aligned_zeros(len(self._x)))
                forces[-1][self._slots[span], :3] = row.toarray().reshape(-1, 3)
        self._gauges = sp.csr_matrix(np.reshape(forces, (len(forces), -1)))
        for force in forces:
            force[self._factor.size :] = 0
            self._factor.solve_in_slots(force)
        self._responses = np.array(forces)
        self._least = np.concatenate([cushion.least for _, cushion in self._cushions])
        softness = np.concatenate([cushion.softness for _, cushion in self._cushions])
        self._yield = self._gauges @ self._responses.reshape(len(forces), -1).T + np.diag(softness)

    def start(self) -> Iterate:
        return Iterate(self.values(), self.dual.copy())
