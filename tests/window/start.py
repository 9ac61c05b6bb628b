"""Runs inside Blender: enables the add-on, opens its tab, and answers the test's questions.

A question is a Python expression in the file `question` of the folder named after `--`.
"""

import importlib.util
import json
import sys
import traceback
from pathlib import Path

import bpy
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Euler

HERE = Path(__file__).resolve().parent
folder, packages = sys.argv[sys.argv.index("--") + 1 :]
sys.path[:0] = [packages, str(HERE)]

spec = importlib.util.spec_from_file_location("aa_admm", HERE.parents[1] / "__init__.py")
aa_admm = sys.modules["aa_admm"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(aa_admm)
if bpy.app.version < (4, 5):
    importlib.import_module("old_blender").bridge()
aa_admm.register()
jobs = importlib.import_module("aa_admm.aa_admm_addon.common.operators").JobOperator


def viewport():
    areas = bpy.context.window_manager.windows[0].screen.areas
    return max(areas, key=lambda area: area.width * area.height)


def sidebar():
    """Its left, bottom, width and height in the window."""
    region = next(region for region in viewport().regions if region.type == "UI")
    return region.x, region.y, region.width, region.height


def active():
    return bpy.context.view_layer.objects.active


def select_only(obj):
    aa_admm.aa_admm_addon.common.meshes.select_only(bpy.context, obj)


def points(obj=None):
    """What an object shows now, the active one by default."""
    mesh = (obj or active()).evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    return [vertex.co[:] for vertex in mesh.vertices]


def look_at(point, distance, turn):
    """From the front and a little above, and then turned about Z by that many radians."""
    view = viewport().spaces.active.region_3d
    view.view_location, view.view_distance = point, distance
    view.view_rotation = Euler((1.45, 0, turn)).to_quaternion()
    view.update()


def on_screen(point):
    region = next(region for region in viewport().regions if region.type == "WINDOW")
    x, y = location_3d_to_region_2d(region, region.data, point)
    return region.x + x, region.y + y


def draw_curve(name, points):
    """A closed one, which is left selected."""
    obj = bpy.data.objects.new(name, bpy.data.curves.new(name, "CURVE"))
    obj.data.dimensions = "3D"
    spline = obj.data.splines.new("POLY")
    spline.points.add(len(points) - 1)
    spline.points.foreach_set("co", [value for point in points for value in (*point, 1)])
    spline.use_cyclic_u = True
    bpy.context.scene.collection.objects.link(obj)
    obj.select_set(True)


def answer():
    question = Path(folder, "question")
    if question.exists():
        text = question.read_text()
        question.unlink()
        try:
            reply = {"value": eval(text)}
        except Exception:
            reply = {"error": traceback.format_exc()}
        Path(folder, "draft").write_text(json.dumps(reply, default=repr))
        Path(folder, "draft").rename(Path(folder, "answer"))
    return 0.02


bpy.context.preferences.view.show_splash = False
bpy.context.preferences.view.smooth_view = 0
bpy.context.preferences.system.viewport_aa = "OFF"
# Drawn in software, these take most of the time.
overlay = viewport().spaces.active.overlay
overlay.show_floor = overlay.show_axis_x = overlay.show_axis_y = False
overlay.show_outline_selected = False
bpy.app.timers.register(answer, persistent=True)
