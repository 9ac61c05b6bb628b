"""What every surface and every body is given. SI units."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace
from math import inf
from typing import Any, Self

import numpy as np

from ...arrays import Floats, Ints, as_elements, as_points, as_vertex_values
from ...errors import InputError
from ...settings import Setting, check_settings
from ..attachments.options import Attachment

MOST_VERTICES = 2_000_000

THICKNESS = Setting(
    "Thickness",
    "Gap kept around the surface. Two objects rest the sum of theirs apart",
    0.0025,
    limits=(1e-7, 1e6),
    accepts=(0, inf),
    unit="LENGTH",
    digits=4,
    section="Collisions",
)
FRICTION = Setting(
    "Friction",
    "Coulomb coefficient. Two objects use the geometric mean of theirs",
    0.5,
    limits=(0, 10),
    accepts=(0, inf),
    section="Collisions",
    keyable=True,
)
DAMPING = Setting(
    "Damping (1/s)",
    "How fast wobbling dies away, per second. Falling and spinning are left alone",
    1.0,
    limits=(0, 1000),
    accepts=(0, inf),
    section="Material",
    keyable=True,
)
AIR_DRAG = Setting(
    "Air Drag",
    "Factor on the force of wind and of still air; 0 is a vacuum",
    1.0,
    limits=(0, 100),
    accepts=(0, inf),
    section="Air",
    keyable=True,
)
TEAR_STRAIN = Setting(
    "Tear Strain",
    "It tears where it is pulled past this stretch: 0.1 is 10%, and 0 is never",
    0.0,
    limits=(0, 10),
    digits=3,
    section="Creases and Tears",
    keyable=True,
)
SELF_COLLISION = Setting(
    "Self-Collision", "Keep the object from passing through itself", False, section="Collisions"
)


def _field_weight(label: str) -> Any:
    description = f"Factor on what {label} does to this object"
    return Setting(
        label,
        description,
        1.0,
        (-100, 100),
        section="Field Weights",
        in_presets=False,
        keyable=True,
    ).field()


@dataclass(frozen=True, kw_only=True, eq=False)
class Surface:
    """A triangle mesh that takes part in contact."""

    positions: Floats
    """(n, 3) starting pose in metres."""
    triangles: Ints
    """(t, 3) vertex indices."""
    name: str = "mesh"
    """Names the object in errors and reports."""
    thickness: float = THICKNESS.field()
    friction: float = FRICTION.field()

    def _checked(self) -> Self:
        """A copy with clean arrays, or an `InputError` that names the surface and the cause."""
        count = len(self.positions)
        if count > MOST_VERTICES:
            raise InputError(f"{self.name} has {count:,} vertices; the limit is {MOST_VERTICES:,}")
        check_settings(self, self.name)
        return replace(
            self,
            positions=as_points(self.positions, self.name),
            triangles=as_elements(self.triangles, 3, count, f"{self.name}: triangles"),
        )

    @property
    def _faces(self) -> Ints:
        """(k, 3) all that it is made of, with an edge as (a, b, b). Ask the `_checked` copy."""
        return self.triangles

    def _require_area(self, points: Floats, least: float = 1e-4) -> None:
        from ...mesh.triangles import has_area

        if not len(self.triangles):
            raise InputError(f"{self.name} has no faces")
        if not has_area(points, self.triangles, least).any():
            raise InputError(f"{self.name} has no face with an area; is its scale zero?")


@dataclass(frozen=True, kw_only=True, eq=False)
class Collider(Surface):
    """An obstacle, open or closed, that moves as each `Drive` says."""

    edges: Ints | None = None
    """(e, 2) edges that belong to no face, and collide as wires."""

    @property
    def _faces(self) -> Ints:
        assert self.edges is not None
        return np.vstack([self.triangles, self.edges[:, [0, 1, 1]]])

    def _checked(self) -> Self:
        clean = super()._checked()
        given = () if self.edges is None else self.edges
        edges = as_elements(given, 2, len(clean.positions), f"{self.name}: edges")
        ends = clean.positions[edges]
        if (ends[:, 0] == ends[:, 1]).all():
            clean._require_area(clean.positions, least=0.0)
        return replace(clean, edges=edges)


@dataclass(frozen=True, kw_only=True, eq=False)
class Body(Surface):
    """Anything that is simulated."""

    rest: Floats | None = None
    """(n, 3) unstressed shape in metres; the starting pose by default."""
    pin_weights: Floats | None = None
    """(n,) from 0 to 1. A vertex of weight 1 follows its target exactly; less is a spring."""
    pin_in_place: bool = Setting(
        "Pin in Place",
        "A pin that is keyframed on takes hold where its vertex is, and follows the animation from "
        "there",
        False,
        section="Timing",
        in_presets=False,
    ).field()
    sag_free: bool = Setting(
        "Sag-Free",
        "It was modelled as it hangs or stands, so gravity alone leaves it in its starting pose. "
        "It needs pins or an attachment",
        False,
        section="Material",
    ).field()
    modelled_gravity: tuple[float, float, float] = (0.0, 0.0, -9.81)
    """m/s², under which it is `sag_free`."""
    waiting: bool = False
    """While it waits, all of it follows its targets, and its attachments are off."""
    damping: float = DAMPING.field(default=0.0)
    self_collision: bool = SELF_COLLISION.field()
    friction_scale: Floats | None = None
    """(n,) factors on `friction`."""
    intangible: Floats | None = None
    """(n,) a face collides with nothing if this is at least 0.5 at all its corners."""
    ignores: Collection[str] = ()
    """The names of the bodies and colliders that it passes through."""
    attachments: Sequence[Attachment] = ()
    gravity_weight: float = _field_weight("Gravity")
    wind_weight: float = _field_weight("Wind")
    force_weight: float = _field_weight("Force")
    vortex_weight: float = _field_weight("Vortex")
    turbulence_weight: float = _field_weight("Turbulence")

    @property
    def _rest_shape(self) -> Floats:
        return self.positions if self.rest is None else self.rest

    def _checked(self) -> Self:
        clean = super()._checked()
        count = len(clean.positions)
        rest = (
            None if self.rest is None else as_points(self.rest, f"{self.name}: rest shape", count)
        )
        pins = as_vertex_values(self.pin_weights, count, f"{self.name}: pin weights", high=1)
        as_points([self.modelled_gravity], f"{self.name}: modelled_gravity")
        painted = self._checked_maps("friction_scale", "intangible")
        return replace(clean, rest=rest, pin_weights=pins, **painted)

    @property
    def _maps(self) -> dict[str, Floats | None]:
        """By their names, the (n,) values that are painted on it, and may change in a shot."""
        names = [each.name for each in fields(self) if each.name.endswith("_scale")]
        return {name: getattr(self, name) for name in ("pin_weights", "intangible", *names)}

    def _checked_maps(self, *names: str) -> dict[str, Any]:
        count = len(self.positions)
        return {
            name: as_vertex_values(getattr(self, name), count, f"{self.name}: {name}")
            for name in names
        }
