"""Numbers that last, revisions, and models for other programs, read back by IfcOpenShell."""

import csv

import bmesh
import bpy
import ifcopenshell
import ifcopenshell.geom
import ifcopenshell.util.element
import ifcopenshell.util.shape
import ifcopenshell.validate
import numpy as np
import pytest
from blender_scenes import add_mesh, shown
from scipy.spatial import KDTree
from shape_meshes import grid, load_obj, obj_text

from aa_admm.aa_admm_addon.cli import main

ops = bpy.ops.aa_admm
# A translation surface, whose quads are flat.
POINTS, QUADS = grid(5, lambda u, v: 0.3 * np.cos(u + 0.2) + 0.2 * np.cos(v), 4)


@pytest.fixture(autouse=True)
def roof(scene, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return add_mesh("Roof", POINTS, QUADS, "planar_quads")


def rows(path, key="panel"):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return {int(row[key]): row for row in csv.DictReader(file)}


def schedule(path, **options):
    ops.export_panels(filepath=str(path), **options)
    return rows(path, "member" if options.get("members") else "panel")


def edit(obj):
    """Delete face 0 and with it a node, and halve the last face."""
    editing = bmesh.new()
    editing.from_mesh(obj.data)
    first, *_, last = editing.faces
    bmesh.ops.connect_verts(editing, verts=list(last.verts)[::2])
    bmesh.ops.delete(editing, geom=[first], context="FACES")
    editing.to_mesh(obj.data)


def numbers_with(revision, table):
    return sorted(number for number, row in table.items() if row["revision"] == revision)


def valid(path):
    model, log = ifcopenshell.open(path), ifcopenshell.validate.json_logger()
    ifcopenshell.validate.validate(model, log)
    assert log.statements == []
    return model


def geometry(element):
    settings = ifcopenshell.geom.settings()
    settings.set("use-world-coords", True)
    shape = ifcopenshell.geom.create_shape(settings, element)
    return np.reshape(shape.geometry.verts, (-1, 3)), np.reshape(shape.geometry.faces, (-1, 3))


def test_numbers_last_through_edits_and_the_next_schedule_says_what_changed(roof, tmp_path):
    first, bars = schedule(tmp_path / "a.csv"), schedule(tmp_path / "bars.csv", members=True)
    assert list(first) == list(range(1, 26))
    edit(roof)
    roof.name = "Renamed"
    roof.data.vertices[13].co.x += 0.004
    second = schedule(tmp_path / "b.csv", since=str(tmp_path / "a.csv"))
    round_node = [k + 1 for k, quad in enumerate(QUADS) if 14 in quad]
    assert numbers_with("changed", second) == [*round_node, 25]
    assert (numbers_with("new", second), numbers_with("deleted", second)) == ([26], [1])
    for number in numbers_with("same", second):
        assert [second[number][key] for key in ("nodes", "origin_mm")] == [
            first[number][key] for key in ("nodes", "origin_mm")
        ]
    shown_codes = {
        number.value: code.value
        for number, code in zip(
            *(roof.data.attributes[name].data for name in ("panel_number", "revision")), strict=True
        )
    }
    assert sorted(k for k, code in shown_codes.items() if code) == [*round_node, 25, 26]
    later = schedule(tmp_path / "c.csv", members=True, since=str(tmp_path / "bars.csv"))
    assert len(numbers_with("deleted", later)) == 2 and numbers_with("new", later) == [61]
    assert all(later[k]["node_a"] == bars[k]["node_a"] for k in numbers_with("same", later))
    assert not numbers_with("deleted", schedule(tmp_path / "d.csv", since=str(tmp_path / "b.csv")))


def test_a_deleted_number_is_not_given_again_and_messages_use_the_numbers(roof, tmp_path):
    schedule(tmp_path / "a.csv")
    editing = bmesh.new()
    editing.from_mesh(roof.data)
    faces = list(editing.faces)
    corners = list(faces[-1].verts)
    bmesh.ops.delete(editing, geom=[faces[0], faces[-1]], context="FACES_ONLY")
    editing.faces.new(corners)
    corners[2].co.z += 0.1
    editing.to_mesh(roof.data)
    ops.analyse()
    assert roof.aa_admm.report.warnings[0].endswith("at panels 26")
    assert sorted(schedule(tmp_path / "b.csv")) == [*range(2, 25), 26]


def test_a_refused_job_issues_no_numbers(roof, tmp_path):
    def stored():
        attributes = [each for each in roof.data.attributes if each.name.endswith("_number")]
        return dict(roof.data.items()), [[e.value for e in each.data] for each in attributes]

    for _ in ("before any were issued", "after an edit"):
        before = stored()
        with pytest.raises(RuntimeError, match="listed only in"):
            ops.export_panels(filepath="members.dxf", members=True)
        with pytest.raises(RuntimeError, match="no panel can be built"):
            ops.build_panels(thickness=0.04, gap=10)
        assert stored() == before
        schedule(tmp_path / "a.csv", members=True)
        assert stored() != before
        edit(roof)


def test_a_schedule_that_a_spreadsheet_saved_is_compared_and_another_file_refused(roof, tmp_path):
    first = schedule(tmp_path / "a.csv")
    with open("saved.csv", "w", encoding="utf-16", newline="") as file:
        writer = csv.DictWriter(file, first[1], delimiter=";")
        writer.writeheader()
        writer.writerows(
            row | {"area_mm2": row["area_mm2"].replace(".", ",")} for row in first.values()
        )
    roof.aa_admm.workshop.since = str(tmp_path / "saved.csv")
    roof.data.vertices[0].co.y += 0.01
    ops.show_changes()
    assert [each.value for each in roof.data.attributes["revision"].data] == [1] + [0] * 24
    for text, message in (
        ("a,b\n1,2\n", "no column"),
        ((tmp_path / "a.csv").read_text("utf-8").replace(" | ", " x ", 1), "under 'edges_mm'"),
    ):
        (tmp_path / "bad.csv").write_text(text, "utf-8")
        with pytest.raises(RuntimeError, match=message):
            ops.export_panels(filepath=str(tmp_path / "b.csv"), since=str(tmp_path / "bad.csv"))
    assert not (tmp_path / "b.csv").exists()


def test_an_ifc_model_has_every_part_in_place_with_its_figures(scene, roof, tmp_path):
    scene.unit_settings.scale_length = 0.5
    roof.location = (100, 20, 3)
    roof.name = name = "Dach 'Süd'); \\X2\\ 屋根 🏠"
    ops.build_panels(thickness=0.04, gap=0.005, beam_width=0.06, beam_depth=0.2)
    solids = bpy.context.object
    table = schedule(tmp_path / "a.csv")
    ops.export_panels(filepath=str(tmp_path / "a.ifc"))
    model = valid(tmp_path / "a.ifc")
    for entity, obj, count in ("IfcPlate", solids, 25), ("IfcMember", solids.children[0], 60):
        bodies = [geometry(each) for each in model.by_type(entity)]
        assert len(bodies) == count
        read = np.vstack([points for points, _ in bodies])
        assert KDTree(read).query(0.5 * shown(obj, 1))[0].max() < 1e-4
        assert all(np.linalg.det((p - p.mean(axis=0))[faces]).sum() > 0 for p, faces in bodies)
    for plate in model.by_type("IfcPlate"):
        row = table[int(plate.Tag)]
        figures = ifcopenshell.util.element.get_psets(plate)["AA_ADMM_Schedule"]
        assert plate.Name == f"{name} panel {plate.Tag}"
        assert ifcopenshell.util.element.get_type(plate).Tag == row["type"]
        assert (figures["area_mm2"], figures["nodes"]) == (float(row["area_mm2"]), row["nodes"])
    by_type = {}
    for beam in model.by_type("IfcMember"):
        length = ifcopenshell.util.element.get_psets(beam)["AA_ADMM_Schedule"]["cut_length_mm"]
        by_type.setdefault(ifcopenshell.util.element.get_type(beam).Tag, []).append(length)
    assert len(by_type) < 60 and max(map(np.ptp, by_type.values())) <= 1


def test_identifiers_last_through_a_revision_and_differ_between_copies(roof, tmp_path):
    def identifiers(name):
        ops.export_panels(filepath=str(tmp_path / name))
        model = valid(tmp_path / name)
        return [(plate.Tag, plate.GlobalId) for plate in model.by_type("IfcPlate")]

    before = identifiers("a.ifc")
    edit(roof)
    roof.name = "Renamed"
    assert {tag for tag, _ in set(before) ^ set(identifiers("b.ifc"))} == {"1", "26"}
    twin = roof.copy()
    bpy.context.collection.objects.link(twin)
    for obj in (roof, twin):
        obj.select_set(True)
    assert len({identifier for _, identifier in identifiers("c.ifc")}) == 50


def test_an_obj_model_has_a_named_object_for_each_part(roof, tmp_path):
    roof.name = "My roof\\\nv 9 9 9 #"
    ops.export_panels(filepath=str(tmp_path / "a.obj"))
    bpy.ops.wm.obj_import(filepath=str(tmp_path / "a.obj"), forward_axis="Y", up_axis="Z")
    parts = {int(obj.name.rpartition("_panel_")[2]): obj for obj in bpy.context.selected_objects}
    assert len(parts) == 25
    for number, obj in parts.items():
        assert shown(obj, 1) == pytest.approx(POINTS[QUADS[number - 1]], abs=1e-5)


def test_the_command_line_keeps_numbers_and_identifiers_by_an_earlier_schedule(tmp_path):
    turn = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])
    (tmp_path / "one.obj").write_text(obj_text(POINTS @ turn, QUADS))
    moved = POINTS + np.outer(np.arange(36) == 35, [0.01, 0, 0])
    (tmp_path / "two.obj").write_text(
        obj_text(moved[::-1] @ turn, (35 - np.array(QUADS))[:0:-1].tolist())
    )
    sizes = "--up Y --tolerance 0.003 --thickness 0.03 --beam-width 0.05"
    for line in (
        "one.obj -o a.csv", "one.obj -o a.ifc", "one.obj -o a.obj", "one.obj --members -o bars.csv",
        "two.obj --since a.csv -o b.csv", "two.obj --since a.csv -o b.ifc",
        "two.obj --members --since bars.csv -o later.csv",
    ):  # fmt: skip
        assert main(f"export-panels {line} {sizes}".split()) == 0
    table = rows("b.csv")
    assert (numbers_with("deleted", table), numbers_with("new", table)) == ([1], [])
    assert 25 in numbers_with("changed", table) and 13 in numbers_with("same", table)
    assert table[13]["nodes"] == rows("a.csv")[13]["nodes"]
    assert len(numbers_with("deleted", rows("later.csv", "member"))) == 2
    models = [valid(name) for name in ("a.ifc", "b.ifc")]  # Their entities die with them.
    first, second = ({each.GlobalId: each for each in m.by_type("IfcElement")} for m in models)
    assert len(first.keys() - second.keys()) == 3 and second.keys() <= first.keys()
    read = np.vstack([geometry(each)[0] for each in first.values()])
    assert KDTree(read @ turn).query(load_obj(tmp_path / "a.obj")[0])[0].max() < 1e-5
