"""Bake Add Example's torn flag and crumpled paper, and render the manual's pictures of them.

python examples/damage.py docs/images [torn_flag crumpled_paper]
"""

import sys
from pathlib import Path

import bpy
from demo import material, render

import aa_admm


def baked(example, last):
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.aa_admm.add_example(example=example)
    obj, scene = bpy.context.object, bpy.context.scene
    scene.frame_end = last
    bpy.ops.aa_admm.bake()
    scene.frame_set(last)
    scene.render.image_settings.file_format = "JPEG"
    return obj


def paint(obj, *colours):
    for colour in colours:
        obj.data.materials.append(material(obj.name, colour, 0.8))


def torn_flag(path):
    flag = baked("TORN_FLAG", 13)
    paint(flag, (0.6, 0.04, 0.03), (0.8, 0.78, 0.7))
    for face in flag.data.polygons:
        face.material_index = int(7 * (face.center.z - 1.95)) % 2
    ball = bpy.data.objects["Ball"]
    paint(ball, (0.02, 0.05, 0.15))
    render([flag, ball], (0.55, -1, 0.1), path)


def crumpled_paper(path):
    paper = baked("CRUMPLED_PAPER", 48)
    paint(paper, (0.6, 0.6, 0.58))
    paint(bpy.data.objects["Floor"], (0.12, 0.07, 0.04))
    render([paper], (0.8, -1, 0.7), path)


PICTURES = {each.__name__: each for each in (torn_flag, crumpled_paper)}

if __name__ == "__main__":
    aa_admm.register()
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "output").resolve()
    for name in sys.argv[2:] or PICTURES:
        PICTURES[name](folder / f"{name}.jpg")
