"""No failure is permanent, and what does not touch is left alone."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from shots import (
    POPLIN,
    WEIGHTLESS,
    cloth,
    collider,
    shoot,
    stretches,
    top_speed,
    warnings,
)

from aa_admm.solver.simulation import Collider, Drive
from benchmarks.meshes import box, icosphere, sheet

TABLE = box((-0.4, -0.4, -0.3), (0.4, 0.4, 0))


def test_a_curtain_recovers_from_pins_that_jump_through_a_wall():
    level, faces = sheet(11, 0.6)
    points = level[:, [0, 2, 1]]
    curtain = cloth((points, faces), pin_weights=1.0 * (level[:, 1] > 0.29), **POPLIN)
    wall = box((-1, 0.05, -1), (1, 0.1, 1))

    def drive(step):
        return Drive(targets=[points + np.multiply((0, 0.2, 0), step in (3, 4))])

    (frames,), reports = shoot([curtain], [collider(wall)], 36, drive)
    assert warnings(reports[2:4]) and not warnings(reports[12:])
    assert frames[-1, :, 1].max() < 0.05


def test_a_collider_that_swallows_the_pins_does_not_tear_the_cloth_from_them():
    level, faces = sheet(13, 0.24)
    points = level[:, [0, 2, 1]]
    curtain = cloth((points, faces), pin_weights=1.0 * (level[:, 1] > 0.119), **POPLIN)
    ball, triangles = icosphere(3, 0.3, (0, -0.31, 0.1))

    def drive(step):
        return Drive(colliders=[ball + np.array([0, 0.01 * step, 0])])

    (frames,), _ = shoot([curtain], [collider((ball, triangles))], 9, drive)
    assert stretches(frames, faces).max() < 1.3


def test_a_collider_does_not_crush_cloth_against_pinned_cloth():
    band = cloth(sheet(5, 0.5), pin_weights=np.ones(25), **POPLIN)
    fold = cloth(sheet(9, 0.2, 0.004), **POPLIN)
    press, triangles = box((-0.13, -0.14, 0.01), (0.14, 0.13, 0.2))

    def drive(step):
        return Drive(colliders=[press - np.array([0, 0, 0.005 * step])])

    (frames, _), reports = shoot([fold, band], [collider((press, triangles))], 6, drive)
    assert np.abs(frames - frames[0]).max() < 0.005
    assert "The solver stopped before the frame had settled" not in warnings(reports)


def test_a_collider_that_has_gone_through_for_good_lets_go():
    points, faces = sheet(11, 0.6)
    drum = cloth((points, faces), pin_weights=1.0 * (abs(points).max(axis=1) > 0.29), **POPLIN)
    ball, triangles = icosphere(2, 0.1, (0, 0, -0.15))

    def drive(step):
        return Drive(colliders=[ball + np.array([0, 0, 0.05 * step])])

    (frames,), reports = shoot([drum], [collider((ball, triangles))], 48, drive)
    assert np.abs(frames[-1] - points).max() < 0.03 and not warnings(reports[-6:])


@pytest.mark.parametrize("obstacle", [TABLE, sheet(2, 2.0)], ids=["closed", "open"])
def test_a_sheet_that_starts_a_millimetre_inside_comes_out_calmly(obstacle):
    (frames,), reports = shoot([cloth(sheet(9, 0.5, -0.001), **POPLIN)], [collider(obstacle)], 8)
    assert frames[1:, :, 2].min() > 0 and frames[..., 2].max() < 0.005
    assert top_speed(frames) < 0.01 and not warnings(reports)


def test_a_wire_with_no_face_holds_a_towel():
    ends = np.array([(-1.0, 0.013, -0.02), (1.0, 0.013, -0.02)])
    wire = Collider(positions=ends, triangles=np.zeros((0, 3), int), edges=np.array([(0, 1)]))
    (frames,), reports = shoot([cloth(sheet(12, 0.5), **POPLIN)], [wire], 30)
    assert frames[-1, :, 2].max() > -0.02 and frames[-1, :, 2].min() < -0.2
    assert not warnings(reports)


def test_sheets_that_collide_keep_their_momentum():
    points, faces = sheet(9, 0.5)
    bent = Rotation.from_rotvec(np.outer(2 * points[:, 0], (0, 1, 0))).apply(
        points * (0, 1, 0) + (0, 0, 0.5)
    )
    options = POPLIN | {"air_drag": 0, "bending": 1e-2}
    spring = cloth((bent, faces), rest=points, **options)
    lid = cloth((bent + np.array([0.01, 0.02, 0.01]), faces), **options | {"bending": 1e-3})
    frames, _ = shoot([spring, lid], drive=lambda step: WEIGHTLESS)
    centres = [f[:, faces].mean(axis=(1, 2)) for f in frames]
    assert np.abs(frames[1][-1] - frames[1][0]).max() > 0.01, "they must have met"
    assert np.abs(sum(centres) - sum(centres)[0]).max() < 5e-4


def test_an_object_far_away_changes_nothing():
    ball = collider(icosphere(2, 0.2, (0, 0, -0.25)))
    near = cloth(sheet(9, 0.7), **POPLIN)
    points, faces = sheet(5)
    far = cloth((points + np.array([5, 0, 0]), faces), pin_weights=1.0 * (points[:, 0] > 0.4))
    (alone,), _ = shoot([near], [ball], 10)
    (beside, _), _ = shoot([near, far], [ball], 10)
    np.testing.assert_array_equal(alone, beside)
