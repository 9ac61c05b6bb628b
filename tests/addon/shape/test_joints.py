"""Panelise puts joints where they are asked for: rims, seams, levels, mirrors and patterns."""

import bpy
import numpy as np
import pytest
from blender_scenes import add_mesh, shown
from scipy.spatial import KDTree
from shape_meshes import angles, distances, edge_faces, faces_of, grid, load_obj, obj_text, warps

from aa_admm.aa_admm_addon.cli import main

ops = bpy.ops.aa_admm


def tube(place, around, rows):
    """Points and quads of `place(angle, v)`, which gives x + i y and z."""
    v, u = np.indices((rows + 1, around)).reshape(2, -1)
    plan, height = place(2 * np.pi * u / around, v / rows)
    index = np.arange(len(u)).reshape(rows + 1, around)
    onward = np.roll(index, -1, axis=1)
    quads = np.stack([index[:-1], onward[:-1], onward[1:], index[1:]], axis=2).reshape(-1, 4)
    return np.column_stack([plan.real, plan.imag, height]), quads.tolist()


def pillow(u, v):
    return 0.3 * (1 - u * u) * (1 - v * v) * (1 + 0.3 * v)


def panelise(**options):
    ops.panelise(**options)
    obj = bpy.context.object
    points, faces = shown(obj, 1), faces_of(obj)
    assert obj.aa_admm.report.figures["met"]
    assert warps(points, faces).max() <= 0.00101
    return points, faces


def rim_of(faces):
    return np.array([edge for edge, shared in edge_faces(faces).items() if len(shared) == 1])


def mark(obj, chosen):
    for edge in obj.data.edges:
        edge.use_seam = bool(chosen[list(edge.vertices)].all())


def test_a_roof_keeps_its_mirror_and_its_wall_wherever_it_stands_and_follows_the_wall():
    start, quads = grid(30, pillow, 8)
    surface = add_mesh("Roof", start, quads)
    surface.location, surface.rotation_euler.z = (40, -10, 3), 0.4
    points, faces = panelise(size=1.3)
    matrix = np.array(surface.matrix_world)
    own = (points - matrix[:3, 3]) @ matrix[:3, :3]
    rim = np.unique(rim_of(faces))
    assert KDTree(own).query(own * [-1, 1, 1])[0].max() < 0.001
    assert abs(own[rim, 2]).max() < 0.001
    assert abs(own[rim, :2]).max(axis=1) == pytest.approx(8, abs=0.001)
    assert KDTree(own).query(start[[0, 30, -31, -1]])[0].max() < 0.001
    assert distances(own, start, quads).max() < 0.1
    ops.solve()
    assert (shown(bpy.context.object, 1) == points).all()
    surface.data.vertices.foreach_set(
        "co", (start + np.outer(start[:, 0], [0.01, 0, 0.01])).ravel()
    )
    surface.data.update()
    ops.solve()
    own = (shown(bpy.context.object, 1) - matrix[:3, 3]) @ matrix[:3, :3]
    assert own[rim, 2] == pytest.approx(own[rim, 0] / 101, abs=0.0011)


@pytest.mark.parametrize("how", ["levels", "seams"])
def test_a_twisted_tower_gets_storey_high_quads_that_repeat_round_it(how):
    start, quads = tube(
        lambda t, v: ((7 + 0.4 * np.cos(3 * t)) * np.exp(1j * (t + 0.5 * v)), 18 * v), 60, 18
    )
    surface = add_mesh("Tower", start, quads)
    mark(surface, (start[:, 2].round(3) % 3 == 0) & (how == "seams"))
    for edge in surface.data.edges:
        edge.use_seam &= bool(np.ptp(start[list(edge.vertices), 2]) < 0.1)
    points, faces = panelise(size=1.5, **{"levels" if how == "levels" else "second_size": 3})
    assert {len(face) for face in faces} == {4}
    assert np.ptp(points[faces, 2], axis=1) == pytest.approx(3, abs=0.002)
    assert abs(points[:, 2] - 3 * (points[:, 2] / 3).round()).max() <= 0.001
    assert distances(points, start, quads).max() < 0.15
    plan = points @ [1, 1j, 0] * np.exp(2j * np.pi / 3)
    assert (
        KDTree(points).query(np.column_stack([plan.real, plan.imag, points[:, 2]]))[0].max() < 0.001
    )


def test_a_curved_seam_is_a_line_of_the_grid():
    start, quads = grid(30, lambda u, v: 0.3 * np.cos(u) * np.cos(v + 0.2), 8)
    is_seam = np.arange(len(start)) // 31 == 18
    start[:, 0] += 1.5 * np.sin(start[:, 1] / 6) * (1 - (start[:, 0] / 8) ** 2)
    mark(add_mesh("Roof", start, quads), is_seam)
    points, faces = panelise(size=1.2)
    line = np.flatnonzero(is_seam)
    on_seam = distances(points, start, np.column_stack([line[:-1], line[1:], line[1:]])) < 0.001
    rim = set(rim_of(faces).ravel())
    beside = [face for face in faces if on_seam[face].any() and rim.isdisjoint(face)]
    assert len(beside) > 18
    assert {(len(face), on_seam[face].sum()) for face in beside} == {(4, 2)}


def test_a_round_dome_has_one_type_of_panel_a_ring():
    add_mesh(
        "Dome",
        *tube(lambda t, v: ((9 - 6 * v) * np.exp(1j * t), 4 - (9 - 6 * v) ** 2 / 20), 72, 12),
    )
    points, faces = panelise(size=1.4)
    ops.solve()
    ops.analyse(measure="TYPE")
    types = {each.value for each in bpy.context.object.data.attributes["panel_type"].data}
    assert len(types) == len(np.unique(points[:, 2].round(3))) - 1 == 5
    assert all(face.normal.z > 0 for face in bpy.context.object.data.polygons)
    assert {len(face) for face in faces} == {4}


def test_irregular_nodes_go_where_they_are_put_and_only_quads_are_laid():
    places = np.array([(3.5, 2, 0), (-3, -2.5, 0)]) + np.array([0, 0, 1.7])
    add_mesh("Places", places, [])
    add_mesh("Roof", *grid(24, lambda u, v: 0.25 - 0.15 * (u * u + v * v), 8))
    points, faces = panelise(size=0.9, irregular="Places", quads_only=True)
    assert {len(face) for face in faces} == {4}
    valences = np.bincount(np.ravel(faces))
    is_inside = abs(points[:, :2]).max(axis=1) < 6
    odd = points[is_inside & (valences != 4), :2]
    assert len(odd) == 2 and KDTree(odd).query(places[:, :2])[0].max() < 0.6


@pytest.mark.parametrize("sign", [1, -1])
def test_hexagons_are_convex_on_a_dome_and_bow_ties_on_a_saddle(sign):
    start, quads = grid(24, lambda u, v: -0.15 * u * u - 0.2 * sign * v * v, 6)
    add_mesh("Roof", start, quads)
    points, faces = panelise(size=1, pattern="HEXAGONS")
    rim = set(rim_of(faces).ravel())
    inner = [face for face in faces if rim.isdisjoint(face)]
    assert {len(face) for face in inner} == {6} and len(inner) > 90
    is_convex = abs(angles(points, inner).reshape(-1, 6).sum(axis=1) - 720) < 0.5
    assert (is_convex == (sign > 0)).all()
    assert distances(points, start, quads).max() < 0.02


@pytest.mark.parametrize(
    ("gap", "weld", "is_joined"), [(1e-4, 0, True), (0.1, 0, False), (0.1, 0.15, True)]
)
def test_patches_are_welded_within_the_tolerance_or_the_gap_is_reported(gap, weld, is_joined):
    (left, a), (right, b) = (
        grid(cells, lambda u, v: 0.2 * np.cos(v + 0.2), 4) for cells in (16, 11)
    )
    right[:, 0] += 8 + gap
    add_mesh("Patches", np.vstack([left, right]), a + [[v + len(left) for v in q[::-1]] for q in b])
    points, faces = panelise(size=1, weld=weld)
    middles = points[rim_of(faces)].mean(axis=1)
    assert ((abs(middles[:, 0] - 4) < 0.5) & (abs(middles[:, 1]) < 3.5)).any() != is_joined
    assert any("Weld" in line for line in bpy.context.object.aa_admm.report.warnings) != is_joined


def test_a_straight_rim_along_which_the_roof_twists_does_not_drag_the_panels():
    start, quads = grid(48, lambda u, v: 0 * u, 1)
    start *= [12, 8, 0]
    for height, centre, radius in (
        (-1.1, -4.2 + 3.6j, 5.5),
        (-1.1, -1.1 - 0.3j, 4.4),
        (1.8, -6.2 - 1.3j, 5.3),
    ):
        start[:, 2] += height * np.exp(-(abs(start @ [1, 1j, 0] - centre) ** 2) / radius**2)
    add_mesh("Hills", start, quads)
    points, faces = panelise(size=0.9)
    assert distances(points, start, quads).max() < 0.04
    assert sum(len(face) == 3 for face in faces) < 0.1 * len(faces)


def test_flattening_a_twisted_tower_keeps_its_panels_in_proportion():
    def place(angle, v):
        radius = 7 * (np.cos(angle) ** 4 + np.sin(angle) ** 4) ** -0.25
        return radius * np.exp(1j * (angle + v * np.pi / 2)), 40 * v

    add_mesh("Tower", *tube(place, 108, 90))
    points, faces = panelise(size=1.7)
    spans = np.linalg.norm(np.subtract(*points[np.array(list(edge_faces(faces))).T]), axis=1)
    assert np.percentile(spans, 5) > 0.45 * 1.7
    assert np.percentile(spans, 95) < 1.7 * 1.7


def test_the_command_line_lays_and_then_follows_a_change_locally(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    start, quads = grid(30, pillow, 8)
    away = np.linalg.norm(start[:, :2] - (3, 2), axis=1)
    lifted = start + np.outer(np.maximum(1 - (away / 2.5) ** 2, 0) ** 2, [0, 0, 0.06])
    for name, points in ("roof", start), ("lifted", lifted):
        (tmp_path / f"{name}.obj").write_text(obj_text(points, quads))
    assert main(["panelise", "roof.obj", "--size", "1", "--no-symmetry", "-o", "a.obj"]) == 0
    assert main(["solve", "a.obj", "--reference", "roof.obj", "-o", "b.obj"]) == 0
    assert main(["solve", "b.obj", "--reference", "lifted.obj", "-o", "c.obj"]) == 0
    (a, faces), (b, _), (c, _) = (load_obj(tmp_path / f"{name}.obj") for name in "abc")
    assert (a == b).all()
    assert (c - a)[:, 2].max() > 0.045
    assert not (c - a)[np.linalg.norm(a[:, :2] - (3, 2), axis=1) > 6].any()
    assert abs(c[np.unique(rim_of(faces)), 2]).max() <= 0.001
