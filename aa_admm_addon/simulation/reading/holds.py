"""Pins and attachments that hold nothing."""

from collections.abc import Iterator

import numpy as np

from ....solver import simulation
from ....solver.arrays import Floats, Ints, listing
from ....solver.mesh.triangles import components, sides
from ....solver.simulation import Body
from .input_mesh import InputMesh


def idle_holds(body: Body, mesh: InputMesh, pin_weights: Floats | None) -> Iterator[str]:
    """A sentence for pins, and for each attachment, on vertices that are no part of the `body`.

    Beside others that do hold, a stray vertex is let be. One that is joined to the body is not.
    """
    holds = {f"attachment to {tie.target}": np.array(tie.vertices) for tie in body.attachments}
    if pin_weights is not None:
        holds["pin group"] = np.flatnonzero(pin_weights)
    if not (holds and len(loose := simulation.loose_vertices(body))):
        return
    joined = _joined_to_body(mesh, loose, len(body.positions))
    for hold, vertices in holds.items():
        is_loose = np.isin(vertices, loose)
        idle = vertices if is_loose.all() else np.intersect1d(vertices, joined)
        if len(idle):
            yield (
                f"The {hold} of {body.name} holds nothing at the loose vertices "
                f"{listing(mesh.own_vertices(idle))}, which are not simulated"
            )


def _joined_to_body(mesh: InputMesh, loose: Ints, count: int) -> Ints:
    """Those of the `loose` vertices from which edges lead to one that is not."""
    pieces = components(np.vstack([mesh.loose_edges(), sides(mesh.triangles())]), count)
    return loose[np.isin(pieces[loose], np.delete(pieces, loose))]
