"""What steps do to bodies for good. It is part of the `State`, and the parts are made to match."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Floats, Ints, units
from ...errors import InputError
from ..bodies.part import Part
from ..bodies.tears import Tears
from ..model import Model
from ..state import Arrays, Motion, State

PARTING = (0.05, 0.01)
"""In its thicknesses, and at most in its edges: how far each lip of a new tear is drawn back.
Lips in one place would have no side of each other to stay on."""


def damaged(model: Model, state: State, time: float) -> State:
    """The `state` that a step of the `model` has led to at `time`, with the damage that it does."""
    places = zip(model.members, model.parts, model.node_spans, model.vertex_spans, strict=True)
    for member, part, nodes, vertices in reversed(list(places)):
        if new := part.new_damage(state.motion.nodes[nodes], time):
            state = replace(state, damage={**state.damage, f"{member}": {**part.damage, **new}})
            if "parents" in new:
                state = _split(state, part, Tears(new["corners"], new["parents"]), nodes, vertices)
    for hold in model.holds:
        if (ripped := hold.newly_ripped()) is not None:
            state = replace(state, damage={**state.damage, hold.tie.key: {"ripped": ripped}})
    return state


def has_come_apart(one: Mapping[str, Arrays], other: Mapping[str, Arrays]) -> bool:
    """Whether anything tore or ripped between the damage of two states of the same bodies."""
    return any(
        one.get(key, {}).get(name) is not other.get(key, {}).get(name)
        for key in {*one, *other}
        for name in ("parents", "ripped")
    )


def parts_in(state: State, parts: Sequence[Part]) -> list[Part]:
    """The `parts` of its members, whatever damage they have, with that of the `state`."""
    damages = [state.damage.get(f"{member}", {}) for member in state.members]
    return [
        part.with_damage(damage) if damage is not part.damage and (damage or part.damage) else part
        for part, damage in zip(parts, damages, strict=True)
    ]


def relived(
    parts: Sequence[Part],
    tears: Sequence[Tears | None],
    past: Iterable[tuple[float, Sequence[Floats]]],
) -> list[Part]:
    """Whole `parts` with their `tears`, and the other damage that the poses of the `past` do."""
    parts = list(parts)
    for body, own in enumerate(tears):
        try:
            parts[body] = parts[body].with_damage(own._asdict()) if own else parts[body]
        except (ValueError, IndexError) as error:
            raise InputError(f"{parts[body].body.name} has other faces than tore") from error
    marked = [body for body, part in enumerate(parts) if part.keeps_marks]
    for time, poses in past if marked else ():
        for body in marked:
            part = parts[body]
            if time >= part.changes_until:
                new = part.new_damage(part.nodes_under(poses[body]), time)
                if new := {name: new[name] for name in new if name not in Tears._fields}:
                    parts[body] = part.with_damage({**part.damage, **new})
    return parts


def _split(state: State, part: Part, tears: Tears, nodes: slice, vertices: slice) -> State:
    """With rows for the new copies that a `part` has by these `tears`. Its spans are the old."""
    count = len(part.nodes)
    parents = tears.parents[len(part.tears.parents) if part.tears else 0 :]

    def grown(rows: Floats, span: slice) -> Floats:
        return np.insert(rows, span.stop, rows[span][parents], axis=0)

    motion = Motion._make(grown(rows, nodes) for rows in state.motion)
    points = grown(state.vertices, vertices)
    lips = np.append(parents, count + np.arange(len(parents)))[~np.tile(part.pins[parents], 2)]
    lips = np.unique(lips)
    distance = min(PARTING[0] * part.body.thickness, PARTING[1] * part.edge)
    moves = distance * _inward(points[vertices.start :], tears.corners)[lips]
    motion.nodes[nodes.start + lips] += moves
    points[vertices.start + lips] += moves

    # Contacts are renumbered by their points' ids, which do not tell which lip a contact is on.
    contact = state.contact
    is_kept = ~np.isin(contact.contacts.points, vertices.start + parents).any(axis=1)
    contact = contact._replace(contacts=contact.contacts.pick(is_kept))
    return replace(state, motion=motion, vertices=points, contact=contact).awake()


def _inward(points: Floats, corners: Ints) -> Floats:
    """(n, 3) unit vectors from the `points` toward the middle of their triangles or edges."""
    sums = np.zeros_like(points)
    np.add.at(sums, corners, points[corners].mean(axis=1, keepdims=True) - points[corners])
    return units(sums)
