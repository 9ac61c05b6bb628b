"""Vertices around which the surface is too flat to touch itself.

Most triangles whose boxes meet are neighbours. Look at the fan around a vertex from one direction:
if it goes round once and every triangle stays higher than some reach, then features of it that
share no vertex stay that far apart.
"""

import numpy as np

from ....arrays import Flags, Floats, Ints, pair_keys
from ....kernels.jit import Core, dealt, inline, threaded
from ....kernels.lanes import Lanes
from ....kernels.points import cross, dot, origin
from ....mesh.triangles import sides
from ..world import World
from .paths import OWN_RADIUS, ends


class Fans:
    def __init__(self, world: World) -> None:
        count = len(world.points)
        triangles = world.mesh.triangles[: world.first_triangle[world.bodies]]
        spokes = sides(triangles)
        outward, inward = pair_keys(*spokes.T), pair_keys(*spokes.T[::-1])
        keys, repeats = np.unique(outward, return_counts=True)
        single = keys[repeats == 1]
        is_inner = np.isin(outward, single) & np.isin(inward, single)
        closed = world.meets.diagonal()[world.mesh.owners]
        closed[spokes[~is_inner]] = False
        rims = np.column_stack([spokes[:, 1], np.roll(triangles, -2, axis=1).ravel()])
        order = np.argsort(spokes[:, 0], kind="stable")
        order = order[closed[spokes[order, 0]]]
        self._starts = np.searchsorted(spokes[order, 0], np.arange(world.simulated + 1))
        self._rims = rims[order]
        self._flat = np.zeros(count, bool)

    def flat(self, changed: Flags, paths: Floats) -> Flags:
        """(n,) the fans whose features stay out of each other's reach along the `paths`.

        `changed` are the vertices whose path is not that of the last call.
        """
        _find_flat(self._starts, self._rims, changed, paths, self._flat)
        return self._flat


@threaded(above=1000)
def _find_flat(
    core: Core, starts: Ints, rims: Ints, changed: Flags, paths: Floats, flat: Flags
) -> None:
    for hub in dealt(core, len(starts) - 1):
        is_new = False
        for at in range(starts[hub], starts[hub + 1]):
            is_new |= changed[hub] | changed[rims[at, 0]]
        if is_new:
            flat[hub] = _is_flat(rims, starts[hub], starts[hub + 1], hub, paths)


@inline
def _spokes(paths: Floats, hub: int, rims: Ints, at: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """A triangle's two sides from the `hub` at the start, and then at the end."""
    before, after = ends(paths, hub)
    a, c = ends(paths, rims[at, 0])
    b, d = ends(paths, rims[at, 1])
    return a - before, b - before, c - after, d - after


@inline
def _is_flat(rims: Ints, first: int, last: int, hub: int, paths: Floats) -> bool:
    view = inside = origin()
    for at in range(first, last):
        a, b, c, d = _spokes(paths, hub, rims, at)
        view += cross(a, b) + cross(c, d)
        inside = a + b
    side = cross(view, inside)
    least = (2 * paths[hub, OWN_RADIUS]) ** 2 * dot(view, view)
    crossings = 0
    for at in range(first, last):
        a, b, c, d = _spokes(paths, hub, rims, at)
        # The area is a quadratic in time, and no less than its Bernstein coefficients.
        across, later = cross(view, a), cross(view, c)
        area = min(dot(across, b), dot(later, d), 0.5 * (dot(across, d) + dot(later, b)))
        longest = max(dot(a, a), dot(b, b), dot(a - b, a - b))
        longest = max(longest, dot(c, c), dot(d, d), dot(c - d, c - d))
        if not (area > 0 and area * area > least * longest):
            return False
        crossings += (dot(side, a) > 0) != (dot(side, b) > 0)
    return crossings == 2
