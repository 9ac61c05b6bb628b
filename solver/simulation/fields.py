"""Force fields, sampled at points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import Any, Literal, get_args

import numpy as np

from ..arrays import Floats, Ints, lengths
from ..errors import InputError

Vector = tuple[float, float, float]
Kind = Literal["WIND", "FORCE", "VORTEX", "TURBULENCE"]
Shape = Literal["POINT", "LINE", "PLANE", "SURFACE"]

USUAL_SHAPES = {"WIND": "PLANE", "FORCE": "POINT", "VORTEX": "LINE", "TURBULENCE": "POINT"}
NEAREST = 0.01
"""Metres. Closer to its source than this, a field that grows toward it grows no further."""


@dataclass(frozen=True, kw_only=True)
class Field:
    """A force field, as it is at one instant.

    WIND is air that moves along `axis` at `strength` m/s, and acts through each cloth's `air_drag`.
    The others accelerate every body by `strength` m/s²: FORCE away from its source, VORTEX around
    `axis`, and TURBULENCE in eddies of about `size` metres.
    """

    kind: Kind
    strength: float
    name: str = "a field"
    origin: Vector = (0.0, 0.0, 0.0)
    axis: Vector = (0.0, 0.0, 1.0)
    shape: Shape | None = None
    """Its source, which distances are measured from: `origin`, the line along `axis`, the plane
    across it, or `surface`. By default a plane for WIND, a line for VORTEX, and else the point."""
    surface: tuple[Floats, Ints] | None = field(default=None, compare=False)
    """(n, 3) positions and (t, 3) triangles, whose normals then take the place of `axis`."""
    distance_power: float = 0.0
    """The strength is multiplied by the distance to this power: 1 for a wheel, -2 for a planet."""
    side: Literal["BOTH", "POSITIVE", "NEGATIVE"] = "BOTH"
    """Where along `axis` it acts."""
    falloff_type: Literal["SPHERE", "TUBE", "CONE"] = "SPHERE"
    """A TUBE and a CONE take the distance along `axis`, and also fade away from it."""
    falloff: float = 0.0
    """Past `min_distance` the strength is divided by (1 + distance - min_distance) ** falloff."""
    min_distance: float = 0.0
    max_distance: float = inf
    radial_falloff: float = 0.0
    """Like `falloff`, away from the axis: in metres for a TUBE and in degrees for a CONE."""
    radial_min: float = 0.0
    radial_max: float = inf
    noise: float = 0.0
    """Gusts in a WIND, as a fraction of its strength."""
    size: float = 1.0
    seed: int = 0

    def at(self, points: Floats, time: float = 0.0) -> Floats:
        """(n, 3) the wind in m/s, or else the acceleration in m/s², at world-space `points`."""
        offsets, axis = self._relative(points)
        along = (offsets * axis).sum(axis=1)
        across = offsets - along[:, None] * axis
        shape = self.shape or USUAL_SHAPES[self.kind]
        from_source = {"LINE": across, "PLANE": along[:, None] * axis}.get(shape, offsets)
        distance = lengths(from_source)
        strength = self.strength * np.maximum(distance, NEAREST) ** self.distance_power
        strength *= self._share(distance, along, lengths(across))
        from_origin = (points - self.origin) / self.size
        if self.kind == "WIND":
            gusts = _eddies(from_origin - time * axis, self.seed) if self.noise else 0
            direction = axis + self.noise * gusts
        elif self.kind == "VORTEX":
            direction = _unit(np.cross(axis, offsets))
        elif self.kind == "TURBULENCE":
            direction = _eddies(from_origin, self.seed)
        else:
            direction = _unit(from_source)
        return strength[:, None] * direction

    def _relative(self, points: Floats) -> tuple[Floats, Floats]:
        """Each point's offset from the origin or the surface, and the unit axis there."""
        if self.shape != "SURFACE":
            return points - self.origin, _unit(np.array([self.axis], float))
        closest, centres, normals = self._surface_search
        feet = closest.nearest(points)
        return points - feet, normals[centres.query(feet)[1]]

    @cached_property
    def _surface_search(self) -> tuple[Any, Any, Floats]:
        from scipy.spatial import KDTree

        from ..mesh.closest import ClosestPoints
        from ..mesh.triangles import area_vectors

        if self.surface is None:
            raise InputError(f"{self.name} has the shape SURFACE, but no surface")
        points, triangles = self.surface
        centres = KDTree(points[triangles].mean(axis=1))
        return ClosestPoints(points, triangles), centres, _unit(area_vectors(points, triangles))

    def _share(self, distance: Floats, along: Floats, across: Floats) -> Floats:
        """(n,) how much of the strength the falloff and the side leave."""
        is_round = self.falloff_type == "SPHERE"
        reach = distance if is_round else np.abs(along)
        share = _faded(reach, self.min_distance, self.max_distance, self.falloff)
        if not is_round:
            is_cone = self.falloff_type == "CONE"
            radial = np.degrees(np.arctan2(across, along)) if is_cone else across
            share *= _faded(radial, self.radial_min, self.radial_max, self.radial_falloff)
        sign = {"BOTH": 0, "POSITIVE": 1, "NEGATIVE": -1}[self.side]
        return share * (sign * along >= 0)


def check_field(field: Field) -> None:
    choices = {
        "kind": get_args(Kind),
        "shape": (None, *get_args(Shape)),
        "side": ("BOTH", "POSITIVE", "NEGATIVE"),
        "falloff_type": ("SPHERE", "TUBE", "CONE"),
    }
    for name, known in choices.items():
        if getattr(field, name) not in known:
            raise InputError(f"unknown {name} of field {getattr(field, name)!r}")
    numbers = [field.strength, *field.origin, *field.axis, field.noise, field.size]
    numbers += [field.distance_power, field.falloff, field.radial_falloff]
    if not np.isfinite(numbers).all():
        raise InputError(f"a {field.kind.lower()} field has a setting that is NaN or infinite")


def sample(
    fields: Sequence[Field],
    points: Floats,
    time: float,
    weights: Mapping[Kind, Floats] | None = None,
) -> tuple[Floats, Floats]:
    """The wind in m/s and the acceleration in m/s², each (n, 3), at world-space `points`."""
    wind = np.zeros(points.shape)
    acceleration = np.zeros(points.shape)
    for each in fields:
        total = wind if each.kind == "WIND" else acceleration
        total += each.at(points, time) * (weights[each.kind] if weights else 1.0)
    return wind, acceleration


def _unit(vectors: Floats) -> Floats:
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300)


def _faded(distances: Floats, nearest: float, farthest: float, power: float) -> Floats:
    return (1 + np.maximum(distances - nearest, 0)) ** -power * (distances <= farthest)


def _eddies(points: Floats, seed: int) -> Floats:
    """A smooth field without divergence, of about unit size and strength: a sum of shear waves."""
    random = np.random.default_rng(abs(seed))
    waves = _unit(random.normal(size=(12, 3)))
    pushes = _unit(np.cross(waves, random.normal(size=(12, 3))))
    waves *= random.uniform(0.5, 2, (12, 1)) * np.pi
    return np.sin(points @ waves.T + random.uniform(0, 2 * np.pi, 12)) @ pushes / np.sqrt(6)
