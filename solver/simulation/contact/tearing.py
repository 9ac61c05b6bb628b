"""When a collider's stand-in lets go of what has dented it.

A dent remembers the way out, which is how cloth recovers from a pinch or a glitch. But cloth that
has gone through for good would draw the stand-in out without end. Such a dent springs back, and
leaves a crossing for the untangler.
"""

import numpy as np

from ...arrays import Flags, Floats
from ...kernels.rows import lengths
from ...mesh.triangles import components, sides
from .term import Contacts
from .world import World

DEEP = 0.15
"""As a share of the diagonal of the largest body: far more than limbs overlap under clothes."""
GLITCH = 0.25
"""Seconds for which a deep dent is kept."""
DEEP_AT_CROSSING = 3.0
"""In a body's edges. Near a crossing a stand-in can get hooked, so there it lets go at once."""


class Tearing:
    def __init__(self, world: World) -> None:
        self._world = world
        bodies = world.obstacles[: world.bodies]
        self._deep = DEEP * max(np.linalg.norm(np.ptp(body.points, axis=0)) for body in bodies)
        self._ages = np.zeros(len(world.points))

    def torn(self, dents: Floats, contacts: Contacts, crossed: Flags, h: float) -> Flags:
        """(n,) the stand-ins' vertices that let go after a step of `h` seconds.

        `dents` are (n, 3), and `crossed` (simulated,) the vertices near a crossing.
        """
        world, depths = self._world, lengths(dents)
        self._ages = np.where(depths > self._deep, self._ages + h, 0)
        torn = self._ages > GLITCH
        if crossed.any():
            own = contacts.points.min(axis=1)
            limits = np.where(crossed[own], DEEP_AT_CROSSING * world.edge[own], np.inf)
            torn[contacts.points[depths[contacts.points] > limits[:, None]]] = True
        if not torn.any():
            return torn
        ends = sides(world.mesh.triangles[world.first_triangle[world.bodies] :])
        patches = components(ends[(depths[ends] > 0).all(axis=1)], len(depths))
        return np.isin(patches, patches[torn])
