"""What Blender 3.4 lacks of the 4.5 API. Debian's 3.4 is the only Blender with a window on CI."""

import contextlib
import types

import blf
import bpy
import imbuf
import numpy as np
from bpy_extras import anim_utils
from PIL import Image, ImageDraw, ImageFont


def bridge():
    """Call this before registering the add-on."""
    _bridge_meshes()
    _bridge_actions()
    _bridge_lettering()
    bpy.types.Modifier.use_pin_to_last = False
    bpy.types.UILayout.progress = lambda layout, factor, text: layout.label(text=text)


def _bridge_meshes():
    from aa_admm.aa_admm_addon.common import meshes

    def write_positions(mesh, positions):
        mesh.vertices.foreach_set("co", np.asarray(positions, np.float32).ravel())
        mesh.update()

    def shade_smooth(mesh):
        mesh.polygons.foreach_set("use_smooth", [True] * len(mesh.polygons))

    meshes.read_positions = lambda mesh: meshes.read_array(mesh.vertices, "co", "f", 3).astype(
        float
    )
    meshes.write_positions = write_positions
    bpy.types.Mesh.shade_smooth = shade_smooth
    bpy.types.ShapeKey.points = property(lambda key: key.data)


def _bridge_actions():
    def layers(action):
        strip = types.SimpleNamespace(channelbags=[action])
        return [types.SimpleNamespace(strips=[strip])]

    anim_utils.action_get_channelbag_for_slot = lambda action, slot: action
    bpy.types.AnimData.action_slot = None
    bpy.types.Action.layers = property(layers)
    bpy.types.Action.fcurve_ensure_for_datablock = lambda action, _, path: action.fcurves.new(path)


def _bridge_lettering():
    pen = types.SimpleNamespace(image=None, place=None)
    font = ImageFont.load_default(24)

    @contextlib.contextmanager
    def bind_imbuf(_, image):
        pen.image = image
        yield

    def draw_buffer(_, text):
        place = pen.place[0], pen.image.height - pen.place[1]
        ImageDraw.Draw(pen.image).text(place, text, "white", font, anchor="ls")

    blf.bind_imbuf, blf.draw_buffer = bind_imbuf, draw_buffer
    blf.position = lambda _, x, y, z: setattr(pen, "place", (x, y))
    imbuf.new = lambda size: Image.new("RGBA", size)
    imbuf.write = lambda image, filepath: image.save(filepath)
