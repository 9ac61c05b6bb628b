"""A simulation's input, checked once and copied into the arrays that the kernels expect."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ..arrays import Floats, as_elements, as_points, listing, require_range
from ..errors import InputError
from ..mesh.triangles import boundary_faces, has_area
from .bodies.soft_body.elasticity import MODELS
from .scene import Body, Cloth, Field, SoftBody, Surface

MAX_VERTICES = 2_000_000
MAX_RESOLUTION = 64

_RANGES = {
    "thickness": (0, np.inf),
    "friction": (0, np.inf),
    "damping": (0, np.inf),
    "bounce": (0, 1),
    "density": (1e-9, np.inf),
    "stiffness": (1e-9, np.inf),
    "bending": (0, np.inf),
    "max_stretch": (0, np.inf),
    "max_compression": (0, 1),
    "air_drag": (0, np.inf),
    "pressure": (-1e12, 1e12),
    "sewing_time": (0, np.inf),
    "resolution": (1, MAX_RESOLUTION),
    "young": (1e-9, np.inf),
    "poisson": (0, 0.4999),
}

Checked = TypeVar("Checked", bound=Surface)


def checked(surface: Checked) -> Checked:
    """A copy with clean arrays, or an `InputError` that names the surface and the cause."""
    name, count = surface.name, len(surface.positions)
    if count > MAX_VERTICES:
        raise InputError(f"{name} has {count:,} vertices; the limit is {MAX_VERTICES:,}")
    for option, span in _RANGES.items():
        if hasattr(surface, option):
            require_range(f"{name}: {option}", getattr(surface, option), *span)
    rest = positions = as_points(surface.positions, name)
    triangles = as_elements(surface.triangles, 3, count, f"{name}: triangles")
    arrays: dict[str, Any] = {"positions": positions}
    if isinstance(surface, Body):
        if surface.rest is not None:
            arrays["rest"] = rest = as_points(surface.rest, f"{name}: rest shape", count)
        arrays["pin_weights"] = _per_vertex(surface.pin_weights, count, f"{name}: pin weights", 1)
    if isinstance(surface, Cloth):
        seams = np.zeros(0, int) if surface.seams is None else surface.seams
        arrays["seams"] = as_elements(seams, 2, count, f"{name}: seams")
        scale = surface.stiffness_scale
        arrays["stiffness_scale"] = _per_vertex(scale, count, f"{name}: stiffness scale", np.inf)
    if isinstance(surface, SoftBody):
        if surface.model not in MODELS:
            raise InputError(f"{name}: model {surface.model!r} is not one of {', '.join(MODELS)}")
        if surface.tetrahedra is not None:
            tetrahedra = as_elements(surface.tetrahedra, 4, count, f"{name}: tetrahedra")
            _require_volume(rest[tetrahedra[:, 1:]] - rest[tetrahedra[:, :1]], name)
            arrays["tetrahedra"] = tetrahedra
            triangles = triangles if len(triangles) else boundary_faces(rest, tetrahedra)
    if not len(triangles):
        raise InputError(f"{name} has no faces")
    if not has_area(rest, triangles).any():
        raise InputError(f"{name} has no face with an area; is its scale zero?")
    return replace(surface, triangles=triangles, **arrays)


def check_field(field: Field) -> None:
    if field.kind not in ("WIND", "FORCE", "VORTEX", "TURBULENCE"):
        raise InputError(f"unknown kind of field {field.kind!r}")
    numbers = [field.strength, *field.origin, *field.axis, field.falloff, field.noise, field.size]
    if not np.isfinite(numbers).all():
        raise InputError(f"a {field.kind.lower()} field has a setting that is NaN or infinite")


def _per_vertex(values: Floats | None, count: int, what: str, high: float) -> Floats | None:
    if values is None:
        return None
    values = np.array(values, dtype=float)
    if values.shape != (count,):
        raise InputError(f"{what}: expected {count:,} values, got shape {values.shape}")
    bad = np.flatnonzero(~(np.isfinite(values) & (values >= 0) & (values <= high)))
    if len(bad):
        raise InputError(f"{what}: not from 0 to {high:g} at vertices {listing(bad)}")
    return values


def _require_volume(spans: Floats, name: str) -> None:
    if not len(spans):
        raise InputError(f"{name} has no tetrahedra")
    size = np.linalg.norm(spans, axis=2).max(axis=1)
    flat = np.flatnonzero(np.abs(np.linalg.det(spans)) <= 1e-9 * size**3)
    if len(flat):
        raise InputError(f"{name}: tetrahedra {listing(flat)} have no volume")
