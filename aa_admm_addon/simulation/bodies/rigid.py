"""Rigid bodies."""

from ....solver.simulation import Rigid
from ..kinds import BodyKind

KIND = BodyKind(
    key="RIGID",
    label="Rigid Body",
    description="Simulate a solid that keeps its shape",
    icon="RIGID_BODY",
    number=6,
    body=Rigid,
    sample="simulation.bodies.rigid.sample",
    keeps_shape=True,
)
