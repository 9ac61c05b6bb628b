"""One step as a problem for the loop."""

import numpy as np

from ..admm import Iterate
from ..arrays import Floats
from ..problem import Problem
from ..terms.term import Term


class StepProblem(Problem):
    """A step's problem, which starts from the forces of the step before."""

    default_iterations = 400
    dual: Floats

    def start(self) -> Iterate:
        return Iterate(self.values(), self.dual.copy())

    def forces(self, term: Term) -> Floats:
        """(count,) the size of what each of the term's elements carried in the step before."""
        dual = self.part(self.dual, term)
        return term.weights * np.sqrt(np.einsum("ijk,ijk->i", dual, dual))
