"""Panelise, its steering and its command, judged by measures that share no code with it."""

import bpy
import numpy as np
import pytest
from blender_scenes import add_mesh, shown
from shape_meshes import (
    distances,
    edge_faces,
    faces_of,
    folds,
    grid,
    level,
    load_obj,
    obj_text,
    warps,
)

from aa_admm.aa_admm_addon.cli import main

ops = bpy.ops.aa_admm


def twisted(u, v):
    """Its parameter lines are straight, which is the worst case for flat panels."""
    return 0.4 * u * v


def panelise(**options):
    assert ops.panelise(**options) == {"FINISHED"}
    obj = bpy.context.object
    return shown(obj, 1), faces_of(obj)


def euler(faces):
    return len({v for face in faces for v in face}) - len(edge_faces(faces)) + len(faces)


def joints(points, faces):
    """The vectors along the edges that do not touch the rim."""
    table = edge_faces(faces)
    rim = {v for edge, shared in table.items() if len(shared) == 1 for v in edge}
    a, b = np.array([edge for edge in table if rim.isdisjoint(edge)]).T
    return points[a] - points[b]


def test_panels_are_flat_calm_and_near_a_surface_whose_own_grid_crumples():
    start, quads = grid(12, twisted, 5)
    surface = add_mesh("Saddle", start, quads)
    points, faces = panelise(size=0.8, tolerance=0.001)
    result = bpy.context.object.aa_admm
    assert warps(points, faces).max() <= 0.001
    assert distances(points, start, quads).max() < 0.03
    assert folds(points, faces).max() < 6
    assert np.linalg.norm(joints(points, faces), axis=1) == pytest.approx(0.8, rel=0.15)
    assert (result.role, result.shape.reference, result.report.warnings) == ("SHAPE", surface, [])
    assert result.report.figures["sharpest_fold"] == pytest.approx(
        np.radians(folds(points, faces).max()), abs=1e-3
    )
    assert shown(surface, 1) == pytest.approx(start, abs=1e-6)
    assert len(panelise(size=1.6)[1]) < len(faces) / 2
    assert bpy.context.object.aa_admm.shape.reference == surface

    own = add_mesh("Grid", start, quads, "planar_quads")
    bpy.ops.object.select_all(action="DESELECT")
    ops.solve()
    assert folds(shown(own, 1), quads).max() > 20
    assert any("crumpled" in line and "Panelise" in line for line in own.aa_admm.report.warnings)


def test_holes_creases_pieces_and_flipped_faces_in_millimetres_far_away(scene):
    scene.unit_settings.scale_length = 0.001
    vault, quads = grid(24, lambda u, v: 0.1 * np.cos(u) - 0.6 * abs(v) - 0.2 * v * v, 4000)
    quads = [quad for k, quad in enumerate(quads) if k != 24 * 6 + 5]
    start = np.vstack([vault, vault + np.array([9000, 0, 0])])
    both = quads + [[v + len(vault) for v in quad] for quad in quads]
    surface = add_mesh("Vaults", start, [q[:: -1 if k % 7 else 1] for k, q in enumerate(both)])
    surface.location = (2e5, 0, 0)
    points, faces = panelise(size=800)
    assert warps(points, faces).max() <= 1
    assert euler(faces) == euler(both) == 0
    centres = np.array([points[face].mean(axis=0) for face in faces])
    assert distances(centres - (2e5, 0, 0), start, both).max() < 40


@pytest.mark.parametrize("kind", ["torus", "nurbs"])
def test_a_closed_surface_and_a_nurbs_one(kind):
    if kind == "torus":
        bpy.ops.mesh.primitive_torus_add(major_radius=2, minor_radius=0.9, major_segments=16)
        bpy.context.object.modifiers.new("Smooth", "SUBSURF").levels = 2
    else:
        bpy.ops.surface.primitive_nurbs_surface_surface_add(radius=5)
    points, faces = panelise(size=0.4)
    assert euler(faces) == (0 if kind == "torus" else 1)
    assert warps(points, faces).max() <= 0.001
    assert folds(points, faces).max() < 35


def test_a_guide_turns_the_joints_and_each_family_has_its_size():
    along = np.array([np.cos(0.5), np.sin(0.5), 0])
    add_mesh("Guide", [-6 * along, 6 * along], [], edges=[(0, 1)])
    add_mesh("Floor", *grid(4, level, 5))
    ops.toggle_directions(size=1, guide="Guide")
    arms = np.diff(shown(bpy.data.objects["Floor Directions"], 1), axis=0)[::2]
    cosines = abs(arms @ along) / np.linalg.norm(arms, axis=1)
    assert np.minimum(cosines, 1 - cosines).max() < 0.05
    edges = joints(*panelise(size=1, second_size=0.5, guide="Guide"))
    spans = np.linalg.norm(edges, axis=1)
    is_along = abs(edges @ along) > 0.99 * spans
    assert spans == pytest.approx(np.where(is_along, 1, 0.5), rel=0.1)
    assert "Floor Directions" not in bpy.data.objects


def test_marked_edges_become_joints():
    start, quads = grid(10, level, 5)
    mesh = add_mesh("Floor", start, quads).data
    for edge in mesh.edges:
        edge.use_seam = np.allclose(start[edge.vertices[:], 0], 2)
    points, faces = panelise(size=1.3)
    offsets = [points[face, 0] - 2 for face in faces]
    assert not any(each.min() < -0.01 and each.max() > 0.01 for each in offsets)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 1e-4}, "Floor: that size makes .* panels"),
        ({"size": 50}, "larger than the whole surface"),
        ({"guide": "Gone"}, "no object 'Gone'"),
        ({"size": 1, "second_size": 9}, "second size"),
    ],
)
def test_a_request_that_cannot_be_served_adds_nothing(options, message):
    add_mesh("Floor", *grid(2, level, 5))
    with pytest.raises(RuntimeError, match=message):
        ops.panelise(**options)
    assert len(bpy.data.objects) == 1


@pytest.mark.parametrize("name", ["a.obj", "a.stl", "text.STL", "a.ply", "text.ply"])
def test_the_command_reads_what_blender_exports(tmp_path, capsys, name):
    start, quads = grid(8, twisted, 3000)
    add_mesh("Saddle", start, quads)
    path = tmp_path / name
    if name.endswith("obj"):
        path.write_text(obj_text(start, quads))
    else:
        export = bpy.ops.wm.ply_export if name.endswith("ply") else bpy.ops.wm.stl_export
        export(filepath=str(path), ascii_format=name.startswith("text"))
    command = ["panelise", str(path), "--size=900", "--unit=mm", "-o", str(tmp_path / "out.obj")]
    assert main(command) == 0
    points, faces = load_obj(tmp_path / "out.obj")
    assert warps(points, faces).max() <= 1
    assert distances(points, start, quads).max() < 40
    if not name.endswith("obj"):
        path.write_bytes(path.read_bytes()[:-70])
        assert main(command) == 1
        assert "cut short" in capsys.readouterr().err


def test_a_file_of_another_kind_is_told_apart(tmp_path, capsys):
    (tmp_path / "roof.3dm").write_bytes(b"3D Geometry File Format" + bytes(range(256)))
    assert main(["analyse", str(tmp_path / "roof.3dm")]) == 1
    assert "not an OBJ, STL or PLY" in capsys.readouterr().err


def test_a_net_goes_round_an_opening_and_onto_every_piece():
    start, quads = grid(20, lambda u, v: 0.2 * np.cos(u) * np.cos(v), 5)
    quads = [quad for quad in quads if np.linalg.norm(start[quad, :2].mean(axis=0) - (2, 0)) > 1]
    both = quads + [[v + len(start) for v in quad] for quad in quads]
    start = np.vstack([start, start + np.array([12, 0, 0])])
    add_mesh("Shells", start, both)
    ops.lay_net(edge_length=0.3)
    net = bpy.context.object
    assert 0.09 * len(net.data.polygons) > 0.85 * 0.25 * len(both)
    assert distances(shown(net, 1), start, both).max() < 0.01


@pytest.mark.parametrize(("opening", "is_told"), [(0.5, True), (3, False)])
def test_panels_that_fold_back_are_named(opening, is_told):
    section = [(3, 0), (0, 0), (3, opening)]
    points = [(x, y, z) for x, z in section for y in (0, 3)]
    add_mesh("Wedge", points, [[0, 1, 3, 2], [2, 3, 5, 4]])
    panelise(size=1)
    assert (
        any("fold back" in line for line in bpy.context.object.aa_admm.report.warnings) == is_told
    )
