"""Ropes, through Bake, against what is known of them."""

from itertools import pairwise

import bpy
import numpy as np
import pytest
from blender_scenes import (
    add_floor,
    add_mesh,
    add_nodes,
    animate,
    bake,
    inventory,
    pin,
    played,
    shown,
    square,
)
from prop_scenes import (
    add_box,
    add_data,
    add_hair,
    add_rope,
    attach,
    chain,
    drawn,
    evenly,
    length_of,
)


def test_a_slack_rope_hangs_as_a_catenary():
    rope = add_rope(evenly([(-1.5, 0, 0), (0, 0, -(1.75**0.5)), (1.5, 0, 0)], 41))
    pin(rope, [0, 40])
    assert bake(72).figures["converged"]
    assert -shown(rope, 72)[:, 2].min() == pytest.approx(1.177, rel=0.03)


def hang(mass, rope, vertex):
    """Tie a small weight under a vertex."""
    weight = add_box(0.05, np.subtract(rope.data.vertices[vertex].co, (0, 0, 0.025)))
    weight.aa_admm.rigid.density = mass / 0.05**3
    attach(rope, weight, [vertex])
    return weight


def writhe(points):
    """Gauss's integral: 0 for a straight rope, and over 3 for an overhand knot."""
    middles, spans = (points[1:] + points[:-1]) / 2, np.diff(points, axis=0)
    apart = middles[:, None] - middles
    cubes = np.linalg.norm(apart, axis=2) ** 3 + np.eye(len(spans))
    return abs(((np.cross(spans[:, None], spans) * apart).sum(axis=2) / cubes).sum()) / (4 * np.pi)


def test_an_overhand_knot_that_is_pulled_tight_stays_a_knot():
    turn = np.linspace(-0.8 * np.pi, 0.8 * np.pi, 200)
    loop = np.column_stack(
        [np.sin(turn) + 2 * np.sin(2 * turn), np.cos(turn) - 2 * np.cos(2 * turn), np.sin(3 * turn)]
    )
    knot = 0.02 * loop[:, [2, 1, 0]]
    points = evenly([knot[0] + (0, -0.06, 0.15), *knot, knot[-1] + (0, -0.06, -0.15)], 71)
    rope = add_rope(points)
    pin(rope, [0])
    hang(2, rope, 70)
    assert bake(24).figures["converged"]
    tight = shown(rope, 24)
    assert 0.08 < length_of(tight) - np.linalg.norm(tight[0] - tight[-1]) < 0.14
    assert writhe(tight) > 3


@pytest.mark.parametrize(("share", "holds"), [(0.85, True), (1.15, False)])
def test_a_rope_round_a_post_holds_what_the_capstan_equation_says(share, holds):
    bpy.ops.mesh.primitive_cylinder_add(vertices=48, radius=0.1, rotation=(np.pi / 2, 0, 0))
    post = bpy.context.object
    bpy.ops.aa_admm.apply_preset(preset="collider")
    angles = np.linspace(0, 3 * np.pi, 200)
    coil = np.column_stack([0.1076 * np.cos(angles), 0.005 * angles, 0.1076 * np.sin(angles)])
    rope = add_rope(evenly([coil[0] - (0, 0, 0.6), *coil, coil[-1] - (0, 0, 0.3)], 85))
    rope.aa_admm.rope.density = 0.01
    rope.aa_admm.friction = post.aa_admm.friction = 0.3
    light = hang(0.3, rope, 0)
    hang(0.3 * np.exp(0.3 * angles[-1]) * share, rope, 84)
    bake(20)
    rise = (shown(light, 20) - shown(light, 12))[:, 2].mean()
    assert abs(rise) < 0.003 if holds else rise > 0.05


@pytest.mark.parametrize("count", [16, 61])
def test_a_clamped_cable_droops_as_a_beam_does(count):
    cable = add_rope(np.linspace((0, 0, 0), (0.5, 0, 0), count), preset="cable")
    cable.aa_admm.pin_group = "Roots"
    cable.aa_admm.rope.bending = 0.5
    cable.aa_admm.rope.damping = 20
    bake(24)
    free = 0.5 - 0.25 / (count - 1)
    assert -shown(cable, 24)[-1, 2] == pytest.approx(0.09 * 9.81 * free**4 / (8 * 0.5), rel=0.02)


def test_a_weight_on_a_crank_twists_the_shaft():
    """A level L: its tip drops by the bending of both legs, and by the twist of the first."""
    crank = add_rope(evenly([(0, 0, 0), (0.4, 0, 0), (0.4, 0.4, 0)], 81), preset="cable")
    crank.aa_admm.pin_group = "Roots"
    crank.aa_admm.rope.bending = 2.0
    bake(24)
    bent = 1 / 8 + 1 / 3 + 1 / 8
    twisted = 1 / 2
    drop = 0.09 * 9.81 * 0.4**4 / 2.0 * (bent + twisted)
    assert -shown(crank, 24)[-1, 2] == pytest.approx(drop, rel=0.05)


def test_a_wind_blows_a_hanging_chain_to_the_angle_at_which_drag_balances_weight():
    rope = add_rope(np.linspace((0, 0, 0), (0, 0, -1), 11))
    rope.aa_admm.pin_group = "Start"
    rope.aa_admm.rope.bending = 0
    bpy.ops.object.effector_add(type="WIND", rotation=(0, np.pi / 2, 0))
    bpy.context.object.field.strength = 6
    bake(120)
    x, _, z = played(rope, range(72, 121)).mean(axis=0)[-1]
    angle = np.arctan2(x, -z)
    drag = 0.5 * 1.2 * 1.2 * 0.01 * (6 * np.cos(angle)) ** 2
    assert drag == pytest.approx(0.06 * 9.81 * np.sin(angle), rel=0.02)


def test_a_net_with_doubled_points_falls_onto_a_floor_and_lies_at_its_radius():
    points, _ = square(5, 0.4, 0.1)
    rows = np.arange(25).reshape(5, 5)
    edges = [pair for line in (*rows, *rows.T) for pair in pairwise(line.tolist())]
    tail = [points[24], points[24], points[24] + (0.1, 0, 0)]
    net = add_mesh("Net", [*points, *tail], [], "rope", edges + chain(3, 25))
    add_floor()
    assert "joined 2 doubles" in bake(16).summary
    np.testing.assert_allclose(shown(net, 16)[:, 2], 0.005 + 0.0025, atol=0.001)


@pytest.fixture
def bezier():
    """Level, 1 m long, with a bevel, and held at its start."""
    data = bpy.data.curves.new("Curve", "CURVE")
    data.dimensions = "3D"
    data.bevel_depth = 0.02
    points = data.splines.new("BEZIER").bezier_points
    points.add(1)
    for point, x in zip(points, (0, 1), strict=True):
        point.co = x, 0, 0
        point.handle_left = x - 1 / 3, 0, 0
        point.handle_right = x + 1 / 3, 0, 0
    obj = add_data("Curve", data, "rope")
    obj.aa_admm.pin_group = "Start"
    return obj


def test_a_bezier_curve_bends_between_its_control_points_and_keeps_its_bevel(bezier):
    twin = add_rope(np.linspace((0, 1, 0), (1, 1, 0), 13))
    pin(twin, [0])
    before = inventory(), bpy.data.curves.keys()
    bake(10)
    bake(10)
    for depth in (0.02, 0.05):
        bezier.data.bevel_depth = depth
        rings = drawn(bezier, 10).reshape(13, -1, 3)
        centres = rings.mean(axis=1, keepdims=True)
        np.testing.assert_allclose(centres[:, 0], shown(twin, 10) - (0, 1, 0), atol=0.003)
        np.testing.assert_allclose(np.linalg.norm(rings - centres, axis=2), depth, rtol=0.02)
    late = drawn(bezier, 7)
    bezier.aa_admm.playback.offset = 3
    np.testing.assert_allclose(drawn(bezier, 10), late, atol=1e-5)
    bpy.ops.aa_admm.free_bake()
    assert (inventory(), bpy.data.curves.keys()) == before


def test_a_hook_moves_the_pinned_end_of_a_curve(bezier):
    bpy.ops.object.empty_add()
    hook = bezier.modifiers.new("Hook", "HOOK")
    hook.object = bpy.context.object
    hook.vertex_indices_set([0, 1, 2])
    animate(hook.object, "location", {1: (0, 0, 0), 8: (0, 0.4, 0)})
    bake(8)
    centres = drawn(bezier, 8).reshape(13, -1, 3).mean(axis=1)
    np.testing.assert_allclose(centres[0], (0, 0.4, 0), atol=1e-4)
    assert length_of(centres) == pytest.approx(1, rel=0.011)


def test_nodes_dress_the_bake_of_a_curve(bezier):
    bezier.data.bevel_depth = 0
    link, circle, sweep = add_nodes(
        bezier, "GeometryNodeCurvePrimitiveCircle", "GeometryNodeCurveToMesh"
    )
    circle.inputs["Radius"].default_value = 0.01
    link(circle.outputs[0], sweep.inputs[1])
    bake(10)
    centres = drawn(bezier, 10).reshape(13, 32, 3).mean(axis=1)
    assert centres[-1, 2] < -0.5
    assert length_of(centres) == pytest.approx(1, rel=0.011)


def test_curled_hair_turns_with_its_object_and_keeps_its_curl(scene):
    along = np.linspace(0, 1, 12)
    curl = np.column_stack([0.03 * np.sin(4 * along), 0.03 * np.cos(4 * along), 0.1 * along])
    curl[1, :2] = curl[0, :2]
    hair = add_hair(np.array([curl, np.add(curl, (0.1, 0, 0))]))
    scene.use_gravity = False
    hair.aa_admm.rope.bending = 1e-3
    animate(hair, "rotation_euler", {1: (0, 0, 0), 9: (0, 0, np.pi / 2)})
    bake(24)
    turned = drawn(hair, 1) @ np.array([(0, 1, 0), (-1, 0, 0), (0, 0, 1)])
    np.testing.assert_allclose(drawn(hair, 24), turned, atol=0.001)

    scene.use_gravity = True
    hair.aa_admm.rope.bending, hair.aa_admm.rope.sag_free = 1e-7, False
    bake(24)
    assert drawn(hair, 24)[11, 2] < 0


@pytest.mark.parametrize(
    ("points", "faces", "edges", "message"),
    [
        ([], [], [], "Rope has no edges"),
        ([(0, 0, 0)], [], [], "Rope has no edges; a rope needs two joined points"),
        ([(0, 0, 0)] * 2, [], [(0, 1)], "Rope has no edges"),
        (np.eye(3), [(0, 1, 2)], [], "Rope has no edge outside its faces"),
    ],
)
def test_what_is_no_rope_is_refused(points, faces, edges, message):
    add_mesh("Rope", points, faces, "rope", edges)
    with pytest.raises(RuntimeError, match=message):
        bake(3)


def test_a_curve_of_one_point_and_an_unknown_group_are_refused(bezier):
    bezier.aa_admm.pin_group = "Top"
    with pytest.raises(RuntimeError, match="has no 'Top'; a curve has Start, End, Ends, Roots"):
        bake(3)
    bezier.aa_admm.pin_group = ""
    bezier.data.splines.clear()
    bezier.data.splines.new("POLY")
    with pytest.raises(RuntimeError, match="Curve has no edges"):
        bake(3)
    assert bezier.data.bevel_depth == pytest.approx(0.02)
