"""What the operators share: errors as plain reports, and long jobs that leave Blender usable."""

import time
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import Context, Event, Object, Operator

from ...solver import InputError, warming
from ...solver.slices import finish
from .access import settings_of
from .features import roles
from .jobs import COMPILING, Job, Outcome, Progress, Stop

SLICE_SECONDS = 0.1
TIMER_SECONDS = 0.02
STARTING = Progress(0, "Starting")
FAILURES = (InputError, ReferenceError, MemoryError)


class Command(Operator):
    """An operator that does its work in `run`. Bad input becomes an error report."""

    bl_options = {"REGISTER", "UNDO"}
    uses_solver = False
    """Whether it may have to compile kernels first."""

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        """Why the operator cannot run now. A disabled button shows it in its tooltip."""
        return None

    def run(self, context: Context) -> Outcome | None:
        raise NotImplementedError

    @classmethod
    def poll(cls, context: Context) -> bool:
        reason = cls.obstacle(context)
        if reason:
            cls.poll_message_set(reason)
        return not reason

    def execute(self, context: Context) -> set[str]:
        try:
            with _announcing_compilation() if self.uses_solver else nullcontext():
                return self.succeed(self.run(context))
        except FAILURES as error:
            return self.fail(error)

    def succeed(self, outcome: Outcome | None) -> set[str]:
        if outcome:
            self.report({"INFO"}, outcome.summary)
            for warning in outcome.warnings:
                self.report({"WARNING"}, warning)
        if self.uses_solver and (trouble := warming.numba_trouble()):
            self.report({"WARNING"}, trouble)
        return {"FINISHED"}

    def fail(self, error: Exception) -> set[str]:
        causes = {
            ReferenceError: "Stopped, because something that it was using was deleted",
            MemoryError: "There is not enough memory for this",
        }
        known = (cause for kind, cause in causes.items() if isinstance(error, kind))
        self.report({"ERROR"}, next(known, str(error)))
        return {"CANCELLED"}


@dataclass
class Run:
    """The job that a button started."""

    operator: str
    """Its `bl_idname`."""
    job: Job[Outcome | None]
    progress: Progress = STARTING
    stop_requested: bool = False


class JobOperator(Command):
    """Runs `job`: to the end from a script, and from a button in slices, until Esc.

    Across a `yield` a job may keep datablocks such as objects, but nothing inside them. Undo,
    loading a file and disabling the add-on close it while its data is still valid.
    """

    running: Run | None = None
    uses_solver = True
    uses_selection = True

    def job(self, context: Context) -> Job[Outcome | None]:
        raise NotImplementedError

    @classmethod
    def samples(cls, context: Context) -> set[str]:
        """Those of `solver.warming` that hold the kernels which the job will call."""
        return samples_of([context.object] if context.object else [])

    @classmethod
    def poll(cls, context: Context) -> bool:
        if JobOperator.running:
            cls.poll_message_set("Another job is running; Esc stops it")
            return False
        return super().poll(context)

    def run(self, context: Context) -> Outcome | None:
        return finish(self.job(context))

    def invoke(self, context: Context, event: Event) -> set[str]:
        self._run = self.start(context)
        # The opening message has to be drawn before the first slice, which may be long.
        self._resume_at = time.monotonic() + SLICE_SECONDS
        self._timer = context.window_manager.event_timer_add(TIMER_SECONDS, window=context.window)
        context.window_manager.modal_handler_add(self)
        _show_progress(context)
        return {"RUNNING_MODAL"}

    def start(self, context: Context) -> Run:
        """Make this the running job. Its first slices wait for its kernels."""
        job = self._once_compiled(bpy.context, _selection(context))
        JobOperator.running = Run(self.bl_idname, job)
        return JobOperator.running

    def _once_compiled(self, context: Context, selection: object) -> Job[Outcome | None]:
        try:
            for done in warming.ready(self.samples(context) if self.uses_solver else ()):
                yield STARTING if done is None else Progress(done, COMPILING, idle=True)
        except Stop:
            warming.stop()
            raise
        if self.uses_selection and _selection(context) != selection:
            raise InputError(f"The selection changed before {self.bl_label} began; press it again")
        if reason := self.obstacle(context):
            raise InputError(reason)
        return (yield from self.job(context))

    def modal(self, context: Context, event: Event) -> set[str]:
        if JobOperator.running is not self._run:
            self.cancel(context)
            self.report({"WARNING"}, f"{self.bl_label} was stopped by Undo")
            return {"CANCELLED"}
        if event.type == "ESC" and event.value == "PRESS":
            self._run.stop_requested = True
        elif event.type != "TIMER" or time.monotonic() < self._resume_at:
            return {"PASS_THROUGH"}
        status = {"CANCELLED"}
        try:
            status = self._work()
        finally:
            if "RUNNING_MODAL" in status:
                _show_progress(context)
            else:
                self.cancel(context)
        return status

    def cancel(self, context: Context) -> None:
        if JobOperator.running is self._run:
            abandon_job()
        context.window_manager.event_timer_remove(self._timer)
        _show_progress(context)

    def _work(self) -> set[str]:
        run, deadline = self._run, time.monotonic() + SLICE_SECONDS
        try:
            if run.stop_requested:
                run.stop_requested = False
                run.job.throw(Stop())
            while time.monotonic() < deadline:
                run.progress = next(run.job) or run.progress
                if run.progress.idle:
                    break
        except StopIteration as end:
            return self.succeed(end.value)
        except Stop:
            self.report({"INFO"}, "Stopped; nothing was changed")
            return {"CANCELLED"}
        except FAILURES as error:
            return self.fail(error)
        return {"RUNNING_MODAL"}


class AA_ADMM_OT_stop(Command):
    """Stop the running job, as Esc does"""

    bl_idname = "aa_admm.stop"
    bl_label = "Stop"
    bl_options = {"INTERNAL"}

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        return None if JobOperator.running else "Nothing is running"

    def run(self, context: Context) -> None:
        JobOperator.running.stop_requested = True


def samples_of(objects: Iterable[Object]) -> set[str]:
    """What `solver.warming` has to compile for the roles of the `objects`."""
    return {sample for obj in objects for sample in roles()[settings_of(obj).role].samples}


def _selection(context: Context) -> tuple[Object | None, set[Object]]:
    return context.view_layer.objects.active, set(context.view_layer.objects.selected)


def _announcing_compilation() -> AbstractContextManager[Any]:
    from .compiling import announcing_compilation

    return announcing_compilation(lambda text: print(f"AA-ADMM: {text}", flush=True))


def _show_progress(context: Context) -> None:
    run = JobOperator.running
    if context.workspace:
        context.workspace.status_text_set(f"{run.progress.text}. Esc stops." if run else None)
    redraw_sidebars()


def redraw_sidebars() -> None:
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            for region in area.regions:
                if region.type == "UI":
                    region.tag_redraw()


@persistent
def abandon_job(*_arguments: Any) -> None:
    run, JobOperator.running = JobOperator.running, None
    if run:
        with suppress(ReferenceError):
            run.job.close()


CLASSES = (AA_ADMM_OT_stop,)
HANDLERS = dict.fromkeys(("undo_pre", "redo_pre", "load_pre"), (abandon_job,))


def unregister() -> None:
    abandon_job()
    warming.stop()
