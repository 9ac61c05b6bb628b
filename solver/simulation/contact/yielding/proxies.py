"""When a collider's proxy lets go of what has pushed it in.

An offset remembers the way out, which is how cloth recovers from a pinch or a glitch. But cloth
that has gone through for good would draw the proxy out without end. Such an offset springs back,
and leaves a crossing for the untangler.
"""

import numpy as np

from ....arrays import Flags, Floats, Ints
from ....kernels.rows import lengths
from ....mesh.triangles import components, sides
from ..world import World

DEEP = 0.15
"""As a share of the diagonal of the largest body: far more than limbs overlap under clothes."""
GLITCH = 0.25
"""Seconds for which a deep offset is kept."""
HOOKED = 3.0
"""In a body's edges: a dent this deep that pierces the body is hooked, and lets go at once. The
dents beside it do not, or the leg that a hand went through would come out of its trousers."""


class Proxies:
    def __init__(self, world: World) -> None:
        self._world = world
        bodies = world.obstacles[: world.bodies]
        self._deep = DEEP * max(np.linalg.norm(np.ptp(body.points, axis=0)) for body in bodies)

    def aged(self, ages: Floats, offsets: Floats, h: float) -> Floats:
        """(n,) the seconds for which the (n, 3) `offsets` have been deep, `h` after the `ages`."""
        return np.where(lengths(offsets) > self._deep, ages + h, 0)

    def letting_go(self, ages: Floats, offsets: Floats, piercings: Ints, jammed: Flags) -> Flags:
        """(n,) the vertices of the dents that are too old, hooked at `piercings`, or `jammed`."""
        torn = (ages > GLITCH) | jammed
        if not (torn.any() or (len(piercings) and offsets.any())):
            return torn
        world, depths = self._world, lengths(offsets)
        ends = sides(world.mesh.triangles[world.first_triangle[world.bodies] :])
        dents = components(ends[(depths[ends] > 0).any(axis=1)], len(depths))
        corners = world.mesh.triangles[piercings[:, ::2]].reshape(-1, 6)
        limits = np.full(len(depths), np.inf)
        np.minimum.at(limits, dents[corners], HOOKED * world.edge[corners.min(axis=1), None])
        torn |= depths > limits[dents]
        return np.isin(dents, dents[torn]) & (depths > 0) | jammed
