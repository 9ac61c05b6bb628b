"""Finding an object's form, once or live."""

import time
from dataclasses import asdict

import numpy as np
from bpy.types import Context, Object

from ....solver import InputError
from ....solver.arrays import Floats
from ....solver.shape import FindForm, Form, FormOptions, Mesh, require_size
from ....solver.slices import finish
from ...common.access import mesh_of, require_known_format, settings_of
from ...common.evaluation import object_mode
from ...common.jobs import Job, Outcome, Progress, Stop, naming
from ...common.meshes import read_array, read_faces, read_weights, transformed, world_matrix
from ...common.reports.store import store_report
from ...common.stepping import stepped_job
from ...common.units import metres_per_unit
from ..moving.handles import WAIT_SECONDS
from ..moving.moving import Moving
from ..moving.positions import shown_positions
from ..moving.record import forget_record
from ..reading import modifiers_left_out
from ..workshop.panel_numbers import refresh_numbers
from .forces import show_forces, store_forces
from .settings import FORM
from .text import describe_form, form_figures

DENSITIES = "force_density"
"""The edge attribute in which a user may give them, in newtons a metre."""


def stored_options(obj: Object) -> FormOptions:
    stored = settings_of(obj).form
    return FormOptions(**{name: getattr(stored, name) for name in FORM})


class Net(Moving):
    """An object whose form is being found. It needs no faces."""

    def __init__(self, context: Context, obj: Object, options: FormOptions) -> None:
        super().__init__(obj)
        self._options = options
        self._metres = metres_per_unit(context.scene)
        mesh = mesh_of(obj)
        with naming(obj.name):
            require_known_format(obj)
            require_size(len(mesh.vertices), len(mesh.loops))
            shown = shown_positions(obj, without_result=self.by_key)
            self._start = transformed(world_matrix(obj), shown)
            corners, starts = read_faces(mesh)
            self._mesh = Mesh(self._start, corners, starts=starts) if len(corners) else None
            self._pins = np.zeros(len(shown), bool)
            if group := settings_of(obj).pin_group:
                self._pins = read_weights(obj, group) == 1
                if not self._pins.any():
                    raise InputError(f"no vertex of '{group}' has the weight 1 of a support")
            self._densities = self._read_densities()

    def _read_densities(self) -> Floats | None:
        attribute = mesh_of(self.obj).attributes.get(DENSITIES)
        if not attribute:
            return None
        if (attribute.domain, attribute.data_type) != ("EDGE", "FLOAT"):
            raise InputError(f"'{DENSITIES}' has to be a float attribute of the edges")
        return self._metres * read_array(attribute.data, "value", np.float32).astype(float)  # type: ignore[attr-defined]

    def finding(self) -> Job[Form]:
        """With the handles where they are now."""
        with naming(self.name):
            solve = FindForm(
                self._start,
                self.edges,
                self._pins,
                self._options,
                mesh=self._mesh,
                handles=dict(zip(self.handles.vertices.tolist(), self.targets(), strict=True)),
                densities=self._densities,
                metres=self._metres,
            )
            return (yield from stepped_job(solve, f"Finding the form of {self.name}"))

    def show(self, form: Form) -> list[str]:
        """Returns warnings."""
        self.require_unchanged()
        self.write(form.positions)
        forget_record(self.obj)
        notes = store_forces(self.obj, form, form.forces)
        settings_of(self.obj).shape.measure = "FORCE"
        show_forces(self.obj)
        return notes

    def report(self, context: Context, form: Form, notes: list[str]) -> Outcome:
        settings = settings_of(self.obj)
        settings.role = "SHAPE"
        settings.form.is_current = True
        for name, value in asdict(self._options).items():
            setattr(settings.form, name, value)
        outcome = describe_form(form).warning_also(*notes, *modifiers_left_out(context, self.obj))
        store_report(settings.report, outcome, form_figures(form))
        refresh_numbers(context, self.obj)
        return outcome


def find_form(context: Context, obj: Object, options: FormOptions) -> Job[Outcome]:
    with object_mode():
        context.view_layer.update()
        net = Net(context, obj, options)
    form = yield from net.finding()
    with object_mode():
        return net.report(context, form, net.show(form))


def live_form(context: Context, obj: Object) -> Job[Outcome]:
    """Follow the handles until they are left alone, or until `Stop`."""
    net = Net(context, obj, stored_options(obj))
    form = yield from net.finding()
    notes = net.show(form)
    busy_at = time.monotonic()
    try:
        while obj.mode != "EDIT" and time.monotonic() < busy_at + WAIT_SECONDS:
            if net.handles.have_moved():
                form = finish(net.finding())
                notes = net.show(form)
                busy_at = time.monotonic()
            yield Progress(1, "Live: move a handle", idle=True)
    except Stop:
        pass
    with object_mode():
        return net.report(context, form, notes)
