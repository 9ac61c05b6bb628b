"""Solving objects, once or live."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from bpy.types import Context, Object

from ...solver.shape import Design, Drag, Optimisation, Result
from ..common.access import settings_of
from ..common.evaluation import object_mode
from ..common.jobs import Job, Outcome, Progress, Stop, naming
from ..common.reports.plots import Curve, history_curves
from ..common.reports.store import store_report
from ..common.settings.solver_options import solver_settings
from ..common.units import metres_per_unit
from .analysis import combined, refresh_analysis
from .jobs import require_aim, solving
from .moving.handles import WAIT_SECONDS
from .moving.moving import Moving
from .moving.record import read_record, write_record
from .reading import modifiers_left_out, read_design
from .text import describe_result, figures
from .workshop.panel_numbers import refresh_numbers

LIVE_SECONDS = 0.25
"""How long live mode works for the tolerance before it shows the best that it has."""


class Subject(Moving):
    """An object that is being solved."""

    def __init__(self, context: Context, obj: Object) -> None:
        super().__init__(obj)
        self._design = replace(read_design(context, obj), record=read_record(obj))
        if self.by_key and not self._design._record:
            self._design = read_design(context, obj, without_result=True)
        self.settings = solver_settings(settings_of(obj).solver)
        with naming(obj.name):
            require_aim(self._design)
            vertices = self.handles.vertices
            self._drag = Drag(self._design, vertices) if len(vertices) else None

    def follow_handles(self) -> Design:
        """The design, bent to where its handles are now."""
        with naming(self.name):
            return self._drag.to(self.targets()) if self._drag else self._design

    def report(self, context: Context, design: Design, result: Result, seconds: float) -> Outcome:
        outcome = describe_result(design, result, metres_per_unit(context.scene))
        outcome = outcome.warning_also(*modifiers_left_out(context, self.obj))
        settings_of(self.obj).form.is_current = False
        store_result(self.obj, outcome, result, seconds)
        refresh_analysis(context, self.obj, result.analysis, design.tolerance)
        refresh_numbers(context, self.obj)
        return outcome


def store_result(obj: Object, outcome: Outcome, result: Result, seconds: float) -> None:
    if result.record:
        write_record(obj, result.record)
    numbers = figures(result.analysis) | {
        "ending": result.ending.name,
        "iterations": len(result.history),
        "rejected_steps": int(result.history.rejected.sum()),
        "descent_steps": len(result.history.descents),
        "descent_share": result.history.descent_share,
        "objective": result.objective,
        "conflicts": result.conflicts,
        "seconds": seconds,
    }
    store_report(settings_of(obj).report, outcome, numbers, _curves(result))


def _curves(result: Result) -> list[Curve]:
    """ADMM's residuals, and in their turn the moves of the Levenberg-Marquardt steps."""
    history = result.history
    curves = history_curves(history) if len(history) else []
    if not history.descents:
        return curves
    after, moves, _ = np.array(history.descents).T
    earlier = np.searchsorted(after, np.arange(len(history)), side="right")
    curves = [replace(curve, x=np.add(curve.x, earlier)) for curve in curves]
    places = after + np.arange(1, len(after) + 1)
    moves = np.where(moves > 1e-12, moves, np.nan)
    return [*curves, Curve("Levenberg-Marquardt move", places, moves, is_dotted=True)]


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
