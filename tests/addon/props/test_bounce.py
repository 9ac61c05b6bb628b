"""Rigid bodies that bounce, roll to a stop, and start touching."""

import bpy
import numpy as np
import pytest
from blender_scenes import add_floor, animate, bake, pin, played, reopen
from prop_scenes import add_box

from aa_admm.solver import InputError
from aa_admm.solver.simulation import Rigid, Simulation

GAP = 0.005
RADIUS = 0.1


def add_ball(location, bounce=0.0, subdivisions=3):
    bpy.ops.mesh.primitive_ico_sphere_add(
        subdivisions=subdivisions, radius=RADIUS, location=location
    )
    bpy.ops.aa_admm.apply_preset(preset="steel")
    bpy.context.object.aa_admm.rigid.bounce = bounce
    return bpy.context.object


def centres(obj):
    return played(obj).mean(axis=1)


def throw(obj, velocity):
    start = np.array(obj.location)
    animate(obj, "location", {1: start, 3: start + np.divide(velocity, 12)})
    obj.aa_admm.starts_later, obj.aa_admm.start_frame = True, 3


@pytest.mark.parametrize(("bounce", "height"), [(0, 1), (0.3, 1), (0.9, 0.37)])
def test_a_ball_rises_by_the_square_of_its_bounce(bounce, height):
    add_floor(size=18)
    ball = add_ball((0, 0, height + RADIUS + GAP), bounce)
    fall = int(24 * np.sqrt(2 * height / 9.81)) + 1
    assert not bake(int(fall * (1 + bounce)) + 4).warnings
    rise = centres(ball)[fall:, 2].max() - RADIUS - GAP
    assert rise == pytest.approx(bounce**2 * height, abs=0.01 * height)


def test_a_box_bounces_on_a_bouncy_plank_and_comes_to_rest_also_in_a_reopened_file(tmp_path):
    add_floor()
    add_box((0.5, 0.5, 0.02), (0, 0, 0.01 + GAP), "Plank").aa_admm.rigid.bounce = 0.6
    box = add_box(0.1, (0, 0, 0.37 + 2 * GAP), "Box", "steel")
    bake(32)
    whole = played(box)
    heights = whole[..., 2].min(axis=1) - 0.02 - 2 * GAP
    assert heights[7:14].max() == pytest.approx(0.6**2 * 0.3, rel=0.05)
    assert heights[-4:] == pytest.approx(0, abs=2e-4)

    bpy.ops.aa_admm.free_bake()
    bake(7)
    box = reopen(tmp_path)["Box"]
    bake(32)
    assert played(box) == pytest.approx(whole, abs=1e-6)


def test_a_blow_runs_through_a_row_of_boxes_as_in_newtons_cradle(scene):
    scene.use_gravity = False
    boxes = [add_box(0.1, (x, 0, 0)) for x in (-0.3, 0.105, 0.21, 0.315)]
    for box in boxes:
        box.aa_admm.rigid.bounce = 1
    throw(boxes[0], (2, 0, 0))
    bake(9)
    speeds = [24 * np.diff(centres(box)[:, 0])[-1] for box in boxes]
    assert speeds == pytest.approx([0, 0, 0, 2], abs=0.06)


@pytest.mark.parametrize("preset", ["collider", "wood"])
def test_a_bat_sends_a_ball_off_faster_than_it_moves(scene, preset):
    scene.use_gravity = False
    bat = add_box((0.5, 0.5, 0.1), (0, 0, -0.4), "Bat", preset)
    pin(bat, range(8))
    animate(bat, "location", {1: (0, 0, -0.4), 9: (0, 0, 0.6)})
    ball = add_ball((0.05, 0.02, 0), 0.5)
    bake(8)
    assert 24 * np.diff(centres(ball)[:, 2])[-1] == pytest.approx(3 * 1.5, rel=0.02)


@pytest.mark.parametrize("resistance", [0.1, 0.25])
def test_a_ball_rolls_down_only_a_slope_that_is_steeper_than_its_resistance(scene, resistance):
    scene.gravity = (0.2 * 9.81, 0, -9.81)
    add_floor()
    ball = add_ball((0, 0, RADIUS + GAP), subdivisions=4)
    ball.aa_admm.rigid.rolling_resistance = resistance
    bake(24)
    acceleration = 2 * np.polyfit(np.arange(16) / 24, centres(ball)[8:, 0], 2)[0]
    assert acceleration == pytest.approx(
        max(0.2 - resistance, 0) * 9.81 * 5 / 7, rel=0.15, abs=0.02
    )


def test_a_wall_of_bricks_that_touch_stands_as_modelled_until_it_is_hit():
    add_floor()
    places = [(-0.1, 0.05), (0.1, 0.05), (0, 0.15), (0, 0.25)]
    bricks = [add_box((0.2, 0.1, 0.1), (x, 0, z)) for x, z in places]
    ram = add_box(0.1, (0.03, -0.3, 0.21), "Ram", "collider")
    animate(ram, "location", {6: ram.location[:], 11: (0.03, 0.3, 0.21)})
    assert not bake(20).warnings
    frames = np.array([played(brick) for brick in bricks])
    assert np.abs(frames[:, :7] - frames[:, :1]).max() < 1e-3
    assert frames[2:, -1, :, 1].min() > 0.1
    assert frames[..., 2].min() > -1e-3


@pytest.mark.parametrize("name", ["bounce", "rolling_resistance"])
def test_a_bad_value_is_named(name):
    box = Rigid(positions=np.eye(3), triangles=[[0, 1, 2]], name="Box", **{name: 1.5})
    with pytest.raises(InputError, match=f"Box: {name}"):
        Simulation([box])
