import bpy
import numpy as np
import pytest

from aa_admm.aa_admm_addon.common.jobs import Outcome
from aa_admm.aa_admm_addon.common.reports import plots
from aa_admm.aa_admm_addon.common.reports.heat_map import COLOURS, RAMP, show_heat_map
from aa_admm.aa_admm_addon.common.reports.plots import Curve, draw_plot
from aa_admm.aa_admm_addon.common.reports.store import store_report


def where(pixels, colour):
    return np.nonzero(np.abs(pixels[..., :3] - colour).max(axis=2) < 0.02)


def test_geometric_decay_is_a_straight_line_and_the_axes_are_lettered():
    steps = np.arange(101)
    pixels = draw_plot([Curve("a", steps, 0.5 * 0.9**steps)], x_label="x", y_label="y")
    rows, columns = where(pixels[: plots.HEIGHT - 2 * plots.ROW], plots.PALETTE[0])
    assert np.corrcoef(rows, columns)[0, 1] < -0.999
    assert np.ptp(columns) == pytest.approx(plots.RIGHT - plots.LEFT, abs=5)
    assert len(where(pixels[:, : plots.LEFT - 10], plots.INK)[0]) > 100


@pytest.mark.parametrize("values", [[], [0.0], [np.nan, np.inf], [1e-300, 1e300], [2.0, 2.0]])
def test_awkward_values_still_give_a_picture(values):
    pixels = draw_plot([Curve("a", range(len(values)), values)], x_label="x", y_label="y")
    assert np.isfinite(pixels).all()
    assert len(where(pixels, plots.INK)[0]) > 500


def test_a_new_report_replaces_the_old_plot_but_not_a_duplicates():
    bpy.ops.mesh.primitive_plane_add()
    report = bpy.context.object.aa_admm.report
    curves = [Curve("a", [1, 2], [1, 0.1])]
    for _ in range(2):
        store_report(report, Outcome("Done", ("a", "b")), {"x": np.arange(2)}, curves)
    assert (report.warnings, report.figures) == (["a", "b"], {"x": [0, 1]})
    assert list(bpy.data.images) == [report.plot]
    assert report.plot.packed_file

    bpy.ops.object.duplicate()
    store_report(report, Outcome("Done"), {}, curves)
    assert bpy.context.object.aa_admm.report.plot not in (None, report.plot)


def test_a_heat_map_covers_the_users_colours_only_while_shown():
    bpy.ops.mesh.primitive_cube_add()
    obj = bpy.context.object
    colours = obj.data.color_attributes
    colours.new("First", "FLOAT_COLOR", "POINT")
    colours.active_color = colours.new("Paint", "FLOAT_COLOR", "POINT")
    show_heat_map(obj, np.arange(6.0), domain="FACE", title="Warp", top=4, label="{:g} mm".format)
    assert colours.active_color.name == COLOURS
    assert colours[COLOURS].data[8].color[:3] == pytest.approx(RAMP[2])
    assert obj.aa_admm.heat_map.label_lines.splitlines()[-1] == "4 mm"

    bpy.ops.aa_admm.hide_heat_map()
    assert (colours.keys(), colours.active_color.name) == (["First", "Paint"], "Paint")
