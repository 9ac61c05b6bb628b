"""`obj.aa_admm.cloth` and `obj.aa_admm.soft_body`.

Lengths are in scene units, like every length in Blender. Everything else is in SI units.
"""

from typing import Any

from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty
from bpy.types import PropertyGroup


def quantity(
    name: str, description: str, default: float, low: float, high: float, **more: Any
) -> Any:
    """A number with hard limits. It cannot be keyframed, since a bake reads it only once."""
    return FloatProperty(
        name=name,
        description=description,
        default=default,
        min=low,
        max=high,
        options=set(),
        **more,
    )


def damping(default: float) -> Any:
    return quantity(
        "Damping (1/s)",
        "How fast wobbling dies away, per second. Falling and spinning are left alone",
        default,
        0,
        1000,
    )


def self_collision() -> Any:
    return BoolProperty(
        name="Self-Collision",
        description="Keep the object from passing through itself",
        options=set(),
    )


class ClothSettings(PropertyGroup):
    density: quantity(
        "Mass (kg/m²)", "Mass of a square metre, in kilograms", 0.15, 1e-4, 1e3, precision=3, step=1
    )
    stiffness: quantity(
        "Stiffness (N/m)",
        "Resistance to stretch and shear below the limit, in newtons per metre",
        200,
        1e-2,
        1e8,
        precision=0,
        step=1000,
    )
    bending: quantity(
        "Bending (N·m)",
        "Flexural rigidity in newton metres: 0.000003 is like silk, 0.001 like leather",
        3e-5,
        0,
        1e4,
        precision=6,
        step=0.001,
    )
    max_stretch: quantity(
        "Max Stretch",
        "Hard limit on stretch in any direction, as a fraction: 0.01 is 1%",
        0.01,
        0,
        10,
        precision=3,
        step=0.1,
    )
    max_compression: quantity(
        "Max Compression",
        "Hard limit on compression, as a fraction. 1 is no limit, which lets a coarse mesh fold",
        1,
        0,
        1,
        precision=3,
        step=1,
    )
    damping: damping(1.0)
    air_drag: quantity(
        "Air Drag", "Factor on the force of wind and of still air; 0 is a vacuum", 1, 0, 100
    )
    pressure: quantity(
        "Pressure (Pa)",
        "Push along the normals, in pascals, as in a balloon",
        0,
        -1e6,
        1e6,
        step=100,
    )
    self_collision: self_collision()
    sewing: BoolProperty(
        name="Sewing",
        description="Draw together the ends of edges that belong to no face",
        options=set(),
    )
    sewing_time: quantity("Sewing Time (s)", "Seconds in which the seams close", 0.5, 0.01, 100)
    stiffness_group: StringProperty(
        name="Stiffen", description="Vertex group that paints where the cloth is stiffer"
    )
    stiffness_factor: quantity(
        "Factor", "Factor on stiffness and bending where the group's weight is 1", 100, 1e-3, 1e6
    )


class SoftBodySettings(PropertyGroup):
    model: EnumProperty(
        name="Model",
        description="The material's elastic energy",
        items=(
            ("NEO_HOOKEAN", "Neo-Hookean", "Like rubber and flesh; resists being crushed", 0),
            ("COROTATED", "Corotated", "Linear elasticity that may rotate; the fastest", 1),
            ("STVK", "StVK", "Saint Venant-Kirchhoff; stiffens as it stretches", 2),
        ),
        options=set(),
    )
    young: quantity(
        "Young's (Pa)",
        "Young's modulus in pascals: 10,000 is like jelly, 1,000,000 like rubber",
        1e6,
        1,
        1e12,
        precision=0,
        step=100_000,
    )
    poisson: quantity(
        "Poisson's Ratio",
        "How well volume is kept, from 0 (like cork) to nearly 0.5 (like rubber)",
        0.45,
        0,
        0.499,
        precision=3,
        step=1,
    )
    density: quantity(
        "Density (kg/m³)",
        "Mass of a cubic metre, in kilograms",
        1000,
        1e-2,
        1e5,
        precision=0,
        step=1000,
    )
    damping: damping(2.0)
    bounce: quantity(
        "Bounce",
        "How lively the body is: at 0 it lands dead, and at 1 it keeps the most energy",
        0.9,
        0,
        1,
        subtype="FACTOR",
    )
    resolution: IntProperty(
        name="Resolution",
        description="Cells of the hidden volume mesh along the object's longest side. "
        "A coarse surface gets fewer",
        default=12,
        min=2,
        max=64,
        options=set(),
    )
    self_collision: self_collision()


CLASSES = (ClothSettings, SoftBodySettings)
