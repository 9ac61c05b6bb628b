"""What a user does with a shape, and that what is shown and exported is the last result."""

import csv
from dataclasses import replace

import bpy
import numpy as np
from addon.sequences.belongings import TOKEN, shown_locally, tracked
from addon.sequences.everyday import is_mesh
from addon.sequences.session import action
from blender_scenes import add_mesh, pin, square
from shape_meshes import warps

MOVES = {"points", "shape keys", "settings"}
LAYOUTS = [{}, {"pattern": "HEXAGONS"}, {"levels": 0.4}, {"quads_only": True}, {"symmetry": False}]


def add_surface(session):
    points, faces = square(4, 3)
    x, y, _ = points.T
    points[:, 2] = 1 - 0.15 * x**2 - 0.1 * y**2 + 0.02 * x * y**2
    roof = session.track(add_mesh("Roof", points, faces, "planar_quads"))
    roof.location.y = -6
    if session.rng.random() < 0.5:
        pin(roof, [0, 3, 12, 15])


def is_shape(obj):
    return is_mesh(obj) and obj.aa_admm.role == "SHAPE"


def press_to_add(session, name, **arguments):
    """The new mesh, which the user then goes on with."""
    if len(tracked()) < 5 and session.press(name, changes={"settings"}, **arguments) is not None:
        assert TOKEN not in bpy.context.object
        return session.track(bpy.context.object)
    return None


def press_to_move(session, name, **arguments):
    """Moving a baked mesh moves its shape keys too, so its points can no longer be foretold."""
    said = session.press(name, changes=MOVES, **arguments)
    bakes = session.expected.bakes
    meshes = {obj.data for obj in tracked().values() if is_shape(obj)}
    for token, obj in tracked().items():
        if token in bakes and obj.data in meshes and bakes[token].shifts is None:
            bakes[token] = replace(bakes[token], points=None)
    return said


def faces_of(obj):
    return [list(face.vertices) for face in obj.data.polygons]


def is_plain(session, obj):
    """Whether it shows its mesh, with no modifier or bake upon it."""
    return not obj.modifiers and obj[TOKEN] not in session.expected.bakes


def require_flat_if_said(session, obj):
    if session.was_meddled_with or not (is_plain(session, obj) and obj.aa_admm.report.figures):
        return
    shape = obj.aa_admm.shape
    if obj.aa_admm.report.figures["met"] and "PLANAR" in [row.kind for row in shape.constraints]:
        points = shown_locally(obj) * obj.scale[:]
        assert np.max(warps(points, faces_of(obj))) < 1.01 * shape.tolerance


@action("solve", shape=8)
def solve(session):
    obj = session.pick(is_shape)
    if press_to_move(session, "solve") is None:
        return
    require_flat_if_said(session, obj)
    if (
        not session.was_meddled_with
        and is_plain(session, obj)
        and obj.aa_admm.report.figures.get("met")
    ):
        before = shown_locally(obj)
        if session.press("solve", changes=MOVES, plainly=True) is not None:
            np.testing.assert_allclose(shown_locally(obj), before, atol=1e-5)


@action("panelise", shape=4)
def panelise(session):
    surface = session.pick(lambda obj: is_mesh(obj) and len(faces_of(obj)) >= 9)
    options = session.rng.choice(LAYOUTS)
    if surface and (added := press_to_add(session, "panelise", size=1.0, **options)):
        require_flat_if_said(session, added)


@action("lay_net", shape=1)
def lay_net(session):
    if session.pick(is_shape):
        kind = session.rng.choice(["EQUAL", "GEODESIC", "ASYMPTOTIC"])
        press_to_add(session, "lay_net", edge_length=0.8, kind=kind)


@action("lay_seams", shape=1)
def lay_seams(session):
    if session.pick(is_shape):
        press_to_add(session, "lay_seams", width=2.0)


@action("toggle_directions", shape=2)
def toggle_directions(session):
    if session.pick(is_shape):
        session.press("toggle_directions", changes={"settings"}, size=1.0)


@action("find_form", shape=1)
def find_form(session):
    if session.pick(is_shape):
        kind, ratio = session.rng.choice([("VAULT", 0), ("MEMBRANE", 0), ("MEMBRANE", 2)])
        press_to_move(session, "find_form", kind=kind, ratio=ratio)


@action("apply_preset", shape=1)
def choose_shape_preset(session):
    if session.pick(is_mesh):
        session.press("apply_preset", changes={"settings"}, preset="planar_quads")


@action(shape=2)
def change_output(session):
    if obj := session.pick(is_shape):
        obj.aa_admm.shape.output = session.rng.choice(["IN_PLACE", "SHAPE_KEY", "SHAPE_KEY"])


@action("add_constraint", "remove_constraint", shape=1)
def change_constraints(session):
    if session.pick(is_shape):
        if session.rng.random() < 0.5:
            session.press("add_constraint", changes={"settings"}, kind="PLANAR")
        else:
            session.press("remove_constraint", changes={"settings"}, index=0)


@action("add_handles", shape=1)
def add_and_move_a_handle(session):
    if obj := session.pick(is_shape):
        for elements in (obj.data.vertices, obj.data.edges, obj.data.polygons):
            elements.foreach_set("select", [False] * len(elements))
        obj.data.vertices[0].select = True
        if session.press("add_handles", changes={"modifiers"}) is not None:
            obj.modifiers[0].object.location.z += 0.05


@action("live", shape=1)
def live(session):
    if session.pick(lambda obj: "Handle" in obj.modifiers):
        press_to_move(session, "live", endless=True)


@action("analyse", "select_out_of_tolerance", shape=2)
def analyse(session):
    if session.pick(is_shape):
        name = session.rng.choice(["analyse", "analyse", "select_out_of_tolerance"])
        session.press(name, changes={"settings"})


@action("toggle_numbers", shape=2)
def toggle_numbers(session):
    if session.pick(is_shape):
        session.press("toggle_numbers", changes={"settings"})


@action("build_panels", shape=2)
def build_panels(session):
    if session.pick(is_shape):
        beams = session.rng.choice([0, 0.05])
        session.press("build_panels", changes={"settings"}, thickness=0.02, beam_width=beams)


@action("export_panels", shape=5)
def export_panels(session):
    if not (obj := session.pick(is_shape)):
        return
    path = (
        session.folder
        / f"parts{session.rng.choice(['.csv', '.csv', '.dxf', '.svg', '.ifc', '.obj'])}"
    )
    path.unlink(missing_ok=True)
    members = path.suffix == ".csv" and session.rng.random() < 0.7
    unroll = session.rng.random() < 0.2
    said = session.press("export_panels", filepath=str(path), members=members, unroll=unroll)
    assert (said is not None) == path.exists()
    if said is not None and members and is_plain(session, obj):
        with path.open(encoding="utf-8-sig", newline="") as file:
            listed = [float(row["length_mm"]) for row in csv.DictReader(file)]
        ends = (shown_locally(obj) * obj.scale[:])[[edge.vertices[:] for edge in obj.data.edges]]
        lengths = 1000 * np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
        np.testing.assert_allclose(sorted(listed), sorted(lengths), atol=0.01)


@action("show_changes", shape=2)
def compare_with_the_last_schedule(session):
    if not session.pick(is_shape):
        return
    last = session.folder / "issued.csv"
    since = {"since": str(last)} if last.exists() else {}
    if since and session.rng.random() < 0.5:
        session.press("show_changes", changes={"settings"}, **since)
    else:
        session.press("export_panels", changes={"settings"}, filepath=str(last), **since)
