"""The SHAPE role. Needs no Blender."""

from typing import TYPE_CHECKING

from ..common.features import Role
from ..common.jobs import Job
from ..common.settings.solver_options import SOLVER
from .settings import CONSTRAINT, SHAPE

if TYPE_CHECKING:
    from bpy.types import Context, Object

    from ..common.comparison import Comparison

SAMPLES = ("shape.sample", "shape.layout.sample")


def _compare(context: "Context", obj: "Object") -> Job["Comparison"]:
    from .comparing import compare_shape

    return compare_shape(context, obj)


ROLES = (
    Role(
        key="SHAPE",
        label="Shape",
        description="Optimise the mesh: flat panels, equal bars",
        icon="MESH_GRID",
        number=1,
        settings={"shape": {**SHAPE, "constraints": [CONSTRAINT]}, "solver": SOLVER},
        compare=_compare,
        samples=SAMPLES,
    ),
)
