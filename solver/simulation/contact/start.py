"""Which side of each surface is the outside, and a start on which every pair has a side."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, lengths
from ...mesh.closest import nearest_faces
from ...mesh.triangles import area_vectors, components, sides, vertex_normals, welded
from .tangles import Untangler
from .world import World

MAJORITY = 0.6
"""Designs are nearly always in front of a collider, so being behind takes this mean vote."""
HAIR = 0.01
"""The share of the thickness within which a vertex lies on a surface, and has no side."""
SHRINKING = 0.02
SHRINKINGS = 15
"""Rounds in which rigid bodies that start crossed lose that share of their size."""


class _Feet(NamedTuple):
    """Points against their nearest points on a surface."""

    normals: Floats
    offsets: Floats
    heights: Floats


def with_solids_inset(world: World, points: Floats) -> Floats:
    """The `points`, with solids a hair smaller, so that a stack of them does not touch."""
    points = points.copy()
    for body, obstacle in enumerate(world.obstacles[: world.bodies]):
        if obstacle.solid:
            span = world.vertices(body)
            inset = HAIR * np.minimum(world.mesh.thickness[span], 0.1 * world.edge[span])
            points[span] -= inset[:, None] * vertex_normals(points[span], obstacle.triangles)
    return points


def settle(world: World, given: Floats, gravity: Floats) -> tuple[Floats, Floats]:
    """The first feasible points, and (n,) 1 where a vertex's normal points outside, or else -1.

    A collider starts offset if a body lies on it or just under its skin, and so pushes it out.
    """
    points = with_solids_inset(world, given)
    fronts = np.ones(len(points))
    used = np.unique(world.mesh.triangles[: world.first_triangle[world.bodies]])
    away = np.full((len(points), 3), np.inf)
    for surface in range(world.bodies, len(world.obstacles)):
        collider, span = world.obstacles[surface], world.vertices(surface)
        feet = _feet(given[span], collider.triangles, points[used])
        distances = lengths(feet.offsets)
        nearer = distances < lengths(away[used])
        away[used[nearer]] = feet.offsets[nearer]

        gaps = world.mesh.thickness[used] + collider.thickness
        flush = distances < HAIR * gaps
        shallow = (distances < gaps) & (feet.heights < -0.5 * distances) & ~flush
        # What gravity presses onto the back of a face rests there, as on the floor of a room.
        if (feet.normals[shallow] @ gravity).sum() > 0.5 * shallow.sum() * np.linalg.norm(gravity):
            shallow[:] = False
        votes = np.where(flush | shallow, 1, np.sign(feet.heights))
        fronts[span] = front = -1.0 if votes.mean() < -MAJORITY else 1.0
        if (buried := flush | (shallow & (front > 0))).any():
            depth = (distances + 2 * HAIR * gaps)[buried].max()
            points[span] -= front * depth * _offsets(given[span], collider.triangles)

    if len(world.obstacles) > world.bodies:
        for body, obstacle in enumerate(world.obstacles[: world.bodies]):
            span = world.vertices(body)
            fronts[span] = _facing(given[span], obstacle.triangles, away[span])
    return points, fronts


def shrunk(
    world: World, untangler: Untangler, points: Floats, piercings: Ints
) -> tuple[Floats, Ints] | None:
    """The `points` and `piercings` with rigid bodies that start a little inside each other made
    smaller, so that they grow apart. None if there are none, or that does not part them."""
    rigid = np.array([obstacle.rigid for obstacle in world.obstacles])

    def overlapping(piercings: Ints) -> Ints:
        pairs = untangler.surfaces(piercings)
        return np.unique(pairs[rigid[pairs].all(axis=1)])

    points = points.copy()
    for _ in range(SHRINKINGS if len(overlapping(piercings)) else 0):
        for body in overlapping(piercings):
            own = points[world.vertices(body)]
            own -= SHRINKING * (own - own.mean(axis=0))
        piercings = untangler.piercings(points, np.ones(len(points), bool))
        if not len(overlapping(piercings)):
            return points, piercings
    return None


def _facing(points: Floats, triangles: Ints, away: Floats) -> Floats:
    """(n,) for each piece, whether most of its normals point along `away`: 1 or -1."""
    pieces = components(sides(triangles), len(points))
    votes = np.sign((vertex_normals(points, triangles) * np.nan_to_num(away, posinf=0)).sum(axis=1))
    return np.where(np.bincount(pieces, votes) < 0, -1.0, 1.0)[pieces]


def _offsets(points: Floats, triangles: Ints) -> Floats:
    """(n, 3) moves that take every face forward by about one unit or more."""
    firsts = welded(points)
    joined = firsts[triangles]
    normals = vertex_normals(points, joined)
    faces = area_vectors(points, joined)
    sound = lengths(faces) > 0
    faces = faces[sound] / lengths(faces[sound])[:, None]
    least = np.ones(len(points))
    np.minimum.at(least, joined[sound], np.einsum("tkc,tc->tk", normals[joined[sound]], faces))
    return (normals / np.maximum(least, 0.2)[:, None])[firsts]


def _feet(points: Floats, triangles: Ints, queries: Floats) -> _Feet:
    faces, shares = nearest_faces(points, triangles, queries)
    offsets = queries - np.einsum("nk,nkc->nc", shares, points[triangles[faces]])
    normals = area_vectors(points, triangles[faces])
    normals /= lengths(normals)[:, None] + 1e-300
    return _Feet(normals, offsets, (offsets * normals).sum(axis=1))
