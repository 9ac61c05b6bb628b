"""Surfaces that are already through each other when a step begins, and their way back out."""

from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...kernels.bvh import Tree, nearest_triangle
from ...kernels.jit import inline, kernel
from ...kernels.points import closest_on_triangle, cross, dot, row
from ...mesh.triangles import area_vectors, components, sides, vertex_normals
from .candidates import overlaps
from .term import Contacts
from .world import World


class Tangles(NamedTuple):
    vertices: Flags
    """(n,) the vertices of crossed triangles, and those behind a collider."""
    outward: Floats
    """(n, 3) the normals of the colliders that are crossed, toward the bodies; else zero."""
    rescues: Contacts
    """Contacts that move buried vertices toward the open."""
    surfaces: list[tuple[int, int]]
    """Which surfaces cross."""

    @classmethod
    def none(cls, count: int) -> "Tangles":
        return cls(np.zeros(count, bool), np.zeros((count, 3)), Contacts.zeros(0), [])


class _Feet(NamedTuple):
    """A body's vertices against their nearest points on a collider."""

    corners: Ints
    shares: Floats
    normals: Floats
    heights: Floats
    distances: Floats


def find_tangles(world: World, points: Floats, open_sides: Floats) -> Tangles:
    """`open_sides` (body, surface) is 1 where the body belongs in front of the collider, or -1."""
    world.pose(points)
    tangles, mesh = Tangles.none(len(points)), world.mesh
    for body, other in world.meetings(world.poses):
        crossed = np.zeros(len(points), bool)
        if body <= other:
            asking = np.ones(world.first_triangle[world.bodies], bool)
            near = overlaps(world.poses[body], world.poses[other], body == other, asking)
            _mark_crossed(near, mesh.triangles, mesh.joints, points, crossed)
        if not crossed.any():
            continue
        tangles.surfaces.append((body, other))
        if other >= world.bodies:
            side, span = open_sides[body, other], world.vertices(other)
            crossed[span] = False
            tangles.outward[span] = side * vertex_normals(
                points[span], world.obstacles[other].triangles
            )
            rescues = _rescues(world, points, body, other, side, crossed)
            crossed[rescues.points[:, 0]] = True
            tangles = tangles._replace(rescues=tangles.rescues.join(rescues))
        tangles.vertices[crossed] = True
    return tangles


def settle_sides(world: World, points: Floats) -> Floats:
    """Decide on which side of each collider each body belongs: where most of what is near it lies.

    Vertices exactly on a collider or on a solid have no side yet; `points` gives them one in place.
    """
    for body, obstacle in enumerate(world.obstacles[: world.bodies]):
        if obstacle.solid:
            span = world.vertices(body)
            inset = 0.01 * np.minimum(world.mesh.thickness[span], 0.1 * world.edge[span])
            points[span] -= inset[:, None] * vertex_normals(points[span], obstacle.triangles)
    world.pose(points)
    open_sides = np.ones((world.bodies, len(world.poses)))
    for body, other in np.ndindex(open_sides.shape):
        if other >= world.bodies:
            span, feet = world.vertices(body), _feet(world, points, body, other)
            hair = 0.01 * world.mesh.thickness[span]
            votes = np.sign(feet.heights) * (np.abs(feet.heights) > hair)
            # Designs are nearly always in front, so being behind takes a clear majority.
            open_sides[body, other] = side = -1.0 if votes.mean() < -0.6 else 1.0
            flush = (feet.distances < hair)[:, None] * side * feet.normals
            if flush.any() and not world.obstacles[body].solid:
                flush = _spread(flush, world.obstacles[body].triangles)
            points[span] += 2 * hair[:, None] * flush
    return open_sides


def _spread(directions: Floats, triangles: Ints) -> Floats:
    """(n, 3) `directions` carried on to two rings of neighbours, as unit vectors or zero.

    The corner of a table can lie in a face that has no vertex on the table.
    """
    for _ in range(2):
        sums, directions = directions[triangles].sum(axis=1), directions.copy()
        np.add.at(directions, triangles, 0.01 * sums[:, None])
    return directions / (np.linalg.norm(directions, axis=1, keepdims=True) + 1e-300)


def _feet(world: World, points: Floats, body: int, collider: int) -> _Feet:
    own, triangles = points[world.vertices(body)], world.mesh.triangles
    faces, shares = _nearest_faces(world.poses[collider], points, triangles, own)
    offsets = own - np.einsum("nk,nkc->nc", shares, points[triangles[faces]])
    normals = area_vectors(points, triangles[faces])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
    heights = (offsets * normals).sum(axis=1)
    return _Feet(triangles[faces], shares, normals, heights, np.linalg.norm(offsets, axis=1))


def _rescues(
    world: World, points: Floats, body: int, collider: int, side: float, crossed: Flags
) -> Contacts:
    """For the patches of a body that lie behind a collider and reach up to a crossing."""
    span, feet = world.vertices(body), _feet(world, points, body, collider)
    behind = side * feet.heights < -0.5 * feet.distances
    links = sides(world.obstacles[body].triangles)
    patches = components(links[behind[links].all(axis=1)], len(behind))
    buried = behind & np.isin(patches, patches[crossed[span]]) & world.mesh.movable[span]
    vertices = span.start + np.flatnonzero(buried)
    rescues = Contacts.zeros(len(vertices))
    rescues.keys[:] = -1 - vertices * len(world.poses) - collider
    rescues.points[:] = np.column_stack([vertices, feet.corners[buried]])
    rescues.shares[:] = np.column_stack([np.ones(len(vertices)), -feet.shares[buried]])
    rescues.normals[:] = side * feet.normals[buried]
    thickness = world.mesh.thickness[vertices] + world.mesh.thickness[rescues.points[:, 1]]
    pace = np.maximum(0.5 * thickness, 0.1 * world.edge[vertices])
    rescues.gaps[:] = np.minimum(side * feet.heights[buried] + pace, thickness)
    rescues.cores[:], rescues.caps[:] = -np.inf, world.mesh.strength[vertices]
    return rescues


@kernel
def _nearest_faces(tree: Tree, points: Floats, triangles: Ints, own: Floats) -> tuple[Ints, Floats]:
    faces, shares, face = np.empty(len(own), np.int64), np.empty((len(own), 3)), -1
    for index in range(len(own)):
        faces[index] = face = nearest_triangle(tree, points, triangles, row(own, index), face)
        a, b, c = triangles[face]
        s, t = closest_on_triangle(row(own, index), row(points, a), row(points, b), row(points, c))
        shares[index, 0], shares[index, 1], shares[index, 2] = 1 - s - t, s, t
    return faces, shares


@inline
def _pierces(points: Floats, triangles: Ints, joints: Ints, one: int, two: int) -> bool:
    """Whether a side of triangle `one` passes through triangle `two`."""
    a, b, c = triangles[two, 0], triangles[two, 1], triangles[two, 2]
    corner = row(points, a)
    u, v = row(points, b) - corner, row(points, c) - corner
    normal = cross(u, v)
    area = dot(normal, normal)
    for k in range(3):
        i, j = triangles[one, k], triangles[one, (k + 1) % 3]
        p, q = row(points, i) - corner, row(points, j) - corner
        above, below = dot(p, normal), dot(q, normal)
        if above * below < -1e-18 * area * dot(u, u):
            hit = p + (q - p) * (above / (above - below))
            s, t = dot(cross(hit, v), normal), dot(cross(u, hit), normal)
            ends = joints[i], joints[j]
            adjacent = joints[a] in ends or joints[b] in ends or joints[c] in ends
            if s >= 0 and t >= 0 and s + t <= area and not adjacent:
                return True
    return False


@kernel
def _mark_crossed(
    near: Ints, triangles: Ints, joints: Ints, points: Floats, crossed: Flags
) -> None:
    for index in range(len(near)):
        one, two = near[index, 0], near[index, 1]
        if _pierces(points, triangles, joints, one, two) or _pierces(
            points, triangles, joints, two, one
        ):
            for k in range(3):
                crossed[triangles[one, k]] = crossed[triangles[two, k]] = True
