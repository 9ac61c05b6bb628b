"""Array types, the checks that turn a caller's data into them, and the lengths of rows."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Floats = NDArray[np.float64]
Complex = NDArray[np.complex128]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Unsigned = NDArray[np.uint32]
Flags = NDArray[np.bool_]


def listing(indices: ArrayLike, most: int = 5) -> str:
    """Element numbers for a message, such as "3, 8, 9 and 12 more"."""
    numbers = np.ravel(indices)
    shown = ", ".join(str(number) for number in numbers[:most])
    return shown if len(numbers) <= most else f"{shown} and {len(numbers) - most:,} more"


def as_points(values: ArrayLike, what: str, count: int | None = None) -> Floats:
    """A finite (n, 3) copy of `values`, with `count` rows if that is given."""
    points = np.array(values, dtype=np.float64, order="C")
    if points.ndim != 2 or points.shape[1] != 3:
        raise InputError(f"{what}: expected an (n, 3) array of positions, got shape {points.shape}")
    if count is not None and len(points) != count:
        raise InputError(f"{what}: expected {count:,} vertices, got {len(points):,}")
    if not np.isfinite(points).all():
        bad = np.flatnonzero(~np.isfinite(points).all(axis=1))
        raise InputError(f"{what}: coordinates are NaN or infinite at vertices {listing(bad)}")
    return points


def as_elements(values: ArrayLike, corners: int, vertex_count: int, what: str) -> Ints:
    """A (k, corners) copy of `values`, each a vertex index below `vertex_count`."""
    given = np.asarray(values)
    if given.size == 0:
        return np.zeros((0, corners), np.int64)
    if given.ndim != 2 or given.shape[1] != corners or given.dtype.kind not in "iu":
        raise InputError(f"{what}: expected a (k, {corners}) array of vertex indices")
    bad = np.flatnonzero(((given < 0) | (given >= vertex_count)).any(axis=1))
    if len(bad):
        raise InputError(f"{what} {listing(bad)} refer to vertices that do not exist")
    return np.array(given, dtype=np.int64, order="C")


def as_vertex_values(
    values: ArrayLike | None, count: int, what: str, *, low: float = 0, high: float = np.inf
) -> Floats | None:
    """A (count,) copy of `values`, each finite and from `low` to `high`. None stays None."""
    if values is None:
        return None
    numbers = np.array(values, dtype=float)
    if numbers.shape != (count,):
        raise InputError(f"{what}: expected {count:,} values, got shape {numbers.shape}")
    bad = np.flatnonzero(~(np.isfinite(numbers) & (numbers >= low) & (numbers <= high)))
    if len(bad):
        raise InputError(f"{what}: not from {low:g} to {high:g} at vertices {listing(bad)}")
    return numbers


def require_range(what: str, value: float, low: float, high: float = np.inf) -> None:
    """Refuse a `value` that is not a finite number from `low` to `high`."""
    # Blender keeps a setting in single precision, so its own limit can be a hair outside.
    if not (np.isfinite(value) and low - 1e-7 * abs(low) <= value <= high + 1e-7 * abs(high)):
        span = f"at least {low:g}" if high == np.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{what} must be a finite number, {span}; got {value:g}")


def pair_keys(first: ArrayLike, second: ArrayLike) -> Ints:
    """One number for each pair of indices, which sorts as the pairs do.

    Pack indices only with this: numpy 1 on Windows makes them of 32 bits, and would overflow.
    """
    return np.asarray(first, np.int64) << 32 | np.asarray(second, np.int64)


def key_pairs(keys: Ints) -> Ints:
    """(k, 2) the reverse of `pair_keys`."""
    return np.column_stack(np.divmod(keys, np.int64(1 << 32)))


def lengths(vectors: Floats) -> Floats:
    """(k,) the length of each of the (k, c) `vectors`."""
    return np.sqrt(np.einsum("kc,kc->k", vectors, vectors))


def dots(a: Floats, b: Floats) -> Floats:
    """(k,) the dot product of each pair of (k, c) rows."""
    return np.einsum("kc,kc->k", a, b)


def units(vectors: Floats) -> Floats:
    """The (k, c) `vectors` at length 1. One of no length stays zero."""
    return vectors / (lengths(vectors)[:, None] + 1e-300)


def inverses(matrices: Floats) -> Floats:
    """Of (k, 2, 2) or (k, 3, 3) `matrices`, by their cofactors.

    OpenBLAS wakes its threads for each one, which takes seconds while other cores are busy.
    """
    if matrices.shape[1] == 2:
        cofactors = matrices[:, ::-1, ::-1] * np.array([[1, -1], [-1, 1]])
    else:
        cofactors = np.cross(matrices[:, [1, 2, 0]], matrices[:, [2, 0, 1]])
    determinants = dots(matrices[:, 0], cofactors[:, 0])
    return np.ascontiguousarray(cofactors.swapaxes(1, 2) / determinants[:, None, None])
