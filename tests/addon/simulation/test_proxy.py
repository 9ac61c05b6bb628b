"""Bought garments: the proxy that is found in them, and how it carries them."""

import bpy
import numpy as np
import pytest
from blender_scenes import (
    add_floor,
    add_mesh,
    animate,
    bake,
    inventory,
    pin,
    played,
    reopen,
    shown,
    square,
    triangles_of,
)
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

SIZE = 0.03
WALL = 0.004


def panel(columns, rows, left=0.0, right=0.3, near=0.0, far=0.3, height=0.0):
    points = [
        (x, y, height)
        for y in np.linspace(near, far, rows)
        for x in np.linspace(left, right, columns)
    ]
    firsts = [row * columns + column for row in range(rows - 1) for column in range(columns - 1)]
    return np.array(points), [(i, i + 1, i + columns + 1, i + columns) for i in firsts]


def modified(part, **modifiers):
    obj = add_mesh("Part", *part)
    for kind, settings in modifiers.items():
        modifier = obj.modifiers.new(kind, kind)
        for name, value in settings.items():
            setattr(modifier, name, value)
    points = shown(obj, 1)
    faces = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.polygons
    faces = [face.vertices[:] for face in faces]
    bpy.data.objects.remove(obj)
    return points, faces


def thick(part, use_rim=True, **more):
    return modified(part, SOLIDIFY={"thickness": WALL, "offset": 0, "use_rim": use_rim}, **more)


def button(x, y, height=0.005):
    return thick(panel(2, 2, x - 0.005, x + 0.005, y - 0.005, y + 0.005, height))


def garment(*parts, size=SIZE):
    """Of cotton, and the vertices of each part."""
    firsts = np.cumsum([0, *(len(points) for points, _ in parts)])
    faces = [np.add(f, k).tolist() for (_, own), k in zip(parts, firsts, strict=False) for f in own]
    obj = add_mesh("Shirt", np.vstack([points for points, _ in parts]), faces, "cotton")
    obj.aa_admm.cloth.proxy_size = size
    return obj, *map(np.arange, firsts[:-1], firsts[1:])


def hung(obj):
    """Pinned along its near edge."""
    pin(obj, pins := np.flatnonzero(shown(obj, 1)[:, 1] < 1e-4))
    return pins


def proxy_of(obj):
    assert bpy.ops.aa_admm.show_proxy() == {"FINISHED"}
    (sheet,) = obj.children
    return shown(sheet, 1), triangles_of(sheet)


def apart(frames, first, second):
    """The most by which a vertex of `first` parts from the one of `second` that starts nearest."""
    nearest = second[KDTree(frames[0, second]).query(frames[0, first])[1]]
    gaps = np.linalg.norm(frames[:, first] - frames[:, nearest], axis=2)
    return abs(gaps - gaps[0]).max()


SQUARES = {
    "one face": lambda: [panel(2, 2)],
    "slivers": lambda: [panel(40, 2)],
    "dense": lambda: [panel(61, 61)],
    "two walls": lambda: [thick(panel(9, 9))],
    "no rim": lambda: [thick(panel(9, 9), use_rim=False)],
    "walls unlike": lambda: [panel(9, 9, height=WALL / 2), panel(14, 6, height=-WALL / 2)],
    "round rim": lambda: [thick(panel(31, 31), SUBSURF={"levels": 1})],
    "split seam": lambda: [panel(5, 9, right=0.15), panel(7, 14, left=0.151)],
    "thick panels": lambda: [thick(panel(5, 9, right=0.15)), thick(panel(7, 14, left=0.151))],
    "rims split off": lambda: [
        thick(panel(5, 9, left, left + 0.15), EDGE_SPLIT={}) for left in (0, 0.15)
    ],
    "bound": lambda: [panel(9, 9, far=0.29), panel(20, 2, near=0.29)],
    "trimmed": lambda: [panel(9, 9), panel(4, 4, 0.1, 0.2, 0.1, 0.2, 0.003), button(0.25, 0.25)],
}


@pytest.mark.parametrize("kind", SQUARES)
def test_any_square_of_cloth_gives_one_even_square(kind):
    points, triangles = proxy_of(garment(*SQUARES[kind]())[0])
    sides = points[np.roll(triangles, 1, axis=1)] - points[triangles]
    areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 2
    spans = np.sort(np.linalg.norm(sides, axis=2))
    edges = np.unique(
        np.sort(np.dstack([triangles, np.roll(triangles, 1, 1)]).reshape(-1, 2)), axis=0
    )
    assert len(points) - len(edges) + len(triangles) == 1
    assert areas.sum() == pytest.approx(0.09, rel=0.03 if kind == "round rim" else 0.01)
    assert abs(points[:, 2]).max() < 0.1 * WALL
    assert spans.mean() == pytest.approx(SIZE, rel=0.2)
    assert np.degrees(np.arcsin(2 * areas / spans[:, 1:].prod(axis=1))).min() > (
        5 if kind == "bound" else 15
    )


def test_a_strap_that_is_narrower_than_the_proxy_keeps_its_width():
    obj, *_ = garment(panel(31, 9), panel(2, 9, 0.14, 0.15, 0.3, 0.5))
    points, triangles = proxy_of(obj)
    corners = points[triangles[points[triangles, 1].mean(axis=1) > 0.3001]]
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2] / 2
    assert abs(areas).sum() == pytest.approx(0.01 * 0.2, rel=0.15)


def test_a_collar_keeps_its_fold():
    points, faces = panel(21, 25, far=0.36)
    turned = points[:, 1] > 0.301
    points[turned] = points[turned] * (1, -1, 0) + (0, 0.615, 0.002)
    nodes, _ = proxy_of(garment((points, faces))[0])
    assert np.count_nonzero(nodes[:, 1] > 0.299) >= 8


def test_showing_the_proxy_leaves_nothing_behind():
    obj, _ = garment(panel(5, 5))
    before = inventory()
    coarse = len(proxy_of(obj)[0])
    obj.aa_admm.cloth.proxy_size /= 2
    assert len(proxy_of(obj)[0]) > 3 * coarse
    assert obj.children[0].hide_render
    bpy.ops.aa_admm.hide_proxy()
    assert inventory() == before


def test_walls_pocket_and_button_swing_as_one_plain_sheet(tmp_path):
    pocket = thick(panel(6, 6, 0.05, 0.15, 0.1, 0.2, 0.005))
    obj, walls, pocket, knob = garment(thick(panel(31, 31)), pocket, button(0.22, 0.15))
    pins = hung(obj)
    plain, _ = garment(panel(11, 11, 1, 1.3), size=0)
    hung(plain)
    start = shown(obj, 1)
    assert not bake(10).warnings
    objects = reopen(tmp_path)
    frames, others = played(objects["Shirt"]), played(objects["Shirt.001"])
    np.testing.assert_allclose(frames[0], start, atol=1e-6)
    assert abs(frames[:, pins] - start[pins]).max() < 1e-6
    hems = frames[:, walls[start[walls, 1] > 0.299]], others[:, -11:] - (1, 0, 0)
    assert hems[1][..., 2].min() < -0.25
    np.testing.assert_allclose(hems[0].mean(axis=1), hems[1].mean(axis=1), atol=0.015)
    assert apart(frames, *np.split(walls, 2)) < 0.1 * WALL
    assert apart(frames, np.append(pocket, knob), walls) < 5e-4
    np.testing.assert_allclose(pdist(frames[-1, knob]), pdist(start[knob]), atol=1e-6)


def test_the_gap_allows_for_the_walls():
    add_floor(-0.02)
    obj, _ = garment(thick(panel(9, 9)))
    bake(10)
    assert shown(obj, 10)[:, 2].min() + 0.02 == pytest.approx(2 * 0.0025, abs=5e-4)


def test_one_pin_on_one_wall_follows_its_animation_and_lets_go():
    obj, _ = garment(thick(panel(31, 31)))
    vertex = 31 * 17 + 12
    pin(obj, [vertex])
    animate(obj, "location", {1: (0, 0, 0), 6: (0.1, 0, 0)})
    animate(obj.aa_admm, "pin_strength", {6: 1, 7: 0})
    start = shown(obj, 1)
    bake(10)
    held = shown(obj, 6)
    assert held[vertex] == pytest.approx(start[vertex] + (0.1, 0, 0), abs=1e-5)
    assert (
        np.linalg.norm(held[vertex + np.array([-31, -1, 1, 31])] - held[vertex], axis=1).max()
        < 0.013
    )
    assert shown(obj, 10)[vertex, 2] < -0.03


def test_paint_and_threads_carry_over():
    def drop(turned=False, painted=False):
        obj, _ = garment(thick(panel(16, 16, right=0.1, far=0.15)), size=0.015)
        pin(obj, np.flatnonzero(shown(obj, 1)[:, 1] < 0.031))
        cloth = obj.aa_admm.cloth
        cloth.threads, cloth.bending, cloth.weft_bending, cloth.damping = True, 2e-3, 0.25, 20
        places = shown(obj, 1)[[loop.vertex_index for loop in obj.data.loops], :2]
        obj.data.uv_layers.new().uv.foreach_set("vector", places[:, :: 1 - 2 * turned].ravel())
        if painted:
            obj.vertex_groups.new(name="Soft").add(range(len(obj.data.vertices)), 1, "REPLACE")
            cloth.bending_group, cloth.bending_factor = "Soft", 0.5
        bake(12)
        low = -shown(obj, 12)[255, 2] + WALL / 2
        bpy.data.objects.remove(obj)
        return low

    beam = 0.15 * 9.81 * 0.12**4 / (8 * 2e-3)
    assert drop() == pytest.approx(beam, rel=0.25)
    assert drop(painted=True) == pytest.approx(1.9 * beam, rel=0.25)
    assert drop(turned=True) == pytest.approx(3.3 * beam, rel=0.25)


def test_a_ruffle_that_stands_on_the_sheet_stays_on():
    points, faces = panel(9, 5, far=0.1)
    obj, sheet, ruffle = garment(panel(31, 31), (points[:, [0, 2, 1]] + (0, 0.15, 0.001), faces))
    obj.aa_admm.cloth.self_collision = True
    hung(obj)
    bake(10)
    frames = played(obj)
    assert apart(frames, ruffle[:9], sheet) < 0.004
    assert apart(frames, ruffle[-9:], sheet) > 0.008  # It is cloth, and not carried.


@pytest.mark.parametrize("is_buttoned", [True, False])
def test_a_button_fastens_the_layer_under_it(is_buttoned):
    angles, heights = np.meshgrid(np.linspace(0, 2.15 * np.pi, 40), np.linspace(0, -0.12, 7))
    ring = ((0.1 + 0.0004 * angles) * np.exp(1j * angles)).ravel()
    cuff = np.column_stack([ring.real, ring.imag, heights.ravel()]), panel(40, 7)[1]
    points, faces = button(0, -0.06, 0.1055)
    turn = np.exp(0.075j * np.pi) * (points[:, 2] + 1j * points[:, 0])
    knob = np.column_stack([turn.real, turn.imag, points[:, 1]]), faces
    obj, *_ = garment(cuff, *[knob] * is_buttoned)
    pin(obj, 40 * np.arange(7) + 5)
    bake(8)
    gap = apart(played(obj), np.array([3 * 40 + 38]), 3 * 40 + np.arange(4))
    assert gap < 0.005 if is_buttoned else gap > 0.03


def test_it_can_be_attached_and_start_later():
    hook = add_floor(0.01)
    obj, _ = garment(thick(panel(16, 16)))
    obj.vertex_groups.new(name="Tied").add([0], 1, "REPLACE")
    row = obj.aa_admm.attachments.add()
    row.target, row.vertex_group = hook, "Tied"
    obj.aa_admm.starts_later, obj.aa_admm.start_frame = True, 3
    bake(9)
    drops = (played(obj) - shown(obj, 1))[..., 2]
    assert abs(drops[:3]).max() < 1e-6
    assert drops[-1].min() < -0.1 < -0.005 < drops[-1, 0]


def test_open_seams_close():
    obj, upper, lower = garment(panel(16, 6, far=0.1), panel(16, 6, near=0.15, far=0.25))
    obj.data.edges.add(16)
    for edge, ends in zip(obj.data.edges[-16:], zip(upper[-16:], lower, strict=False), strict=True):
        edge.vertices = list(map(int, ends))
    obj.data.update()
    obj.aa_admm.cloth.sewing, obj.aa_admm.cloth.sewing_time = True, 0.2
    hung(obj)
    bake(10)
    end = shown(obj, 10)
    assert np.linalg.norm(end[upper[-16:]] - end[lower[:16]], axis=1).max() < 0.002


def test_a_bake_goes_on_from_a_frame_and_from_its_end():
    obj, _ = garment(thick(panel(16, 16)))
    hung(obj)
    animate(obj, "location", {1: (0, 0, 0), 8: (0.1, 0, 0)})
    bake(8)
    whole = played(obj)
    bpy.ops.aa_admm.bake(from_frame=5)
    np.testing.assert_allclose(played(obj), whole, atol=0.005)
    bpy.ops.aa_admm.free_bake()
    bake(4)
    assert "kept" in bake(8).summary
    np.testing.assert_allclose(played(obj), whole, atol=1e-6)


def test_a_settled_garment_stays_at_rest():
    obj, _ = garment(thick(panel(9, 9, right=0.15, far=0.15)))
    hung(obj)
    obj.aa_admm.cloth.damping = 10
    bpy.ops.aa_admm.settle()
    bake(4)
    frames = played(obj)
    assert frames[0, :, 2].min() < -0.13
    assert abs(frames - frames[0]).max() < 0.002


@pytest.mark.parametrize(
    ("kind", "said"),
    [
        ("two walls", "has two walls"),
        ("no rim", "has two walls"),
        ("trimmed", "has 2 loose pieces"),
        ("split seam", None),
    ],
)
def test_without_a_proxy_what_will_come_apart_is_named(kind, said):
    garment(*SQUARES[kind](), size=0)
    told = [line for line in bake(2).warnings if "Proxy Size" in line]
    assert [said in line for line in told] == ([True] if said else [])


def test_a_pinned_button_and_a_cushion_are_not_warned_of():
    obj, _, knob = garment(thick(panel(5, 5)), button(0.1, 0.1), size=0)
    pin(obj, knob)
    obj.aa_admm.cloth.pressure = 1
    assert "Proxy Size" not in str(bake(2).warnings)


@pytest.mark.parametrize(
    ("size", "cause"), [(5, "too small for its Proxy"), (1e-5, "the limit is")]
)
def test_a_size_that_cannot_work_is_refused(size, cause):
    garment(square(3, 0.3), size=size)
    with pytest.raises(RuntimeError, match=cause):
        bake(2)


def test_confetti_is_refused():
    garment(*(panel(2, 2, x, x + 0.04, 0, 0.04) for x in np.arange(6) / 5), size=0.035)
    with pytest.raises(RuntimeError, match="too small for its Proxy"):
        bake(2)
