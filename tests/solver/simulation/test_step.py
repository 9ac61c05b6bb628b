"""The problem that a step solves, and the motion that follows from it."""

import io
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation
from shots import POPLIN, WEIGHTLESS, cloth, collider, floor, shoot, warnings

from aa_admm.solver import InputError
from aa_admm.solver.admm import Settings
from aa_admm.solver.simulation import Drive, Ending, Rigid, Rope, Simulation
from aa_admm.solver.simulation.step.stepper import Stepper
from benchmarks.meshes import box, icosphere, sheet


def curtain(n=9, size=1.0, **options):
    points, faces = sheet(n, size)
    return cloth((points, faces), pin_weights=1.0 * (points[:, 1] > 0.499 * size), **options)


def test_a_step_is_the_minimum_that_the_manual_states():
    """Pins tear a triangle past its limit, while its tip is dragged over a floor."""
    h, k, density, friction, gap, limit = 1 / 24, 20.0, 2.0, 0.4, 0.004, 0.02
    gravity = np.array([4.0, 9.0, -9.81])
    rest = np.array([(-0.1, 0, gap + 0.12), (0.1, 0, gap + 0.12), (0, 0.16, gap)])
    targets = rest * (1.2, 1, 1)
    body = cloth(
        (rest, np.array([(0, 1, 2)])), pin_weights=np.array([1.0, 1, 0]), stiffness=k,
        density=density, max_stretch=limit, air_drag=0, damping=0, friction=friction,
        thickness=gap / 2,
    )  # fmt: skip
    simulation = Simulation(
        [body], [floor(friction=friction, thickness=gap / 2)], substeps=1, tolerance=1e-7,
        settings=Settings(max_iterations=4000),
    )  # fmt: skip
    simulation.step(h, Drive(gravity=gravity, targets=[targets]))
    (cap,) = simulation._islands[0].model.parts[0].material.caps
    area = 0.02
    mass, to_rest = density * area / 3, np.linalg.inv([(0.2, 0.1), (0, 0.2)])

    def energy(move, cap):
        edges = np.array([targets[1], rest[2] + move]) - targets[0]
        stretches = np.linalg.svd(edges.T @ to_rest)[1]
        past = np.maximum(stretches - 1 - limit, 0)
        inertia = mass / h**2 * np.sum((move - gravity * h**2 / 2) ** 2)
        elastic = k / 2 * area * np.sum((stretches - 1) ** 2)
        return inertia + elastic + cap * np.sum(past + past**2 / 0.1)

    def least(friction=friction, cap=cap):
        """Coulomb's law: the minimum for the normal force that the minimum has."""
        normal = 0.0
        for _ in range(20):
            move = minimize(
                lambda move, drag: energy(move, cap) + drag * np.hypot(*move[:2]),
                (0.001, 0.001, 0.001), (friction * normal,), method="Nelder-Mead",
                bounds=[(-1, 1), (-1, 1), (0, 1)], options={"xatol": 1e-10, "fatol": 1e-14},
            ).x  # fmt: skip
            normal = (energy(np.add(move, (0, 0, 1e-8)), cap) - energy(move, cap)) / 1e-8
        assert normal > 0
        return rest[2] + move

    np.testing.assert_allclose(simulation.positions[0][2], least(), atol=1e-5)
    assert np.abs(least(friction=0) - least()).max() > 1e-4 < np.abs(least(cap=0) - least()).max()


def test_halving_the_step_quarters_the_error():
    def tip(substeps):
        points = np.array([(0, 0, 0), (0.6, 0, -0.8)])
        pendulum = Rope(
            positions=points, edges=np.array([(0, 1)]), pin_weights=np.array([1.0, 0]), air_drag=0,
            damping=0, bending=0,
        )  # fmt: skip
        return shoot([pendulum], steps=12, substeps=substeps, tolerance=1e-5)[0][0][-1, 1]

    coarse, middle, fine = tip(1), tip(2), tip(4)
    assert np.linalg.norm(coarse - middle) > 3.3 * np.linalg.norm(middle - fine)


def test_a_banner_in_a_vacuum_keeps_its_swing():
    flat, faces = sheet(7, 1.0)
    points = Rotation.from_euler("x", 1.3).apply(flat - (0, 0.5, 0))
    banner = cloth((points, faces), pin_weights=1.0 * (flat[:, 1] > 0.49), air_drag=0, damping=0)
    swing = np.abs(shoot([banner], steps=52)[0][0][..., 1].mean(axis=1))
    assert swing[30:].max() > 0.9 * swing[0]


@pytest.mark.parametrize("spin", [(0, 0, 3), (4, 9, 1), (10, 30, 20)])
def test_a_rigid_body_keeps_its_angular_momentum(spin):
    points, faces = box((-0.3, -0.2, -0.1), (0.3, 0.2, 0.1))
    simulation = Simulation([Rigid(positions=points, triangles=faces)])
    simulation.resume(1.0, [points], [np.cross(spin, points)], WEIGHTLESS)
    for _ in range(24):
        simulation.step(1 / 24, WEIGHTLESS)
    (before,) = simulation.positions
    simulation.step(1e-4, WEIGHTLESS)
    inertia = np.diag([0.4**2 + 0.2**2, 0.6**2 + 0.2**2, 0.6**2 + 0.4**2])
    turn = Rotation.align_vectors(before, points)[0].as_matrix()
    now = Rotation.align_vectors(simulation.positions[0], before)[0].as_rotvec() / 1e-4
    momentum = inertia @ spin
    assert np.linalg.norm(turn @ inertia @ turn.T @ now - momentum) < 0.01 * np.linalg.norm(
        momentum
    )


def test_a_ball_that_is_pushed_into_a_pinned_sheet_stretches_it_evenly():
    points, faces = sheet(21, 1.0)
    drum = cloth((points, faces), pin_weights=1.0 * (abs(points).max(axis=1) > 0.49), **POPLIN)
    ball, triangles = icosphere(2, 0.15, (0, 0, 0.16))

    def drive(step):
        return Drive(colliders=[ball - np.array([0, 0, 0.21 * min(step / 12, 1)])])

    (frames,), reports = shoot([drum], [collider((ball, triangles))], 16, drive)
    assert np.linalg.norm(frames[-1] - (0, 0, -0.05), axis=1).min() > 0.145
    assert not [line for line in warnings(reports) if "through" in line]
    assert 0.05 < reports[-1].stretch < 0.3


def test_a_far_collider_changes_nothing():
    car = box((30, 0, 0), (34, 2, 1))
    alone = shoot([curtain(**POPLIN)], steps=8)[0][0]

    def drive(step):
        return Drive(colliders=[np.add(car[0], (0, step, 0))])

    passed = shoot([curtain(**POPLIN)], [collider(car)], 8, drive)[0][0]
    assert np.array_equal(alone, passed)


def test_a_scene_a_hundred_times_smaller_moves_alike():
    def frames(scale):
        body = curtain(
            size=scale, stiffness=500 * scale**2, bending=1e-4 * scale**4, thickness=0.002 * scale,
            air_drag=0,
        )  # fmt: skip
        ball = icosphere(2, 0.2 * scale, np.multiply(scale, (0, 0, -0.4)))
        ball = collider(ball, thickness=0.002 * scale)
        drive = Drive(gravity=(0, 0, -9.81 * scale))
        return shoot([body], [ball], 8, lambda step: drive)[0][0] / scale

    np.testing.assert_allclose(frames(0.01), frames(1), atol=0.005)


def test_cloth_at_rest_sleeps_until_something_reaches_it():
    ball = icosphere(1, 0.1, (-0.8, 0, 0.05))

    def drive(step):
        return Drive(colliders=[None, ball[0] + (0.05 * max(step - 24, 0), 0, 0)])

    towel = cloth(sheet(7, 0.5, 0.01), **POPLIN)
    (frames,), reports = shoot([towel], [floor(), collider(ball)], 40, drive)
    assert {report.endings for report in reports[22:28]} == {(Ending.ASLEEP,)}
    assert np.array_equal(frames[22], frames[28]) and not reports[27].iterations
    assert Ending.ASLEEP not in reports[-1].endings and not warnings(reports)


def test_a_step_that_fails_is_taken_again_in_halves(monkeypatch):
    (halves,), _ = shoot([curtain()], steps=6, substeps=2)
    step = Stepper.step

    def failing_if_long(stepper, state, outside):
        outcome = yield from step(stepper, state, outside)
        return replace(outcome, ending=Ending.STALLED) if outside.h > 1 / 30 else outcome

    monkeypatch.setattr(Stepper, "step", failing_if_long)
    (frames,), reports = shoot([curtain()], steps=6)
    assert {r.endings for r in reports} == {(Ending.HALVED, Ending.CONVERGED, Ending.CONVERGED)}
    np.testing.assert_array_equal(frames, halves)


def test_a_solve_that_runs_out_says_so():
    report = Simulation([curtain(**POPLIN)], settings=Settings(max_iterations=2)).step(1 / 24)
    assert set(report.endings) == {Ending.OUT_OF_ITERATIONS} and not report.converged


def tossed():
    points, faces = box((-0.1, -0.1, 0.05), (0.1, 0.05, 0.2))
    crate = Rigid(
        positions=Rotation.from_euler("y", 0.4).apply(points), triangles=faces, density=50
    )
    return Simulation([curtain(**POPLIN), crate], [collider(icosphere(2, 0.2, (0, -0.2, -0.3)))])


def saved_to_a_file(simulation):
    file = io.BytesIO()
    np.savez(file, **simulation.save())
    file.seek(0)
    return dict(np.load(file))


@pytest.mark.parametrize("frames", [0, 1, 9])
def test_a_restored_simulation_goes_on_exactly(frames):
    first, second = tossed(), tossed()
    for _ in range(frames):
        first.step(1 / 24)
    second.restore(saved_to_a_file(first))
    for _ in range(5):
        assert first.step(1 / 24).iterations == second.step(1 / 24).iterations
    assert all(map(np.array_equal, first.positions, second.positions))


def test_a_state_of_another_scene_or_a_damaged_one_is_refused():
    simulation = tossed()
    simulation.step(1 / 24)
    saved = saved_to_a_file(simulation)
    with pytest.raises(InputError, match="another scene"):
        Simulation([curtain()]).restore(saved)
    with pytest.raises(InputError, match="damaged"):
        tossed().restore(saved | {"0/vertices": saved["0/vertices"][1:]})
