"""How far the bodies are stretched, and what has given way."""

import numpy as np

from ..arrays import Floats
from ..kernels.rows import lengths, shifted
from .bodies.part import Part
from .island import Island
from .surroundings import Surroundings

PIN_TOLERANCE = 0.02
"""In mean edges: how far a pin may be from its target."""


def strain(island: Island, part: Part) -> Floats:
    """(n,) the largest stretch around each vertex of one of the `island`'s parts."""
    if part.is_rigid:
        return np.zeros(len(part.loose))
    at_nodes = np.zeros(len(part.nodes))
    stretch = _stretch(part, island.state.motion.nodes)
    np.maximum.at(at_nodes, part.elements.ravel(), stretch.repeat(part.elements.shape[1]))
    return part.embedding @ at_nodes


def worst_stretch(island: Island) -> float:
    """Of the cloth and the ropes."""
    limited = [part for part in island.model.parts if not (part.is_solid or part.body.waiting)]
    return float(max([0.0, *(_stretch(part, island.state.motion.nodes).max() for part in limited)]))


def shortfalls(island: Island, around: Surroundings) -> list[str]:
    """A sentence for each limit that does not hold after a frame, and for pins held back."""
    model, state = island.model, island.state
    nodes = shifted(state.motion.nodes, -model.origin)
    owned = [(part.body, limit) for _, part, _, _ in model.actors for limit in part.limits]
    owned += [(island.scene.bodies[hold.tie.body], hold) for hold in model.holds]
    time = around.time + around.duration
    complaints = (
        limit.complaint(body.name, limit.values(nodes), time)
        for body, limit in owned
        if not body.waiting and limit.strengths is None
    )
    lines = list(filter(None, complaints))
    for member, part, span in zip(model.members, model.parts, model.vertex_spans, strict=True):
        if part.pins.any():
            lags = lengths(state.vertices[span] - around.paths[member].after[part.origins])
            if (lags[part.pins] > PIN_TOLERANCE * part.edge).any():
                lines.append(
                    f"The pins of {part.body.name} were held back, so that nothing crossed"
                )
    return lines


def _stretch(part: Part, nodes: Floats) -> Floats:
    """(elements,) 0.01 is 1%."""
    lengths = part.material.stretches(part.material.values(nodes))
    return np.maximum.reduce(list(lengths.T)) - 1
