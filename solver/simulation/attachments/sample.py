"""A tiny shot that calls the kernels of attachments. See `warming`."""

from ...mesh.grids import square_grid
from ..bodies.body import Collider
from ..bodies.cloth.options import Cloth
from ..bodies.kinds import part_of
from .hold import Hold, Site
from .options import Attachment
from .ties import find_ties


def run() -> None:
    points, triangles = square_grid(3)
    ceiling = Collider(positions=points, triangles=triangles, name="Ceiling")._checked()
    tied = [Attachment(target="Ceiling", vertices=[0])]
    cloth = Cloth(positions=points, triangles=triangles, attachments=tied)._checked()
    (tie,) = find_ties([cloth], [ceiling])
    part = part_of(cloth)
    hold = Hold(tie, Site(cloth, part), Site(ceiling), part.embedding)
    hold.error(hold.values(points))
