"""Pressing buttons and drawing the sidebar, where there is no window to do either.

The operators' and the panels' own code runs. Only what a window gives them is stood in for:
events, reports, and a layout.
"""

import contextlib
import io
import itertools
from types import SimpleNamespace

import bpy

from aa_admm.aa_admm_addon import registration
from aa_admm.aa_admm_addon.common import operators

TIMER = SimpleNamespace(type="TIMER", value="NOTHING")
ESC = SimpleNamespace(type="ESC", value="PRESS")


def call(name, arguments):
    """Run an operator as a script does. Returns whether it finished, and what it said."""
    with contextlib.redirect_stdout(io.StringIO()) as said:
        try:
            finished = getattr(bpy.ops.aa_admm, name)(**arguments) == {"FINISHED"}
        except RuntimeError as error:
            assert "Traceback" not in str(error)
            return False, str(error)
    return finished, said.getvalue()


def is_job(name):
    return issubclass(_class_of(name), operators.JobOperator)


def step_by_step(monkeypatch):
    """Make each timer event advance a job by one step, whatever the machine's speed."""
    ticks = itertools.count(step=0.6 * operators.SLICE_SECONDS)
    monkeypatch.setattr(operators, "time", SimpleNamespace(monotonic=ticks.__next__))
    # Kernels are then compiled where they are called, and not ahead in other processes.
    monkeypatch.setattr(operators.warming, "ready", lambda samples: iter(()))
    monkeypatch.setattr(operators.warming, "start", lambda samples: None)


class Modal:
    """A job that was started from its button."""

    def __init__(self, name, arguments):
        declared = getattr(bpy.ops.aa_admm, name).get_rna_type().properties
        self.operator = operator = _without_window(_class_of(name))
        vars(operator).update({p.identifier: p.default for p in declared if p.is_runtime})
        vars(operator).update(arguments)
        operator.properties = SimpleNamespace(is_property_set=arguments.__contains__)
        operator.report = self._report
        operator._run = operator.start(bpy.context)
        operator._resume_at = 0
        operator._timer = bpy.context.window_manager.event_timer_add(1)
        self.status = {"RUNNING_MODAL"}
        self.said = ""

    @property
    def is_running(self):
        return bool(self.status & {"RUNNING_MODAL", "PASS_THROUGH"})

    def send(self, event):
        if self.is_running:
            self.status = self.operator.modal(bpy.context, event)

    def advance(self, reports):
        """Go on until the job has reported progress that many times, or has ended."""
        while self.is_running and reports > 0:
            before = self.operator._run.progress
            self.send(TIMER)
            reports -= self.operator._run.progress is not before

    def _report(self, _kind, text):
        self.said += f"{text}\n"


class Layout:
    """Takes whatever a panel draws, and checks that the properties and operators exist."""

    def __getattr__(self, name):
        return lambda *arguments, **options: self

    def prop(self, owner, name, *arguments, **options):
        getattr(owner, name)

    prop_search = prop

    def operator(self, name, **options):
        module, function = name.split(".")
        getattr(getattr(bpy.ops, module), function).poll()
        return SimpleNamespace()


class InSidebar:
    region = SimpleNamespace(width=280)

    def __getattr__(self, name):
        return getattr(bpy.context, name)


class Sidebar:
    def __init__(self):
        classes = [cls for each in registration._modules() for cls in getattr(each, "CLASSES", ())]
        self._panels = [
            (cls, _without_window(cls))
            for cls in classes
            if getattr(cls, "bl_category", "") and cls.bl_space_type == "VIEW_3D"
        ]

    def draw(self):
        shown = {""}
        for cls, panel in self._panels:
            if getattr(cls, "bl_parent_id", "") in shown and cls.poll(InSidebar()):
                shown.add(cls.__name__)
                panel.layout = Layout()
                panel.draw(InSidebar())


def _class_of(name):
    return getattr(bpy.types, f"AA_ADMM_OT_{name}")


def _without_window(cls):
    """An object with the add-on's methods of `cls`, which only Blender could instantiate."""
    own = [base for base in reversed(cls.__mro__) if base.__module__.startswith("aa_admm")]
    members = {name: getattr(cls, name) for base in own for name in vars(base) if name[:2] != "__"}
    return type(cls.__name__, (), members)()
