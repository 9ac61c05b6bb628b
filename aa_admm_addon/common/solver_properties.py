"""The solver's options, which few people need to change."""

from bpy.props import EnumProperty, IntProperty
from bpy.types import PropertyGroup

# A .blend stores the numbers, so they never change.
ALGORITHMS = (
    ("AUTO", "Automatic", "The fastest algorithm that is valid for the job", 0),
    ("XZU", "x-z-u", "Update x first and accelerate z and u together", 1),
    ("ZXU", "z-x-u", "Update z first and accelerate x and u together", 2),
    ("XZU_Z", "x-z-u, z alone", "Update x first and accelerate only z", 3),
    ("ZXU_U", "z-x-u, u alone", "Update z first and accelerate only u", 4),
    ("DOUGLAS_RACHFORD", "Douglas-Rachford", "Accelerate the Douglas-Rachford form", 5),
)


class SolverOptions(PropertyGroup):
    algorithm: EnumProperty(
        name="Algorithm", description="The form of ADMM", items=ALGORITHMS, options=set()
    )
    memory: IntProperty(
        name="Memory",
        description="Earlier iterations that Anderson acceleration combines; 0 is plain ADMM",
        default=6,
        min=0,
        max=30,
        options=set(),
    )
    max_iterations: IntProperty(
        name="Iteration Cap",
        description="The most iterations in a solve or a time step; 0 chooses automatically",
        min=0,
        max=1_000_000,
        options=set(),
    )


CLASSES = (SolverOptions,)
