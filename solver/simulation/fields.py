"""Force fields, sampled at points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats
from ..errors import InputError

Vector = tuple[float, float, float]


@dataclass(frozen=True, kw_only=True)
class Field:
    """A force field, as it is at one instant.

    WIND is air that moves along `axis` at `strength` m/s, and acts through each cloth's `air_drag`.
    The others accelerate every body by `strength` m/s²: FORCE away from `origin`, VORTEX around
    `axis`, and TURBULENCE in eddies of about `size` metres.
    """

    kind: Literal["WIND", "FORCE", "VORTEX", "TURBULENCE"]
    strength: float
    origin: Vector = (0.0, 0.0, 0.0)
    axis: Vector = (0.0, 0.0, 1.0)
    falloff: float = 0.0
    """Past `min_distance` the strength is divided by (1 + distance - min_distance) ** falloff."""
    min_distance: float = 0.0
    max_distance: float = float("inf")
    noise: float = 0.0
    """Gusts in a WIND, as a fraction of its strength."""
    size: float = 1.0
    seed: int = 0


def check_field(field: Field) -> None:
    if field.kind not in ("WIND", "FORCE", "VORTEX", "TURBULENCE"):
        raise InputError(f"unknown kind of field {field.kind!r}")
    numbers = [field.strength, *field.origin, *field.axis, field.falloff, field.noise, field.size]
    if not np.isfinite(numbers).all():
        raise InputError(f"a {field.kind.lower()} field has a setting that is NaN or infinite")


def sample(fields: Sequence[Field], points: Floats, time: float) -> tuple[Floats, Floats]:
    """The wind in m/s and the acceleration in m/s², each (n, 3), at world-space `points`."""
    wind, acceleration = np.zeros((2, *points.shape))
    for field in fields:
        offsets = points - field.origin
        axis = _unit(np.array([field.axis], float))
        # Wind comes from a plane, a vortex from a line and the others from a point.
        if field.kind == "WIND":
            gusts = _eddies(offsets / field.size - time * axis, field.seed) if field.noise else 0
            wind += _strength(field, np.abs(offsets @ axis[0])) * (axis + field.noise * gusts)
        elif field.kind == "VORTEX":
            around = np.cross(axis, offsets)
            acceleration += _strength(field, np.linalg.norm(around, axis=1)) * _unit(around)
        else:
            turbulent = field.kind == "TURBULENCE"
            push = _eddies(offsets / field.size, field.seed) if turbulent else _unit(offsets)
            acceleration += _strength(field, np.linalg.norm(offsets, axis=1)) * push
    return wind, acceleration


def _unit(vectors: Floats) -> Floats:
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300)


def _strength(field: Field, distances: Floats) -> Floats:
    fading = (1 + np.maximum(distances - field.min_distance, 0)) ** -field.falloff
    return (field.strength * fading * (distances <= field.max_distance))[:, None]


def _eddies(points: Floats, seed: int) -> Floats:
    """A smooth field without divergence, of about unit size and strength: a sum of shear waves."""
    random = np.random.default_rng(abs(seed))
    waves = _unit(random.normal(size=(12, 3)))
    pushes = _unit(np.cross(waves, random.normal(size=(12, 3))))
    waves *= random.uniform(0.5, 2, (12, 1)) * np.pi
    return np.sin(points @ waves.T + random.uniform(0, 2 * np.pi, 12)) @ pushes / np.sqrt(6)
