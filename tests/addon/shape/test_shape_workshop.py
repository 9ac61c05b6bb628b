"""Analysis and the workshop's files, through the operators."""

import csv
import itertools
from xml.etree import ElementTree

import bpy
import ezdxf
import numpy as np
import pytest
from blender_scenes import add_mesh, shown
from shape_meshes import angles, dome, grid, sides, warps, waves

from aa_admm.aa_admm_addon.common.reports.heat_map import COLOURS

SVG = "{http://www.w3.org/2000/svg}"
POINTS, QUADS = grid(6, waves, 3)
SCALENE = np.array([(0, 0, 0), (4, 0, 0), (3, 2, 0), (0, 1, 0.0)])


def export(path, **options):
    assert bpy.ops.aa_admm.export_panels(filepath=str(path), **options) == {"FINISHED"}
    return path


def outlines(path):
    """The (k, 2) outlines with y up, by a reader that is not ours."""
    if path.suffix == ".svg":
        polygons = ElementTree.parse(path).iter(f"{SVG}polygon")
        pairs = [[pair.split(",") for pair in each.get("points").split()] for each in polygons]
        return [np.array(each, float) * [1, -1] for each in pairs]
    document = ezdxf.readfile(path)
    lines = document.modelspace().query("POLYLINE")
    assert not document.audit().has_errors
    assert document.header["$INSUNITS"] == 4
    assert all(line.is_closed for line in lines)
    return [np.array([point.xyz[:2] for point in line.points()]) for line in lines]


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def values(obj, name):
    return np.array([item.value for item in obj.data.attributes[name].data])


def area(outline):
    x, y = outline.T
    return (x * np.roll(y, -1) - y * np.roll(x, -1)).sum() / 2


@pytest.mark.parametrize("suffix", [".dxf", ".svg"])
@pytest.mark.parametrize(("metres", "scale"), [(1, 1), (0.001, 1), (1, -2)])
def test_outlines_are_true_size_and_apart(scene, tmp_path, suffix, metres, scale):
    scene.unit_settings.scale_length = metres
    obj = add_mesh("Roof", POINTS / metres, QUADS, "planar_quads")
    obj.scale.x = scale
    bpy.ops.aa_admm.solve()
    found = outlines(export(tmp_path / f"roof{suffix}"))
    assert len(found) == 36
    anticlockwise = QUADS if scale > 0 else [[a, d, c, b] for a, b, c, d in QUADS]
    expected = 1000 * metres * sides(shown(obj, 1), anticlockwise)
    assert sides(np.vstack(found), np.arange(144).reshape(36, 4)) == pytest.approx(
        expected, abs=0.1
    )
    for a, b in itertools.combinations(found, 2):
        assert (a.min(axis=0) > b.max(axis=0)).any() or (b.min(axis=0) > a.max(axis=0)).any()


@pytest.mark.parametrize("suffix", [".dxf", ".svg"])
@pytest.mark.parametrize("scale", [1, -1])
def test_an_outline_is_the_panel_seen_from_its_front(tmp_path, suffix, scale):
    obj = add_mesh("Panel", SCALENE, [[0, 1, 2, 3]], "planar_quads")
    obj.scale.x = scale
    (outline,) = outlines(export(tmp_path / f"panel{suffix}"))
    # Mirroring in x leaves the front facing up, so the plan view is what should be cut.
    plan = 1000 * shown(obj, 1)[[0, 1, 2, 3] if scale > 0 else [0, 3, 2, 1], :2]
    assert area(outline) == pytest.approx(area(plan))
    assert sides(outline, [range(4)]) == pytest.approx(sides(plan, [range(4)]))


def test_labels_have_their_own_layer_and_name_the_neighbours(tmp_path):
    add_mesh("Roof", *grid(3, lambda u, v: 0 * u), "planar_quads")
    path = export(tmp_path / "roof.dxf")
    middle, texts = outlines(path)[4], ezdxf.readfile(path).modelspace().query("TEXT")
    assert {text.dxf.layer for text in texts} == {"LABELS"}
    places = np.array([text.dxf.align_point.xyz[:2] for text in texts])
    spots = [middle.mean(axis=0), *(middle + np.roll(middle, -1, axis=0)) / 2]
    nearest = [
        texts[int(np.linalg.norm(places - spot, axis=1).argmin())].dxf.text for spot in spots
    ]
    assert nearest == ["5", "4", "8", "6", "2"]


def test_schedules_list_panels_and_members(tmp_path):
    add_mesh("Panel", SCALENE, [[0, 1, 2, 3]], "planar_quads")
    (panel,) = rows(export(tmp_path / "panels.CSV"))
    listed = {key: np.array(panel[key].split("|"), float) for key in ("edges_mm", "corners_deg")}
    assert float(panel["area_mm2"]) == pytest.approx(5.5e6)
    assert listed["edges_mm"] == pytest.approx(1000 * sides(SCALENE, [range(4)]), abs=1e-3)
    assert listed["corners_deg"] == pytest.approx(angles(SCALENE, [range(4)]), abs=1e-3)
    members = rows(export(tmp_path / "members.csv", members=True))
    assert len(members) == 4
    for row in members:
        bar = SCALENE[int(row["node_a"]) - 1] - SCALENE[int(row["node_b"]) - 1]
        assert float(row["length_mm"]) == pytest.approx(1000 * np.linalg.norm(bar), abs=1e-3)


def test_names_stay_text(tmp_path):
    name = '=Façade, "<b>&" %%d\\P 屋\n0\nEOF'
    add_mesh(name, SCALENE, [[0, 1, 2, 3]], "planar_quads")
    assert rows(export(tmp_path / "a.csv"))[0]["object"] == f"'{name}"
    title = next(ElementTree.parse(export(tmp_path / "a.svg")).iter(f"{SVG}text"))
    assert title.text == name.replace("\n", " ")
    text = ezdxf.readfile(export(tmp_path / "a.dxf")).modelspace().query("TEXT")[0].dxf.text
    assert ezdxf.decode_dxf_unicode(text) == title.text
    assert "%%" not in text


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("name", ["a;=1+1\t@b", '=a;"+c,=d'], ids=["bare", "quoted"])
def test_no_cell_is_a_formula_whichever_separator_a_spreadsheet_expects(tmp_path, separator, name):
    add_mesh(name, SCALENE, [[0, 1, 2, 3]], "planar_quads")
    with export(tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
    assert [cell for cell in cells if cell.lstrip('"').startswith(tuple("=+@"))] == []


def test_degenerate_faces_export_and_a_failed_export_leaves_nothing(tmp_path):
    points = [*SCALENE, (8, 0, 0), (9, 0, 0), (0, 0, 0), (5, 5, 5)]
    add_mesh("Messy", points, [[0, 1, 2, 3], [0, 1, 4, 5], [0, 6, 1], [1, 0, 7]], "planar_quads")
    bpy.ops.aa_admm.toggle_numbers()
    bpy.ops.aa_admm.analyse()
    for suffix in (".dxf", ".svg", ".csv"):
        assert "nan" not in export(tmp_path / f"a{suffix}").read_text(encoding="utf-8")
    for name, message in (("b.pdf", "must end in"), ("gone/b.dxf", "Cannot write")):
        with pytest.raises(RuntimeError, match=message):
            export(tmp_path / name)
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(("tolerance", "fails"), [(1e-4, True), (5e-4, False)])
def test_solver_heat_map_and_export_agree_on_a_large_quad(tmp_path, tolerance, fails):
    corners = np.array([(0, 0, 1.8e-4), (8.5, 0, -1.8e-4), (8.5, 8.5, 1.8e-4), (0, 8.5, -1.8e-4)])
    obj = add_mesh("Pane", corners, [[0, 1, 2, 3]], "planar_quads")
    obj.aa_admm.shape.tolerance = tolerance
    bpy.ops.aa_admm.analyse(measure="WARP")
    assert obj.aa_admm.report.summary == (
        f"Flat to 0.18 mm; {fails:d} of 1 faces over. "
        "Worst warp: 0.18 mm from the best plane, 0.36 mm between diagonals"
    )
    red, green, _, _ = obj.data.attributes[COLOURS].data[0].color
    assert (red > 2 * green) == fails
    assert f"{1000 * tolerance:.1f} mm (limit)" in obj.aa_admm.heat_map.label_lines
    assert rows(export(tmp_path / "a.csv"))[0]["status"] == ("NOT FLAT" if fails else "ok")
    line = ezdxf.readfile(export(tmp_path / "a.dxf")).modelspace().query("POLYLINE")[0]
    assert line.dxf.layer == ("NOT_FLAT" if fails else "CUT")
    before = shown(obj, 1)
    bpy.ops.aa_admm.solve()
    assert (shown(obj, 1) != before).any() == fails
    assert values(obj, "warp")[0] <= tolerance
    assert rows(export(tmp_path / "a.csv"))[0]["status"] == "ok"


def test_an_analysis_becomes_attributes_and_moves_nothing():
    points, quads = grid(5, dome, 3)
    reference = add_mesh("Ground", *grid(1, lambda u, v: 0 * u, 9))
    obj = add_mesh("Dome", points, quads, "wire_mesh")
    shape = obj.aa_admm.shape
    shape.reference, shape.edge_length, shape.constraints[1].smallest_angle = reference, 1.3, 1.5
    for measure in ("DIAGONAL_GAP", "EDGE_ERROR", "ANGLE_ERROR", "DISTANCE"):
        bpy.ops.aa_admm.analyse(measure=measure)
    lengths = sides(points, [edge.vertices[:] for edge in obj.data.edges])[::2]
    a, b, c, d = points[np.transpose(quads)]
    across = np.cross(c - a, d - b)
    expected = {
        "warp": warps(points, quads),
        "diagonal_gap": abs((across * (b - a)).sum(axis=1)) / np.linalg.norm(across, axis=1),
        "edge_error": abs(lengths - 1.3),
        "angle_error": np.maximum(1.5 - np.radians(angles(points, quads)), 0),
        "reference_distance": points[:, 2],
    }
    for name, each in expected.items():
        assert each.max() > 0.01
        assert values(obj, name) == pytest.approx(each, abs=1e-5)
    assert obj.aa_admm.heat_map.label_lines.endswith(f"{points[:, 2].max():.3g} m")
    assert shown(obj, 1) == pytest.approx(points, abs=1e-6)


def test_an_analysis_keeps_the_users_data_of_the_same_names():
    obj = add_mesh("Roof", POINTS, QUADS, "planar_quads")
    obj.data.attributes.new("warp", "FLOAT", "FACE").data[0].value = 7
    obj.data.uv_layers.new(name="angle_error")
    obj.vertex_groups.new(name="edge_error")
    bpy.ops.aa_admm.analyse()
    names, gaps = obj.data.attributes.keys(), values(obj, "diagonal_gap")
    assert sum("was kept" in line for line in obj.aa_admm.report.warnings) == 3
    bpy.ops.aa_admm.solve()
    assert values(obj, "warp")[0] == 7
    assert obj.data.uv_layers.keys() == ["angle_error"]
    assert {
        name for name in set(obj.data.attributes.keys()) ^ set(names) if name[0] != "."
    } == set()
    assert values(obj, "diagonal_gap").max() < gaps.max() / 2


def test_one_click_selects_the_faces_that_are_over():
    obj = add_mesh("Roof", POINTS, QUADS, "planar_quads")
    obj.aa_admm.shape.tolerance = 0.03
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.aa_admm.select_out_of_tolerance()
    bpy.ops.object.mode_set(mode="OBJECT")
    over = warps(POINTS, QUADS) > 0.03
    assert 0 < over.sum() < 36
    assert [face.select for face in obj.data.polygons] == over.tolist()


def test_numbers_sit_on_their_panels_follow_a_solve_and_go_again():
    obj = add_mesh("Roof", POINTS[:14], [QUADS[0]], "planar_quads")
    obj.location = (4, 5, 6)
    bpy.ops.aa_admm.toggle_numbers()
    centre = solve_and_centre(obj)
    lettering = shown(obj.aa_admm.shape.numbers, 1)
    assert lettering.mean(axis=0) == pytest.approx(centre, abs=0.1)
    assert 0.1 < np.ptp(lettering, axis=0).max() < 1
    bpy.ops.aa_admm.toggle_numbers()
    assert (len(bpy.data.objects), len(bpy.data.meshes), len(bpy.data.curves)) == (1, 1, 0)


def solve_and_centre(obj):
    bpy.ops.aa_admm.solve()
    return shown(obj, 1)[QUADS[0]].mean(axis=0)
