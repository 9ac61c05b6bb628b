"""Solve and live mode, through the operators."""

import bmesh
import bpy
import numpy as np
import pytest
from blender_scenes import add_mesh, pin
from shape_meshes import (
    angles,
    distances,
    dome,
    folds,
    grid,
    hemisphere,
    honeycomb,
    load_obj,
    planes,
    sides,
    warps,
    waves,
)

from aa_admm.aa_admm_addon.common.jobs import Stop
from aa_admm.aa_admm_addon.common.reports.plots import PALETTE
from aa_admm.aa_admm_addon.shape import solving as shape_solving
from aa_admm.solver.slices import finish

POINTS, QUADS = grid(6, waves, 3)


def roof(name="Roof", preset="planar_quads"):
    return add_mesh(name, POINTS, QUADS, preset)


def shown(obj, frame):
    """In double precision, which the object's matrix is not in every version."""
    bpy.context.scene.frame_set(frame)
    mesh = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    matrix = np.array(obj.matrix_world, float)
    return (
        np.array([vertex.co for vertex in mesh.vertices], float) @ matrix[:3, :3].T + matrix[:3, 3]
    )


def solve(obj):
    assert bpy.ops.aa_admm.solve() == {"FINISHED"}
    return shown(obj, 1)


def group(obj, name, vertices):
    obj.vertex_groups.new(name=name).add(np.flatnonzero(vertices).tolist(), 1.0, "REPLACE")
    return name


def test_a_solve_holds_in_world_space_reports_and_keeps_the_meshs_data():
    obj = roof()
    obj.scale, obj.rotation_euler, obj.location = (3, -2, 5), (0.3, 0.2, 1), (10, 0, 4)
    uvs = [loop.uv[:] for loop in obj.data.uv_layers.new().data]
    obj.data.attributes.new("cost", "FLOAT", "FACE").data[3].value = 7
    obj.data.polygons[2].material_index = 1
    worst = warps(solve(obj), QUADS).max()
    report = obj.aa_admm.report
    assert worst <= 0.001
    assert report.figures["worst_warp"] == pytest.approx(worst)
    assert report.summary.startswith(
        f"Flat to {1000 * worst:.3g} mm; 0 of 36 faces over. "
        f"Folds up to {np.degrees(report.figures['sharpest_fold']):.3g}°. "
        f"Within {1000 * report.figures['largest_distance']:.3g} mm of the reference"
    )
    (warning,) = report.warnings
    assert warning.startswith("The result is crumpled")
    assert folds(shown(obj, 1), QUADS).max() > 45
    assert report.plot.packed_file
    assert [loop.uv[:] for loop in obj.data.uv_layers[0].data] == uvs
    assert (obj.data.attributes["cost"].data[3].value, obj.data.polygons[2].material_index) == (
        7,
        1,
    )
    before = shown(obj, 1)
    assert (solve(obj) == before).all()


def test_a_fold_that_the_reference_has_too_is_no_crumple():
    ridge = add_mesh("Ridge", *grid(26, lambda u, v: -0.5 * abs(u), 1.3))
    points, quads = grid(6, lambda u, v: -0.25 * abs(u))
    obj = add_mesh("Roof", points, quads, "planar_quads")
    obj.aa_admm.shape.reference = ridge
    obj.aa_admm.shape.boundary = "FREE"
    assert folds(solve(obj), quads).max() > folds(points, quads).max() + 20
    assert obj.aa_admm.report.warnings == []


@pytest.mark.parametrize(
    "preset",
    ["planar_quads", "planar_hexagons", "glass_facade", "conical_panels", "wire_mesh", "gridshell"],
)
def test_every_preset_is_met_in_a_millimetre_scene(scene, preset):
    scene.unit_settings.scale_length = 0.001
    points, faces = (honeycomb if "hexagons" in preset else grid)(8, dome, 4000)
    obj = add_mesh("Dome", points, faces, preset)
    result = solve(obj)
    assert obj.aa_admm.report.warnings == []
    if preset in ("wire_mesh", "gridshell"):
        assert np.ptp(sides(result, faces)) <= 2 * obj.aa_admm.shape.tolerance
    else:
        assert warps(result, faces).max() <= (3.5 if preset == "glass_facade" else 1)


def test_the_conical_preset_meets_a_tenth_of_a_millimetre_at_18_mm():
    points, quads = grid(8, dome, 4)
    fits = list(planes(solve(add_mesh("Dome", points, quads, "conical_panels")), quads))
    for vertex in range(len(points)):
        centres, normals = np.swapaxes([fits[k] for k, q in enumerate(quads) if vertex in q], 0, 1)
        offsets = (centres * normals).sum(axis=1) + 0.018
        assert abs(normals @ np.linalg.lstsq(normals, offsets, None)[0] - offsets).max() < 1e-4


@pytest.mark.parametrize("example", ["GLASS_ROOF", "WIRE_NET"])
def test_an_example_solves_cleanly(example):
    bpy.ops.aa_admm.add_example(example=example)
    bpy.ops.aa_admm.solve()
    report = bpy.context.object.aa_admm.report
    assert (report.warnings, report.figures["iterations"] > 0) == ([], True)


def test_several_objects_in_edit_mode_with_an_unsaved_edit():
    first, second = roof("First"), roof("Second")
    for obj in (first, second):
        obj.select_set(True)
    bpy.ops.object.mode_set(mode="EDIT")
    for vertex in bmesh.from_edit_mesh(second.data).verts:
        vertex.co.z += 5
    bpy.ops.aa_admm.solve()
    assert first.mode == second.mode == "EDIT"
    bpy.ops.object.mode_set(mode="OBJECT")
    assert max(warps(shown(obj, 1), QUADS).max() for obj in (first, second)) <= 0.001
    assert shown(second, 1)[:, 2].min() > 4


def test_a_shape_key_holds_the_result_and_is_reused():
    obj = roof()
    obj.aa_admm.shape.output = "SHAPE_KEY"
    assert (solve(obj) == solve(obj)).all()
    assert warps(shown(obj, 1), QUADS).max() <= 0.001
    _, result = obj.data.shape_keys.key_blocks
    result.value = 0
    assert shown(obj, 1) == pytest.approx(POINTS, abs=1e-6)


def test_existing_shape_keys_keep_their_effect():
    obj = roof()
    obj.shape_key_add(name="Basis")
    lift = obj.shape_key_add(name="Lift")
    lift.data[24].co.z += 0.4
    lift.value = 0.5
    result = solve(obj)
    assert warps(result, QUADS).max() <= 0.001
    lift.value = 1
    assert shown(obj, 1) - result == pytest.approx(
        np.outer(np.arange(49) == 24, [0, 0, 0.2]), abs=1e-6
    )


def test_shared_mesh_data_is_solved_once():
    obj = roof()
    twin = obj.copy()
    bpy.context.collection.objects.link(twin)
    twin.location.x = 10
    for each in (obj, twin):
        each.select_set(True)
    assert warps(solve(twin), QUADS).max() <= 0.001


def test_a_hidden_reference_counts_with_its_modifiers():
    reference = add_mesh("Surface", *grid(4, lambda u, v: 0 * u, 5))
    lift = reference.modifiers.new("Lift", "DISPLACE")
    lift.direction, lift.mid_level, lift.strength = "Z", 0, 2
    reference.hide_viewport = True
    obj = roof()
    obj.aa_admm.shape.reference, obj.aa_admm.shape.boundary = reference, "FREE"
    assert solve(obj)[:, 2] == pytest.approx(2, abs=0.05)


def test_constraints_take_a_group_a_selection_a_curve_and_a_plane():
    bpy.ops.curve.primitive_bezier_circle_add(radius=3.5)
    circle = bpy.context.object
    circle.data.resolution_u = 64
    bpy.ops.object.empty_add(location=(0, 0, 1))
    plane = bpy.context.object
    obj = roof()
    shape, front = obj.aa_admm.shape, POINTS[:, 1] == -3
    shape.boundary = "FREE"
    shape.constraints[0].selection_only = True
    obj.data.vertices.foreach_set("select", POINTS[:, 0] <= 0)
    for kind, target, vertices in (
        ("ON_CURVE", circle, front),
        ("ON_PLANE", plane, POINTS[:, 1] == 3),
    ):
        bpy.ops.aa_admm.add_constraint(kind=kind)
        shape.constraints[-1].target = target
        shape.constraints[-1].vertex_group = group(obj, kind, vertices)
    result = solve(obj)
    assert np.linalg.norm(result[front], axis=1) == pytest.approx(3.5, abs=0.003)
    assert result[POINTS[:, 1] == 3, 2] == pytest.approx(1, abs=0.001)
    assert warps(result, QUADS)[:18].max() <= 0.001 < warps(result, QUADS)[18:].max()
    bpy.ops.aa_admm.remove_constraint(index=0)
    assert [entry.kind for entry in shape.constraints] == ["ON_CURVE", "ON_PLANE"]


def test_the_penalty_method_leaves_an_error_and_says_so():
    obj = roof()
    obj.aa_admm.shape.penalty_method, obj.aa_admm.shape.penalty_weight = True, 100
    assert 0.001 < warps(solve(obj), QUADS).max() < warps(POINTS, QUADS).max() / 2
    assert "over (soft)" in obj.aa_admm.report.summary


def test_a_result_far_from_the_design_says_so():
    for height, is_far in (dome, False), (lambda u, v: 0.8 * u * v, True):
        obj = add_mesh("Roof", *grid(6, height, 5), "conical_panels")
        solve(obj)
        assert any("from the reference" in line for line in obj.aa_admm.report.warnings) == is_far


def test_a_mirror_that_is_left_out_is_named():
    obj = roof()
    obj.modifiers.new("Other Half", "MIRROR")
    solve(obj)
    assert any("'Other Half' are left out" in line for line in obj.aa_admm.report.warnings)


def test_an_unreachable_tolerance_names_the_constraint_and_the_panel():
    obj = roof()
    pin(obj, QUADS[14])
    solve(obj)
    assert obj.aa_admm.report.warnings[0].startswith("Planar Faces does not hold")
    assert obj.aa_admm.report.warnings[0].endswith("at panels 15")


def test_far_from_the_origin_the_message_blames_single_precision():
    obj = add_mesh("Far", POINTS + 1e5, QUADS, "planar_quads")
    obj.aa_admm.shape.tolerance = 1e-4
    solve(obj)
    assert any("single precision" in line for line in obj.aa_admm.report.warnings)
    placed = roof("Placed")
    placed.location, placed.aa_admm.shape.tolerance = (1e5, 1e5, 1e5), 1e-4
    assert warps(solve(placed), QUADS).max() <= 1e-4


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda obj: obj.data.vertices[5].co.__setitem__(0, np.nan), "NaN"),
        (lambda obj: obj.data.clear_geometry(), "no faces"),
        (lambda obj: obj.scale.__setitem__(2, 0), "scale of zero"),
        (lambda obj: setattr(obj.aa_admm, "pin_group", "Gone"), "no vertex group 'Gone'"),
        (lambda obj: obj.aa_admm.shape.constraints.clear(), "nothing to solve"),
        (lambda obj: bpy.ops.aa_admm.add_constraint(kind="ON_CURVE"), "needs a target"),
        (lambda obj: setattr(obj.aa_admm.solver, "algorithm", "XZU"), "not valid"),
        (lambda obj: setattr(obj.aa_admm, "format_version", 99), "update"),
        (
            lambda obj: setattr(obj.aa_admm.shape, "reference", bpy.data.objects.new("E", None)),
            "E: .*no faces",
        ),
    ],
)
def test_bad_input_names_the_object_and_changes_nothing(spoil, message):
    good, bad = roof("Good"), roof("Bad")
    spoil(bad)
    for obj in (good, bad):
        obj.select_set(True)
    bpy.context.view_layer.objects.active = good
    with pytest.raises(RuntimeError, match=f"Bad.*{message}"):
        bpy.ops.aa_admm.solve()
    assert shown(good, 1) == pytest.approx(POINTS, abs=1e-6)


def test_linked_data_is_refused(tmp_path):
    bpy.data.libraries.write(str(tmp_path / "roof.blend"), {roof().data})
    with bpy.data.libraries.load(str(tmp_path / "roof.blend"), link=True) as (_, linked):
        linked.meshes = ["Roof"]
    bpy.context.object.data = linked.meshes[0]
    with pytest.raises(RuntimeError, match="Roof is linked"):
        bpy.ops.aa_admm.solve()


def test_an_edit_or_a_deletion_during_a_solve_is_noticed():
    obj = roof()
    job = shape_solving.solve(bpy.context, [obj])
    next(job)
    obj.data.vertices[0].co.z = 9
    with pytest.raises(ValueError, match="changed during the solve"):
        finish(job)
    assert obj.data.vertices[0].co.z == 9
    job = shape_solving.solve(bpy.context, [obj])
    next(job)
    bpy.data.objects.remove(obj)
    with pytest.raises(ReferenceError):
        finish(job)


def add_handle(obj, vertex):
    obj.data.vertices.foreach_set("select", np.arange(len(obj.data.vertices)) == vertex)
    bpy.ops.aa_admm.add_handles()
    return obj.modifiers[0].object


@pytest.mark.parametrize("output", ["IN_PLACE", "SHAPE_KEY"])
def test_live_mode_follows_a_handle_with_the_constraints_kept(output):
    obj = roof()
    obj.location, obj.rotation_euler, obj.aa_admm.shape.output = (5, 1, 0), (0, 0.2, 1), output
    handle = add_handle(obj, 24)
    job = shape_solving.live(bpy.context, obj)
    for _ in range(4):
        handle.location.z += 0.15
        bpy.context.view_layer.update()
        while "solving" in next(job).text:
            pass
        assert shown(obj, 1)[24] == pytest.approx(handle.location[:], abs=1e-4)
        assert warps(shown(obj, 1), QUADS).max() <= 0.001 + 1e-6
    with pytest.raises(StopIteration) as end:
        job.throw(Stop())
    assert end.value.value.summary.startswith("Flat to")
    assert solve(obj)[24] == pytest.approx(handle.location[:], abs=1e-4)


def test_handles_go_along_with_their_object():
    obj = roof()
    obj.rotation_euler.z = 0.5
    flat = solve(obj)
    add_handle(obj, 24)
    obj.location.x += 5
    assert solve(obj) == pytest.approx(flat + np.array([5, 0, 0]), abs=1e-5)


def test_a_script_follows_blenders_own_hook_once():
    obj = roof()
    obj.data.vertices.foreach_set("select", np.arange(49) == 0)
    for items in (obj.data.edges, obj.data.polygons):
        items.foreach_set("select", [False] * len(items))
    obj.select_set(True)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.object.hook_add_newob()
    bpy.ops.object.mode_set(mode="OBJECT")
    obj.modifiers[0].object.location.z += 0.5
    bpy.ops.aa_admm.live()
    assert shown(obj, 1)[0] == pytest.approx(POINTS[0] + [0, 0, 0.5], abs=1e-5)
    assert warps(shown(obj, 1), QUADS).max() <= 0.001 + 1e-6


def test_a_net_is_laid_on_a_hemisphere_ready_to_solve():
    surface = add_mesh("Dome", *hemisphere(12))
    surface.scale = (2, 2, 2)
    bpy.ops.aa_admm.lay_net(edge_length=0.25, to_rim=False)
    net = bpy.context.object
    quads = [face.vertices[:] for face in net.data.polygons]
    for points in (shown(net, 1), solve(net)):
        assert sides(points, quads) == pytest.approx(0.25, abs=1e-4)
        assert abs(angles(points, quads) - 90).max() < 45.03
        assert np.linalg.norm(points, axis=1) == pytest.approx(2, abs=0.02)
    assert net.aa_admm.shape.reference == surface


def test_the_airport_reaches_a_hundred_thousandth_of_an_edge(shared_data):
    points, faces = load_obj(shared_data / "airport.obj")
    reference = add_mesh("Reference", *load_obj(shared_data / "airport_reference.obj"))
    obj = add_mesh("Airport", points, faces, "planar_quads")
    shape = obj.aa_admm.shape
    shape.reference, shape.boundary, shape.tolerance = reference, "FREE", 1e-5 * 4.1729
    shape.fairness = 0.1
    assert warps(solve(obj), faces).max() <= shape.tolerance
    assert obj.aa_admm.report.figures["objective"] <= 8


def test_the_free_form_roof_reaches_a_millimetre_with_the_defaults(shared_data):
    points, faces = load_obj(shared_data / "roof.obj")
    result = solve(add_mesh("Roof", points, faces, "planar_quads"))
    assert warps(result, faces).max() <= 0.001
    assert (sides(result, faces) >= 0.5 * sides(points, faces)).all()
    assert distances(result, points, faces).max() < 0.4


def test_a_role_set_by_hand_shows_the_tolerance_that_is_used():
    bpy.context.scene.unit_settings.scale_length = 0.001
    bpy.ops.mesh.primitive_grid_add()
    bpy.context.object.aa_admm.role = "SHAPE"
    assert bpy.context.object.aa_admm.shape.tolerance == pytest.approx(1.0)


def test_steps_that_are_not_admm_are_counted_in_the_report_and_in_compare():
    obj = add_mesh("Hypar", *grid(6, lambda u, v: 0.3 * u * v + 0.1 * u**3, 3), "conical_panels")
    bpy.ops.aa_admm.compare()
    compared = obj.aa_admm.comparison.by_iteration
    bpy.ops.aa_admm.solve()
    report = obj.aa_admm.report
    steps = report.figures["descent_steps"]
    assert steps == compared.figures["accelerated"]["descent_steps"] > 0
    assert 0 < report.figures["descent_share"] < 1
    for summary in (report.summary, compared.summary):
        assert f"{steps} Levenberg-Marquardt steps" in summary
    for plot, colour in (
        (report.plot, 1),
        (compared.plot, 2),
        (obj.aa_admm.comparison.by_time.plot, 2),
    ):
        pixels = np.reshape(plot.pixels[:], (560, 560, 4))[:420, :, :3]
        assert (abs(pixels - PALETTE[colour]).max(axis=2) < 0.01).any()
