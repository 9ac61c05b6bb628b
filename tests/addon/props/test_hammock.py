"""The example that has cloth, ropes, a rigid body and attachments in one solve."""

import bpy
import numpy as np
import pytest
from blender_scenes import bake, played, run_python, shown
from prop_scenes import add_hair, drawn

from aa_admm.aa_admm_addon.simulation.attaching.lines import lines_of
from aa_admm.aa_admm_addon.simulation.settling import resting


@pytest.fixture
def objects():
    bpy.ops.aa_admm.add_example(example="HAMMOCK")
    return bpy.context.scene.objects


def test_the_crate_is_caught_and_all_plays_without_the_add_on(objects, tmp_path):
    add_hair(np.linspace((3, 0, 1), (3.3, 0, 1), 6)[None]).aa_admm.rope.sag_free = False
    assert bake(14).warnings == []
    heights = played(objects["Crate"]).mean(axis=1)[:, 2]
    assert 0.5 < heights.min() < heights[-1] < 0.8
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "baked.blend"))
    code = """
        import sys, bpy, numpy as np
        bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
        assert not hasattr(bpy.types.Object, "aa_admm")
        bpy.context.scene.frame_set(10)
        seen = {}
        for obj in bpy.context.scene.objects:
            evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
            geometry = evaluated.evaluated_geometry()
            points = (geometry.mesh or geometry.curves).attributes["position"].data
            seen[obj.name] = [(evaluated.matrix_world @ each.vector)[:] for each in points]
        np.savez(sys.argv[2], **seen)
    """
    run_python(code, tmp_path / "baked.blend", tmp_path / "seen.npz")
    seen = np.load(tmp_path / "seen.npz")
    for name in "Crate", "Cords", "Hammock", "Hair":
        np.testing.assert_allclose(seen[name], drawn(objects[name], 10), atol=1e-5)
        assert np.abs(seen[name] - drawn(objects[name], 1)).max() > 0.1


def test_settling_the_hammock_takes_all_that_is_tied_to_it_along(objects, monkeypatch):
    monkeypatch.setattr(resting, "LONGEST_SECONDS", 0.5)
    cords = drawn(objects["Cords"], 1)
    bpy.ops.aa_admm.settle()
    assert shown(objects["Hammock"], 1)[:, 2].min() > 0.4
    assert not objects["Crate"].modifiers
    bake(2)
    assert np.abs(drawn(objects["Cords"], 1) - cords).max() > 0.05
    bpy.ops.aa_admm.free_bake()
    bpy.ops.aa_admm.clear_settled()
    assert not objects["Cords"].modifiers


def test_the_viewport_has_a_line_at_each_end_of_each_cord(objects):
    lines = np.reshape(
        lines_of(objects["Cords"], bpy.context.evaluated_depsgraph_get()), (-1, 2, 3)
    )
    np.testing.assert_allclose(np.abs(lines[:, 0, 0]), [1.55] * 14 + [0.9] * 14, atol=0.006)
    np.testing.assert_allclose(lines[:, 0], lines[:, 1], atol=0.05)


def test_a_keyframed_copy_of_a_curve_has_its_bevel_and_hair_says_why_it_has_none(objects):
    add_hair(np.linspace((3, 0, 1), (3.3, 0, 1), 6)[None])
    bake(5)
    with pytest.raises(RuntimeError, match="export it as Alembic"):
        bpy.ops.aa_admm.keyframed_copy()
    bpy.context.view_layer.objects.active = objects["Cords"]
    bpy.ops.aa_admm.keyframed_copy()
    np.testing.assert_allclose(shown(bpy.context.object, 5), drawn(objects["Cords"], 5), atol=1e-5)
