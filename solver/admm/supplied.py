"""A problem whose two updates and operators are the caller's own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError
from .problem import Iterate, SplitProblem
from .records import Algorithm
from .splittings import ZXUOnU

Update = Callable[[Floats, float], ArrayLike]
Map = Callable[[Floats], ArrayLike]


def real_array(values: Any, what: str, shape: tuple[int, ...] | None = None) -> Floats:
    """`values` as floats, of `shape` if that is given."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{what} is not an array: {error}") from error
    if array.dtype.kind not in "biuf":
        found = "None" if values is None else f"type {array.dtype}"
        raise InputError(f"{what} must be an array of real numbers; got {found}")
    if shape is not None and array.shape != shape:
        raise InputError(f"{what} has shape {array.shape}; expected {shape}")
    return array.astype(float, copy=False)


def _apply(operator: Any, name: str, values: Floats, what: str) -> Any:
    """The product with a matrix of any kind, a function, or None for the identity."""
    if operator is None:
        return values
    shape: tuple[int, ...] = getattr(operator, "shape", ())
    if len(shape) == 2:
        if values.shape[:1] != shape[1:]:
            raise InputError(f"{name} has {shape[1]} columns, but {what} has shape {values.shape}")
        return np.asarray(operator) @ values if type(operator) is np.matrix else operator @ values
    if callable(operator):
        return operator(values)
    raise InputError(f"{name} must be a 2-D array, a sparse matrix, a LinearOperator or a function")


@dataclass(kw_only=True, eq=False)
class SuppliedProblem(SplitProblem):
    """The arguments of `minimize`, checked each time they are used, with one penalty for all."""

    solve_x: Update
    solve_z: Update
    first_x: Floats
    A: Any = None
    B: Any = None
    c: Any = None
    gradient_g: Map | None = None
    x_from_multiplier: Map | None = None
    quadratic_f: bool = False
    length: float = 1.0

    def __post_init__(self) -> None:
        self.x = self.first_x
        self.z = np.zeros(0)
        product = real_array(_apply(self.A, "A", self.x, "the start"), "A x")
        self.shape = product.shape
        """Of the constraint."""
        self.c = real_array(0.0 if self.c is None else self.c, "c")
        if self.c.ndim:
            real_array(self.c, "c", self.shape)
        for what, values in (("the start", self.x), ("A x", product), ("c", self.c)):
            if not values.size or not np.isfinite(values).all():
                raise InputError(f"{what} is empty, or holds NaN or infinite values")
        self._first_primal = (product - self.c).ravel()
        self.set_penalty(1.0)

    def set_penalty(self, penalty: float) -> None:
        self.penalty = penalty
        self.row_scale = np.full(len(self._first_primal), np.sqrt(penalty), np.float32)

    def start(self) -> Iterate:
        return Iterate(self._first_primal.copy(), np.zeros_like(self._first_primal))

    def update_x(self, target: Floats, out: Floats) -> None:
        if self._passes_on_nan(target, out):
            return
        x = self.solve_x(target.reshape(self.shape) + self.c, self.penalty)
        self.x = real_array(x, "the result of update_x", self.first_x.shape)
        out[:] = self._ax(self.x)
        self._blame("update_x", out)

    def update_z(self, target: Floats, out: Floats) -> None:
        if self._passes_on_nan(target, out):
            return
        what = "the result of update_z"
        self.z = real_array(self.solve_z(target.reshape(self.shape).copy(), self.penalty), what)
        product = _apply(self.B, "B", self.z, what)
        out[:] = real_array(product, what if self.B is None else "B z", self.shape).ravel()
        self._blame("update_z", out)

    def recover_dual(self, primal: Floats, out: Floats) -> None:
        assert self.gradient_g is not None
        gradient = self.gradient_g(primal.reshape(self.shape).copy())
        out[:] = real_array(gradient, "the result of gradient_g", self.shape).ravel() / self.penalty

    def recover_primal(self, dual: Floats, out: Floats) -> None:
        """Write the Ax - c that goes with `dual`."""
        assert self.x_from_multiplier is not None
        x = self.x_from_multiplier(self.penalty * dual.reshape(self.shape))
        out[:] = self._ax(real_array(x, "the result of x_from_multiplier", self.first_x.shape))

    def obstacle(self, algorithm: Algorithm) -> str | None:
        if algorithm == "XZU_Z" and self.gradient_g is None:
            return "it recovers u from z, so g has to be differentiable; pass gradient_g"
        if algorithm == "ZXU_U" and not self.quadratic_f and self.x_from_multiplier is None:
            return (
                "it needs x to be a function of u; pass quadratic_f=True if f is quadratic, "
                "or else x_from_multiplier"
            )
        return None

    def accept(self) -> None:
        if self._culprit:
            raise InputError(
                f"{self._culprit} gave NaN or infinite values at a penalty of {self.penalty:g}"
            )

    # A step that acceleration took out of a function's domain is for the safeguard to reject,
    # so a NaN is an error only once the loop accepts it.
    _culprit = ""

    def _blame(self, name: str, out: Floats) -> None:
        self._culprit = "" if np.isfinite(out).all() else name

    def _passes_on_nan(self, target: Floats, out: Floats) -> bool:
        if np.isfinite(target).all():
            return False
        out[:] = np.nan
        return True

    def _ax(self, x: Floats) -> Floats:
        return (real_array(_apply(self.A, "A", x, "x"), "A x", self.shape) - self.c).ravel()


class ZXUOnRecoveredX(ZXUOnU):
    """Algorithm 4 for a strictly convex f that is not quadratic, after the paper's appendix.

    A combination of past x no longer goes with the same combination of past u, so x is recovered.
    """

    problem: SuppliedProblem

    def probe(self, accelerated: bool) -> float:
        if accelerated:
            self.problem.recover_primal(*self._halves(self.state))
        return super().probe(accelerated)
