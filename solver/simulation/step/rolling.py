"""Resistance to rolling: a torque against a rigid body's turn, by what presses on it."""

import numpy as np

from ...kernels.rows import dots
from ..bodies.rigid.rigidity import Rigidity
from ..model import Model
from ..state import State


def resist_rolling(model: Model, state: State) -> None:
    """Set the torques for the step from `state`, by the contacts' forces in the step before.

    Each is the coefficient times the normal forces, times their distances from the body's centre.
    """
    rigid = np.array([part.is_rigid for part in model.parts])
    contacts, nodes = state.contact.contacts, state.motion.nodes
    pressing, corner = np.nonzero(
        (contacts.points < len(model.pins)) & (contacts.pressures[:, None] > 0)
    )
    vertices = contacts.points[pressing, corner]
    owners = model.of_vertices(range(len(rigid)))[vertices]
    centres = np.array([nodes[span].mean(axis=0) for span in model.node_spans])
    levers = dots(state.vertices[vertices] - centres[owners], contacts.normals[pressing])
    moments = np.abs(levers * contacts.shares[pressing, corner]) * contacts.pressures[pressing]
    torques = model.rolling_resistance * np.bincount(owners, moments, len(rigid))
    rigidity = model.terms[Rigidity.name]
    assert isinstance(rigidity, Rigidity)
    rigidity.resist(rigidity.values(nodes - model.origin), torques[rigid])
