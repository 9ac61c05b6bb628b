"""Attachments and pins that take hold in mid-shot, and bodies that start later."""

import bpy
import numpy as np
import pytest
from blender_scenes import add_floor, add_sheet, animate, bake, pin, played, reopen, shown
from prop_scenes import add_box, add_rope, attach

TAKEN = 12
LAST = 20


def add_napkin():
    """It has fallen to the floor before it is taken."""
    add_floor()
    return add_sheet(4, 0.3, 0.2, "Napkin")


def by_a_hand():
    napkin = add_napkin()
    hand = add_box(0.03, (0, 0, 0), "Hand", "collider")
    corner = np.array([-0.15, -0.15, 0.04])
    way = {1: (0.5, -0.5, 0.5), TAKEN - 1: corner, LAST: np.add(corner, (0, 0, 0.2))}
    animate(hand, "location", way)
    attachment = attach(napkin, hand, [0])
    attachment.in_place = True
    animate(attachment, "enabled", {1: False, TAKEN: True})
    return napkin


def by_a_pin():
    napkin = add_napkin()
    pin(napkin, [0])
    napkin.aa_admm.cloth.pin_in_place = True
    animate(napkin.aa_admm, "pin_strength", {TAKEN - 1: 0, TAKEN: 1})
    animate(napkin, "location", {TAKEN - 1: (0, 0, 0), LAST: (0, 0, 0.2)})
    return napkin


@pytest.mark.parametrize("taken", [by_a_hand, by_a_pin])
def test_a_fallen_napkin_is_lifted_from_where_it_lies_however_the_bake_goes_on(taken, tmp_path):
    napkin = taken()
    bake(LAST)
    whole = played(napkin)
    corner = whole[TAKEN - 2 :, 0]
    assert corner[0, 2] < 0.01
    assert corner - corner[0] == pytest.approx(np.linspace(0, (0, 0, 0.2), len(corner)), abs=2e-3)

    bpy.ops.aa_admm.bake(from_frame=TAKEN + 3)
    assert played(napkin)[:, 0] == pytest.approx(whole[:, 0], abs=2e-3)

    bpy.ops.aa_admm.free_bake()
    bake(TAKEN + 3)
    napkin = reopen(tmp_path)["Napkin"]
    bake(LAST)
    assert np.array_equal(played(napkin), whole)


def test_a_box_that_is_pinned_in_place_moves_as_a_child_of_its_animation():
    box = add_box(0.2, (0, 0, 1))
    pin(box, range(8))
    box.aa_admm.rigid.pin_in_place = True
    animate(box.aa_admm, "pin_strength", {5: 0, 6: 1})
    animate(box, "rotation_euler", {6: (0, 0, 0), 12: (np.pi / 2, 0, 0)})
    bake(12)
    x, y, z = (shown(box, 5) - (0, 0, 1)).T
    assert z.mean() < -0.1
    assert shown(box, 12) == pytest.approx(np.column_stack([x, -z, 1 + y]), abs=2e-3)


def add_jelly():
    return add_box(0.2, (0, 0, 0), preset="jelly")


@pytest.mark.parametrize(
    "add",
    [add_sheet, add_jelly, lambda: add_box(0.2, (0, 0, 0)), lambda: add_rope(np.eye(3) / 5)],
    ids=["cloth", "soft", "rigid", "rope"],
)
def test_a_body_follows_its_animation_until_its_start_frame_and_is_then_thrown(add):
    obj = add()
    if hasattr(group := getattr(obj.aa_admm, obj.aa_admm.role.lower()), "air_drag"):
        group.air_drag = 0
    animate(obj, "location", {1: (0, 0, 0), 7: (0.25, 0, 0)})
    animated = played(obj, range(1, 8))
    obj.aa_admm.starts_later, obj.aa_admm.start_frame = True, 7
    assert not bake(13).warnings
    assert played(obj, range(1, 8)) == pytest.approx(animated, abs=1e-3)
    flown = (shown(obj, 13) - animated[-1]).mean(axis=0)
    assert flown == pytest.approx((0.25, 0, -9.81 / 32), abs=0.02)


def test_the_animation_may_stretch_a_body_that_waits():
    sheet = add_sheet()
    animate(sheet, "scale", {1: (1, 1, 1), 3: (1.3, 1, 1), 5: (1, 1, 1)})
    sheet.aa_admm.starts_later, sheet.aa_admm.start_frame = True, 6
    assert not bake(8).warnings


def test_a_body_waits_in_its_settled_pose():
    napkin = add_napkin()
    napkin.aa_admm.starts_later, napkin.aa_admm.start_frame = True, 3
    bpy.ops.aa_admm.settle()
    bake(5)
    assert played(napkin)[..., 2].max() < 0.01


def test_a_loop_refuses_a_start_within_it():
    sheet = add_sheet()
    sheet.aa_admm.starts_later, sheet.aa_admm.start_frame = True, 3
    bpy.context.scene.aa_admm.loop = True
    with pytest.raises(RuntimeError, match="Sheet has a Start Frame within the loop"):
        bake(5)
