"""Points in and on a surface, linked wherever material joins them. Units are grid steps."""

import numpy as np

from ....arrays import Floats, Ints
from ....kernels.jit import kernel
from ....mesh.triangles import sides, welded


def surface_samples(points: Floats, triangles: Ints, spacing: float) -> tuple[Floats, Ints]:
    """The surface cut until no side exceeds `spacing`. The given points come first."""
    done = []
    while len(triangles):
        ends = points[sides(triangles)]
        lengths = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).reshape(-1, 3)
        long = lengths.max(axis=1) > spacing
        done.append(triangles[~long])
        turned = (lengths[long].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(triangles[long], turned, axis=1).T
        middle = len(points) + np.arange(len(a))
        points = np.vstack([points, (points[a] + points[b]) / 2])
        triangles = np.vstack([np.column_stack([a, middle, c]), np.column_stack([middle, b, c])])
    return points, np.concatenate(done)


def linked_samples(points: Floats, triangles: Ints, shape: Ints) -> tuple[Floats, Ints]:
    """The centres of the grid's cells that the surface encloses, and (k, 2) links.

    The links number the surface's `points` first and the centres after them. Six rays vote on each
    centre, so a hole spoils only some. No link leaves the solid, which keeps close fingers apart.
    """
    crossings = [_crossings(points, triangles, shape, axis) for axis in range(3)]
    votes, gaps = np.zeros(shape, np.int8), []
    for axis, (following, signs, _) in enumerate(crossings):
        net, crossed = np.zeros((2, *shape), np.int16)
        np.add.at(net.ravel(), following, signs)
        np.add.at(crossed.ravel(), following, 1)
        winding = np.cumsum(net, axis=axis, dtype=np.int16)
        votes += winding != 0
        votes += winding != winding.take([-1], axis)
        gaps.append((crossed > 1) & (net == 0) & (np.abs(winding) < 2))
    inside = (votes >= 4).ravel()
    numbers = len(points) - 1 + np.cumsum(inside)
    links = [sides(triangles), np.column_stack([np.arange(len(points)), welded(points)])]
    for axis, (following, _, faces) in enumerate(crossings):
        stride = int(np.prod(shape[axis + 1 :]))  # the grid's rim is empty, so nothing wraps around
        joined = np.flatnonzero(inside & np.roll(inside, stride) & ~gaps[axis].ravel())
        links.append(np.column_stack([numbers[joined], numbers[joined - stride]]))
        # Each centre holds on to the first face that it sees in either direction.
        first = np.diff(following, prepend=-1) != 0
        for seen, centres in (first, following - stride), (np.roll(first, -1), following):
            held = seen & inside[centres]
            links.append(np.column_stack([numbers[centres[held]].repeat(3), faces[held].ravel()]))
    return np.argwhere(votes >= 4).astype(np.float64) + 0.5, np.concatenate(links)


def _crossings(points: Floats, triangles: Ints, shape: Ints, axis: int) -> tuple[Ints, Ints, Ints]:
    """Where the grid's lines along `axis` meet the surface, in order along each line.

    Returns the flat index of the centre that follows, +1 for entering or -1, and (k, 3) the face.
    """
    order = [(axis + 1) % 3, (axis + 2) % 3, axis]
    turned = np.ascontiguousarray(points[:, order])
    hits = np.empty((_cross_lines(turned, triangles, np.empty((0, 5))), 5))
    _cross_lines(turned, triangles, hits)
    cells = (hits[:, :3] + (0, 0, 0.5)).astype(np.int64)[:, np.argsort(order)]
    following = np.ravel_multi_index(tuple(cells.T), tuple(shape)).astype(np.int64)
    ranked = np.lexsort([hits[:, 2], following])
    signs, faces = hits[ranked, 3:].astype(np.int64).T
    return following[ranked], signs, triangles[faces]


@kernel
def _cross_lines(points: Floats, triangles: Ints, hits: Floats) -> int:
    """Count the hits of the lines along z, and write (x, y, z, sign, face) for those that fit."""
    count = 0
    for face in range(len(triangles)):
        a, b, c = triangles[face]
        ax, ay, bx, by = points[a, 0], points[a, 1], points[b, 0], points[b, 1]
        cx, cy = points[c, 0], points[c, 1]
        area = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
        for i in range(int(min(ax, bx, cx) + 0.499), int(max(ax, bx, cx) + 0.501)):
            for j in range(int(min(ay, by, cy) + 0.499), int(max(ay, by, cy) + 0.501)):
                x, y = i + 0.5000137, j + 0.5000291  # off-centre, to miss regular meshes' edges
                s = ((x - ax) * (cy - ay) - (y - ay) * (cx - ax)) / area
                t = ((bx - ax) * (y - ay) - (by - ay) * (x - ax)) / area
                if s >= 0 and t >= 0 and s + t <= 1:
                    if count < len(hits):
                        z = (1 - s - t) * points[a, 2] + s * points[b, 2] + t * points[c, 2]
                        hits[count, 0], hits[count, 1], hits[count, 2] = x, y, z
                        hits[count, 3], hits[count, 4] = 1 if area < 0 else -1, face
                    count += 1
    return count
