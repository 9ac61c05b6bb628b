"""Import Pattern, against areas and places that are known exactly."""

import json

import bpy
import ezdxf
import numpy as np
import pytest
from blender_scenes import inventory, triangles_of
from pattern_scenes import (
    area_of,
    area_vectors,
    box,
    imported,
    members,
    openings,
    panel,
    points_of,
    quality,
    stitches_of,
    write_pattern,
)


def circle(*params):
    return {"type": "circle", "params": params}


SEGMENT = 30**2 / 2 * (np.pi / 3 - np.sin(np.pi / 3))


@pytest.mark.parametrize(
    ("curvature", "gain"),
    [
        ([0.5, -0.3], 2 / 3 * 30 * 4.5),
        ({"type": "quadratic", "params": [[0.2, 0.3]]}, -2 / 3 * 30 * 4.5),
        ({"type": "cubic", "params": [[1 / 3, -0.4], [2 / 3, -0.2]]}, 30**2 * 0.6 / 4),
        (circle(30, 0, 1), SEGMENT),
        (circle(30, 0, 0), -SEGMENT),
        (circle(30, 1, 1), np.pi * 30**2 - SEGMENT),
        (circle(14.9, 0, 1), np.pi * 15**2 / 2),
    ],
)
def test_each_kind_of_edge_encloses_its_area(tmp_path, curvature, gain):
    obj = imported(write_pattern(tmp_path, {"a": panel(box(30, 40), {0: curvature})}))
    assert area_of(obj) == pytest.approx((1200 + gain) / 1e4, rel=0.003)
    sharpest, edge = quality(obj)
    assert sharpest > 22
    assert edge == pytest.approx(0.025, rel=0.08)


def test_absolute_controls_other_units_and_edges_in_any_order(tmp_path, scene):
    piece = panel(box(300, 400), {0: [150, -90]})
    piece["edges"] = [piece["edges"][k] for k in (2, 0, 3, 1)]
    piece["edges"][2]["endpoints"].reverse()
    scene.unit_settings.scale_length = 0.01
    path = write_pattern(tmp_path, {"a": piece}, curvature_coords="absolute", units_in_meter=1000)
    assert area_of(imported(path, 2.5)) == pytest.approx(1290, rel=0.003)


def test_a_piece_is_placed_z_up_faces_as_it_is_wound_and_has_its_pattern_as_uvs(tmp_path):
    turned = panel(box(20, 10), translation=(100, 150, 30), rotation=(90, 0, 90))
    obj = imported(write_pattern(tmp_path, {"turned": turned, "back": panel(box(20, 10)[::-1])}))
    points = points_of(obj)[members(obj, "turned")]
    assert points.min(axis=0) == pytest.approx((1, -0.4, 1.5))
    assert points.max(axis=0) == pytest.approx((1, -0.3, 1.7))
    assert area_vectors(obj).sum(axis=0) == pytest.approx((0.02, 0.02, 0), abs=1e-6)
    uv = np.array([corner.uv for corner in obj.data.uv_layers[0].data]).reshape(-1, 3, 2)
    corners = points_of(obj)[triangles_of(obj)]
    scales = np.divide(*(np.linalg.norm(np.diff(each, axis=1), axis=2) for each in (uv, corners)))
    assert np.ptp(scales) < 1e-3
    assert (np.linalg.det(uv[:, 1:] - uv[:, :1]) > 0).all()
    assert (uv.min(), uv.max()) == (0, 1)
    assert (obj.aa_admm.role, obj.aa_admm.cloth.sewing) == ("CLOTH", True)


@pytest.mark.parametrize("words", [(), ("right_wrong",)])
def test_a_stitch_gathers_evenly_and_in_its_direction(tmp_path, words):
    panels = {"band": panel(box(20, 10)), "frill": panel(box(60, 10), translation=(0, -20, 0))}
    obj = imported(write_pattern(tmp_path, panels, [("band", 0, "frill", 2, *words)]))
    band, frill = points_of(obj)[np.sort(stitches_of(obj), axis=1).T, 0]
    assert len(band) == 25
    assert frill == pytest.approx(0.6 - 3 * band if words else 3 * band, abs=1e-6)
    assert quality(obj)[0] > 18  # A corner with sides of 1 and 3 has no better.


@pytest.mark.parametrize("dart", [3, 0], ids=["dart", "slit"])
def test_a_skirt_with_darts_and_hairline_edges_closes_at_any_size(tmp_path, dart):
    waist = [[40, 50], [20.1 + dart, 50], [20 + dart, 50], [20 + dart / 2, 35], [20, 50], [0, 50]]
    panels = {
        "front": panel([[0, 0], [40, 0], *waist]),
        "back": panel([[0, 0], [40, 0], *waist], translation=(40, 0, -30), rotation=(0, 180, 0)),
        "band": panel([[0, 0], [20, 0], [20.1, 0], [37, 0], [37, 4], [0, 4]], None, (0, 55, 0)),
    }
    stitches = [("front", 1, "back", 7), ("front", 7, "back", 1)]
    stitches += [(name, 4, name, 5) for name in ("front", "back")]
    stitches += [("band", k, "front", edge) for k, edge in enumerate((6, 3, 2))]
    obj = imported(write_pattern(tmp_path, panels, stitches))
    first = points_of(obj)
    for size in 0.07, 0.012, 0.025:
        assert openings(obj) == 2
        bpy.ops.aa_admm.remesh_garment(size=size)
        assert area_of(obj) == pytest.approx((4000 - 15 * dart + 148) / 1e4, rel=1e-3)
    assert openings(obj) == 2
    assert quality(obj)[0] > 22
    assert len(points_of(obj)) == pytest.approx(len(first), rel=0.01)


def spoilt(path, value):
    def spoil(document):
        *owners, last = path
        owner = document["pattern"]
        for key in owners:
            owner = owner[key]
        owner[last] = value

    return spoil


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (spoilt(("stitches", 0, 1, "panel"), "c"), "stitch 0: there is no piece 'c'"),
        (spoilt(("stitches", 0, 1, "edge"), -1), "stitch 0: 'b' has no edge -1"),
        (spoilt(("stitches", 0), [1]), "stitch 0: it must name two edges"),
        (spoilt(("stitches", 0, 1), {"panel": "a", "edge": 1}), "edge 1 of 'a' to itself"),
        (spoilt(("panels", "b", "vertices", 1), [1, None]), "piece 'b': vertex 1 must be"),
        (spoilt(("panels", "b", "vertices", 1), [5, 14]), "'b'.* crosses itself"),
        (spoilt(("panels", "b", "vertices"), [[0, 0]] * 4), "'b' has no area"),
        (spoilt(("panels", "b", "vertices"), box(1e6, 1e6)), "limit is 200,000"),
        (spoilt(("panels", "b", "edges", 2, "endpoints"), [2, 9]), "'b': edge 2: .* vertex 9"),
        (spoilt(("panels", "b", "edges", 2, "endpoints"), [2, 0]), "'b': its outline is open"),
        (spoilt(("panels", "b", "edges", 2, "curvature"), circle(0, 0, 0)), "edge 2: .* radius"),
        (spoilt(("panels", "b", "rotation"), "up"), "piece 'b': rotation must be 3"),
        (spoilt(("panels", "b"), 7), "piece 'b': 'edges' is missing"),
        (spoilt(("panels",), {}), "no panels"),
    ],
)
def test_a_broken_json_names_the_piece_or_the_stitch(tmp_path, spoil, complaint):
    path = write_pattern(tmp_path, dict.fromkeys("ab", panel(box(10, 10))), [("a", 1, "b", 3)])
    document = json.loads(path.read_text())
    spoil(document)
    path.write_text(json.dumps(document))
    before = inventory()
    with pytest.raises(RuntimeError, match=rf"^Error: pattern\.json: .*{complaint}"):
        imported(path)
    assert inventory() == before


@pytest.mark.parametrize(
    ("name", "data", "complaint"),
    [
        ("a.json", b'{"pattern":\n{', "line 2 is not valid JSON"),
        ("a.json", b"[" * 100_000, "nested too deeply"),
        ("a.json", b" " * 20_000_001, "limit of 20,000,000 bytes"),
        ("a.dxf", b"0\nBLOCK\n2\nSleeve\n0\nPOLY", "cut short, in or after the block 'Sleeve'"),
        ("a.dxf", b"AutoCAD Binary DXF\r\n", "save it as ASCII"),
        ("a.dxf", b"Dear Sir,\nno pattern\n", "line 1 should be a DXF group code"),
        ("a.svg", b"<svg/>", "press Make Garment"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_pattern_is_told_so(tmp_path, name, data, complaint):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(RuntimeError, match=complaint):
        imported(tmp_path / name)


def write_dxf(folder, draw, *texts, version="R12"):
    """With a block for each of the sizes S and M, which `draw` fills at a scale of 1 and 2."""
    document = ezdxf.new(version, units=0)
    for size, scale in ("S", 1), ("M", 2):
        block = document.blocks.new(f"Yoke_{size}")
        for text in "Piece Name: Yoke", f"Size: {size}":
            block.add_text(text)
        draw(block, scale)
    for text in texts:
        document.modelspace().add_text(text)
    document.saveas(folder / "pattern.dxf")
    return folder / "pattern.dxf"


def on(layer):
    return {"dxfattribs": {"layer": str(layer)}}


def half_yoke(block, scale):
    """10 by 4 at a scale of 1, in scattered lines, with a hole, on the fold and lying down."""
    a, b, c, d = scale * np.array(box(10, 4)) + (50, 20)
    for ends in (a, b), (d, c), (d, a), (b, c):
        block.add_polyline2d(ends, **on(1))
    block.add_line(a, b, **on(6))
    block.add_line(d, c, **on(7))
    block.add_circle((a + c) / 2, scale, **on(11))
    block.add_polyline2d([a, c, d], close=True, **on(8))


def test_a_dxf_gives_its_sample_size_unfolded_with_holes_and_the_grain_upright(tmp_path):
    path = write_dxf(tmp_path, half_yoke, "Units: ENGLISH", "Sample Size: M")
    for grade, scale in ("", 2), ("s", 1):
        obj = imported(path, 0.01, grade=grade)
        inch = scale * 0.0254
        assert area_of(obj) == pytest.approx((80 - 2 * np.pi) * inch**2, rel=0.003)
        assert np.ptp(points_of(obj), axis=0) == pytest.approx((8 * inch, 0, 10 * inch))
        assert openings(obj) == 3


def test_a_dxf_piece_is_cut_on_its_sewing_line_and_as_a_pair(tmp_path):
    def draw(block, _scale):
        block.add_text("Quantity: 1,1")
        block.add_lwpolyline(np.array(box(400, 400)) - 150, close=True, **on(1))
        block.add_lwpolyline([(0, 0, 0), (200, 0, 0), (200, 200, 1)], "xyb", close=True, **on(14))

    obj = imported(write_dxf(tmp_path, draw, "Sample Size: M", version="R2000"), 0.01, unit="MM")
    assert area_of(obj) == pytest.approx(2 * (0.02 + np.pi * 0.01), rel=0.003)
    leans = [np.cov(points_of(obj)[members(obj, name)].T)[0, 2] for name in ("Yoke", "Yoke.001")]
    assert leans[0] == pytest.approx(-leans[1], rel=0.05)


def test_a_dxf_that_leaves_something_open_says_what(tmp_path):
    def unclosed(block, _scale):
        block.add_polyline2d(box(10, 4), **on(1))

    for draw, texts, complaint in [
        (half_yoke, ["Sample Size: M"], "choose a Unit"),
        (half_yoke, ["Units: METRIC"], "set Graded Size to one of: S, M"),
        (unclosed, ["Units: METRIC", "Sample Size: M"], "piece 'Yoke': .* not closed"),
    ]:
        with pytest.raises(RuntimeError, match=complaint):
            imported(write_dxf(tmp_path, draw, *texts))
