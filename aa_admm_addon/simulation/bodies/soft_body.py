"""Soft bodies."""

from ....solver.simulation import SoftBody
from ..kinds import STIFFNESS_MAP, BodyKind, painted_map

KIND = BodyKind(
    key="SOFT_BODY",
    label="Soft Body",
    description="Simulate an elastic solid",
    icon="MOD_SOFT",
    number=3,
    body=SoftBody,
    sample="simulation.bodies.soft_body.sample",
    blender_settings={**STIFFNESS_MAP, **painted_map("density", "Mass", 5.0)},
)
