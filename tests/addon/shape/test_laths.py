"""Nets and their laths, against surfaces whose lines are known in closed form."""

import csv

import bpy
import ezdxf
import numpy as np
import pytest
from blender_scenes import add_mesh
from shape_meshes import obj_text

from aa_admm.aa_admm_addon.cli import main

ops = bpy.ops.aa_admm


def patch(place, cells=(24, 24), is_tube=False):
    """Over u and v from -1 to 1."""
    u, v = np.meshgrid(*(np.linspace(-1, 1, count + 1) for count in cells), indexing="ij")
    index = np.arange(u.size).reshape(u.shape)
    if is_tube:
        index[-1], u, v = index[0], u[:-1], v[:-1]
    quads = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1)
    return np.column_stack(place(u.ravel(), v.ravel())), quads.reshape(-1, 4).tolist()


def sphere(u, v):
    """Of radius 10 about the origin."""
    return [5 * u, 4 * v, np.sqrt(100 - 25 * u**2 - 16 * v**2)]


def hyperboloid(u, v):
    """x^2 + y^2 = 9 + z^2, which two families of straight lines cover."""
    radius = np.hypot(3, 2 * v)
    return [radius * np.cos(np.pi * u), radius * np.sin(np.pi * u), 2 * v]


def laid(surface, **options):
    add_mesh("Surface", *surface)
    ops.lay_net(**options)
    return bpy.context.object


def points_of(obj):
    shown = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    return np.array([shown.matrix_world @ vertex.co for vertex in shown.data.vertices])


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def listed(row, column):
    return np.array(row[column].split("|"), float)


def laths_of(net, folder):
    """Each one's row, and its nodes' points."""
    ops.export_panels(filepath=str(folder / "laths.csv"), laths=True)
    points, rows = points_of(net), rows_of(folder / "laths.csv")
    return [(row, points[listed(row, "nodes").astype(int) - 1]) for row in rows]


def off_great_circle(points):
    return abs(points @ np.linalg.svd(points)[2][2]).max()


@pytest.mark.parametrize("turn", [0, 0.4, np.pi / 4])
def test_equal_bars_fill_a_floor_with_a_well_exactly(turn):
    points, quads = patch(lambda u, v: [4 * u, 3 * v, 0 * u], (8, 6))
    del quads[27], quads[0]
    net = laid((points, quads), edge_length=1, turn=turn)
    assert sum(face.area for face in net.data.polygons) == pytest.approx(46, abs=0.03)
    for _ in range(2):
        now = points_of(net)
        beams = {v for edge in net.data.edges if edge.use_seam for v in edge.vertices}
        for edge in net.data.edges:
            span = np.linalg.norm(np.subtract(*now[list(edge.vertices)]))
            if beams.isdisjoint(edge.vertices):
                assert span == pytest.approx(1, abs=1e-4)
            elif not edge.use_seam:
                assert span < 1.03
        ops.solve()
        assert net.aa_admm.report.figures["met"]


def test_geodesic_laths_on_a_sphere_are_arcs_of_great_circles(tmp_path):
    net = laid(patch(sphere, (60, 48)), edge_length=1, kind="GEODESIC", turn=0.3)
    laths = laths_of(net, tmp_path)
    assert 18 < len(laths) < 28
    for row, points in laths:
        assert off_great_circle(points) < 0.003
        assert (abs(points[[0, -1], :2]) / [5, 4]).max(axis=1) == pytest.approx(1, abs=0.006)
        arcs = 20 * np.arcsin(np.linalg.norm(points - points[0], axis=1) / 20)
        assert listed(row, "places_mm") == pytest.approx(1000 * arcs, abs=1.5)
        if len(points) > 5:
            assert float(row["bend_radius_mm"]) == pytest.approx(10_000, rel=0.06)
            assert float(row["sideways_radius_mm"].replace("straight", "inf")) > 300_000
            assert float(row["twist_deg_per_m"]) < 0.2
    by_number = {row["lath"]: row for row, _ in laths}
    for row, _ in laths:
        for node, other in zip(row["nodes"].split(" | "), row["crosses"].split(" | "), strict=True):
            assert other == "none" or node in by_number[other]["nodes"].split(" | ")


def test_solve_straightens_planks_again_after_an_edit(tmp_path):
    net = laid(patch(sphere), edge_length=1, kind="GEODESIC")
    middle = np.linalg.norm(points_of(net)[:, :2], axis=1).argmin()
    net.data.vertices[middle].co.x += 0.1
    assert max(off_great_circle(points) for _, points in laths_of(net, tmp_path)) > 0.05
    ops.solve()
    assert max(off_great_circle(points) for _, points in laths_of(net, tmp_path)) < 0.005


def test_asymptotic_laths_round_a_hyperboloid_are_its_straight_lines(tmp_path):
    net = laid(patch(hyperboloid, (96, 20), is_tube=True), edge_length=0.8, kind="ASYMPTOTIC")
    laths = laths_of(net, tmp_path)
    assert len(laths) > 24
    for row, points in laths:
        assert sorted(points[[0, -1], 2]) == pytest.approx([-2, 2], abs=0.02)
        assert float(row["length_mm"]) == pytest.approx(4000 * 2**0.5, rel=0.01)
        spokes = points - points.mean(axis=0)
        assert abs(spokes @ np.linalg.svd(spokes)[2][1:].T).max() < 0.03
        # Beltrami and Enneper: the twist is the root of minus Gauss's curvature, 1/3 at the waist.
        assert float(row["twist_deg_per_m"]) == pytest.approx(np.degrees(1 / 3), rel=0.1)


def test_geodesics_round_a_cone_keep_clairauts_constant(tmp_path):
    def cone(u, v):
        return [(3 - v) * np.cos(np.pi * u), (3 - v) * np.sin(np.pi * u), 2 * v]

    net = laid(patch(cone, (96, 8), is_tube=True), edge_length=0.8, kind="GEODESIC")
    for _, points in laths_of(net, tmp_path):
        assert np.ptp(points[:, 2]) == pytest.approx(4, abs=0.03)
        bars = np.diff(points, axis=0)
        spans = np.linalg.norm(bars, axis=1)
        assert np.ptp((np.cross(points[:-1], bars)[:, 2] / spans)[spans > 0.3]) < 0.05


@pytest.mark.parametrize(
    ("place", "words"),
    [
        (sphere, "Surface: this surface is domed"),
        (lambda u, v: [5 * u, 4 * v, v**2], "curves one way only"),
        (lambda u, v: [5 * u, 4 * v, u**3 + v**2], r"\d\d% of this surface"),
    ],
)
def test_asymptotic_laths_are_refused_where_there_is_no_saddle(place, words):
    with pytest.raises(RuntimeError, match=words):
        laid(patch(place), edge_length=1, kind="ASYMPTOTIC")
    assert len(bpy.context.scene.objects) == 1


def test_geodesic_laths_are_refused_on_most_of_a_ball():
    def ball(u, v):
        angle = 2.2 * np.maximum(abs(u), abs(v))
        plan = 4 * np.sin(angle) * np.exp(1j * np.arctan2(v, u))
        return [plan.real, plan.imag, 4 * np.cos(angle)]

    with pytest.raises(RuntimeError, match="would run into each other"):
        laid(patch(ball), edge_length=1, kind="GEODESIC")


def test_the_command_line_draws_each_lath_straight_with_its_crossings(tmp_path, monkeypatch):
    def run(command):
        return main(command.split())

    monkeypatch.chdir(tmp_path)
    (tmp_path / "dome.obj").write_text(obj_text(*patch(sphere)))
    assert run("lay-net dome.obj --kind geodesic --edge-length 1.5 -o net.obj") == 0
    assert run("solve net.obj --preset geodesic_laths --tolerance 0.001 -o net.obj") == 0
    for name in ("a.csv", "a.dxf"):
        assert run(f"export-panels net.obj --laths --lath-width 0.1 -o {name}") == 0
    space = ezdxf.readfile("a.dxf").modelspace()
    strips = [np.array([*line.points()])[:, :2] for line in space.query('POLYLINE[layer=="CUT"]')]
    ticks = np.array([line[0][:2] for line in space.query("LWPOLYLINE")])
    for row, strip in zip(rows_of(tmp_path / "a.csv"), strips, strict=True):
        assert np.ptp(strip, axis=0) == pytest.approx([float(row["length_mm"]), 100], abs=0.01)
        x, y = (ticks - strip.min(axis=0)).T
        own = np.sort(x[(abs(y) < 0.01) & (x > 0) & (x < float(row["length_mm"]))])
        assert own == pytest.approx(listed(row, "places_mm")[1:-1], abs=0.01)
    assert run("export-panels net.obj --laths --unroll -o b.dxf") != 0
