"""The sidebar in a real window. One Blender serves all the tests, each in a new scene.

Look at the screenshots in output/window/ after changing a panel.
"""

import os
import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from pattern_scenes import TOP
from window_driver import HEIGHT, PROGRAMS, Window, wait_for

from aa_admm.solver.shape import Mesh

pytestmark = pytest.mark.window
SCREENSHOTS = Path(__file__).resolve().parents[2] / "output" / "window"
SCENE = "bpy.context.scene"
REPORT = f"{SCENE}.aa_admm.report"
CURVE_BLUE = (87, 181, 232)


@pytest.fixture(scope="module")
def blender(tmp_path_factory):
    missing = [program for program in PROGRAMS if not shutil.which(program)]
    if missing:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {', '.join(missing)}")
    if sys.version_info[:2] != (3, 11):
        pytest.skip("Debian's Blender borrows this Python's packages, and runs Python 3.11")
    with Window(tmp_path_factory.mktemp("window"), SCREENSHOTS) as window:
        window.open()
        window.open_tab()
        window.ask(f"bpy.data.batch_remove({SCENE}.objects)")
        window.ask("bpy.ops.wm.save_homefile()")
        yield window


@pytest.fixture
def window(blender):
    blender.ask("bpy.ops.wm.read_homefile(load_ui=False)")
    yield blender
    assert "Traceback" not in blender.log.read_text()


def run(window, button, until):
    window.click(button)
    window.until(f"({until}) and not jobs.running")


@contextmanager
def unfolded(window, section):
    """Look at a section, and fold it again, since the next test gets the same sidebar."""
    header = window.find(section)
    window.click_at(*header)
    yield
    window.screenshot(section.lower().replace(" ", "_"))
    assert window.clipped() == []
    window.click_at(*header)


def add_example(window, name):
    window.choose("Add Example", name)
    window.until(f"len({SCENE}.objects) and not jobs.running")


def start_endless_bake(window):
    window.ask(f"setattr({SCENE}, 'frame_end', 1500)")
    window.click("Bake")
    baking = "jobs.running and jobs.running.progress.text.endswith(' left')"
    window.until(f"{baking} and jobs.running.progress.fraction > 4e-3")


def shows_plot(window, name):
    def curve_pixels():
        left, _, width, _ = window.ask("sidebar()")
        pixels = np.array(window.screenshot(name))[:, left : left + width, :3].astype(int)
        return (np.abs(pixels - CURVE_BLUE).max(axis=2) < 45).sum() > 40

    return wait_for(curve_pixels, "the plot", 20)


def is_colourful(window, name):
    def has_red_or_blue():
        pixels = np.array(window.screenshot(name))[200:1200, 80:780].astype(int)
        return (abs(pixels[..., 2] - pixels[..., 0]) > 40).sum() > 30_000

    return wait_for(has_red_or_blue, "the heat map", 20)


def test_presets_set_the_role_and_show_its_panels(window):
    window.ask("bpy.ops.mesh.primitive_cube_add()")
    window.click("Choose a Preset")
    place = window.find("Jelly", in_menu=True)
    window.screenshot("preset_menu")
    window.click_at(*place)
    assert window.until("active().aa_admm.soft_body.young == 2e4")
    with unfolded(window, "Volume"):
        window.find("Resolution")
    window.choose("Jelly", "Cotton")
    assert window.until("active().aa_admm.role == 'CLOTH'")


FIRST_SIGHT = {
    "cotton": ("Pins:", "Material", "Damping"),
    "wood": ("Bounce", "Collisions", "Friction"),
    "collider": ("Friction", "Bake Options", "Substeps"),
}
"""By preset: a control that is open, a panel that is folded, and a control in that."""


@pytest.mark.parametrize("preset", FIRST_SIGHT)
def test_the_sidebar_starts_short(window, preset):
    control, panel, folded = FIRST_SIGHT[preset]
    add_example(window, "Flag")  # Bake is greyed out for a collider alone.
    window.ask("bpy.ops.mesh.primitive_cube_add()")
    window.ask(f"bpy.ops.aa_admm.apply_preset(preset={preset!r})")
    for label in (control, panel, "Bake"):
        window.find(label)
    window.screenshot(f"first_{preset}")
    assert not any(folded in line for line, _ in window.read())
    assert window.find("Geodesic Distance")[1] < 1000  # The last panel, on a screen of 1080.
    assert window.clipped() == []


def test_bake_escape_heat_map_free_and_undo(window):
    add_example(window, "Flag")
    start = window.ask("points()")
    start_endless_bake(window)
    window.screenshot("baking")
    assert window.ask(f"{SCENE}.frame_current") > 1
    assert window.ask("points()") != start
    assert not window.ask("bpy.ops.aa_admm.bake.poll()")
    window.press("Escape")
    window.until("not jobs.running")
    last = window.ask(f"{REPORT}.figures['last_frame']")
    assert 4 < last < 1500
    assert window.ask(f"{SCENE}.frame_current") == 1
    window.ask(f"{SCENE}.frame_set({last})")
    assert window.ask("points()") != start
    window.click("Result")
    assert shows_plot(window, "baked")

    window.click("Strain Heat Map")
    window.find("Worst Stretch")
    assert is_colourful(window, "strain")
    assert window.clipped() == []

    with unfolded(window, "Export Bake"):
        window.find("Alembic")

    run(window, "Free Bake", "not active().data.shape_keys")
    assert window.ask("points()") == start
    window.press("ctrl+z")
    window.until(f"bool(active().data.shape_keys and {REPORT}.plot)")
    window.ask("setattr(active().aa_admm.cloth, 'density', 1)")
    wait_for(lambda: any("changed" in line for line, _ in window.read()), "the notice", 30)

    window.click("Enlarge")
    windows = "bpy.context.window_manager.windows"
    window.until(f"len({windows}) == 2")
    assert window.ask(f"{windows}[1].screen.areas[0].spaces.active.image == {REPORT}.plot")
    window.ask(f"bpy.ops.wm.window_close({{'window': {windows}[1]}})")


@pytest.mark.parametrize("meddling", ["undo", "delete", "load"])
def test_meddling_during_a_bake_ends_it_cleanly(window, meddling):
    add_example(window, "Flag")
    window.ask(f"setattr({SCENE}, 'frame_end', 3)")
    run(window, "Bake", f"{REPORT}.summary")
    window.press("alt+a")  # Two undo steps that leave the first bake in place.
    window.press("a")
    start_endless_bake(window)
    if meddling == "load":
        window.ask("bpy.ops.wm.read_homefile(load_ui=False)")
    else:
        window.press("ctrl+z" if meddling == "undo" else "Delete")
    window.until("not jobs.running")
    window.screenshot(f"after_{meddling}")
    if meddling == "undo":
        assert window.ask("len(active().data.shape_keys.key_blocks)") == 4
        assert window.ask("[m.show_viewport for m in active().modifiers]") == [True]
        run(window, "Free Bake", "not active().data.shape_keys")
    else:
        assert window.ask(f"len({SCENE}.objects)") == 0


def test_convert_then_settle_while_the_table_is_moved(window):
    window.ask("bpy.ops.mesh.primitive_cube_add(size=3, location=(0, 0, -1.6))")
    table = f"bpy.data.objects[{window.ask('active().name')!r}]"
    window.ask("active().modifiers.new('Collision', 'COLLISION')")
    window.ask("bpy.ops.mesh.primitive_grid_add(size=4)")
    cloth = f"bpy.data.objects[{window.ask('active().name')!r}]"
    window.ask("active().modifiers.new('Cloth', 'CLOTH')")
    run(window, "Convert Physics", "active().aa_admm.role == 'CLOTH'")
    window.click("Settle")
    window.until("jobs.running and jobs.running.progress.text.startswith(('Settling', 'At rest'))")
    window.ask(f"select_only({table})")
    window.press("g")
    for key in ("z", "period", "4"):
        window.type(key)
    window.until(f"max(z for _, _, z in points({cloth})) > 0.29")
    window.screenshot("settling")
    window.press("Return")
    window.press("Escape")
    window.until("not jobs.running")
    assert window.ask(f"{cloth}.modifiers.keys()") == ["Cloth", "AA-ADMM Settled"]
    assert window.ask(f"points({cloth})")[60][2] == pytest.approx(0.305, abs=0.02)


def test_an_animator_lets_go_of_the_pins_and_bakes_from_a_frame(window):
    add_example(window, "Flag")
    window.ask(f"setattr({SCENE}, 'frame_end', 8)")
    run(window, "Bake", f"{REPORT}.summary")
    window.ask(f"{SCENE}.frame_set(4)")
    kept = window.ask("points()")
    window.move(*window.find("Pin Strength"))
    window.type("i")
    window.until("bool(active().animation_data)")
    window.ask("setattr(active().aa_admm, 'pin_strength', 0)")
    window.ask("active().aa_admm.keyframe_insert('pin_strength', frame=5)")
    run(window, "Bake from 4", f"'kept' in {REPORT}.summary")
    assert window.ask("points()") == kept
    window.ask(f"{SCENE}.frame_set(8)")
    assert window.ask("points()")[0][2] < kept[0][2] - 0.03


def test_an_attachment_is_made_listed_drawn_and_removed(window):
    window.ask("bpy.ops.mesh.primitive_cube_add(location=(0, 0, 3))")
    window.ask("bpy.ops.mesh.primitive_grid_add()")
    window.ask("bpy.ops.aa_admm.apply_preset(preset='cotton')")
    window.ask(f"[obj.select_set(True) for obj in {SCENE}.objects]")
    window.click("Attachments")
    window.click("Attach")
    window.press("Return")
    window.until("[row.target.name for row in active().aa_admm.attachments] == ['Cube']")
    window.find("Springy")

    def has_pink():
        red, green, blue = np.array(window.screenshot("attachment"))[..., :3].astype(int).T
        return ((red > 200) & (green < 140) & (blue > 150)).sum() > 1000

    wait_for(has_pink, "the lines", 20)
    assert window.clipped() == []
    window.ask("bpy.ops.aa_admm.detach(index=0)")
    wait_for(lambda: not has_pink(), "the lines to go", 20)
    window.choose("Cotton", "Steel")
    window.find("Wall")
    window.screenshot("rigid")
    assert window.clipped() == []
    window.click("Attachments")


DIRECTING = {
    "Collisions": {"Friction": ("friction", "1"), "Layer": ("cloth.layer", "2")},
    "Limits": {"Max Distance": ("cloth.max_distance", "2")},
    "Air": {"Air Drag": ("cloth.air_drag", "2"), "Sealed": ("cloth.sealed", "")},
    "Rest Shape": {"Shrink": ("cloth.shrink", "0.25")},
    "Field Weights": {"Wind": ("cloth.wind_weight", "0.5")},
    "Playback": {"Offset": ("playback.offset", "3"), "Speed": ("playback.speed", "2")},
}
"""By section and label: the setting, and what to type into it; nothing for a tick box."""


def test_the_folded_controls_take_what_is_typed_and_no_label_is_clipped(window):
    add_example(window, "Flag")
    with unfolded(window, "Bake Options"):
        window.click("Loop")
        assert window.until(f"{SCENE}.aa_admm.loop")
    for section, controls in DIRECTING.items():
        with unfolded(window, section):
            places = [window.find(label) for label in controls]
            for place, (setting, text) in zip(places, controls.values(), strict=True):
                window.click_at(*place)
                if text:
                    window.enter(text)
                assert window.ask(f"active().aa_admm.{setting}") == float(text or True)
    with unfolded(window, "Painted Maps"):
        x, y = window.find("Stiffen:")
        window.click_at(x + 40, y + 20)
        window.enter("Hoist")
        assert window.ask("active().aa_admm.cloth.stiffness_group") == "Hoist"


SHAPE_SECTIONS = {"Constraints": "Add Constraint", "Workshop": "Kerf", "Panelise": "Lay Panels"}


def worst_warp(window, name="active()"):
    faces = window.ask(f"[face.vertices[:] for face in {name}.data.polygons]")
    return Mesh(window.ask(f"points({name})"), faces).warps().max()


def test_solve_undo_and_heat_map(window):
    add_example(window, "Glass Roof")
    start, tolerance = window.ask("points(), active().aa_admm.shape.tolerance")
    assert worst_warp(window) > 2 * tolerance
    run(window, "Solve", "active().aa_admm.report.summary")
    assert worst_warp(window) <= tolerance
    assert shows_plot(window, "solved")
    window.press("ctrl+z")
    assert window.ask("points()") == start

    for section, label in SHAPE_SECTIONS.items():
        with unfolded(window, section):
            window.find(label)
    window.click("Analysis")
    window.click("Warp: Plane")
    assert is_colourful(window, "warp")
    assert window.clipped() == []
    window.click("Analysis")
    with unfolded(window, "Membrane Seams"):
        window.find("Lay Seams")
        assert window.clipped() == []
    window.click("Wire Net")
    assert window.clipped() == []
    run(window, "Lay Wire Net", f"len({SCENE}.objects) == 3")


def test_in_live_mode_the_mesh_stays_flat_while_a_handle_is_dragged(window):
    add_example(window, "Glass Roof")
    roof = f"bpy.data.objects[{window.ask('active().name')!r}]"
    start = np.array(window.ask("points()"))
    top = int(start[:, 2].argmax())
    window.ask(f"[setattr(v, 'select', v.index == {top}) for v in active().data.vertices] and 0")
    run(window, "Add Handles", "len(active().modifiers)")
    window.ask(f"select_only({roof})")
    window.click("Live")
    window.until("jobs.running and jobs.running.progress.text.startswith('Live')")
    window.ask(f"select_only({roof}.modifiers[0].object)")
    for key in ("g", "z", "period", "2"):
        window.press(key)

    def has_followed():
        rise = window.ask(f"points({roof})")[top][2] - start[top, 2]
        tolerance = window.ask(f"{roof}.aa_admm.shape.tolerance")
        return abs(rise - 0.2) < 1e-4 and worst_warp(window, roof) <= tolerance

    wait_for(has_followed, "the mesh to follow before the move is confirmed", 60)
    window.screenshot("live")
    window.press("Return")
    left, _, width, _ = window.ask("sidebar()")
    window.click_at(left + width - 45, window.find("Running")[1])  # The Stop button.
    window.until("not jobs.running")
    assert has_followed()


def click_on(window, point):
    x, y = window.ask(f"on_screen({tuple(point)})")
    window.click_at(round(x), round(HEIGHT - y))


def test_two_curves_become_a_sewn_top(window):
    """With the mouse alone, as docs/patterns.md says."""
    add_example(window, "Sewn Dress")
    window.screenshot("sewn_dress")
    window.ask("bpy.data.objects.remove(active())")
    for name, x in ("Front", -0.55), ("Back", 0.55):
        window.ask(f"draw_curve({name!r}, {[(x + across, 0, 0.4 + up) for across, up in TOP]})")
    window.ask(f"look_at((0, 0, 1), 4, 0) or setattr({SCENE}, 'frame_end', 16)")

    header = window.find("Pattern")
    window.click_at(*header)
    run(window, "Make Garment", "active() and active().name == 'Garment'")
    for button, x in ("In Front", -0.55), ("Behind", 0.55):
        window.click(button)
        click_on(window, (x, 0, 0.68))
        # The front piece now hides the chest, which does not matter.
        click_on(window, (0, -0.09, 1.25))
    assert window.clipped() == []
    points = np.array(window.ask("points()"))
    assert abs(points[:, 1]).min() > 0.1
    assert abs(points[:, 0]).max() < 0.26

    window.click("Sew")
    low = points[:, 2].min()
    for x, z in (-0.115, 0.525), (-0.24, 0.15), (0.115, 0.525), (0.24, 0.15):
        window.ask(f"look_at((0, 0, 1.25), 2, {np.sign(x)})")
        for y in points[:, 1].min(), points[:, 1].max():
            click_on(window, (x, y, low + z))
    window.screenshot("sewing")

    run(window, "Bake", f"{REPORT}.summary")
    window.ask(f"{SCENE}.frame_set(16)")
    window.find("Bake from 16")  # The window has been drawn again.
    window.screenshot("sewn")
    stitches = window.ask("[e.vertices[:] for e in active().data.edges if e.is_loose]")
    worn = np.array(window.ask("points()"))
    assert len(stitches) == 2 * (5 + 16)
    assert np.linalg.norm(np.diff(worn[stitches], axis=1), axis=2).max() < 0.003
    assert 1.44 < worn[:, 2].max() < 1.52
    window.click_at(*header)


def test_compare_and_geodesic_distance(window):
    add_example(window, "Glass Roof")
    window.ask("[setattr(v, 'select', v.index == 0) for v in active().data.vertices] and 0")
    window.click("Geodesic Distance")
    assert window.clipped() == []
    window.click("Show Colours")
    run(window, "Measure Distance", "'geodesic_distance' in active().data.attributes")
    assert is_colourful(window, "geodesic")
    window.click("Acceleration")
    run(window, "Compare", "active().aa_admm.comparison.by_time.plot")
    assert shows_plot(window, "compare")


def test_deblur_in_the_image_editor(window):
    """This comes last, since it replaces the viewport."""
    window.ask("setattr(viewport(), 'type', 'IMAGE_EDITOR')")
    window.ask("setattr(viewport().spaces.active, 'image', bpy.data.images.new('Grid', 64, 64))")
    window.ask("setattr(bpy.data.images['Grid'], 'generated_type', 'COLOR_GRID')")
    window.open_tab(235)
    window.click("Wavefront")
    assert window.clipped() == []
    run(window, "Deblur", "viewport().spaces.active.image.aa_admm.report.summary")
    assert window.ask("viewport().spaces.active.image.name") == "Grid Deblurred"
    window.screenshot("deblur")
