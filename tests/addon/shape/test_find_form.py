"""Find Form and Balance through the operators, against closed forms and sums made here."""

import csv

import bpy
import numpy as np
import pytest
from blender_scenes import add_mesh, shown
from scipy.optimize import brentq
from shape_meshes import edge_faces, faces_of, grid, level, load_obj, obj_text, warps

from aa_admm.aa_admm_addon.cli import main
from aa_admm.aa_admm_addon.common.jobs import Stop
from aa_admm.aa_admm_addon.common.reports.heat_map import COLOURS

ops = bpy.ops.aa_admm
PLAN, QUADS = grid(10, level, 5)
CORNERS = [0, 10, 110, 120]


def rim_of(faces):
    return np.unique([edge for edge, shared in edge_faces(faces).items() if len(shared) == 1])


def add_net(points, faces, pins, edges=()):
    obj = add_mesh("Net", points, faces, edges=edges)
    if len(pins):
        obj.vertex_groups.new(name="Pins").add(list(map(int, pins)), 1, "REPLACE")
        obj.aa_admm.pin_group = "Pins"
    bpy.context.view_layer.objects.active = obj
    return obj


def values(obj, name):
    return np.array([item.value for item in obj.data.attributes[name].data])


def values_3(obj, name):
    return np.array([item.vector for item in obj.data.attributes[name].data])


def leftovers(obj):
    """(n, 3) the sum of the forces on each node, from the attributes."""
    points = shown(obj, 1)
    sums = np.outer(values(obj, "load"), [0, 0, -1])
    for edge, force in zip(obj.data.edges, values(obj, "force"), strict=True):
        a, b = edge.vertices
        pull = force * (points[b] - points[a]) / np.linalg.norm(points[b] - points[a])
        sums[a] += pull
        sums[b] -= pull
    return sums


def imbalance(obj, supports):
    loads = values(obj, "load")
    scales = loads if loads.any() else abs(values(obj, "force")).mean()
    return np.delete(np.linalg.norm(leftovers(obj), axis=1) / (scales + 1e-12), supports).max()


def schedule(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def members(path):
    ops.export_panels(filepath=str(path), members=True)
    return schedule(path)


@pytest.mark.parametrize("metres", [1, 0.001])
def test_a_vault_stands_in_compression_and_its_supports_carry_it(scene, tmp_path, metres):
    scene.unit_settings.scale_length = metres
    obj = add_net(PLAN / metres, QUADS, rim_of(QUADS))
    obj.location = (7 / metres, 0, 0)
    ops.find_form(kind="VAULT", rise=3 / metres, weight=2000)
    points = metres * shown(obj, 1) - (7, 0, 0)
    assert points[:, 2].max() == pytest.approx(3, abs=1e-5)
    assert points[:, :2] == pytest.approx(PLAN[:, :2], abs=1e-4)
    assert values(obj, "force").max() <= 0
    assert imbalance(obj, rim_of(QUADS)) < 1e-3
    weight = 2000 * sum(face.area for face in obj.data.polygons) * metres**2
    assert values(obj, "load").sum() == pytest.approx(weight, rel=1e-4)
    assert (COLOURS in obj.data.attributes, obj.aa_admm.heat_map.title) == (True, "Compression")
    rows = members(tmp_path / "members.csv")
    forces = {tuple(sorted(e.vertices)): values(obj, "force")[e.index] for e in obj.data.edges}
    for row in rows:
        ends = int(row["node_a"]) - 1, int(row["node_b"]) - 1
        assert float(row["force_n"]) == pytest.approx(forces[ends], rel=1e-5)
    upward = sum(float(row[f"{end}_reaction_z_n"] or 0) for row in rows for end in "ab")
    assert upward == pytest.approx(weight, rel=1e-4)


@pytest.mark.parametrize(("kind", "up"), [("VAULT", 1), ("MEMBRANE", -1)])
def test_a_chain_is_a_catenary(tmp_path, kind, up):
    line = np.outer(np.linspace(-5, 5, 21), [1, 0, 0])
    obj = add_net(line, [], [0, 20], [(k, k + 1) for k in range(20)])
    ops.find_form(kind=kind, rise=3, weight=50)
    a = brentq(lambda a: a * (np.cosh(5 / a) - 1) - 3, 1, 50)
    x, _, z = shown(obj, 1).T
    assert up * z == pytest.approx(3 - a * (np.cosh(x / a) - 1), abs=0.003)
    crown = members(tmp_path / "chain.csv")[10]
    assert float(crown["force_n"]) == pytest.approx(-up * 50 * a, rel=0.01)


@pytest.mark.parametrize("in_triangles", [False, True])
def test_a_membrane_between_rings_is_a_catenoid(in_triangles):
    index = np.arange(13 * 32).reshape(13, 32)
    rings, spokes = np.indices(index.shape).reshape(2, -1)
    angles = spokes * np.pi / 16
    points = np.column_stack([np.cos(angles), np.sin(angles), rings / 10 - 0.6])
    onward = np.roll(index, -1, axis=1)
    quads = np.stack([index[:-1], onward[:-1], onward[1:], index[1:]], axis=-1).reshape(-1, 4)
    faces = (quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3) if in_triangles else quads).tolist()
    obj = add_net(points, faces, [])
    ops.find_form(kind="MEMBRANE", prestress=500)
    neck = brentq(lambda a: a * np.cosh(0.6 / a) - 1, 0.56, 1)
    x, y, z = shown(obj, 1).T
    assert np.hypot(x, y) == pytest.approx(neck * np.cosh(z / neck), rel=0.01)
    assert values(obj, "force").min() >= 0
    assert leftovers(obj)[:32, 2].sum() == pytest.approx(500 * 2 * np.pi * neck, rel=0.03)


def test_a_sail_has_edge_cables_of_the_sag_asked_and_even_cells():
    points = PLAN.copy()
    points[CORNERS, 2] = 0, 3, 3, 0
    obj = add_net(points, QUADS, CORNERS)
    obj.aa_admm.form.rise = 2
    ops.find_form(kind="MEMBRANE", sag=0.08)
    cable = shown(obj, 1)[:11]
    sag = np.linalg.norm(cable[5] - cable[[0, 10]].mean(axis=0))
    assert sag / np.linalg.norm(cable[0] - cable[10]) == pytest.approx(0.08, rel=0.02)
    areas = [face.area for face in obj.data.polygons]
    assert max(areas) < 3 * min(areas)
    assert values(obj, "force").min() > 0 == values(obj, "load").max()
    assert abs(values_3(obj, "reaction").sum(axis=0)).max() < 0.1


@pytest.mark.parametrize(("cells", "in_triangles"), [(8, False), (24, False), (12, True)])
def test_an_edge_cable_carries_the_prestress_times_its_radius(cells, in_triangles):
    points, quads = grid(cells, level, 5)
    faces = np.array(quads)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3) if in_triangles else quads
    corners = np.flatnonzero((abs(points[:, :2]) > 4.99).all(axis=1))
    obj = add_net(points, np.array(faces).tolist(), corners)
    ops.find_form(kind="MEMBRANE", prestress=2000, sag=0.1)
    rim = {edge for edge, shared in edge_faces(faces_of(obj)).items() if len(shared) == 1}
    is_cable = [tuple(sorted(edge.vertices)) in rim for edge in obj.data.edges]
    assert values(obj, "force")[is_cable] == pytest.approx(2000 * (25 + 1) / 2, rel=0.01)


def add_tent(height, top=0.6):
    index = np.arange(17 * 32).reshape(17, 32)
    rings, spokes = np.indices(index.shape).reshape(2, -1)
    plan = (6 + (top - 6) * rings / 16) * np.exp(1j * spokes * np.pi / 16)
    onward = np.roll(index, -1, axis=1)
    quads = np.stack([index[:-1], onward[:-1], onward[1:], index[1:]], axis=-1).reshape(-1, 4)
    points = np.column_stack([plan.real, plan.imag, height * rings / 16])
    return add_net(points, quads.tolist(), []), points


def test_a_tent_with_twice_the_stress_on_its_meridians_is_a_parabola():
    obj, _ = add_tent(3)
    ops.find_form(kind="MEMBRANE", ratio=2)
    # The sine of its slope goes as the root of a over r.
    a = brentq(lambda a: 2 * a**0.5 * ((6 - a) ** 0.5 - (0.6 - a) ** 0.5) - 3, 0.1, 0.6)
    x, y, z = shown(obj, 1).T
    exact = 2 * a**0.5 * ((6 - a) ** 0.5 - (np.hypot(x, y) - a) ** 0.5)
    assert z == pytest.approx(exact, abs=0.05)


def test_a_tent_gets_the_warp_stress_that_it_needs_and_no_more():
    for height, top, is_even in ((3, 0.6, False), (1.5, 1, True)):
        obj, _ = add_tent(height, top)
        ops.find_form(kind="MEMBRANE")
        assert np.hypot(*shown(obj, 1)[:, :2].T).min() > 0.95 * top
        assert ("The warp has" not in obj.aa_admm.report.summary) == is_even
        assert obj.aa_admm.report.warnings == []


@pytest.mark.parametrize(("height", "ratio"), [(3, 1), (12, 0)])
def test_a_tent_whose_neck_would_close_is_left_as_it_was(height, ratio):
    obj, points = add_tent(height)
    with pytest.raises(RuntimeError, match="its neck closes"):
        ops.find_form(kind="MEMBRANE", ratio=ratio)
    assert shown(obj, 1) == pytest.approx(points, abs=1e-6)


def test_edge_cables_that_would_cross_are_refused():
    add_net(PLAN, QUADS, CORNERS)
    with pytest.raises(RuntimeError, match="Lessen Edge Sag"):
        ops.find_form(kind="MEMBRANE", sag=0.3)


def test_a_sail_keeps_its_opening_and_may_be_tied_back():
    points = np.vstack([PLAN, 1.2 * PLAN[0]])
    points[CORNERS, 2] = 0, 3, 3, 0
    faces = [quad for quad in QUADS if abs(PLAN[quad].mean(axis=0)).max() > 1]
    obj = add_net(points, faces, [*CORNERS[1:], 121], [(0, 121)])
    ops.find_form(kind="MEMBRANE")
    opening = shown(obj, 1)[[48, 49, 50, 61, 72, 71, 70, 59]]
    assert np.linalg.norm(opening - np.roll(opening, 1, 0), axis=1).sum() == pytest.approx(8, 0.2)
    assert np.linalg.norm(shown(obj, 1)[0] - points[121]) == pytest.approx(2**0.5, rel=0.02)
    assert obj.aa_admm.report.warnings == []


@pytest.mark.parametrize("has_ribs", [False, True])
def test_a_bay_with_straight_sides_becomes_a_cross_vault(has_ribs):
    faces = []
    for quad in QUADS:
        on_groin = np.isclose(*abs(PLAN[quad, :2]).T)
        a, b, c, d = np.roll(quad, -on_groin.argmax()).tolist()
        faces += [[a, b, c], [a, c, d]] if has_ribs and on_groin.sum() == 2 else [quad]
    obj = add_net(PLAN, faces, CORNERS)
    ops.find_form(rise=0.5, sag=0)
    points = shown(obj, 1)
    assert points[:, :2] == pytest.approx(PLAN[:, :2], abs=0.01)
    # A shallow one is two parabolic barrels.
    assert points[:, 2] == pytest.approx(0.5 - abs(PLAN[:, :2]).min(axis=1) ** 2 / 50, abs=0.04)
    for _ in range(4):
        ops.find_form(rise=4, sag=0)
    weight = values(obj, "load").sum()
    assert weight == pytest.approx(1000 * sum(face.area for face in obj.data.polygons), rel=0.01)
    assert shown(obj, 1)[5, 2] > 3
    assert -weight / 2 < values(obj, "force").min() < values(obj, "force").max() <= 0
    assert values_3(obj, "reaction")[CORNERS, 2] == pytest.approx(weight / 4, rel=0.001)
    assert obj.aa_admm.report.figures["met"]
    assert ["Groins" in each for each in obj.aa_admm.report.warnings] == [True] * (not has_ribs)


def test_a_cross_vault_on_a_fine_mesh_does_not_ripple():
    plan, quads = grid(40, level, 5)
    obj = add_net(plan, quads, np.flatnonzero((abs(plan[:, :2]) > 4.99).all(axis=1)))
    ops.find_form(rise=4, sag=0)
    crown = shown(obj, 1)[abs(plan[:, 0]) < 1e-6, 2]
    assert crown.min() > 3.3 and np.diff(crown[:21]).min() > -0.002


def test_straight_free_edges_with_no_way_for_groins_are_said_to_lie_flat():
    triangles = np.array(QUADS)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3).tolist()
    obj = add_net(PLAN, triangles, CORNERS)
    ops.find_form(rise=4, sag=0)
    assert "raise Edge Sag" in obj.aa_admm.report.warnings[0]
    obj = add_net(PLAN, QUADS, CORNERS)
    ops.find_form(rise=4)
    assert obj.aa_admm.report.warnings == []


def test_given_force_densities_are_used_as_they_are():
    anchors = np.array([(0, 0, 0), (5, 0, 3), (0, 7, 3), (7, 5, 0.0)])
    obj = add_net([*anchors, (1, 1, 9)], [], range(4), [(k, 4) for k in range(4)])
    densities = np.array([1.0, 2, 3, 4])
    obj.data.attributes.new("force_density", "FLOAT", "EDGE").data.foreach_set("value", densities)
    ops.find_form(kind="MEMBRANE")
    knot = densities @ anchors / densities.sum()
    assert shown(obj, 1)[4] == pytest.approx(knot)
    assert values(obj, "force") == pytest.approx(densities * np.linalg.norm(anchors - knot, axis=1))


def test_handles_move_supports_live_until_a_solve():
    obj = add_net(PLAN, QUADS, CORNERS)
    ops.find_form(rise=2)
    obj.data.vertices.foreach_set("select", np.arange(len(PLAN)) == 0)
    ops.add_handles()
    job = bpy.types.AA_ADMM_OT_live.job(None, bpy.context)
    for lift in (0, 1, 2):
        obj.children[0].location = (-5 - lift, -5, lift)
        bpy.context.view_layer.update()
        while not next(job).idle:
            pass
        assert shown(obj, 1)[0] == pytest.approx((-5 - lift, -5, lift), abs=1e-5)
        assert imbalance(obj, CORNERS) < 1e-3
    with pytest.raises(StopIteration):
        job.throw(Stop())
    assert shown(obj, 1)[CORNERS[1:]] == pytest.approx(PLAN[CORNERS[1:]])
    ops.add_constraint(kind="PLANAR")
    ops.solve()
    ops.live()
    assert obj.aa_admm.report.summary.startswith("Flat to")


def test_forces_of_another_shape_stay_out_of_the_schedule(tmp_path, capfd):
    obj = add_net(PLAN, QUADS, [])
    ops.find_form()
    obj.location.x = 3
    assert members(tmp_path / "a.csv")[50]["force_n"]
    obj.data.vertices[60].co.z += 0.2
    assert not any(row["force_n"] for row in members(tmp_path / "a.csv"))
    assert "changed since its forces were found" in capfd.readouterr().out


def test_the_users_own_force_attribute_is_kept():
    obj = add_net(PLAN, QUADS, [])
    obj.data.attributes.new("force", "FLOAT", "POINT").data[0].value = 7
    ops.find_form()
    assert values(obj, "force")[0] == 7
    assert "own 'force' was kept" in obj.aa_admm.report.warnings[0]


@pytest.mark.parametrize(
    ("pins", "message"),
    [([0], "only support"), (range(121), "every vertex"), (range(11), "in one line")],
)
def test_supports_that_hold_no_vault_are_refused(pins, message):
    obj = add_net(PLAN, QUADS, pins)
    with pytest.raises(RuntimeError, match=message):
        ops.find_form(rise=1)
    assert shown(obj, 1) == pytest.approx(PLAN)
    assert obj.aa_admm.role == "NONE"


def test_a_vault_is_both_flat_and_balanced():
    ops.add_example(example="VAULT")
    obj = bpy.context.object
    ops.find_form()
    assert warps(shown(obj, 1), faces_of(obj)).max() > 0.002
    ops.solve()
    points = shown(obj, 1)
    assert warps(points, faces_of(obj)).max() <= 0.001
    assert values(obj, "force").max() <= 0
    assert imbalance(obj, np.flatnonzero(points[:, 2] == 0)) <= 0.005
    assert obj.aa_admm.report.warnings == []
    assert obj.aa_admm.report.figures["descent_share"] == 1


def test_a_grid_between_straight_supports_is_sent_to_panelise_which_serves():
    obj = add_net(PLAN, QUADS, rim_of(QUADS))
    ops.find_form(rise=3)
    ops.apply_preset(preset="vault")
    ops.solve()
    assert not obj.aa_admm.report.figures["met"]
    assert shown(obj, 1)[:, 2].max() > 2.5
    assert "Use Panelise" in obj.aa_admm.report.warnings[-1]
    ops.panelise(size=1)
    ops.add_constraint(kind="BALANCE")
    ops.solve()
    panels = bpy.context.object
    assert warps(shown(panels, 1), faces_of(panels)).max() <= 0.001
    assert imbalance(panels, rim_of(faces_of(panels))) <= 0.005
    assert values(panels, "force").max() <= 0


def test_the_command_line_finds_the_same_form_and_forces(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    obj = add_net(PLAN, QUADS, CORNERS)
    ops.find_form(rise=2)
    (tmp_path / "plan.obj").write_text(obj_text(1000 * PLAN, QUADS))
    command = ["find-form", "plan.obj", "-o", "form.obj", "--unit", "mm", "--rise", "2000"]
    assert main([*command, "--members", "m.csv", "--pins", *(str(k + 1) for k in CORNERS)]) == 0
    assert load_obj(tmp_path / "form.obj")[0] / 1000 == pytest.approx(shown(obj, 1), abs=1e-5)
    forces = sorted(float(row["force_n"]) for row in schedule(tmp_path / "m.csv"))
    assert forces == pytest.approx(sorted(values(obj, "force")), rel=1e-4)
    assert main([*command, "--pins", "0"]) == 1
    assert "no vertex 0" in capsys.readouterr().err
