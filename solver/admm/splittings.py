"""The forms of ADMM, each a fixed-point map on one flat vector with its own safeguard."""

from abc import ABC, abstractmethod

import numpy as np

from ..arrays import Floats, Singles
from .problem import Iterate, SplitProblem
from .records import Algorithm
from .vectors import ascend, distance, reflect, take_apart


class Splitting(ABC):
    """Maps `state` to `image` in two parts: enough to judge the state, then the rest.

    After both, `primal` and `change` are the two halves of the squared combined residual and
    `forward` is the squared forward residual.
    """

    blocks = 1
    """Vectors of the constraint's size in the state."""
    fitted = 1
    """How many of them, from the first, the accelerator's least squares sees."""
    relaxation = 1.0
    """How many times as long the next step may be as the plain one. Only `Relaxed` heeds it."""

    def __init__(self, problem: SplitProblem) -> None:
        self.problem = problem
        self.size = len(problem.row_scale)
        self.state, self.image = np.zeros((2, self.blocks * self.size))
        self.primal = self.change = self.forward = np.inf
        self._target, self._other = np.zeros((2, self.size))

    def scale(self) -> Singles:
        """The weights of the accelerator's norm."""
        scale = self.problem.row_scale
        return scale if self.fitted == 1 else np.tile(scale, self.fitted)

    def follow(self) -> None:
        """Let the image be the state. That leaves no image until the next `complete`."""
        self.state, self.image = self.image, self.state

    def _distance(self, a: Floats, b: Floats) -> float:
        return distance(a, b, self.problem.row_scale)

    def _halves(self, vector: Floats) -> tuple[Floats, Floats]:
        return vector[: self.size], vector[self.size :]

    @abstractmethod
    def load(self, iterate: Iterate) -> None:
        """Set `state`."""

    @abstractmethod
    def iterate(self) -> Iterate:
        """A copy of the latest accepted point."""

    @abstractmethod
    def probe(self, accelerated: bool) -> float:
        """The merit of `state`, which an accelerated step has to lower. Leaves `image` alone."""

    @abstractmethod
    def complete(self) -> None:
        """Accept the probed state and write `image`."""


class _General(Splitting):
    """The state is (u, second primal variable); the safeguard is the combined residual."""

    blocks = fitted = 2

    def __init__(self, problem: SplitProblem) -> None:
        super().__init__(problem)
        self._next = np.zeros_like(self.image)

    def load(self, iterate: Iterate) -> None:
        np.concatenate([iterate.dual, iterate.primal], out=self.state)

    def iterate(self) -> Iterate:
        dual, primal = self._halves(self.image.copy())
        return Iterate(primal, dual)

    @abstractmethod
    def _first_update(self) -> None:
        """Update the first primal variable into `_other`, and set `forward`."""

    @abstractmethod
    def _second_update(self) -> None:
        """Update the second primal variable and u into `_next`; set `primal` and `change`."""

    def probe(self, accelerated: bool) -> float:
        self._first_update()
        self._second_update()
        return self.primal + self.change

    def complete(self) -> None:
        self.image, self._next = self._next, self.image


class XZU(_General):
    """Algorithm 1: x, z, u, accelerating (u, Bz)."""

    def _first_update(self) -> None:
        dual, bz = self._halves(self.state)
        self.problem.update_x(np.subtract(bz, dual, out=self._target), self._other)
        self.forward = self._distance(self._other, bz)

    def _second_update(self) -> None:
        dual, bz = self._halves(self.state)
        next_dual, next_bz = self._halves(self._next)
        self.problem.update_z(np.add(self._other, dual, out=self._target), next_bz)
        self.primal = ascend(dual, self._other, next_bz, self.problem.row_scale, next_dual)
        self.change = self._distance(next_bz, bz)


class ZXU(_General):
    """Algorithm 2: z, x, u, accelerating (u, Ax). Ax stands for x so that the units agree."""

    def _first_update(self) -> None:
        dual, ax = self._halves(self.state)
        self.problem.update_z(np.add(ax, dual, out=self._target), self._other)
        self.forward = self._distance(ax, self._other)

    def _second_update(self) -> None:
        dual, ax = self._halves(self.state)
        next_dual, next_ax = self._halves(self._next)
        self.problem.update_x(np.subtract(self._other, dual, out=self._target), next_ax)
        self.primal = ascend(dual, next_ax, self._other, self.problem.row_scale, next_dual)
        self.change = self._distance(next_ax, ax)


class ZXUOnU(ZXU):
    """Algorithm 4: the coefficients come from u alone; the safeguard is the forward residual."""

    fitted = 1

    def probe(self, accelerated: bool) -> float:
        self._first_update()
        return self.forward

    def complete(self) -> None:
        self._second_update()
        super().complete()


class XZUOnZ(Splitting):
    """Algorithm 3: accelerates Bz and recovers u from it; the safeguard is the forward residual."""

    def __init__(self, problem: SplitProblem) -> None:
        super().__init__(problem)
        self._dual, self._plain_dual = np.zeros((2, self.size))

    def load(self, iterate: Iterate) -> None:
        self.state[:], self._plain_dual[:] = iterate

    def iterate(self) -> Iterate:
        return Iterate(self.image.copy(), self._plain_dual.copy())

    def probe(self, accelerated: bool) -> float:
        if accelerated:
            self.problem.recover_dual(self.state, self._dual)
        else:
            np.copyto(self._dual, self._plain_dual)
        self.problem.update_x(np.subtract(self.state, self._dual, out=self._target), self._other)
        self.forward = self._distance(self._other, self.state)
        return self.forward

    def complete(self) -> None:
        self.problem.update_z(np.add(self._other, self._dual, out=self._target), self.image)
        scale = self.problem.row_scale
        self.primal = ascend(self._dual, self._other, self.image, scale, self._plain_dual)
        self.change = self._distance(self.image, self.state)


class DouglasRachford(Splitting):
    """Ouyang et al. (2020): x, z, u as a map on s = Bz + u, of which any value is valid.

    The safeguard is the forward residual, which is the step in s. After a plain step the combined
    residual is the paper's. After a jump it would need a second z-update, so the forward residual
    stands in, which for convex g is at least the combined one and at most twice it, both squared.
    """

    def __init__(self, problem: SplitProblem) -> None:
        super().__init__(problem)
        self._bz, self._last_bz, self._last_target, self._next = np.zeros((4, self.size))

    def load(self, iterate: Iterate) -> None:
        np.add(*iterate, out=self.state)
        self._fresh = True

    def iterate(self) -> Iterate:
        return Iterate(self._other.copy(), self._last_bz - self._last_target)

    def probe(self, accelerated: bool) -> float:
        scale = self.problem.row_scale
        self.problem.update_z(self.state, self._bz)
        self.primal, self.change = reflect(
            self.state, self._bz, self._last_target, self._last_bz, scale, self._target
        )
        self.problem.update_x(self._target, self._other)
        self.forward = ascend(self.state, self._other, self._bz, scale, self._next)
        if self._fresh or accelerated:
            self.primal = self.forward
            self.change = 0.0
        return self.forward

    def complete(self) -> None:
        self.image, self._next = self._next, self.image
        self._bz, self._last_bz = self._last_bz, self._bz
        self._target, self._last_target = self._last_target, self._target
        self._fresh = False


class Relaxed(Splitting):
    """`DouglasRachford` with steps of any `relaxation`, in the fewest passes.

    Those passes are bound by memory, so the forward residual always stands in for the combined one.
    """

    def __init__(self, problem: SplitProblem) -> None:
        super().__init__(problem)
        self._bz, self._spare = self._target, self._other
        self.change = 0.0

    def load(self, iterate: Iterate) -> None:
        np.add(*iterate, out=self.state)

    def iterate(self) -> Iterate:
        point = Iterate(np.empty(self.size), np.empty(self.size))
        take_apart(self.state, self.image, self._bz, self.relaxation, *point)
        return point

    def probe(self, accelerated: bool) -> float:
        # Only a step that may be refused has to leave the image alone.
        self._next = self._spare if accelerated else self.image
        self.problem.update_z(self.state, self._bz)
        self.forward = self.problem._reflect(self.state, self._bz, self.relaxation, self._next)
        self.primal = self.forward
        return self.forward

    def complete(self) -> None:
        if self._next is self._spare:
            self.image, self._spare = self._spare, self.image


SPLITTINGS: dict[Algorithm, type[Splitting]] = {
    "XZU": XZU,
    "ZXU": ZXU,
    "XZU_Z": XZUOnZ,
    "ZXU_U": ZXUOnU,
    "DOUGLAS_RACHFORD": DouglasRachford,
}
