"""The settings of one attachment."""

from ....solver.settings import Setting, settings_in
from ....solver.simulation import Attachment

SOLVER_SETTINGS = settings_in(Attachment)
SETTINGS = {
    "target": Setting(
        "Target", "Object to whose nearest surface the vertices are tied", "", refers_to="OBJECT"
    ),
    "vertex_group": Setting(
        "Vertices",
        "Vertex group that is tied where its weight is at least 0.5. If empty, all vertices are",
        "",
        refers_to="VERTEX_GROUP",
    ),
    **SOLVER_SETTINGS,
}
LEAST_WEIGHT = 0.5
