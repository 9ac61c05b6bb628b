"""A tiny collision, which compiles contact while a body's sample does the rest. See `warming`."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ...mesh.grids import square_grid
from .collisions import Collisions
from .term import Contact
from .world import Obstacle
from .yielding.pinch import Strengths


def run() -> None:
    points, triangles = square_grid(5)
    sheet = points.copy()
    sheet[:, 2] = 0.1 * points[:, 0] + 0.04  # One edge starts through the floor.
    floor = 3 * points
    collider = Obstacle(points=floor, triangles=triangles, thickness=0.002, friction=0.5)
    body = replace(collider, points=sheet, masses=np.ones(len(sheet)))
    collisions = Collisions([body, collider], np.arange(len(triangles)))
    gravity, points = np.array([0.0, 0.0, -1.0]), collisions.world.points
    state = collisions.adopt(collisions.first_state(gravity)[1], points, gravity)
    collisions.begin(state, points, Strengths(*np.ones((5, len(sheet)))))
    goal = np.vstack([sheet - (0, 0, 0.2), floor])
    collisions.advance(goal)
    collisions.set_caps(goal)
    contact = Contact(sp.identity(len(sheet), format="csr"), np.ones(len(sheet), bool))
    contact.use(collisions.contacts, points, goal)
    contact.prox(goal[: len(sheet), None], np.empty(contact.shape))
