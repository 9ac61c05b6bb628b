"""How far the bodies are stretched, and what has given way."""

import numpy as np

from ..arrays import Floats, lengths
from .bodies.part import Part
from .group import Group

PIN_TOLERANCE = 0.02
"""In mean edges: how far a pin may be from its target."""


def strain(part: Part, nodes: Floats) -> Floats:
    """(n,) the largest stretch around each vertex. `nodes` are those of the part's group."""
    at_nodes = np.zeros(len(part.nodes))
    np.maximum.at(
        at_nodes, part.elements.ravel(), _stretch(part, nodes).repeat(part.elements.shape[1])
    )
    return part.embedding @ at_nodes


def worst_stretch(group: Group) -> float:
    """Of cloth and ropes."""
    parts = [part for part in group.model.parts if not part.is_solid]
    return float(max([0.0, *(_stretch(part, group.state.nodes).max() for part in parts)]))


def shortfalls(group: Group) -> list[str]:
    """A sentence for each limit that does not hold, and for pins that were held back."""
    model, state = group.model, group.state
    lines = []
    for part, span, edge in zip(model.parts, model.vertex_spans, model.edges, strict=True):
        for limit in part.limits:
            if limit.error(limit.values(state.nodes)).max() > limit.tolerance:
                lines.append(f"The {limit.name} of {part.body.name} gave way")
        lag = (state.points[span] - group.outside.targets[span])[part.pins]
        if (lengths(lag) > PIN_TOLERANCE * edge).any():
            lines.append(f"The pins of {part.body.name} were held back, so that nothing crossed")
    return lines


def _stretch(part: Part, nodes: Floats) -> Floats:
    """(elements,) 0.01 is 1%."""
    lengths = part.material.stretches(part.material.values(nodes))
    return np.maximum.reduce(list(lengths.T)) - 1
