"""Compare, on a shape and on a frame."""

import bpy
import numpy as np
import pytest
from blender_scenes import add_curtain, add_floor, bake, inventory, played, set_frames, shown


def compare(obj):
    """The figures, once it is checked that only two plots were added."""
    bpy.context.view_layer.objects.active = obj
    frame = bpy.context.scene.frame_current
    before, points = inventory(), shown(obj, frame)
    assert bpy.ops.aa_admm.compare() == {"FINISHED"}
    comparison, after = obj.aa_admm.comparison, inventory()
    plots = {comparison.by_iteration.plot, comparison.by_time.plot}
    assert len(plots) == 2 and all(plot.packed_file for plot in plots)
    assert set(after.pop("images")) == {*before.pop("images"), *(plot.name for plot in plots)}
    assert after == before and bpy.context.scene.frame_current == frame
    assert (shown(obj, frame) == points).all()
    return comparison.by_iteration.figures


@pytest.mark.parametrize(("memory", "trial"), [(6, "accelerated"), (0, "plain")])
def test_a_shapes_trials_are_the_solves_that_it_would_get(memory, trial):
    bpy.ops.aa_admm.add_example(example="GLASS_ROOF")
    roof = bpy.context.object
    roof.aa_admm.solver.memory, roof.aa_admm.shape.tolerance = memory, 2e-5
    figures = compare(roof)
    assert figures[trial]["reached"] and not roof.aa_admm.report.summary
    assert figures["accelerated"]["iterations"] != figures["plain"]["iterations"]
    bpy.ops.aa_admm.solve()
    assert roof.aa_admm.report.figures["iterations"] == figures[trial]["iterations"]
    compare(roof)
    assert "already holds" in roof.aa_admm.comparison.by_iteration.summary


def test_a_frame_takes_fewer_iterations_and_the_bake_is_kept(scene):
    curtain = add_curtain(9)
    add_floor(-0.3)
    bake(10)
    baked = played(curtain)
    scene.frame_set(8)
    figures = compare(curtain)
    assert curtain.aa_admm.comparison.by_iteration.summary.startswith("Frame 8")
    assert figures["accelerated"]["iterations"] < figures["plain"]["iterations"]
    np.testing.assert_array_equal(played(curtain), baked)


def test_at_the_first_frame_it_takes_the_first_step(scene):
    curtain = add_curtain()
    set_frames(1, 5)
    compare(curtain)
    assert curtain.aa_admm.comparison.by_iteration.summary.startswith("Frame 2")


def test_it_says_what_is_wrong():
    with pytest.raises(RuntimeError, match="role is Shape, Cloth, Soft Body"):
        bpy.ops.aa_admm.compare()
    bpy.ops.mesh.primitive_grid_add()
    bpy.ops.aa_admm.apply_preset(preset="planar_quads")
    with pytest.raises(RuntimeError, match="Grid has nothing left to solve"):
        bpy.ops.aa_admm.compare()
