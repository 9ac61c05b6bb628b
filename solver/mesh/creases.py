"""How sharply a surface folds near given points."""

from ..arrays import Floats
from ..late import spatial
from .mesh import Mesh

NEAREST = 4


def creases_near(mesh: Mesh, points: Floats) -> Floats:
    """(k,) radians: the sharpest fold among the `NEAREST` edges to each of the (k, 3) `points`."""
    middles = mesh.positions[mesh.edges].mean(axis=1)
    edges = spatial.KDTree(middles, balanced_tree=False).query(
        points, range(1, min(NEAREST, len(middles)) + 1)
    )[1]
    return mesh.folds()[edges].max(axis=1)
