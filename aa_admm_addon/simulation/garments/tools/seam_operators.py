"""Sew, Flip and Unsew."""

from typing import TYPE_CHECKING, Any

import numpy as np
from bpy.props import BoolProperty, StringProperty
from bpy.types import Context

from .....solver import InputError
from .....solver.arrays import Flags, Ints, pair_keys
from ....common.access import require_known_format, settings_of
from ....common.meshes import read_array, read_edges, read_weights
from ....common.presets.applying import apply_preset
from ....common.presets.files import find_preset
from .. import record
from .clicking import ClickingTool
from .pointing import Pointer

if TYPE_CHECKING:
    from ..border import Border

GATHERED = 1.05
"""A difference in length that is worth telling."""


def members_of(obj: Any, group: str) -> Flags:
    """(n,) the vertices of a vertex group, or the selected ones for no name."""
    return read_weights(obj, group) > 0 if group else read_array(obj.data.vertices, "select", bool)


class AA_ADMM_OT_sew(ClickingTool):
    """Sew two runs of open edges together: click on each, or select both in Edit Mode"""

    bl_idname = "aa_admm.sew"
    bl_label = "Sew"
    prompts = ("Click an edge to sew", "Click the edge to sew it to")

    first: StringProperty(
        name="First", description="Vertex group of one run", options={"SKIP_SAVE"}
    )
    second: StringProperty(
        name="Second", description="Vertex group of the other run", options={"SKIP_SAVE"}
    )
    flip: BoolProperty(name="Flip", description="Sew the other way round", options={"SKIP_SAVE"})

    def under(self, context: Context, pointer: Pointer, border: "Border") -> Ints | None:
        index = pointer.nearest(border.points, border.sides)
        return None if index is None else border.sides[index]

    def change(self, context: Context, obj: Any) -> str:
        from ..border import Border
        from ..sewing import sew

        require_known_format(obj)
        border = Border.of(obj)
        first, second = self.picks or self._runs(obj, border)
        ratio = sew(obj, border, first, second, self.flip)
        record.mark_as_sewn(obj.data)
        if settings_of(obj).role == "NONE":
            apply_preset(obj, find_preset(record.FABRIC), context.scene)
        settings_of(obj).cloth.sewing = True
        return "Sewn" + f"; one side is {ratio:.2f} times as long, and gathers" * (ratio > GATHERED)

    def _runs(self, obj: Any, border: "Border") -> tuple[Ints, ...]:
        from ..runs import one_run, two_runs

        if bool(self.first) != bool(self.second):
            raise InputError("Name the vertex groups of both runs, or of neither")
        if self.first:
            names = self.first, self.second
            return tuple(one_run(border, members_of(obj, name), f"'{name}'") for name in names)
        selected = read_edges(obj.data)[read_array(obj.data.edges, "select", bool)]
        keys = [pair_keys(*np.sort(edges, axis=1).T) for edges in (border.edges, selected)]
        return two_runs(border, np.isin(keys[0], keys[1]))


class SeamTool(ClickingTool):
    """Works on the seam that is clicked, or on those with a side in `group` or the selection."""

    group: StringProperty(
        name="Side", description="Vertex group of one side of the seam", options={"SKIP_SAVE"}
    )

    def under(self, context: Context, pointer: Pointer, border: "Border") -> Ints | None:
        index = pointer.nearest(border.points, [self.edges_of(s, border) for s in border.seams])
        return None if index is None else border.seams[index]

    def edges_of(self, pick: Ints, border: "Border") -> Ints:
        from ..border import seam_edges

        return seam_edges(pick)

    def seams(self, obj: Any, border: "Border") -> list[Ints]:
        members = members_of(obj, self.group)
        seams = list(self.picks) or [s for s in border.seams if members[s].all(axis=0).any()]
        if not seams:
            where = f"The vertex group '{self.group}'" if self.group else "The selection"
            raise InputError(f"{where} does not hold a whole side of a seam")
        return seams


class AA_ADMM_OT_flip_seam(SeamTool):
    """Sew a twisted seam the other way round: click on it, or select one side in Edit Mode"""

    bl_idname = "aa_admm.flip_seam"
    bl_label = "Flip"
    prompts = ("Click a seam to flip",)

    def change(self, context: Context, obj: Any) -> str:
        from ..border import Border
        from ..sewing import flip

        border = Border.of(obj)
        flip(obj, border, [seam for seam in self.seams(obj, border) if len(seam) > 1])
        return "Flipped"


class AA_ADMM_OT_unsew(SeamTool):
    """Take a seam out: click on it, or select one side in Edit Mode"""

    bl_idname = "aa_admm.unsew"
    bl_label = "Unsew"
    prompts = ("Click a seam to take out",)

    def change(self, context: Context, obj: Any) -> str:
        from ..border import Border
        from ..sewing import unpick

        unpick(obj, self.seams(obj, Border.of(obj)))
        return "Unsewn"


CLASSES = (AA_ADMM_OT_sew, AA_ADMM_OT_flip_seam, AA_ADMM_OT_unsew)
