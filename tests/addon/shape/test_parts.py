"""Solid panels, beams, types, sheets and cutting files, judged by ipctk, ezdxf and matplotlib."""

import csv
import itertools
from collections import Counter
from xml.etree import ElementTree

import bpy
import ezdxf
import ipctk
import numpy as np
import pytest
from blender_scenes import add_mesh, shown
from matplotlib.path import Path
from shape_meshes import (
    distances,
    dome,
    edge_faces,
    faces_of,
    grid,
    honeycomb,
    level,
    load_obj,
    obj_text,
    sides,
    waves,
)

from aa_admm.aa_admm_addon.cli import main
from aa_admm.aa_admm_addon.common.reports.heat_map import COLOURS

ops = bpy.ops.aa_admm
SHEET = {"sheet_width": 3.21, "sheet_height": 2.25}


def solved(points, faces, preset="planar_quads"):
    obj = add_mesh("Roof", points, faces, preset)
    ops.solve()
    assert obj.aa_admm.report.figures["met"]
    return obj


def sphere():
    bpy.ops.mesh.primitive_uv_sphere_add(segments=12, ring_count=8, radius=2)
    ops.apply_preset(preset="planar_quads")
    return bpy.context.object


def export(path, **options):
    ops.export_panels(filepath=str(path), **options)
    if path.suffix == ".csv":
        with path.open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))
    document = ezdxf.readfile(path)
    assert not document.audit().has_errors
    return document.modelspace()


def rings(space, layer):
    lines = space.query(f'POLYLINE[layer=="{layer}"]')
    return [np.array([complex(point.x, point.y) for point in line.points()]) for line in lines]


def numbers(cell):
    return np.array(cell.split("|"), float)


def area(ring):
    return (ring.conj() * np.roll(ring, -1)).imag.sum() / 2


def path_of(ring):
    return Path(np.column_stack([ring.real, ring.imag])[[*range(len(ring)), 0]], closed=True)


def cut_each_other(*objects):
    points = np.zeros((0, 3))
    triangles = []
    for obj in objects:
        obj.data.calc_loop_triangles()
        triangles += [np.add(each.vertices, len(points)) for each in obj.data.loop_triangles]
        points = np.vstack([points, shown(obj, 1)])
    faces = np.array(triangles)
    return ipctk.has_intersections(ipctk.CollisionMesh(points, ipctk.edges(faces), faces), points)


def islands(solids):
    """The vertices of each panel, by its number."""
    found = {}
    for face, number in zip(faces_of(solids), solids.data.attributes["panel"].data, strict=True):
        found.setdefault(round(number.value), set()).update(face)
    return found


def rough_triangles():
    points, quads = grid(5, waves, 2)
    points += np.random.default_rng(1).uniform(-0.15, 0.15, points.shape)
    return points, [half for a, b, c, d in quads for half in ([a, b, c], [a, c, d])]


@pytest.mark.parametrize(
    "design", [grid(6, waves, 3), honeycomb(4, dome, 3), rough_triangles()], ids=["4", "6", "3"]
)
def test_solids_are_closed_and_apart_and_the_files_alone_rebuild_them(tmp_path, design):
    solved(*design)
    ops.build_panels(thickness=0.04, gap=0.005)
    solids = bpy.context.object
    assert solids.aa_admm.report.warnings == []
    assert {len(shared) for shared in edge_faces(faces_of(solids)).values()} == {2}
    assert not cut_each_other(solids)
    own = islands(solids)
    assert (len(own), sum(map(len, own.values()))) == (len(design[1]), len(solids.data.vertices))
    points = 1000 * shown(solids, 1)
    space = export(tmp_path / "a.dxf", **SHEET)
    rows = export(tmp_path / "a.csv", **SHEET)
    for row, front, back in zip(rows, rings(space, "CUT"), rings(space, "BACK"), strict=True):
        assert float(row["thickness_mm"]) == 40
        x, normal = numbers(row["x_axis"]), numbers(row["normal"])
        flat = (np.append(front, back) - front[0]) / np.exp(1j * np.angle(front[1] - front[0]))
        local = np.column_stack([flat.real, flat.imag, np.repeat([0, -40], len(front))])
        rebuilt = numbers(row["origin_mm"]) + local @ [x, np.cross(normal, x), normal]
        apart = np.linalg.norm(rebuilt[:, None] - points[list(own[int(row["panel"])])], axis=2)
        assert max(apart.min(axis=0).max(), apart.min(axis=1).max()) < 0.1
        insets = ((back - front) / np.exp(1j * np.angle(np.roll(front, -1) - front))).imag
        assert numbers(row["bevels_deg"]) == pytest.approx(
            np.degrees(np.arctan(insets / 40)), abs=0.05
        )


def test_a_boxs_panels_have_the_volume_of_their_mitres_and_gaps(tmp_path):
    bpy.ops.mesh.primitive_cube_add(size=1)
    ops.build_panels(thickness=0.1, gap=0.01)
    solids = bpy.context.object
    corners = shown(solids, 1)
    fans = [(f[0], *f[k : k + 2]) for f in faces_of(solids) for k in range(1, len(f) - 1)]
    front = 1 - 0.01 * 2**0.5
    frustum = (front**3 - (front - 0.2) ** 3) / 6
    assert np.linalg.det(corners[np.array(fans)]).sum() / 6 == pytest.approx(6 * frustum, rel=1e-5)
    row = export(tmp_path / "a.csv")[0]
    assert numbers(row["bevels_deg"]) == pytest.approx([45] * 4)
    assert numbers(row["folds_deg"]) == pytest.approx([90] * 4)
    assert (row["type"], row["quantity"]) == ("1", "6")
    labels = [text.plain_text() for text in export(tmp_path / "a.dxf").query("TEXT")]
    assert labels.count("45.0°") == 24


def test_beams_twist_unless_the_mesh_is_conical(tmp_path):
    twists = {}
    for preset in ("planar_quads", "conical_panels"):
        bpy.data.batch_remove(bpy.data.objects)
        points, quads = grid(6, dome, 3)
        solved(points + np.outer(points[:, 1], [0.15, 0, 0]), quads, preset)
        ops.build_panels(thickness=0.03, beam_width=0.05, beam_depth=0.12)
        solids = bpy.context.object
        (beams,) = solids.children
        assert len(beams.data.polygons) == 6 * 84
        assert not cut_each_other(solids, beams)
        rows = export(tmp_path / "a.csv", members=True)
        for row in rows:
            bar = [float(row[f"b_{c}_mm"]) - float(row[f"a_{c}_mm"]) for c in "xyz"]
            a, b = (np.cross(bar, numbers(row[f"{end}_axis"])) for end in "ab")
            twist = np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b)), a @ b))
            assert float(row["twist_deg"]) == pytest.approx(twist, abs=0.002)
            assert 0 < float(row["length_mm"]) - float(row["cut_length_mm"]) < 200
        twists[preset] = np.degrees(solids.aa_admm.report.figures["largest_twist"])
        assert twists[preset] == pytest.approx(max(float(r["twist_deg"]) for r in rows), abs=0.001)
    assert twists["conical_panels"] < 0.1 < 0.5 < twists["planar_quads"]


def test_what_cannot_be_built_is_named_and_old_solids_are_noticed(tmp_path, capfd):
    points = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (1.002, 0, 0), (1.002, 1, 0)]
    source = add_mesh("Wall", points, [[0, 1, 2, 3], [1, 4, 5, 2]])
    with pytest.raises(RuntimeError, match="thickness has to be over 0"):
        ops.build_panels(thickness=0)
    assert len(bpy.data.objects) == 1
    ops.build_panels(thickness=0.02, gap=0.01)
    assert bpy.context.object.aa_admm.report.warnings == [
        "Too small for this thickness and gap: panels 2"
    ]
    assert len(rings(export(tmp_path / "a.dxf"), "REJECTED")) == 1
    assert "solids are not" not in capfd.readouterr().out
    source.data.vertices[0].co.x -= 0.1
    export(tmp_path / "a.dxf")
    assert "solids are not" in capfd.readouterr().out


def test_sheets_are_well_filled_and_parts_stay_a_kerf_apart(tmp_path, capfd):
    solved(*grid(14, waves, 4))
    space = export(tmp_path / "a.dxf", kerf=0.01, **SHEET)
    parts, sheets = rings(space, "CUT"), rings(space, "SHEETS")
    rows = export(tmp_path / "a.csv", kerf=0.01, **SHEET)
    assert len(parts) == 196
    for part, row in zip(parts, rows, strict=True):
        local = part - sheets[int(row["sheet"]) - 1][0]
        assert min(local.real.min(), local.imag.min()) > -0.01
        assert (local.real.max() < 3210.01, local.imag.max() < 2250.01) == (True, True)
    for a, b in itertools.permutations(parts, 2):
        if abs(a.mean() - b.mean()) < 1500:
            along = np.roll(b, -1) - b
            shares = np.clip(((a[:, None] - b) / along).real, 0, 1)
            assert abs(a[:, None] - b - shares * along).min() > 9.99
            assert not path_of(a).intersects_path(path_of(b))
    used = sum(map(area, parts)) / sum(map(area, sheets))
    assert used > 0.7
    assert f"{len(sheets)} sheets of 3210 by 2250 mm, with {1 - used:.1%}" in capfd.readouterr().out


def flat_parts(*parts):
    """Each is an outline and perhaps an opening of as many corners, as complex numbers."""
    points, faces = [], []
    for index, part in enumerate(parts):
        first, size = len(points), len(part[0])
        points += [(z.real + 3 * index, z.imag, 0) for ring in part for z in ring]
        ring = [(first + k, first + (k + 1) % size) for k in range(size)]
        if len(part) == 1:
            faces.append([a for a, _ in ring])
        else:
            faces += [[a, b, b + size, a + size] for a, b in ring]
    add_mesh("Parts", points, faces, "planar_quads")


SQUARE = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j]) / 2
HEXAGON = np.exp(2j * np.pi * np.arange(6) / 6) / 2


@pytest.mark.parametrize("keep_grain", [False, True])
@pytest.mark.parametrize(
    ("frames", "plate", "count"),
    [
        ([[0.9 * SQUARE, 0.7 * SQUARE]] * 2, 0.3, 8),
        ([[0.9 * SQUARE, 0.8 * SQUARE], [0.75 * SQUARE, 0.5 * SQUARE]], 0.2, 4),
        ([[0.98 * HEXAGON, HEXAGON * np.tile([0.9, 0.86], 3)]], 0.12, 9),
    ],
)
def test_small_parts_lie_in_openings_a_kerf_from_all_else(
    tmp_path, frames, plate, count, keep_grain
):
    flat_parts(*frames, *[[plate * SQUARE]] * count)
    options = {"sheet_width": 1, "sheet_height": 1, "kerf": 0.01, "keep_grain": keep_grain}
    space = export(tmp_path / "a.dxf", **options)
    cuts = rings(space, "CUT")
    assert len(rings(space, "SHEETS")) == (2 if count == 8 else 1)
    assert len(cuts) == count + 2 * len(frames)
    for a, b in itertools.permutations(cuts, 2):
        along = np.roll(b, -1) - b
        shares = np.clip(((a[:, None] - b) / along).real, 0, 1)
        assert abs(a[:, None] - b - shares * along).min() > 9.99
        assert not path_of(a).intersects_path(path_of(b), filled=False)
    for index, cut in enumerate(cuts):
        start = cut[0].real, cut[0].imag
        around = [
            k for k, other in enumerate(cuts) if k != index and path_of(other).contains_point(start)
        ]
        assert all(k > index for k in around)
        if index < count:
            assert len(around) in (2, 4)


def test_a_part_keeps_out_of_the_tongue_in_a_concave_opening(tmp_path):
    opening = np.array([1, 1 + 8j, 4 + 8j, 4 + 3j, 6 + 3j, 6 + 8j, 9 + 8j, 9]) / 10 + 0.1j
    corners = [0, 1, 1 + 1j, 1j, *opening, *(SQUARE * 0.25 + np.c_[3:12]).ravel()]
    faces = [[0, 1, 2, 3, 0, *range(4, 12), 4], *np.arange(12, 48).reshape(9, 4).tolist()]
    add_mesh("Parts", [(z.real, z.imag, 0) for z in np.array(corners)], faces, "planar_quads")
    cuts = rings(export(tmp_path / "a.dxf", sheet_width=1, sheet_height=1), "CUT")
    (hole,) = [cut for cut in cuts if len(cut) == 8]
    inside = [cut for cut in cuts if path_of(hole).contains_point((cut[0].real, cut[0].imag))]
    assert len([cut for cut in inside if len(cut) == 4]) >= 4
    for a, b in itertools.combinations(cuts, 2):
        assert not path_of(a).intersects_path(path_of(b), filled=False)


def test_a_round_ring_of_level_panels_is_not_taken_for_a_frame(tmp_path):
    ring = np.exp(2j * np.pi * np.arange(12) / 12)
    flat_parts([ring, ring / 2])
    assert len(export(tmp_path / "a.csv")) == 12


def test_grain_is_kept_and_a_panel_that_fits_no_sheet_is_named(tmp_path, capfd):
    outline = np.array([(0, 0, 0), (1, 0, 0), (1, 0, 1), (0, 0, 1)])
    points = np.vstack([outline * (0.5, 1, 1.5), outline * (0.5, 1, 3) + (2, 0, 0)])
    add_mesh("Wall", points, [[0, 1, 2, 3], [4, 5, 6, 7]], "planar_quads")
    assert len(rings(export(tmp_path / "a.dxf", **SHEET), "CUT")) == 2
    space = export(tmp_path / "a.dxf", keep_grain=True, **SHEET)
    (part,) = rings(space, "CUT")
    assert (np.ptp(part.real), np.ptp(part.imag)) == pytest.approx((500, 1500))
    assert len(rings(space, "REJECTED")) == 1
    assert "no sheet of 3210 by 2250 mm fits panels 2" in capfd.readouterr().out
    with pytest.raises(RuntimeError, match="both a width and a height"):
        export(tmp_path / "a.dxf", sheet_width=2)


def test_a_spheres_panels_have_a_type_and_a_colour_for_each_latitude(tmp_path):
    obj = sphere()
    ops.analyse(measure="TYPE")
    colours = obj.data.attributes[COLOURS].data
    rows = export(tmp_path / "a.csv")
    found = Counter(
        (round(abs(face.center.z), 3), row["type"], colours[face.loop_start].color[:])
        for face, row in zip(obj.data.polygons, rows, strict=True)
    )
    assert list(found.values()) == [24] * 4
    assert [len(set(column)) for column in zip(*found, strict=True)] == [4, 4, 4]
    assert {row["quantity"] for row in rows} == {"24"}


def test_mirror_images_are_two_types(tmp_path):
    outline = np.array([(1, 0, 0), (4, 0, 0), (3, 2, 0), (1, 1, 0)])
    points = np.vstack([outline, outline * (-1, -1, 1), outline[::-1] * (-1, 1, 1)])
    add_mesh("Panes", points, np.arange(12).reshape(3, 4).tolist())
    assert [row["type"] for row in export(tmp_path / "a.csv")] == ["1", "1", "2"]


def test_solve_halves_the_types_and_says_what_that_cost(tmp_path):
    points, quads = grid(10, lambda u, v: 0.3 * np.cos(u + 0.2) * np.cos(0.8 * v - 0.3), 4)
    obj = solved(points, quads)
    ops.add_constraint(kind="PANEL_TYPES")
    obj.aa_admm.shape.constraints[-1].types = 100
    before = len({row["type"] for row in export(tmp_path / "a.csv")})
    obj.aa_admm.shape.constraints[-1].types = before // 2
    ops.solve()
    report = obj.aa_admm.report
    end = shown(obj, 1)
    types = np.array([row["type"] for row in export(tmp_path / "a.csv")])
    assert report.figures["met"]
    assert report.figures["types"] == len(set(types)) <= before / 2
    spans = np.sort(sides(end, quads).reshape(-1, 4))
    assert max(np.ptp(spans[types == each], axis=0).max() for each in types) < 0.01
    assert report.figures["largest_distance"] == pytest.approx(
        distances(end, points, quads).max(), abs=0.005
    )
    assert f"Before, there were {before} types" in report.summary
    ops.analyse()
    assert report.figures["met"]


def test_cuts_are_hairlines_and_numbers_are_strokes_on_their_panel(tmp_path):
    outline = [(0, 0), (0.6, 0), (0.6, 2.1), (1.8, 2.1), (1.8, 0), (2.4, 0), (2.4, 2.7), (0, 2.7)]
    add_mesh("Door", [(x, 0, z) for x, z in outline], [list(range(8))], "planar_quads")
    space = export(tmp_path / "a.dxf")
    (stroke,) = space.query("LWPOLYLINE")
    assert path_of(*rings(space, "CUT")).contains_points(list(stroke.vertices())).all()
    ops.export_panels(filepath=str(tmp_path / "a.svg"))
    layers = {layer.get("id"): layer for layer in ElementTree.parse(tmp_path / "a.svg").getroot()}
    assert float(layers["CUT"].get("stroke-width")) < 0.05
    assert [shape.tag.split("}")[1] for shape in layers["MARKS"]] == ["polyline"]


@pytest.mark.parametrize("in_triangles", [False, True])
def test_holes_stay_in_their_panel(tmp_path, in_triangles):
    drills = []
    for x in (-0.25, 0.2):
        bpy.ops.mesh.primitive_cylinder_add(radius=0.05, vertices=8, location=(x, x / 2, 0))
        drills.append(bpy.context.object)
    bpy.ops.mesh.primitive_plane_add(size=1)
    plate = bpy.context.object
    for drill in drills:
        plate.modifiers.new("Drill", "BOOLEAN").object = drill
    if in_triangles:
        plate.modifiers.new("Split", "TRIANGULATE")
    bpy.ops.object.convert(target="MESH")
    hole = -2 * 2**0.5 * 50**2
    cut = rings(export(tmp_path / "a.dxf"), "CUT")
    assert list(map(area, cut)) == pytest.approx([hole, hole, 1e6], rel=1e-4)
    assert len(export(tmp_path / "a.csv", join=False)) == len(plate.data.polygons) > 1
    ops.build_panels(thickness=0.01)
    solids = bpy.context.object.data
    assert len(solids.vertices) - len(solids.edges) + len(solids.polygons) == -2


def test_triangles_of_an_stl_are_joined_but_designed_ones_are_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    obj = sphere()
    bpy.ops.wm.stl_export(filepath=str(tmp_path / "ball.stl"))
    assert main(["export-panels", "ball.stl", "-o", "a.dxf"]) == 0
    cut = rings(ezdxf.readfile("a.dxf").modelspace(), "CUT")
    expected = sorted(1e6 * face.area for face in obj.data.polygons)
    assert sorted(map(area, cut)) == pytest.approx(expected, rel=1e-4)
    bpy.ops.mesh.primitive_ico_sphere_add()
    assert len(export(tmp_path / "a.csv")) == 80


def test_faults_of_the_mesh_do_not_reach_the_cutter(tmp_path, capfd):
    points, quads = grid(2, level)
    points[4] += 0.2, 0.1, 0
    extra = [(3, 0, 0), (5, 0, 0), (3, 1, 0), (4.5, 1, 0)]
    faces = [quads[0][::-1], *quads[1:], [9, 10, 11, 12]]
    add_mesh("Messy", [*points, *extra], faces, "planar_quads", [(0, 4)])
    assert len(rings(export(tmp_path / "a.dxf"), "CUT")) == 4
    said = capfd.readouterr().out
    assert "cannot be cut: panels 5" in said
    assert "turned round: panels 1" in said
    assert {row["normal"][-9:] for row in export(tmp_path / "a.csv")[:4]} == {"1.0000000"}
    assert len(export(tmp_path / "a.csv", members=True)) == 17


def test_staggered_joints_stay_closed_in_a_solve_and_are_mitred():
    points, quads = grid(4, waves, 3)
    a, b, c, d = quads.pop(5)
    points = np.vstack([points, points[[a, b]].mean(axis=0), points[[c, d]].mean(axis=0)])
    obj = solved(points, [*quads, [a, 25, 26, d], [25, b, c, 26]])
    end = shown(obj, 1)
    assert abs(end - points).max() > 0.01
    assert end[25:] == pytest.approx(end[[[a, b], [c, d]]].mean(axis=1), abs=0.001)
    ops.build_panels(thickness=0.05)
    assert not cut_each_other(bpy.context.object)


def test_the_command_line_builds_and_nests_the_same_parts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    obj = solved(*grid(4, dome, 2))
    (tmp_path / "roof.obj").write_text(obj_text(shown(obj, 1), faces_of(obj)))
    ops.build_panels(thickness=0.04, beam_width=0.05)
    solids = bpy.context.object
    sizes = ["roof.obj", "--thickness", "0.04", "--beam-width", "0.05"]
    assert main(["build-panels", *sizes, "-o", "s.obj", "--beams", "b.obj"]) == 0
    for name, built in (("s.obj", solids), ("b.obj", solids.children[0])):
        assert load_obj(tmp_path / name)[0] == pytest.approx(shown(built, 1), abs=1e-5)
    sheet = ["--sheet-width", "3.21", "--sheet-height", "2.25"]
    assert main(["export-panels", *sizes, *sheet, "-o", "a.dxf"]) == 0
    theirs = rings(ezdxf.readfile("a.dxf").modelspace(), "BACK")
    ours = rings(export(tmp_path / "b.dxf", **SHEET), "BACK")
    assert list(map(area, theirs)) == pytest.approx(list(map(area, ours)))
    assert main(["build-panels", *sizes, "-o", "s.obj"]) == 1
