"""A tool that stays active while the user clicks on things in the viewport."""

from typing import TYPE_CHECKING, Any

import bpy
import numpy as np
from bpy.types import Context, Event

from .....solver import InputError
from ....common.operators import FAILURES
from ..operators import MeshCommand
from ..overlay import draw_lines, shown_border
from .pointing import Pointer

if TYPE_CHECKING:
    from ..border import Border

HIGHLIGHT = (1.0, 0.85, 0.1, 1.0)
NAVIGATION = ("MIDDLEMOUSE", "WHEEL", "TRACKPAD", "NUMPAD", "NDOF", "MOUSEROTATE", "TIMER")


class ClickingTool(MeshCommand):
    """From its button in Object Mode, it runs each time that every one of `prompts` is answered.

    `change` then finds what was clicked in `picks`. In Edit Mode, and from a script, that is empty.
    """

    prompts: tuple[str, ...] = ()
    picks: tuple[Any, ...] = ()

    def under(self, context: Context, pointer: Pointer, border: "Border") -> Any:
        """What a click would pick, or None."""
        raise NotImplementedError

    def edges_of(self, pick: Any, border: "Border") -> Any:
        """(k, 2) the edges that show a pick."""
        return pick

    def invoke(self, context: Context, event: Event) -> set[str]:
        if context.mode != "OBJECT" or not context.area or context.area.type != "VIEW_3D":
            return self.execute(context)
        self._name = context.object.name
        self._lit: list[Any] = []
        self._drawing = bpy.types.SpaceView3D.draw_handler_add(
            lambda: draw_lines(self._lit, HIGHLIGHT, 5, in_front=True), (), "WINDOW", "POST_VIEW"
        )
        context.window_manager.modal_handler_add(self)
        context.window.cursor_modal_set("CROSSHAIR")
        self._prompt(context)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> set[str]:
        if not context.area or self.obstacle(context) or context.object.name != self._name:
            return self._end(context)
        if event.type.startswith(NAVIGATION):
            return {"PASS_THROUGH"}
        pointer = Pointer(context, event)
        is_click = event.type == "LEFTMOUSE" and event.value == "PRESS"
        if event.value == "PRESS" and event.type in ("RIGHTMOUSE", "ESC", "RET"):
            return self._end(context)
        if not pointer.is_in_view:
            return self._end(context) | {"PASS_THROUGH"} if is_click else {"PASS_THROUGH"}
        if is_click or event.type == "MOUSEMOVE":
            try:
                self._point(context, pointer, is_click)
            except FAILURES as error:
                self.fail(error)
                return self._end(context)
        return {"RUNNING_MODAL"}

    def _point(self, context: Context, pointer: Pointer, is_click: bool) -> None:
        border = shown_border(context.object, context.evaluated_depsgraph_get())
        pick = self.under(context, pointer, border)
        picks = self.picks if pick is None else (*self.picks, pick)
        edges = np.vstack([np.zeros((0, 2), np.int64), *(self.edges_of(p, border) for p in picks)])
        lit = border.points[edges.ravel()].tolist()
        if lit == self._lit and not is_click:
            return
        self._lit = lit
        if is_click:
            self.picks = picks
        if len(self.picks) == len(self.prompts):
            try:
                self.succeed(self.run(context))
                bpy.ops.ed.undo_push(message=self.bl_label)
            except InputError as error:
                self.report({"WARNING"}, str(error))
            self.picks, self._lit = (), []
        self._prompt(context)

    def _prompt(self, context: Context) -> None:
        context.area.header_text_set(f"{self.prompts[len(self.picks)]}. Right-click ends.")
        context.area.tag_redraw()

    def _end(self, context: Context) -> set[str]:
        self.cancel(context)
        return {"CANCELLED"}  # Each change has its own step of Undo, and none can be redone.

    def cancel(self, context: Context) -> None:
        bpy.types.SpaceView3D.draw_handler_remove(self._drawing, "WINDOW")
        context.window.cursor_modal_restore()
        if context.area:
            context.area.header_text_set(None)
            context.area.tag_redraw()
