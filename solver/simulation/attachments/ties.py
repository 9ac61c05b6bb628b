"""The attachments of a scene, checked and anchored at its start."""

from collections.abc import Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

import numpy as np

from ...arrays import Flags, Floats, Ints, as_elements, lengths
from ...errors import InputError
from ...settings import check_settings
from ..bodies.body import Body, Collider, Surface
from .anchors import Anchors, find_anchors

GAPING = 0.5
"""In its two thicknesses: in a run that goes on from a frame, a hard tie that gapes had broken."""


@dataclass(eq=False)
class Tie:
    """The attachment in that `place` of a `body`. Surfaces are numbered with the bodies first."""

    body: int
    place: int
    target: int
    vertices: Ints
    anchors: Anchors
    is_broken: bool = False

    @property
    def key(self) -> str:
        """Names it among a state's terms and its damage."""
        return f"{self.body} tie {self.place}"

    def holds(self, bodies: Sequence[Body]) -> bool:
        body = bodies[self.body]
        return body.attachments[self.place].enabled and not (self.is_broken or body.waiting)

    def take_hold(self, target: Surface, poses: Sequence[Floats]) -> None:
        """Be anchored anew, with all the surfaces at these `poses`."""
        points = poses[self.body][self.vertices]
        self.anchors = find_anchors(points, poses[self.target], target._faces)

    def name(self, bodies: Sequence[Body]) -> str:
        """With its number, from 1, if the body has several attachments to that target."""
        body = bodies[self.body]
        targets = [attachment.target for attachment in body.attachments]
        number = f" {self.place + 1}" if targets.count(targets[self.place]) > 1 else ""
        return f"attachment{number} of {body.name} to {targets[self.place]}"

    def recall(self, surfaces: Sequence[Surface], body: Body, poses: Sequence[Floats]) -> Flags:
        """Tell from the `poses` of all the `surfaces` whether it had broken by then.

        Returns (k,) which of its stitches had ripped.
        """
        attachment = body.attachments[self.place]
        gaps = poses[self.body][self.vertices] - self.anchors.places(poses[self.target])
        reach = GAPING * (body.thickness + surfaces[self.target].thickness)
        reach += attachment.springy * attachment.breaking_force / attachment.stiffness
        on_edges = ~self.anchors.axes[:, 1].any(axis=1)
        openings = lengths(gaps) - 2 * on_edges * self.anchors.heights
        gapes = (openings.min() if attachment.rips else openings.mean()) > reach
        is_on = attachment.enabled and not body.waiting
        self.is_broken = bool(attachment.breaking_force and is_on and gapes)
        return (openings > reach) & bool(attachment.rips and attachment.breaking_force and is_on)


def find_ties(bodies: Sequence[Body], colliders: Sequence[Collider]) -> list[Tie]:
    """Of checked `bodies`."""
    surfaces = [*bodies, *colliders]
    ties = []
    for index, body in enumerate(bodies):
        for place, attachment in enumerate(body.attachments):
            what = f"The attachment of {body.name} to {attachment.target}"
            check_settings(attachment, what)
            named = [i for i, each in enumerate(surfaces) if each.name == attachment.target]
            if len(named) != 1:
                raise InputError(f"{what} needs one surface of that name, and finds {len(named)}")
            given = np.reshape(attachment.vertices, (-1, 1))
            vertices = np.unique(as_elements(given, 1, len(body.positions), f"{what}: entries"))
            if not len(vertices):
                raise InputError(f"{what} has no vertices")
            target = surfaces[named[0]]
            anchors = find_anchors(body.positions[vertices], target.positions, target._faces)
            ties.append(Tie(index, place, named[0], vertices, anchors))
    _require_no_loop(ties, surfaces)
    return ties


def _require_no_loop(ties: list[Tie], surfaces: Sequence[Surface]) -> None:
    order: TopologicalSorter[int] = TopologicalSorter()
    for tie in ties:
        order.add(tie.target, tie.body)
    try:
        order.prepare()
    except CycleError as error:
        loop = " to ".join(surfaces[index].name for index in error.args[1])
        raise InputError(f"The attachments form a loop, from {loop}; remove one of them") from None
