"""When a collider's proxy lets go of what has pushed it in.

An offset remembers the way out, which is how cloth recovers from a pinch or a glitch. But cloth
that has gone through for good would draw the proxy out without end. Such an offset springs back,
and leaves a crossing for the untangler.
"""

import numpy as np

from ....arrays import Flags, Floats
from ....kernels.rows import lengths
from ....mesh.triangles import components, sides
from ..term import Contacts
from ..world import World

DEEP = 0.15
"""As a share of the diagonal of the largest body: far more than limbs overlap under clothes."""
GLITCH = 0.25
"""Seconds for which a deep offset is kept."""
DEEP_AT_CROSSING = 3.0
"""In a body's edges. Near a crossing a proxy can get hooked, so there it lets go at once."""


class Proxies:
    def __init__(self, world: World) -> None:
        self._world = world
        bodies = world.obstacles[: world.bodies]
        self._deep = DEEP * max(np.linalg.norm(np.ptp(body.points, axis=0)) for body in bodies)

    def aged(
        self, ages: Floats, offsets: Floats, contacts: Contacts, crossed: Flags, jammed: Flags,
        h: float,
    ) -> tuple[Floats, Flags]:  # fmt: skip
        """(n,) the `ages` after a step of `h` seconds, and the proxies' vertices that are reset.

        `offsets` are (n, 3), `crossed` (n,) the vertices near a crossing, and `jammed` (n,) those
        that have let go during the step.
        """
        world, depths = self._world, lengths(offsets)
        ages = np.where(depths > self._deep, ages + h, 0)
        torn = (ages > GLITCH) | jammed
        if crossed.any():
            own = contacts.points.min(axis=1)
            limits = np.where(crossed[own], DEEP_AT_CROSSING * world.edge[own], np.inf)
            torn[contacts.points[depths[contacts.points] > limits[:, None]]] = True
        if not torn.any():
            return ages, torn
        ends = sides(world.mesh.triangles[world.first_triangle[world.bodies] :])
        patches = components(ends[(depths[ends] > 0).all(axis=1)], len(depths))
        return ages, np.isin(patches, patches[torn])
