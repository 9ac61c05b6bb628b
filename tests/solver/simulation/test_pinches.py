"""Cloth between colliders that overlap, as a figure's limbs do."""

from collections import Counter

import igl
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from shots import cloth, collider, crossed, fabric, shoot, stretches

from aa_admm.solver.simulation import Drive, Ending
from benchmarks.meshes import icosphere, sheet

JERSEY = fabric("jersey") | {"self_collision": True}


def limb(centre):
    """12 cm thick and 50 cm long, along X."""
    points, triangles = icosphere(3, 0.06)
    return points + np.outer(np.sign(points[:, 0].round(9)), (0.19, 0, 0)) + centre, triangles


def sleeve(around=20, along=25):
    """Round two limbs that lie end to end."""
    x, angle = np.meshgrid(np.linspace(-0.25, 0.25, along), np.arange(around) * 2 * np.pi / around)
    points = np.dstack([x, 0.07 * np.cos(angle), 0.07 * np.sin(angle)]).reshape(-1, 3)
    a = np.arange(around * along).reshape(around, along)
    b = np.roll(a, -1, axis=0)
    corners = [a[:, :-1], b[:, :-1], b[:, 1:], a[:, :-1], b[:, 1:], a[:, 1:]]
    return points, np.dstack(corners).reshape(-1, 3)


def test_a_knee_squeezes_cloth_out_of_its_crook():
    thigh, (shin, triangles) = limb((-0.19, 0, 0)), limb((0.19, 0, 0))
    leg = sleeve()

    def drive(step):
        bend = Rotation.from_euler("y", 12 * min(step, 11), degrees=True)
        return Drive(colliders=[None, bend.apply(shin)])

    limbs = [collider(thigh), collider((shin, triangles))]
    (frames,), _ = shoot([cloth(leg, **JERSEY)], limbs, 14, drive)
    for points in thigh[0], drive(14).colliders[1]:
        assert (igl.winding_number(points, triangles, frames[-1]) > 0.5).mean() < 0.015
    assert stretches(frames, leg[1]).max() < 1.7


def test_a_hand_that_goes_through_a_thigh_does_not_tear_the_cloth_after_it():
    thigh, leg = limb((0, 0, 0)), sleeve()
    hand, triangles = icosphere(2, 0.03, (0, 0, 0.11))

    def drive(step):
        return Drive(colliders=[None, hand - np.array([0, 0, 0.03 * step])])

    limbs = [collider(thigh), collider((hand, triangles))]
    (frames,), _ = shoot([cloth(leg, **JERSEY)], limbs, 14, drive)
    assert stretches(frames, leg[1]).max() < 2.5
    assert stretches(frames, leg[1])[-1].max() < 1.2


def test_steps_converge_on_colliders_that_stay_deep_in_each_other():
    points, triangles = sheet(33, 0.3, 0.0)
    rim = 1.0 * (np.abs(points[:, :2]).max(axis=1) > 0.149)
    ball, faces = icosphere(2, 0.1)

    def drive(step):
        height = np.array([0, 0, 0.11 - 0.05 * min(step, 6) / 6])
        return Drive(colliders=[ball + height, ball - height])

    balls = [collider((each, faces)) for each in drive(0).colliders]
    _, reports = shoot([cloth((points, triangles), pin_weights=rim, **JERSEY)], balls, 16, drive)
    endings = Counter(ending for report in reports for ending in report.endings)
    assert endings[Ending.CONVERGED] > endings[Ending.RESTLESS] + endings[Ending.STALLED]


@pytest.mark.parametrize("aside", [0.0, 0.013, 0.027])
def test_taut_cloth_stays_out_of_a_pinch_that_has_room(aside):
    """As an armhole does under a lowered arm. The colliders stay 2 mm apart."""
    points, triangles = sheet(25, 0.3, 0.0)
    rim = 1.0 * (np.abs(points[:, :2]).max(axis=1) > 0.149)
    ball, faces = icosphere(3, 0.03, (aside, 0.0, -0.04))

    def drive(step):
        lower = ball + np.array([0, 0, 0.006 * min(step, 7)])
        return Drive(colliders=[lower, lower + np.array([0, 0, 0.062 + 0.005 * max(10 - step, 0)])])

    balls = [collider((each, faces)) for each in drive(0).colliders]
    drum = cloth((points, triangles), pin_weights=rim, **fabric("poplin"))
    (frames,), _ = shoot([drum], balls, 14, drive)
    for step, frame in enumerate(frames):
        assert not any(crossed((frame, triangles), (each, faces)) for each in drive(step).colliders)
