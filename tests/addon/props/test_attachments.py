"""Attachments, through Bake."""

import bpy
import numpy as np
import pytest
from blender_scenes import add_floor, add_mesh, add_sheet, animate, bake, pin, played, shown, square
from prop_scenes import add_box, add_rope, attach, length_of

from aa_admm.aa_admm_addon.simulation.attaching.lines import lines_of
from aa_admm.aa_admm_addon.simulation.staleness.fingerprint import fingerprint


def distances(a, b):
    return np.linalg.norm(a - b, axis=-1)


def test_a_cord_stays_on_a_swinging_hem():
    cloth = add_sheet(13, 0.6)
    pin(cloth, range(13))
    hem = np.array([0.02, 0.3, 0])
    cord = add_rope(np.linspace(hem, np.add(hem, (0, 0.4, 0)), 17))
    attach(cord, cloth, [0])
    report = bake(36)
    place = 0.6 * played(cloth)[:, 162] + 0.4 * played(cloth)[:, 163]
    assert np.ptp(place[:, 1]) > 0.6
    assert distances(played(cord)[:, 0], place).max() < 0.005
    assert report.figures["converged"]


def hanging_box(mass):
    """Tied to the lower end of a metre of rope."""
    box = add_box(0.1, (0, 0, -1.05), preset="steel")
    box.aa_admm.rigid.density = mass / 0.1**3
    rope = add_rope(np.linspace((0, 0, 0), (0, 0, -1), 21))
    pin(rope, [0])
    return box, rope, attach(rope, box, [20])


def test_a_rope_swings_a_hundred_times_its_mass():
    box, rope, _ = hanging_box(100 * 0.06)
    bpy.ops.object.empty_add(rotation=(0, 1, 0))
    box.parent = rope.parent = bpy.context.object
    report = bake(48)
    points = played(rope)
    assert np.ptp(points[:, -1, 0]) > 1.3
    assert length_of(points).max() < 1.015
    assert distances(points[:, -1], played(box)[:, 1::2].mean(axis=1)).max() < 0.002
    assert report.figures["converged"]


@pytest.mark.parametrize(("strength", "falls"), [(1.1, False), (0.9, True)])
def test_it_breaks_at_the_stated_force(strength, falls):
    box = add_box(0.1, (0, 0, -0.1))
    ceiling = add_sheet(2, name="Ceiling", preset=None)
    attach(box, ceiling, [1, 3, 5, 7]).breaking_force = strength * 0.6 * 9.81
    report = bake(12)
    assert report.figures["converged"]
    assert report.warnings == []
    broke = f"; attachment of {box.name} to Ceiling broke at frame 2"
    assert report.summary.endswith(broke) == falls
    drop = -0.1 - shown(box, 12)[:, 2].mean()
    assert drop > 0.7 if falls else abs(drop) < 0.001
    frames = played(box)
    bpy.ops.aa_admm.bake(from_frame=6)
    np.testing.assert_allclose(played(box), frames, atol=0.05 if falls else 0.001)
    assert report.summary.endswith(broke) == falls


def test_a_spring_gives_by_hookes_law():
    box = add_box(0.1, (0, 0, -0.1))
    tie = attach(box, add_sheet(2, name="Ceiling", preset=None))
    tie.springy = True
    tie.stiffness = 300
    bake(48)
    heights = played(box)[..., 2].mean(axis=1)
    middle = np.average(heights, weights=np.hanning(len(heights)))
    assert -0.1 - middle == pytest.approx(0.6 * 9.81 / 300, rel=0.02)


def test_an_offset_turns_with_an_animated_object_until_it_is_keyed_off(scene):
    floor = add_floor(-0.5)
    plate = add_sheet(2, 0.2, name="Plate", preset=None)
    animate(plate, "rotation_euler", {1: (0, 0, 0), 9: (0, np.pi / 2, 0)})
    box = add_box(0.1, (0.2, 0, 0.2))
    tie = attach(box, plate)
    animate(tie, "enabled", {1: True, 14: False})
    bake(36)
    turned = shown(box, 1)[:, ::-1] * (1, 1, -1)
    np.testing.assert_allclose(shown(box, 13), turned, atol=0.001)
    assert shown(box, 36)[:, 2].min() == pytest.approx(shown(floor, 1)[0, 2] + 0.005, abs=0.001)
    assert fingerprint(scene) == scene.aa_admm.baked_fingerprint
    plate.location.x = 1
    assert fingerprint(scene) != scene.aa_admm.baked_fingerprint


def test_a_button_turns_with_the_cloth_that_it_is_sewn_on():
    cloth = add_sheet(9, 0.4)
    pin(cloth, range(9))
    button = add_box((0.02, 0.02, 0.004), (0.01, 0.02, 0.003), "Button")
    attach(button, cloth)
    report = bake(48)
    corners = shown(button, 48)
    assert np.ptp(corners[:, 2]) > 0.019
    nearest = cloth.evaluated_get(bpy.context.evaluated_depsgraph_get()).closest_point_on_mesh
    heights = [distances(corner, np.array(nearest(corner)[1])) for corner in corners]
    np.testing.assert_allclose(heights, [0.001, 0.005] * 4, atol=0.001)
    assert report.figures["converged"]


def test_a_flag_pulls_the_rope_that_it_hangs_on():
    line = add_rope(np.linspace((-0.5, 0, 0), (0.5, 0, 0), 21))
    line.aa_admm.pin_group = "Ends"
    line.aa_admm.rope.max_stretch = 1
    line.aa_admm.rope.stiffness = 100
    points, faces = square(9, 0.4)
    flag = add_mesh("Flag", np.add(points, (0, 0.21, 0)), faces, "leather")
    attach(flag, line, range(9))
    assert bake(48).figures["converged"]
    first_edges = np.diff(played(line, range(25, 49))[:, :2], axis=1)[:, 0]
    spans = distances(first_edges, 0)
    borne = 2 * 100 * (spans / 0.05 - 1) * -first_edges[:, 2] / spans
    mass = 0.95 * 0.06 + 0.4**2 * flag.aa_admm.cloth.density
    assert borne.mean() == pytest.approx(9.81 * mass, rel=0.1)
    assert shown(flag, 48)[:, 2].min() < -0.4
    np.testing.assert_allclose(
        distances(shown(flag, 48)[:9], shown(line, 48)[6:15]), 0.01, atol=0.002
    )


def test_the_lines_in_the_viewport_lead_to_the_nearest_surface():
    ceiling = add_sheet(2, height=0.3, name="Ceiling", preset=None)
    rope = add_rope([(0.1, 0, 0), (0.1, 0, -1)])
    attach(rope, ceiling, [0])
    ends = lines_of(rope, bpy.context.evaluated_depsgraph_get())
    np.testing.assert_allclose(ends, [(0.1, 0, 0), (0.1, 0, 0.3)], atol=1e-6)


def test_detaching_leaves_the_others_their_keyframes(scene):
    _, rope, first = hanging_box(1)
    animate(first, "enabled", {1: False})
    animate(attach(rope, add_floor(), [0]), "enabled", {1: True, 3: False})
    bpy.ops.aa_admm.detach(index=0)
    for frame in (1, 3):
        scene.frame_set(frame)
        assert [row.enabled for row in rope.aa_admm.attachments] == [frame == 1]


def test_bad_attachments_are_named():
    box, rope, tie = hanging_box(1)
    bpy.ops.object.empty_add()
    bpy.context.view_layer.objects.active = rope
    for arguments, message in [
        ({}, "Name a target to attach Rope to"),
        ({"target": "Moon"}, "There is no object 'Moon'"),
        ({"target": "Rope"}, "Rope is attached to itself"),
        ({"target": "Empty"}, "Empty, which has no surface"),
        ({"target": "Box", "vertex_group": "Tip"}, "Rope has no vertex group 'Tip'"),
    ]:
        with pytest.raises(RuntimeError, match=message):
            bpy.ops.aa_admm.attach(**arguments)
    assert len(rope.aa_admm.attachments) == 1

    attach(box, rope)
    with pytest.raises(RuntimeError, match=r"form a loop, from (Box|Rope) to (Box|Rope) to "):
        bake(3)
    box.aa_admm.attachments.clear()
    rope.vertex_groups["On Box"].remove([20])
    with pytest.raises(RuntimeError, match="The attachment of Rope to Box has no vertices"):
        bake(3)
    tie.target = None
    with pytest.raises(RuntimeError, match="An attachment of Rope has no target"):
        bake(3)


def test_a_tied_soft_body_has_no_part_in_the_worst_stretch():
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=1, radius=0.2, location=(0, 0, -0.2))
    bpy.ops.aa_admm.apply_preset(preset="jelly")
    ball = bpy.context.object
    attach(ball, add_sheet(2, name="Ceiling", preset=None), [played(ball, [1])[0, :, 2].argmax()])
    assert bake(4).figures["worst_stretch"] == 0
    assert np.ptp(played(ball)[-1, :, 2]) > 0.41
