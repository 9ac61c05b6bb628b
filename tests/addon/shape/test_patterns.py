"""Cutting patterns, against surfaces that unroll exactly and lengths measured here."""

import csv
import runpy
from itertools import pairwise
from pathlib import Path

import bpy
import ezdxf
import numpy as np
import pytest
from blender_scenes import add_mesh
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from shape_meshes import obj_text

from aa_admm.aa_admm_addon.cli import main

ops = bpy.ops.aa_admm


def sheet(points, is_round=False):
    """From (rows, columns, 3) points: those in a list, the quads, and the indices."""
    index = np.arange(points.size // 3).reshape(points.shape[:2])
    ring = np.column_stack([index, index[:, 0]]) if is_round else index
    quads = np.stack([ring[:-1, :-1], ring[:-1, 1:], ring[1:, 1:], ring[1:, :-1]], axis=-1)
    return points.reshape(-1, 3), quads.reshape(-1, 4).tolist(), index


def add_seamed(points, faces, lines):
    obj = add_mesh("Sail", points, faces, "planar_quads")
    marked = {frozenset(pair) for line in lines for pair in pairwise(line)}
    for edge in obj.data.edges:
        edge.use_seam = frozenset(edge.vertices) in marked
    return obj


def frustum():
    plan = np.outer(np.linspace(3, 1, 5), np.exp(2j * np.pi * np.arange(48) / 48))
    return sheet(np.dstack([plan.real, plan.imag, 3 - abs(plan)]), is_round=True)


def saddle(rise=1.5):
    x, y = np.meshgrid(np.linspace(-4, 4, 17), np.linspace(-4, 4, 17))
    return sheet(np.dstack([x, y, rise * x * y / 16]))


def drawn(path, layer="CUT"):
    lines = ezdxf.readfile(path).modelspace().query(f'POLYLINE[layer=="{layer}"]')
    return [np.array([complex(point.x, point.y) for point in line.points()]) for line in lines]


def cut(path, **options):
    ops.export_panels(filepath=str(path), unroll=True, **options)
    return drawn(path)


def area(ring):
    return (ring.conj() * np.roll(ring, -1)).imag.sum() / 2


def perimeter(ring):
    return abs(np.roll(ring, -1) - ring).sum()


@pytest.mark.parametrize("seams", [1, 4])
def test_a_cone_unrolls_exactly_however_its_faces_are_wound(tmp_path, seams):
    points, faces, index = frustum()
    faces[7].reverse()
    obj = add_seamed(points, faces, index.T[:: 48 // seams].tolist())
    rings = cut(tmp_path / "a.dxf")
    assert len(rings) == seams
    exact = 1e6 * sum(face.area for face in obj.data.polygons)
    assert sum(map(area, rings)) == pytest.approx(exact, rel=1e-5)


def test_a_saddles_strips_have_seams_of_the_true_length_and_marks_that_match(tmp_path, capfd):
    points, faces, index = saddle()
    add_seamed(points, faces, index[4:-1:4].tolist())
    rings = cut(tmp_path / "a.dxf")
    for ring, first in zip(rings, range(0, 16, 4), strict=True):
        part = index[first : first + 5]
        border = points[[*part[0], *part[1:, -1], *part[-1, -2::-1], *part[-2::-1, 0]]]
        exact = 1000 * np.linalg.norm(np.diff(border, axis=0), axis=1)
        assert sorted(abs(np.roll(ring, -1) - ring)) == pytest.approx(sorted(exact), abs=0.01)
    assert "changed lengths by up to 0." in capfd.readouterr().out
    texts = ezdxf.readfile(tmp_path / "a.dxf").modelspace().query("TEXT")
    marks = [int(each.dxf.text) for each in texts if each.dxf.text.isdigit()]
    assert sorted(each for each in marks if each > 4) == sorted(
        2 * (index[4:-1:4, 4:-1:4].ravel() + 1).tolist()
    )


def test_compensation_and_allowance_change_a_rectangle_as_asked(tmp_path):
    points, faces, index = saddle(0)
    add_seamed(points, faces, index[4:-1:4].tolist())
    options = {"compensation": 0.01, "weft_compensation": 0.02, "allowance": 0.03}
    roll = {"sheet_width": 40, "sheet_height": 2.2, "keep_grain": True}
    rings = cut(tmp_path / "a.dxf", **options, **roll)
    assert len(drawn(tmp_path / "a.dxf", "SHEETS")) == 1
    for ring, seam in zip(rings, drawn(tmp_path / "a.dxf", "SEAMS"), strict=True):
        assert (np.ptp(seam.real), np.ptp(seam.imag)) == pytest.approx((7920, 1940))
        assert (np.ptp(ring.real), np.ptp(ring.imag)) == pytest.approx((7980, 2000))


def test_a_pattern_keeps_its_opening(tmp_path):
    points, faces, _ = saddle(0)
    add_seamed(points, faces[:100] + faces[101:], [])
    assert list(map(area, cut(tmp_path / "a.dxf"))) == pytest.approx([-0.25e6, 64e6])


def test_what_cannot_lie_flat_is_rejected_or_refused(tmp_path, capfd):
    add_seamed(*saddle(6)[:2], [])
    assert cut(tmp_path / "a.dxf") == []
    assert "mark more seams: panels 1" in capfd.readouterr().out
    bpy.ops.mesh.primitive_uv_sphere_add()
    with pytest.raises(RuntimeError, match="is closed; mark seams"):
        cut(tmp_path / "a.dxf")


def test_the_command_line_lists_the_same_patterns(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    points, faces, index = saddle()
    add_seamed(points, faces, [index[8].tolist()])
    rings = cut(tmp_path / "a.dxf", compensation=0.01)
    seam = " ".join(map(str, index[8] + 1))
    (tmp_path / "sail.obj").write_text(f"{obj_text(points, faces)}\nl {seam}\n")
    command = ["export-panels", "sail.obj", "-o", "a.csv", "--unroll", "--compensation", "0.01"]
    assert main(command) == 0
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    for row, ring in zip(rows, rings, strict=True):
        assert float(row["area_mm2"]) == pytest.approx(area(ring), rel=1e-5)
        listed = sum(map(float, row["edges_mm"].split("|")))
        assert listed == pytest.approx(perimeter(ring), rel=1e-5)


def test_a_sails_patterns_sewn_as_cloth_come_within_a_hundredth_of_its_form():
    example = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "sail.py"))
    assert example["sewn"]() < 0.01


def seams_of(obj):
    """The points of each run of marked edges."""
    edges = np.array([edge.vertices for edge in obj.data.edges if edge.use_seam])
    points = np.array([obj.matrix_world @ vertex.co for vertex in obj.data.vertices])
    graph = coo_matrix((np.ones(len(edges)), edges.T), (len(points),) * 2)
    runs = connected_components(graph)[1]
    return [points[runs == run] for run in np.unique(runs[edges])]


def test_seams_for_a_roll_are_great_circles_on_a_sphere(tmp_path):
    x, y = np.meshgrid(np.linspace(-5, 5, 21), np.linspace(-3, 3, 13))
    dome = add_seamed(*sheet(np.dstack([x, y, np.sqrt(100 - x**2 - y**2)]))[:2], [])
    dome.aa_admm.workshop.allowance = 0.05
    ops.lay_seams(width=1.5)
    seams = seams_of(bpy.context.object)
    assert len(seams) == 4
    for points in seams:
        assert np.ptp(points[:, 0]) == pytest.approx(10, abs=1e-4)
        assert abs(points @ np.linalg.svd(points)[2][2]).max() < 0.02
    ops.export_panels(filepath=str(tmp_path / "a.dxf"))
    (roll,) = drawn(tmp_path / "a.dxf", "SHEETS")
    widths = [np.ptp(ring.imag) for ring in drawn(tmp_path / "a.dxf")]
    assert len(widths) == 5 and 1300 < min(widths) < max(widths) < 1500
    assert np.ptp(roll.imag) == pytest.approx(1500)


def test_the_command_line_lays_a_cones_seams_down_its_slope(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cone.obj").write_text(obj_text(*frustum()[:2]))
    assert main(["lay-seams", "cone.obj", "--width", "2", "-o", "strips.obj"]) == 0
    assert main(["export-panels", "strips.obj", "--unroll", "-o", "a.dxf"]) == 0
    rings = drawn(tmp_path / "a.dxf")
    assert len(rings) == 10
    slant, around = 2000 * 2**0.5, 2 * np.pi * (1000 + 3000)
    assert sum(map(perimeter, rings)) == pytest.approx(20 * slant + around, rel=0.003)
    assert main(["lay-seams", "cone.obj", "--width", "0.01", "-o", "strips.obj"]) != 0


def test_a_flat_sheet_takes_the_fewest_strips_and_they_lie_square(tmp_path):
    bpy.ops.mesh.primitive_plane_add()
    ops.lay_seams(width=0.7)
    for ring in cut(tmp_path / "a.dxf"):
        assert [np.ptp(ring.real), np.ptp(ring.imag)] == pytest.approx([2000, 2000 / 3], rel=0.01)


def test_a_part_of_one_triangle_unrolls(tmp_path):
    points, faces, index = saddle()
    faces[:1] = [[0, 1, 17], [1, 18, 17]]
    add_seamed(points, faces, [[1, 17], index[8].tolist()])
    a, b, c = 1000 * points[[0, 1, 17]]
    exact = np.linalg.norm(np.cross(b - a, c - a)) / 2
    assert min(map(area, cut(tmp_path / "a.dxf"))) == pytest.approx(exact, rel=1e-5)
