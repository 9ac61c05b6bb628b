"""Cloth."""

from typing import TYPE_CHECKING, Any

from ....solver import simulation
from ....solver.settings import Setting
from ....solver.simulation import Cloth
from ..kinds import STIFFNESS_MAP, BodyKind, painted_map

if TYPE_CHECKING:
    from ..reading.input_mesh import InputMesh

BLENDER_SETTINGS = {
    "sewing": Setting(
        "Sewing",
        "Draw together the ends of edges that belong to no face. Otherwise they hold like strings",
        False,
        section="Sewing",
    ),
    "rest_key": Setting(
        "Rest Shape Key",
        "Shape key that is the unstressed shape. Without one, that is the starting pose",
        "",
        refers_to="SHAPE_KEY",
        section="Rest Shape",
    ),
    **STIFFNESS_MAP,
    **painted_map("bending", "Bending", 100.0),
    **painted_map("density", "Mass", 5.0),
    **painted_map("tear", "Tear Strain", 0.25),
    **painted_map("shrink", "Shrink"),
    **painted_map("max_distance", "Max Distance"),
}


def _arrays(mesh: "InputMesh", cloth: Any) -> dict[str, Any]:
    return {
        "faces": mesh.polygons(),
        **_folds(mesh),
        "seams": mesh.loose_edges() if cloth.sewing else None,
        "cords": None if cloth.sewing else mesh.loose_edges(),
        "uv": mesh.uv() if cloth.threads or cloth.flat_pattern else None,
    }


def _folds(mesh: "InputMesh") -> dict[str, Any]:
    edges, creases, is_sharp = mesh.creased_edges()
    return {"folds": edges, "fold_shares": creases * (1 - 2 * is_sharp)}


def _warnings(cloth: Cloth) -> list[str]:
    warnings = simulation.coming_apart(cloth)
    if cloth.threads and (cloth.uv is None or not cloth.uv.any()):
        warnings.append(f"{cloth.name} has no UV map, so its warp runs up each face")
    return warnings


KIND = BodyKind(
    key="CLOTH",
    label="Cloth",
    description="Simulate a sheet that does not stretch",
    icon="MOD_CLOTH",
    number=2,
    body=Cloth,
    sample="simulation.bodies.cloth.sample",
    blender_settings=BLENDER_SETTINGS,
    arrays=_arrays,
    warnings=_warnings,
)
