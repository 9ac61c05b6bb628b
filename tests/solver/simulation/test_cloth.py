from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from shots import WEIGHTLESS, cloth, collider, play, shoot, stretches, top_speed, volumes, warnings

from aa_admm.solver import InputError
from aa_admm.solver.admm import Settings
from aa_admm.solver.simulation import Drive, Field, Simulation
from benchmarks import scenes
from benchmarks.meshes import grid_triangles, icosphere, sheet


def assert_flag_holds(scene):
    (frames,), reports = play(scene)
    values = stretches(frames, scene.bodies[0].triangles)
    assert 0.945 <= values.min() < 0.951 and 1.049 < values.max() <= 1.055
    assert not warnings(reports)


@pytest.mark.parametrize("wind", [10.0, 60.0])
def test_a_flag_keeps_both_limits_in_wind(wind):
    assert_flag_holds(replace(scenes.flag(wind=wind), steps=25))


def test_the_papers_flag_keeps_both_limits(shared_data):
    assert_flag_holds(scenes.flag(shared_data))


def strip(count, length, width):
    x, y = np.meshgrid(np.linspace(0, length, count), np.linspace(0, width, 3), indexing="ij")
    return np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)]), grid_triangles(count, 3)


@pytest.mark.parametrize("count", [5, 20])
@pytest.mark.parametrize("painted", [1.0, 0.25])
def test_a_hanging_strip_lengthens_as_theory_says(count, painted):
    points, triangles = strip(count, 1.0, 0.2)
    pins, scale = 1.0 * (points[:, 0] == 0), np.full(len(points), painted)
    hanging = cloth(
        (points, triangles), pin_weights=pins, stiffness_scale=scale, max_stretch=1, damping=10.0
    )
    (frames,), _ = shoot([hanging], drive=lambda step: Drive(gravity=(9.81, 0, 0)))
    assert frames[-1, -3:, 0].mean() - 1 == pytest.approx(0.15 * 9.81 / (400 * painted), rel=0.01)


def test_a_curved_rest_shape_comes_back():
    flat, triangles = strip(12, 0.3, 0.1)
    turns = flat[:, 0] / 0.15
    rest = np.column_stack([0.15 * np.sin(turns), flat[:, 1], 0.15 * np.cos(turns)])
    curled = cloth((flat, triangles), rest=rest, bending=1e-3, damping=10.0)
    (frames,), _ = shoot([curled], steps=48, drive=lambda step: WEIGHTLESS)
    centred = frames[-1] - frames[-1].mean(axis=0)
    assert Rotation.align_vectors(centred, rest - rest.mean(axis=0))[1] < 0.01


def test_a_sheet_falls_at_the_terminal_speed_of_a_flat_plate():
    (frames,), _ = shoot([cloth(sheet(5))], steps=30)
    assert top_speed(frames) == pytest.approx((0.15 * 9.81 / (0.5 * 1.2 * 1.2)) ** 0.5, rel=0.01)


def test_a_hurricane_carries_a_sheet_along_and_no_faster():
    wind = Drive(gravity=(0, 0, 0), fields=[Field(kind="WIND", strength=1000)])
    (frames,), _ = shoot([cloth(sheet(5))], steps=10, drive=lambda step: wind)
    speeds = 24 * np.diff(frames[:, :, 2], axis=0)
    assert speeds.max() <= 1000 and speeds[-1].min() > 990


def test_damping_leaves_rigid_motion_alone_and_stills_the_rest():
    def after(field, damping):
        kick = Drive(gravity=(5, 0, 0), fields=[field])
        ball = cloth(icosphere(2, 1.0), air_drag=0, damping=damping, stiffness=0.2, max_stretch=1)
        return shoot([ball], steps=10, drive=lambda step: kick if step == 1 else WEIGHTLESS)[0][0]

    def angle(frames):
        return Rotation.align_vectors(frames[-1] - frames[-1].mean(0), frames[0])[0].magnitude()

    free, damped = (after(Field(kind="VORTEX", strength=5), rate) for rate in (0, 50))
    assert angle(damped) == pytest.approx(angle(free), rel=0.03) and angle(free) > 0.05
    np.testing.assert_allclose(damped[-1].mean(0), free[-1].mean(0), atol=2e-3)
    free, damped = (after(Field(kind="FORCE", strength=5), rate) for rate in (0, 50))
    assert np.ptp(damped[-1, :, 2]) - 2 < 0.25 * (np.ptp(free[-1, :, 2]) - 2)


def test_pressure_swells_a_ball_as_laplace_says():
    ball = cloth(icosphere(4, 0.5), pressure=20.0, max_stretch=1, damping=20.0)
    (frames,), _ = shoot([ball], drive=lambda step: WEIGHTLESS)
    stretch = np.linalg.norm(frames[-1], axis=1).mean() / 0.5
    assert 200 * (stretch - 1) == pytest.approx(20 * 0.5 * stretch**2 / 2, rel=0.02)


@pytest.mark.parametrize("curvature", [-0.1, 0.1])
def test_pressure_pushes_an_open_sheet_along_its_normals(curvature):
    points, triangles = sheet(5)
    points[:, 2] = curvature * (points**2).sum(axis=1)
    sail = cloth((points, triangles), pressure=1.0)
    (frames,), _ = shoot([sail], steps=3, drive=lambda step: WEIGHTLESS)
    assert (frames[-1, :, 2] > points[:, 2] + 0.01).all()


def test_two_panels_are_sewn_into_a_pillow():
    points, triangles = sheet(11, 0.6)
    count, rim = len(points), np.flatnonzero(np.abs(points).max(axis=1) > 0.299)
    panels = (
        np.vstack([points + np.array([0, 0, 0.2]), points]),
        np.vstack([triangles, triangles[:, ::-1] + count]),
    )
    pillow = cloth(
        panels, seams=np.column_stack([rim, rim + count]), pressure=20.0, self_collision=True
    )
    (frames,), reports = shoot([pillow], drive=lambda step: WEIGHTLESS)
    assert np.abs(frames[-1, rim] - frames[-1, rim + count]).max() < 1e-3
    assert volumes(frames, panels[1])[-1] > 0.03 and not warnings(reports)


def test_a_half_weight_pin_is_a_spring():
    (frames,), _ = shoot([cloth(sheet(4), pin_weights=np.full(16, 0.5))], steps=48)
    np.testing.assert_allclose(frames[-1, :, 2], -0.00981, rtol=0.01)


def test_a_lone_spring_carries_the_whole_cloth_at_any_resolution():
    for count in (5, 11):
        pins = 0.5 * (np.arange(count**2) == count**2 // 2)
        (frames,), _ = shoot([cloth(sheet(count, 0.3), pin_weights=pins, damping=10.0)], steps=48)
        assert frames[-1, count**2 // 2, 2] == pytest.approx(-0.00981, rel=0.05)


def test_pins_that_tear_past_the_limit_are_reported_and_the_cloth_recovers():
    points, triangles = sheet(9)
    held = cloth((points, triangles), name="Sail", pin_weights=1.0 * (np.abs(points[:, 0]) > 0.49))

    def drive(step):
        return Drive(targets=[points * (1 + 0.3 * np.sin(min(step / 12, 1) * np.pi), 1, 1)])

    (frames,), reports = shoot([held], drive=drive)
    assert "The stretch limit of Sail gave way" in reports[5].warnings and not reports[5].converged
    assert reports[5].stretch == pytest.approx(0.3, abs=0.03)
    assert reports[-1].converged and stretches(frames, triangles)[-1].max() < 1.011


def test_a_step_that_runs_out_of_iterations_says_so():
    _, reports = play(replace(scenes.curtain(17), steps=14), settings=Settings(max_iterations=2))
    assert not reports[-1].converged and reports[-1].iterations == 2


@pytest.mark.parametrize("algorithm", ["ZXU", "ZXU_U"])
def test_the_algorithms_agree(algorithm):
    scene = replace(scenes.curtain(9), steps=10)
    (wanted,), _ = play(scene, tolerance=1e-3)
    (found,), _ = play(scene, tolerance=1e-3, settings=Settings(algorithm=algorithm))
    np.testing.assert_allclose(found, wanted, atol=3e-3)


def test_an_algorithm_that_would_break_the_limit_is_refused():
    with pytest.raises(InputError, match=r"XZU.*stretch limit"):
        Simulation([cloth(sheet(3))], settings=Settings(algorithm="XZU"))


@pytest.mark.parametrize("seed", range(3))
def test_results_follow_rigid_motion_scale_and_renumbering(seed):
    random = np.random.default_rng(seed)
    (points, triangles), ball = sheet(7), icosphere(2, 0.2, (0.1, 0.03, -0.3))
    pins, order = 1.0 * np.isin(np.arange(49), [0, 6]), random.permutation(49)
    turn, shift, size = (
        Rotation.random(random_state=seed),
        random.normal(size=3),
        100.0 ** (seed - 1),
    )
    (plain,), _ = shoot(
        [cloth((points, triangles), pin_weights=pins)], [collider(ball)], 5, tolerance=1e-3
    )

    def moved(positions):
        return size * (turn.apply(positions) + 100 * shift)

    similar = cloth(
        (moved(points)[order], np.argsort(order)[triangles]), pin_weights=pins[order],
        stiffness=200 * size**2, bending=3e-5 * size**4, thickness=0.0025 * size, air_drag=1 / size,
    )  # fmt: skip
    obstacle = collider((moved(ball[0]), ball[1]), thickness=0.0025 * size)
    drive = Drive(gravity=tuple(size * turn.apply((0, 0, -9.81))))
    (other,), _ = shoot([similar], [obstacle], 5, lambda step: drive, tolerance=1e-3)
    np.testing.assert_allclose(other[-1], moved(plain[-1])[order], atol=2e-3 * size, rtol=0)
