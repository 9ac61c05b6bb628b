from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from shots import (
    WEIGHTLESS,
    cloth,
    collider,
    crossed,
    floor,
    shoot,
    solid,
    stretches,
    top_speed,
    warnings,
)

from aa_admm.solver.simulation import Drive, Simulation
from aa_admm.solver.simulation.contact import Collisions, Obstacle, Strengths
from benchmarks.meshes import box, icosphere, sheet


def on_slope(own, ground):
    """How far a patch has slid in each frame, on a tessellated slope of 25 degrees."""
    tilt = Rotation.from_euler("y", 25, degrees=True)
    (patch, faces), (slope, slope_faces) = sheet(7, 0.3, 0.005), sheet(12, 8.0)
    bodies = [cloth((tilt.apply(patch), faces), friction=own, air_drag=0)]
    (frames,), _ = shoot(bodies, [collider((tilt.apply(slope), slope_faces), friction=ground)], 36)
    return np.linalg.norm((frames - frames[0]).mean(axis=1), axis=1)


@pytest.mark.parametrize(("own", "ground"), [(0.2, 0.2), (0.05, 0.8), (0.0, 0.5)])
def test_a_patch_slides_as_coulomb_says(own, ground):
    slid, angle = on_slope(own, ground), np.radians(25)
    wanted = 9.81 * (np.sin(angle) - (own * ground) ** 0.5 * np.cos(angle))
    assert (slid[28] - 2 * slid[16] + slid[4]) * 4 == pytest.approx(wanted, rel=0.05)


def test_a_rough_patch_does_not_creep():
    assert on_slope(0.6, 0.6).max() < 2e-4


def test_a_moving_collider_carries_what_lies_on_it():
    belt = sheet(2, 20.0)

    def drive(step):
        return Drive(colliders=[belt[0] + (0.02 * step, 0, 0)])

    (frames,), _ = shoot([cloth(sheet(5, 0.3, 0.005), air_drag=0)], [collider(belt)], 12, drive)
    np.testing.assert_allclose(frames[-1] - frames[-2] - (0.02, 0, 0), 0, atol=2e-4)


@pytest.mark.parametrize("thickness", [0.0, 0.02])
@pytest.mark.parametrize("wound", [1, -1])
def test_a_bullet_of_cloth_stops_on_an_open_sheet_at_its_thickness(thickness, wound):
    points, faces = sheet(2, 4.0)
    wall = collider((points, faces[:, ::wound]), thickness=thickness)
    bullet = cloth(sheet(5, 0.3, 10.0), air_drag=0, thickness=thickness)
    (frames,), reports = shoot(
        [bullet], [wall], 24, lambda step: Drive(gravity=(0, 0, -2000 if step < 3 else -9.81))
    )
    assert frames[..., 2].min() > 0 and not warnings(reports)
    assert frames[4:, :, 2].max() < 2 * thickness + 0.15, "it arrives at 160 m/s, and is not thrown"
    np.testing.assert_allclose(frames[-1, :, 2], 2 * thickness, atol=1e-3)


@pytest.mark.parametrize(
    "obstacle",
    [icosphere(1, 0.03, (0.11, 0.17, -0.1)), box((0.1, -2, -0.11), (0.11, 2, -0.1))],
    ids=["a point holds a face", "a rod holds the edges"],
)
def test_an_obstacle_between_the_vertices_still_collides(obstacle):
    coarse = cloth(sheet(3), air_drag=0)
    (frames,), reports = shoot([coarse], [collider(obstacle)], 8)
    assert not any(crossed((frame, coarse.triangles), obstacle) for frame in frames)
    assert frames[-1, :, 2].max() > -0.2 and not warnings(reports)


def test_a_fast_collider_does_not_tunnel():
    (ball, faces), target = icosphere(2, 0.1, (0, 0, -1)), cloth(sheet(11), self_collision=True)

    def drive(step):
        return Drive(gravity=(0, 0, 0), colliders=[ball + np.array([0, 0, 0.7 * step])])

    (frames,), _ = shoot([target], [collider((ball, faces))], 4, drive)
    assert frames[-1, 60, 2] > 1.8


@pytest.mark.parametrize("obstacle", [icosphere(3, 0.15), box((-0.1,) * 3, (0.1,) * 3)])
def test_a_curtain_that_whips_round_an_obstacle_is_not_taken_for_pinched(obstacle):
    (points, faces), (level, triangles) = obstacle, sheet(21)
    rail = 1.0 * (level[:, 1] > 0.49)
    curtain = cloth((level[:, [0, 2, 1]], triangles), pin_weights=rail, self_collision=True)
    poses = [points + np.array([0, 3 * step / 24 - 0.5, 0]) for step in range(15)]
    (frames,), reports = shoot(
        [curtain], [collider((poses[0], faces))], 14, lambda step: Drive(colliders=[poses[step]])
    )
    for frame, pose in zip(frames, poses, strict=True):
        assert not crossed((frame, triangles), (pose, faces))
    assert not any("through" in warning for warning in warnings(reports))


def test_a_sheet_folds_into_a_pile_without_crossing_itself():
    points, faces = sheet(18)
    points = Rotation.from_euler("xy", [80, 20], degrees=True).apply(points) + np.array([0, 0, 0.7])
    (loose,), _ = shoot([cloth((points, faces))], [floor()])
    (frames,), reports = shoot([cloth((points, faces), self_collision=True)], [floor()])
    assert any(crossed((frame, faces)) for frame in loose), "the scene must need self-collision"
    assert not any(crossed((frame, faces), sheet(2, 20.0)) for frame in frames)
    assert stretches(frames, faces).max() < 1.011 and not warnings(reports)


def test_solids_and_cloth_stack_in_one_solve():
    meshes = (
        box((-0.2, -0.2, 0), (0.2, 0.2, 0.4)),
        box((-0.1, -0.1, 0.4), (0.1, 0.1, 0.6)),
        sheet(12, 0.8, 0.7),
    )
    bodies = [
        solid(meshes[0]),
        solid(meshes[1]),
        cloth(meshes[2], damping=2.0, self_collision=True),
    ]
    frames, reports = shoot(bodies, [floor()], 30)
    for step in range(1, 31):
        assert not crossed(*((f[step], m[1]) for f, m in zip(frames, meshes, strict=True)))
    assert frames[1][-1, :, 2].min() == pytest.approx(0.41, abs=0.01)
    assert frames[2][-1, :, 2].max() > 0.6 and not warnings(reports)


def test_cloth_that_starts_exactly_on_the_floor_stays_on_top():
    (frames,), reports = shoot([cloth(sheet(5))], [floor()])
    np.testing.assert_allclose(frames[-1, :, 2], 0.005, atol=5e-4)
    assert not warnings(reports)


@pytest.mark.parametrize("count", [9, 15, 21])
def test_cloth_that_starts_exactly_on_a_table_hangs_over_its_corners(count):
    table = box((-0.4, -0.4, 0), (0.4, 0.4, 0.8))
    cover = cloth(sheet(count, 1.4, 0.8), self_collision=True)
    (frames,), reports = shoot([cover], [collider(table)], 10)
    assert not any(crossed((frame, cover.triangles), table) for frame in frames[1:])
    assert not warnings(reports)


def test_cloth_that_starts_partly_under_hollow_ground_comes_out_on_top():
    ground, faces = sheet(7, 12.0)
    ground[:, 2] = 1e-4 * (ground**2).sum(axis=1)
    points, triangles = sheet(6, 0.5, 0.01)
    points[:, 2] += 0.1 * points[:, 0]
    (frames,), _ = shoot([cloth((points, triangles))], [collider((ground, faces))])
    assert points[:, 2].min() < 0 < frames[-1, :, 2].min()


def test_a_closed_collider_also_holds_things_in():
    (frames,), reports = shoot([cloth(sheet(5, 0.5))], [collider(box((-1, -1, -0.3), (1, 1, 1)))])
    assert frames[..., 2].min() > -0.3 and not warnings(reports)


def test_cloth_that_starts_crossed_is_clear_in_the_next_frame():
    ball, cover = (
        icosphere(3, 0.3),
        cloth(sheet(21, 1.0, 0.25), name="Cover", damping=2.0, self_collision=True),
    )
    obstacle = collider(ball, name="Ball")
    assert Simulation([cover], [obstacle]).crossings == ["Cover passes through Ball"]
    (frames,), reports = shoot([cover], [obstacle], 12)
    assert not any(crossed((frame, cover.triangles), ball) for frame in frames[1:])
    assert frames[-1, :, 2].max() > 0.29 and not warnings(reports)
    assert stretches(frames, cover.triangles).max() < 1.011


def crossed_sheets(layer_a, layer_b):
    points, faces = sheet(8, 1.0, 0.0)
    tilted = Rotation.from_euler("x", 30, degrees=True).apply(points) + np.array([0.03, 0.02, 0])
    a, b = cloth((points, faces), layer=layer_a), cloth((tilted, faces), layer=layer_b)
    bodies = [replace(a, name="A"), replace(b, name="B")]
    return *shoot(bodies, drive=lambda step: WEIGHTLESS), faces


def test_crossed_sheets_with_no_order_are_reported_and_do_not_explode():
    frames, reports, _ = crossed_sheets(0, 0)
    assert warnings(reports) == {"A passes through B"}
    assert max(np.abs(f - f[0]).max() for f in frames) < 0.01


@pytest.mark.parametrize("order", [1, -1])
def test_crossed_sheets_part_in_the_order_of_their_layers(order):
    (a, b), reports, faces = crossed_sheets(*(0, 1)[::order])
    assert not crossed((a[1], faces), (b[1], faces)) and not warnings(reports)
    assert order * (b[1] - a[1])[:, 2].mean() > 0


def test_a_pinch_gives_way_and_is_reported():
    (upper, faces), lower = icosphere(3, 0.2, (0, 0, 0.3)), icosphere(3, 0.2, (0, 0, -0.21))
    pinched = cloth(sheet(21), name="Cloth", damping=2.0)

    def drive(step):
        return Drive(colliders=[upper - (0, 0, 0.18 * np.sin(min(step / 30, 1) * np.pi)), None])

    (frames,), reports = shoot(
        [pinched], [collider((upper, faces), name="Hand"), collider(lower, name="Knee")], 44, drive
    )
    assert any("passes through" in warning for warning in reports[14].warnings)
    assert stretches(frames, pinched.triangles).max() < 1.05
    assert reports[-1].converged and top_speed(frames) < 0.7 and frames[-1, :, 2].max() > -0.02


@pytest.mark.parametrize("seed", range(4))
def test_the_intersection_free_state_does_not_follow_a_move_that_crosses(seed):
    start, faces = sheet(8)
    start[:, 2] = 0.1 * np.sin(9 * start[:, 0] + 3 * start[:, 1])
    surface = Obstacle(
        points=start, triangles=faces, thickness=0.002, friction=0,
        masses=np.ones(64), self_collision=True,
    )  # fmt: skip
    collisions = Collisions([surface], np.zeros(0, np.int64))
    end = start + 0.1 * np.random.default_rng(seed).normal(size=start.shape)
    assert crossed((end, faces))
    collisions.begin(collisions.first_state(np.zeros(3))[1], start, Strengths(*np.ones((5, 64))))
    collisions.advance(end)
    assert not crossed((collisions.feasible, faces))
    np.testing.assert_allclose(collisions.feasible.mean(axis=0), end.mean(axis=0), atol=1e-9)
