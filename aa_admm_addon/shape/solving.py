"""Solving objects, once or live."""

import time
from collections.abc import Sequence

import bpy
import numpy as np
from bpy.types import Context, Object

from ...solver import InputError
from ...solver.arrays import Floats
from ...solver.shape import Design, Drag, Optimisation, Result
from ..common.access import settings_of
from ..common.evaluation import object_mode
from ..common.jobs import Job, Outcome, Progress, Stop, naming
from ..common.meshes import read_faces, require_editable, transformed, world_matrix
from ..common.reports.plots import history_curves
from ..common.reports.store import store_report
from ..common.settings.solver_options import solver_settings
from ..common.units import metres_per_unit
from .analysis import combined, refresh_analysis
from .handles import Handles
from .jobs import require_aim, solving
from .positions import move_by_key, move_in_place, shown_positions
from .reading import modifiers_left_out, read_design
from .text import describe_result, figures
from .workshop.panel_numbers import refresh_numbers

WAIT_SECONDS = 60.0
"""How long Live waits for a handle to move. Blender does not autosave while it runs."""
LIVE_SECONDS = 0.25
"""How long live mode works for the tolerance before it shows the best that it has."""


class Subject:
    """An object that is being solved. Make it, and write to it, in Object Mode."""

    def __init__(self, context: Context, obj: Object) -> None:
        require_editable(obj)
        self.obj = obj
        self.name = obj.name
        self._by_key = settings_of(obj).shape.output == "SHAPE_KEY"
        if self._by_key and obj.data.shape_keys and not obj.data.shape_keys.use_relative:
            raise InputError(f"{obj.name} has absolute shape keys, so solve it in place")
        self._design = read_design(context, obj, without_result=self._by_key)
        self.settings = solver_settings(settings_of(obj).solver)
        self._world = world_matrix(obj)
        self._shown = shown_positions(obj)
        self._corners = read_faces(obj.data)[0]
        self.handles = Handles(obj)
        with naming(obj.name):
            require_aim(self._design)
            vertices = self.handles.vertices
            self._drag = Drag(self._design, vertices) if len(vertices) else None

    def follow_handles(self) -> Design:
        """The design, bent to where its handles are now."""
        with naming(self.name):
            return self._drag.to(self.handles.targets(self._shown)) if self._drag else self._design

    def require_unchanged(self) -> None:
        is_same = (
            np.array_equal(shown_positions(self.obj), self._shown)
            and np.array_equal(read_faces(self.obj.data)[0], self._corners)
            and np.array_equal(world_matrix(self.obj), self._world)
        )
        if not is_same:
            raise InputError(f"{self.name} was changed during the solve, which is given up")

    def write(self, positions: Floats) -> None:
        # As a displacement, so that what has not moved keeps every bit.
        moves = positions - transformed(self._world, self._shown)
        local = self._shown + moves @ np.linalg.inv(self._world[:3, :3]).T
        (move_by_key if self._by_key else move_in_place)(self.obj, local)
        self.handles.reset()
        self._shown = shown_positions(self.obj)

    def report(self, context: Context, design: Design, result: Result, seconds: float) -> Outcome:
        outcome = describe_result(design, result, metres_per_unit(context.scene))
        outcome = outcome.warning_also(*modifiers_left_out(context, self.obj))
        store_result(self.obj, outcome, result, seconds)
        refresh_analysis(context, self.obj, result.analysis, design.tolerance)
        refresh_numbers(context, self.obj)
        return outcome


def store_result(obj: Object, outcome: Outcome, result: Result, seconds: float) -> None:
    numbers = figures(result.analysis) | {
        "iterations": len(result.history),
        "rejected_steps": int(result.history.rejected.sum()),
        "objective": result.objective,
        "conflicts": result.conflicts,
        "seconds": seconds,
    }
    curves = history_curves(result.history) if len(result.history) else []
    store_report(settings_of(obj).report, outcome, numbers, curves)


def solve(context: Context, objects: Sequence[Object]) -> Job[Outcome]:
    """Nothing is written until every object has its result."""
    users = {obj.data: obj for obj in reversed(objects)}
    with object_mode():
        context.view_layer.update()
        subjects = [Subject(context, obj) for obj in objects if users[obj.data] == obj]
    notes = [
        f"{obj.name} shares its mesh with {users[obj.data].name}, whose settings were used"
        for obj in objects
        if users[obj.data] != obj
    ]
    results = []
    for subject in subjects:
        began = time.perf_counter()
        design = subject.follow_handles()
        result = yield from solving(subject.name, design, subject.settings)
        results.append((design, result, time.perf_counter() - began))
    outcomes = {}
    with object_mode():
        for subject in subjects:
            subject.require_unchanged()
        for subject, (design, result, seconds) in zip(subjects, results, strict=True):
            subject.write(result.positions)
            outcomes[subject.name] = subject.report(context, design, result, seconds)
    return combined(outcomes, notes)


def live(context: Context, obj: Object) -> Job[Outcome]:
    """Follow the handles until they are left alone, or until `Stop`, and finish that solve."""
    if obj.mode == "EDIT":
        bpy.ops.object.mode_set(mode="OBJECT")
    context.view_layer.update()
    subject = Subject(context, obj)
    began = time.perf_counter()
    design = subject.follow_handles()
    optimisation = Optimisation(design, subject.settings)
    is_done = False
    busy_at = time.monotonic()
    try:
        while obj.mode != "EDIT" and not (is_done and time.monotonic() > busy_at + WAIT_SECONDS):
            if subject.handles.have_moved():
                design = subject.follow_handles()
                optimisation = Optimisation(design, subject.settings, warm=optimisation)
                is_done = False
            if not is_done:
                deadline = time.perf_counter() + LIVE_SECONDS
                while not (is_done := optimisation.advance()) and time.perf_counter() < deadline:
                    pass
                subject.require_unchanged()
                subject.write(optimisation.positions)
                busy_at = time.monotonic()
            text = "Live: move a handle" if is_done else "Live: solving"
            yield Progress(max(optimisation.progress, 0.01), text, idle=True)
    except Stop:
        while not optimisation.advance():
            yield Progress(max(optimisation.progress, 0.01), "Finishing")
    with object_mode():
        subject.require_unchanged()
        result = optimisation.result()
        subject.write(result.positions)
        return subject.report(context, design, result, time.perf_counter() - began)
