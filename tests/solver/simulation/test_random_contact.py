"""Seeded random scenes, judged by ipctk. `AA_ADMM_SEEDS=1000` runs that many."""

import os

import igl
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from shots import cloth, collider, crossed, fabric, play

from aa_admm.solver.admm import Settings
from aa_admm.solver.simulation import Drive
from benchmarks.meshes import box, icosphere, sheet
from benchmarks.scenes import Scene

FABRICS = ["poplin", "jersey", "chiffon", "twill", "cotton", "silk", "leather"]
STEPS = 12
OBSTACLES = [
    icosphere(2, 0.2),
    box((-0.15, -0.1, -0.1), (0.15, 0.1, 0.1)),
    box((-0.25, -0.002, -0.002), (0.25, 0.002, 0.002)),
    sheet(2, 0.35),
    (np.array([(-0.25, 0, 0), (0.25, 0, 0), (0, 0.002, 0)]), np.array([(0, 1, 2)])),
]
"""A ball, a block, a wire, a blade and a sliver. Each fits in a ball of 0.26 m."""


def random_sheet(random, index):
    """One of a stack, bumpy and unevenly meshed."""
    count, size = random.integers(5, 13), random.uniform(0.4, 1.2)
    points, triangles = sheet(count, size)
    points[:, :2] += random.uniform(-0.3, 0.3, (len(points), 2)) * size / count
    points[:, 2] = 0.3 + 0.07 * index + 0.03 * np.sin(points @ random.normal(0, 6, 3))
    points = Rotation.from_euler("z", random.uniform(0, 6)).apply(points)
    pins = np.zeros(len(points))
    pins[random.choice([0, count - 1, count**2 - 1], random.integers(0, 3), replace=False)] = 1
    options = fabric(random.choice(FABRICS)) | {"self_collision": True, "name": f"Sheet {index}"}
    return cloth((points, triangles), pin_weights=pins, **options)


def random_scene(seed):
    """Sheets fall, or swing from moving pins, onto a collider that tumbles at them from below."""
    random = np.random.default_rng(seed)
    sheets = [random_sheet(random, index) for index in range(random.integers(1, 4))]
    swings = random.normal(0, 0.3, (len(sheets), 3))
    points, triangles = OBSTACLES[random.integers(len(OBSTACLES))]
    turn = Rotation.random(random_state=seed)
    spin = random.normal(0, 4, 3)
    velocity = random.normal(0, 0.5, 3) + np.array([0, 0, 0.8])

    def pose(time):
        return (Rotation.from_rotvec(time * spin) * turn).apply(points) + time * velocity

    def drive(step):
        time = step / 24
        targets = [s.positions + time * swing for s, swing in zip(sheets, swings, strict=True)]
        return Drive(targets=targets, colliders=[pose(time)])

    obstacle = collider((pose(0), triangles), name="Obstacle", friction=random.uniform(0, 1))
    return Scene(bodies=sheets, colliders=[obstacle], drive=drive, steps=STEPS)


def reaches_a_pin(scene, step):
    """Whether the collider has come within an edge of a pin by then. Neither can give way."""
    faces = scene.colliders[0].triangles
    for time in np.linspace(0, step, 8 * step + 1):
        drive = scene.drive(time)
        for body, targets in zip(scene.bodies, drive.targets, strict=True):
            edge = np.linalg.norm(np.diff(body.positions[body.triangles], axis=1), axis=2).mean()
            pins = targets[body.pin_weights > 0]
            squares = igl.point_mesh_squared_distance(pins, drive.colliders[0], faces)[0]
            if (squares < edge**2).any():
                return True
    return False


SEEDS = range(int(os.environ.get("AA_ADMM_SEEDS", 12)))
HARD = {110, 499, 527, 687, 820, 822, 875}
"""Slivers and a blade in folds, which are no pinches, (687) a long slide over a block, (820) a
wire on which a few of many contacts bear all, and (875) a sheet between a block and one that its
pins draw tight."""
SCARCE = [(seed, 5) for seed in SEEDS[::3]]


@pytest.mark.parametrize(
    ("seed", "cap"), [*((seed, None) for seed in sorted({*SEEDS, *HARD})), *SCARCE]
)
def test_cloth_never_crosses_and_the_report_is_true(seed, cap):
    """A collider gives way only to a pin, or for want of iterations."""
    scene = random_scene(seed)
    frames, reports = play(scene, settings=Settings(max_iterations=cap))
    assert all(np.isfinite(each).all() for each in frames)
    for step, report in enumerate(reports, 1):
        sheets = [(f[step], s.triangles) for f, s in zip(frames, scene.bodies, strict=True)]
        assert not crossed(*sheets)
        through = crossed(*sheets, (scene.drive(step).colliders[0], scene.colliders[0].triangles))
        assert through == any("passes through" in warning for warning in report.warnings)
        assert not through or cap or reaches_a_pin(scene, step)
