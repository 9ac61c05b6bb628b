import numpy as np
import pytest
from shots import WEIGHTLESS, cloth, collider, crossed, shoot, stretches, warnings

from benchmarks.meshes import icosphere, sheet

COUNT = 7
TOP = np.arange(COUNT)


def shoulder():
    """An ellipsoid whose crest is at the origin."""
    points, triangles = icosphere(3, 1.0, (0, 0, -1))
    return points * (0.6, 0.09, 0.3), triangles


def tabard(top, apart=0.22, **options):
    """Two upright squares of 30 cm, whose upper edges are at the height `top`."""
    points, triangles = sheet(COUNT, 0.3)
    across, down = (points[:, :2] - points[0, :2]).T
    if np.ptp(down[TOP]):
        across, down = down, across
    front = np.column_stack([across - 0.15, np.full(len(points), -apart), top - down])
    both = np.vstack([front, front * (1, -1, 1)])
    faces = np.vstack([triangles, triangles[:, ::-1] + len(points)])
    pairs = np.column_stack([TOP, TOP + len(points)])
    return cloth((both, faces), name="Tabard", seams=pairs, **options)


@pytest.mark.parametrize("top", [0.12, -0.1])
def test_a_seam_closes_over_the_shoulder_from_above_or_below_it(top):
    body = tabard(top)
    (frames,), reports = shoot([body], [collider(shoulder())], steps=20)
    assert np.abs(frames[-1, body.seams, 2]).max() < 0.02
    assert np.abs(np.diff(frames[-1, body.seams], axis=1)).max() < 1e-3
    assert not warnings(reports)


def test_pieces_fall_only_once_they_are_sewn():
    (frames,), _ = shoot([tabard(0.0, apart=0.05, air_drag=0)], steps=24)
    heights = frames[:, :, 2].mean(axis=1) - frames[0, :, 2].mean()
    assert abs(heights[11]) < 0.005
    assert 24**2 * np.diff(heights[16:], 2) == pytest.approx(-9.81, rel=0.02)


def test_pieces_come_together_without_curling():
    body = tabard(0.0)
    (frames,), _ = shoot([body], steps=8)
    assert np.abs(frames[-1, :, 1]).max() < 0.08
    assert frames[-1, body.seams, 2].min() > -0.005


def test_pieces_that_start_sewn_fall_at_once():
    (frames,), _ = shoot([tabard(0.0, apart=0.002, air_drag=0)], steps=6, contact=False)
    assert (frames[-1] - frames[0])[:, 2].mean() == pytest.approx(-9.81 / 32, rel=0.02)


def test_a_seam_that_cannot_close_is_named_and_stays_out_of_the_body():
    body, (points, triangles) = tabard(0.15, sewing_time=0.2), icosphere(3, 1.0, (0, 0, 0))
    wall = points * (5, 0.1, 5), triangles
    (frames,), reports = shoot([body], [collider(wall)], steps=14)
    (line,) = warnings(reports)
    assert "The seam of Tabard that starts at (-0.15, -0.22, 0.15) m cannot close" in line
    assert not crossed((frames[-1], body.triangles), wall)
    assert stretches(frames, body.triangles).max() < 1.1


def test_a_layer_that_is_caught_in_a_seam_is_not_crushed():
    layers = [sheet(COUNT, size, height) for size, height in ((0.2, 0), (0.3, 0.003), (0.2, 0.006))]
    points = np.vstack([points for points, _ in layers])
    faces = np.vstack([faces + k * COUNT**2 for k, (_, faces) in enumerate(layers)])
    seams = np.column_stack([TOP, TOP + 2 * COUNT**2])
    body = cloth((points, faces), seams=seams, self_collision=True, sewing_time=0.1, thickness=1e-3)
    (frames,), reports = shoot([body], steps=6, drive=lambda step: WEIGHTLESS)
    assert np.linalg.norm(np.diff(frames[-1, seams], axis=1), axis=2).max() < 0.002
    assert not warnings(reports)
