"""An object as panels and members."""

from functools import cached_property
from types import SimpleNamespace

import numpy as np
from bpy.types import Context, Object

from ....solver.arrays import Floats
from ....solver.panels import Laths, Members, Panels, Patterns
from ...common.access import require_known_format, settings_of
from ...common.jobs import naming
from ...common.meshes import read_array, read_edges, read_positions, transformed, world_matrix
from ...common.settings.arguments import arguments_of
from ...common.units import metres_per_unit
from ..form.forces import read_forces, read_reactions
from ..moving.positions import shown_positions
from ..numbering import identity_of, issue_numbers, read_numbers, write_numbers
from ..reading import modifiers_left_out, read_design
from .settings import SOLIDS, pattern_arguments, require_one_cut

THIN = SimpleNamespace(**dict.fromkeys(SOLIDS, 0.0))


def source_of(obj: Object) -> Object:
    """Solids and beams stand for the mesh that they were built from."""
    source = settings_of(obj).workshop.source
    return source if source and source.users_scene else obj


class Parts:
    """Use it in Object Mode. `sizes` are the values of `SOLIDS`.

    Without them, the parts are thin unless the scene has solids that were built from `obj`.
    """

    def __init__(
        self, context: Context, obj: Object, *, join: bool, sizes: SimpleNamespace | None = None
    ) -> None:
        require_known_format(obj)
        self.obj = obj
        self._identity = identity_of(obj)
        self._members: Members | None = None
        self._context = context
        self._join = join
        self._millimetres = 1000 * metres_per_unit(context.scene)
        self._built = [each for each in context.scene.objects if obj == source_of(each) != each]
        stored = arguments_of(None, settings_of(obj).workshop, SOLIDS, context)
        self._sizes = sizes or (stored if self._built else THIN)

    @cached_property
    def panels(self) -> Panels:
        design = read_design(self._context, self.obj)
        with naming(self.obj.name):
            return Panels(
                design,
                name=self.obj.name,
                millimetres=self._millimetres,
                inside_out=bool(np.linalg.det(world_matrix(self.obj)) < 0),
                join=self._join,
                thickness=self._sizes.thickness,
                gap=self._sizes.gap,
            )

    def cut(self, options: SimpleNamespace) -> Panels:
        """The panels, or the patterns or the laths if the values of `STOCK` ask for those."""
        require_one_cut(options)
        if not (options.unroll or options.laths):
            return self.panels
        obj = self.obj
        design = read_design(self._context, obj)
        seams = read_edges(obj.data)[read_array(obj.data.edges, "use_seam", bool)]
        with naming(obj.name):
            if options.laths:
                width, millimetres = options.lath_width, self._millimetres
                return Laths(design.mesh, seams, width, name=obj.name, millimetres=millimetres)
            return Patterns(
                design,
                seams,
                name=obj.name,
                millimetres=self._millimetres,
                inside_out=bool(np.linalg.det(world_matrix(obj)) < 0),
                **pattern_arguments(options),
            )

    def members(self) -> Members:
        obj = self.obj
        with naming(obj.name):
            self._members = Members(
                transformed(world_matrix(obj), shown_positions(obj)),
                read_edges(obj.data),
                self.panels if obj.data.polygons else None,
                name=obj.name,
                millimetres=self._millimetres,
                beam_width=self._sizes.beam_width,
                beam_depth=self._sizes.beam_depth,
                forces=read_forces(obj),
                reactions=read_reactions(obj),
                numbers=read_numbers(obj, "EDGE"),
                node_numbers=read_numbers(obj, "POINT"),
                identity=self._identity,
            )
        return self._members

    def issue(self) -> None:
        """Store the numbers that were read in the mesh, once they are in a file or on show."""
        issue_numbers(self.obj, self._identity)
        if members := self._members:
            write_numbers(self.obj, "EDGE", np.append(members.numbers, 0)[members.of_bars])

    def notes(self) -> list[str]:
        """Warnings where a file would differ from what the scene shows."""
        notes = list(modifiers_left_out(self._context, self.obj))
        if self._built and self.panels.thickness:
            points = self.panels.solids()[0]
            if not any(_shows(each, points) for each in self._built):
                notes.append("The file is up to date, but the solids are not; build them again")
        return notes


def _shows(built: Object, points: Floats) -> bool:
    """Whether an object has those (n, 3) `points`, wherever it has been put."""
    own = read_positions(built.data)
    if own.shape != points.shape:
        return False
    return bool(np.ptp(own - points, axis=0).max() <= 1e-5 * np.ptp(points, axis=0).max())
