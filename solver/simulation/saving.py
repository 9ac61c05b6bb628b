"""A simulation's state as named arrays, and back. Nothing is pickled."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, get_type_hints

import numpy as np

from ..errors import InputError
from .attachments.anchors import Anchors
from .attachments.ties import Tie
from .grips import Grip
from .scene import Scene
from .state import State
from .step.damage import parts_in
from .surroundings import Path, Surroundings

VERSION = 1
"""Raise it whenever a `State` gets other arrays, or they another meaning."""


def flattened(around: Surroundings, ties: Sequence[Tie], states: Sequence[State]) -> dict[str, Any]:
    """After the frame `around`, with these `ties`, and the islands in these `states`."""
    arrays: dict[str, Any] = {
        "version": np.array([VERSION, len(states)]),
        "time": np.array(around.time + around.duration),
        "poses": np.concatenate([path.after for path in around.paths]),
        "broken": np.array([tie.is_broken for tie in ties], bool),
    }
    _flatten("anchors", dict(enumerate(tie.anchors for tie in ties)), arrays)
    _flatten("grips", around.grips, arrays)
    for index, state in enumerate(states):
        _flatten(f"{index}", vars(state), arrays)
    return arrays


def restored(
    arrays: Mapping[str, Any], scene: Scene
) -> tuple[Surroundings, list[Tie], list[State]]:
    """The reverse of `flattened`."""
    try:
        version, count = arrays["version"].tolist()
        if version != VERSION:
            raise InputError("the state was saved by another version of the solver")
        states = [_built(State, f"{index}", arrays) for index in range(count)]
        poses, broken, time = arrays["poses"], arrays["broken"].tolist(), float(arrays["time"])
        if poses.shape != (scene.first_vertex[-1], 3) or len(broken) != len(scene.ties):
            raise ValueError("its size")
        _require_fit(states, scene)
        ties = [
            replace(tie, anchors=_anchors(index, arrays, scene), is_broken=broken[index])
            for index, tie in enumerate(scene.ties)
        ]
        grips = {int(body): Grip(**own) for body, own in _built(None, "grips", arrays).items()}
        if any(a.shape != scene.bodies[b].positions.shape for b in grips for a in grips[b]):
            raise ValueError("its pins")
    except InputError:
        raise
    except (KeyError, IndexError, ValueError, TypeError) as error:
        raise InputError(f"the saved state is damaged, or of another scene: {error}") from error
    paths = [Path(pose, pose) for pose in np.split(poses, scene.first_vertex[1:-1])]
    return Surroundings(time, 0.0, np.zeros(3), (), paths, grips), ties, states


def _anchors(index: int, arrays: Mapping[str, Any], scene: Scene) -> Anchors:
    """Of the tie that has this `index`. Only one that holds in place can have been moved."""
    tie = scene.ties[index]
    if not scene.bodies[tie.body].attachments[tie.place].in_place:
        return tie.anchors
    anchors: Anchors = _built(Anchors, f"anchors/{index}", arrays)
    fits = all(a.shape == b.shape for a, b in zip(anchors, tie.anchors, strict=True))
    if not (fits and np.isin(anchors.corners, scene.surfaces[tie.target]._faces).all()):
        raise ValueError("its attachments")
    return anchors


def _flatten(name: str, value: Any, arrays: dict[str, Any]) -> None:
    fields = value._asdict() if hasattr(value, "_asdict") else value
    if isinstance(fields, Mapping):
        for key, each in fields.items():
            _flatten(f"{name}/{key}", each, arrays)
    else:
        arrays[name] = np.asarray(value)


def _built(kind: Any, name: str, arrays: Mapping[str, Any]) -> Any:
    """What `_flatten` was given, which was of this `kind`."""
    if kind in (int, float):
        return kind(arrays[name])
    if name in arrays:
        return np.array(arrays[name], order="C")
    if isinstance(kind, type):
        fields = get_type_hints(kind).items()
        return kind(**{key: _built(each, f"{name}/{key}", arrays) for key, each in fields})
    prefix = f"{name}/"
    keys = {key.removeprefix(prefix).split("/")[0] for key in arrays if key.startswith(prefix)}
    return {key: _built(None, prefix + key, arrays) for key in keys}


def _require_fit(states: Sequence[State], scene: Scene) -> None:
    """Kernels check no index, so nothing of another size may reach them."""
    if sorted(m for state in states for m in state.members.tolist()) != [*range(len(scene.parts))]:
        raise ValueError("its bodies")
    for state in states:
        parts = parts_in(state, [scene.parts[member] for member in state.members])
        contact = state.contact
        nodes = sum(len(part.nodes) for part in parts)
        shapes: list[tuple[Any, tuple[int, ...]]] = [(state.motion.last_step, (nodes, 1))]
        shapes += [(each, (nodes, 3)) for each in (*state.motion[:-1], state.rest.nodes)]
        shapes += [(state.vertices, (sum(len(part.loose) for part in parts), 3))]
        shapes += [(contact.offsets, (len(contact.ids), 3)), (contact.ages, contact.ids.shape)]
        shapes += [(contact.freedom, contact.ids.shape)]
        shapes += [
            (state.damage[t.key]["ripped"], t.vertices.shape)
            for t in scene.ties
            if t.key in state.damage
        ]
        count = len(contact.contacts.keys)
        shapes += [
            (a, (count, *b.shape[1:]))
            for a, b in zip(contact.contacts, contact.none().contacts, strict=True)
        ]
        ranges = [
            (contact.contacts.points, len(contact.ids)),
            (contact.faces, scene.first_face[-1]),
        ]
        if any(array.shape != shape for array, shape in shapes):
            raise ValueError("its sizes")
        if any(((indices < 0) | (indices >= end)).any() for indices, end in ranges):
            raise ValueError("its contacts")
