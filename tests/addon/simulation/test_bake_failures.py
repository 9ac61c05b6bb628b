"""Messy meshes bake. Unusable ones get an error that names them, and nothing is lost."""

import tracemalloc

import bpy
import numpy as np
import pytest
from blender_scenes import (
    add_curtain,
    add_floor,
    add_mesh,
    add_sheet,
    animate,
    bake,
    inventory,
    pin,
    played,
    set_frames,
    shown,
    square,
)
from numpy.testing import assert_allclose, assert_array_equal

from aa_admm.aa_admm_addon.common.jobs import Stop
from aa_admm.aa_admm_addon.simulation.baking.job import bake as bake_job
from aa_admm.aa_admm_addon.simulation.baking.log import frame_list
from aa_admm.aa_admm_addon.simulation.reading.scene import MOST_VERTICES
from aa_admm.solver import InputError
from aa_admm.solver.slices import finish

POINTS, FACES = square(4)
MESSES = {
    "loose vertex": ([(2, 2, 0)], [], []),
    "loose edge": ([(2, 2, 0)], [], [(15, 16)]),
    "duplicate vertices": ([POINTS[3], POINTS[7], (1, 0, 0)], [(16, 18, 17)], []),
    "zero-area face": ([POINTS[15], POINTS[15]], [(15, 16, 17)], []),
    "collinear face": ([(0.7, 0.5, 0), (0.9, 0.5, 0)], [(15, 16, 17)], []),
    "non-manifold edge": ([(0, 0, 0.3)], [(5, 6, 16)], []),
    "mixed winding": ([(0.9, -0.3, 0)], [(3, 7, 16)], []),
    "islands": ([(2, 0, 0), (3, 0, 0), (2, 1, 0)], [(16, 17, 18)], []),
    "n-gon": ([(0.9, -0.5, 0), (1, -0.3, 0), (0.9, -0.1, 0)], [(3, 16, 17, 18, 7)], []),
}


@pytest.mark.parametrize("preset", ["cotton", "jelly"])
@pytest.mark.parametrize("mess", MESSES)
def test_a_messy_mesh_falls_and_lands(mess, preset):
    points, faces, edges = MESSES[mess]
    obj = add_mesh("Mess", [*POINTS, *points], FACES + faces, preset, edges)
    obj.aa_admm.cloth.self_collision, obj.aa_admm.cloth.air_drag = True, 0
    obj.aa_admm.soft_body.resolution = 4
    add_floor(-0.1, 10)
    bake(7)
    end = shown(obj, 7)
    assert np.abs(end).max() < 4
    assert (end[:16, 2] > -0.1).all()
    assert end[:16, 2].mean() < -0.02


@pytest.mark.parametrize("preset", ["cotton", "jelly"])
def test_a_mesh_that_is_pinned_everywhere_follows_its_animation(preset):
    obj = add_sheet(preset=preset)
    obj.aa_admm.soft_body.resolution = 4
    pin(obj, range(25))
    animate(obj, "location", {1: (0, 0, 0), 4: (0.3, 0, 0)})
    expected = played(obj, set_frames(1, 4))
    bake()
    assert_allclose(played(obj), expected, atol=1e-5)


@pytest.mark.parametrize("size", [1e-3, 1e3])
def test_tiny_and_huge_cloth_hangs_from_its_pins(size):
    obj = add_curtain(size=size)
    bake(6)
    frames = played(obj)
    assert_array_equal(frames[-1, [0, 4]], frames[0, [0, 4]])
    assert frames[..., 2].min() < -min(0.1, size * 1e-4)
    assert np.linalg.norm(frames - frames[:, :1], axis=2).max() < 1.02 * np.sqrt(2) * size


def test_the_highest_resolution_on_offer_bakes():
    obj = add_sheet(preset="jelly")
    obj.aa_admm.soft_body.resolution = 1000
    bake(3)
    assert shown(obj, 3)[:, 2].max() < -0.01


def set_nan(obj):
    obj.data.vertices[7].co.x = np.nan


def add_faceless(obj):
    add_mesh("Wire", [(0, 0, 1), (1, 0, 1)], [], "cotton", [(0, 1)])


def add_growing_collider(obj):
    array = add_floor(-3).modifiers.new("Array", "ARRAY")
    animate(array, "count", {3: 1, 4: 2})


def grow(obj):
    animate(obj.modifiers.new("Array", "ARRAY"), "count", {3: 1, 4: 2})


def add_text_collider(obj):
    bpy.ops.object.text_add()
    bpy.context.object.aa_admm.role = "COLLIDER"


FAULTS = {
    "Curtain: coordinates are NaN or infinite at vertices 7": set_nan,
    "Wire has no faces": add_faceless,
    "Empty has no faces": lambda obj: add_mesh("Empty", [], [], "collider"),
    "Curtain has a scale of zero": lambda obj: setattr(obj, "scale", (1, 0, 1)),
    "Floor has a scale of zero, at frame 4": lambda obj: animate(
        add_floor(-3), "scale", {3: (1, 1, 1), 4: (0, 0, 0)}
    ),
    "Curtain has no vertex group 'Gone'": lambda obj: setattr(obj.aa_admm, "pin_group", "Gone"),
    "Curtain has no vertex group 'Stiff'": lambda obj: setattr(
        obj.aa_admm.cloth, "stiffness_group", "Stiff"
    ),
    "Curtain has no modifier 'Gone'": lambda obj: setattr(obj.aa_admm, "simulate_after", "Gone"),
    "Floor changes its topology at frame 4": add_growing_collider,
    "Curtain changes its topology at frame 4": grow,
    "Curtain is also simulated by Blender's": lambda obj: obj.modifiers.new("Cloth", "CLOTH"),
    "Text is not a mesh": add_text_collider,
    "Curtain has settings of format 2": lambda obj: setattr(obj.aa_admm, "format_version", 2),
    "Curtain has a bake of format 3": lambda obj: obj.data.shape_keys.__setitem__(
        "aa_admm_bake_format", 3
    ),
}


@pytest.mark.parametrize("message", FAULTS)
def test_unusable_input_is_named_and_leaves_the_previous_bake(scene, message):
    obj = add_curtain()
    summary = bake(5).summary
    FAULTS[message](obj)
    if "NaN" in message:
        obj.data.shape_keys.key_blocks[0].data[7].co.x = np.nan
    scene.frame_set(2)
    before = repr(inventory())
    with pytest.raises(RuntimeError, match=f"^Error: {message}"):
        bpy.ops.aa_admm.bake()
    assert repr(inventory()) == before
    assert (scene.frame_current, scene.aa_admm.report.summary) == (2, summary)


def test_linked_cloth_is_refused_and_a_linked_collider_works(scene, tmp_path):
    path = str(tmp_path / "library.blend")
    bpy.data.libraries.write(path, {add_curtain(), add_floor(-0.1)})
    bpy.data.batch_remove(bpy.data.objects)
    with bpy.data.libraries.load(path, link=True) as (_, linked):
        linked.objects = ["Curtain", "Floor"]
    for obj in linked.objects:
        scene.collection.objects.link(obj)
    with pytest.raises(RuntimeError, match="Curtain is linked from another file"):
        bpy.ops.aa_admm.bake()
    scene.collection.objects.unlink(linked.objects[0])
    local = add_curtain()
    bake(8)
    assert -0.1 < shown(local, 8)[:, 2].min() < -0.09


def test_bake_says_why_it_is_disabled():
    add_floor()
    with pytest.raises(RuntimeError, match=r"No object has the role Cloth, .* or Soft Body"):
        bpy.ops.aa_admm.bake()


def test_a_bake_past_the_memory_limit_is_refused_before_allocating():
    add_sheet(100)
    set_frames(1, 1_000_000)
    tracemalloc.start()
    with pytest.raises(RuntimeError, match=r"Sheet would take 120\.0 GB, and the limit is 2 GB"):
        bpy.ops.aa_admm.bake()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


def test_too_many_vertices_are_refused():
    add_sheet().data.vertices.add(MOST_VERTICES)
    with pytest.raises(RuntimeError, match="Sheet: 2,000,025 vertices to simulate"):
        bake(2)


def run_until(job, text):
    while (progress := next(job)) is None or not progress.text.startswith(text):
        pass
    return job


def test_stopping_keeps_the_frames_so_far(scene):
    obj = add_curtain()
    bake(9)
    whole = played(obj)
    with pytest.raises(StopIteration):
        run_until(bake_job(bpy.context), "Frame 6").throw(Stop())
    assert_array_equal(played(obj), whole[[0, 1, 2, 3, 4, 4, 4, 4, 4]])
    report = scene.aa_admm.report
    assert report.figures["last_frame"] == 5
    assert report.warnings == ["Stopped before the last frame, 9"]


def test_stopping_in_the_preroll_keeps_the_previous_bake(scene):
    add_curtain()
    bake(3)
    before = inventory()
    scene.aa_admm.preroll = 5
    with pytest.raises(Stop):
        run_until(bake_job(bpy.context), "Pre-roll").throw(Stop())
    assert inventory() == before


def test_between_slices_the_scene_is_fit_to_be_saved(scene):
    add_curtain().modifiers.new("Subdivision", "SUBSURF")
    bake(30)
    before = inventory()
    job = run_until(bake_job(bpy.context), "Frame 28")
    assert inventory() == before
    job.close()
    assert (inventory(), scene.frame_current) == (before, 1)


@pytest.mark.parametrize("meddling", ["delete", "unlink", "add vertices"])
def test_meddling_during_a_bake_stops_it_and_spares_the_other_objects(scene, meddling):
    kept, victim = add_curtain(), add_sheet(height=2)
    bake(5)
    expected = played(kept)
    kept.aa_admm.pin_group = ""
    job = run_until(bake_job(bpy.context), "Frame 3")
    if meddling == "delete":
        bpy.data.objects.remove(victim)
    elif meddling == "unlink":
        scene.collection.objects.unlink(victim)
    else:
        victim.data = add_sheet(6, name="Finer", preset=None).data
    with pytest.raises((InputError, ReferenceError)):
        finish(job)
    assert_array_equal(played(kept), expected)
    assert "AA-ADMM Anchor" not in bpy.data.objects


def test_a_limit_that_cannot_hold_is_reported_with_its_frames():
    obj = add_curtain()
    animate(obj, "scale", {3: (1, 1, 1), 4: (1.5, 1, 1)})
    report = bake(5)
    assert not report.figures["converged"]
    assert any("Curtain" in line and "(frames 4 to 5)" in line for line in report.warnings)
    assert np.isfinite(played(obj)).all()


def test_frames_are_listed_in_spans():
    assert frame_list([-2]) == "frame -2"
    assert frame_list([1, 2, 3, 7, 9, 10]) == "frames 1 to 3, 7, 9 to 10"
    assert frame_list(list(range(0, 20, 2))) == "frames 0, 2, 4, 6, 8, 10 and 4 more"
