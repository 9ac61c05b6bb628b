"""How long Blender takes to show a frame of a bake, for each storage and length.

`python -m benchmarks.playback`. The objects are tiny, so that any cost of the length stands out.
"""

import contextlib
import io
import time

import bpy

import aa_admm

LENGTHS = (50, 250, 1000, 4000)
FRAMES_TIMED = 40


def add_cloth() -> None:
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=2, y_subdivisions=2)
    bpy.ops.aa_admm.apply_preset(preset="cotton")


def add_rigged_cloth() -> None:
    add_cloth()
    bpy.context.object.modifiers.new("Armature", "ARMATURE")


def add_keyed_cloth() -> None:
    add_rigged_cloth()
    bpy.context.object.keyframe_insert("aa_admm.playback.speed")


def add_box() -> None:
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.aa_admm.apply_preset(preset="wood")


def add_cable() -> None:
    bpy.ops.curve.primitive_bezier_curve_add()
    bpy.context.object.data.bevel_depth = 0.01
    bpy.ops.aa_admm.apply_preset(preset="cable")


OBJECTS = {
    "cloth": add_cloth,
    "rigged cloth": add_rigged_cloth,
    "the same with a keyed speed": add_keyed_cloth,
    "rigid body": add_box,
    "bevelled curve": add_cable,
}


def milliseconds(add_object, length: int) -> float:
    """Of processor time, for each frame."""
    bpy.ops.wm.read_homefile(use_empty=True)
    scene = bpy.context.scene
    scene.frame_end = length
    scene.gravity = 0, 0, -0.001
    add_object()
    with contextlib.redirect_stdout(io.StringIO()):
        bpy.ops.aa_admm.bake()
    scene.frame_set(length - FRAMES_TIMED)
    began = time.process_time()
    for frame in range(length - FRAMES_TIMED, length):
        scene.frame_set(frame + 1)
    return 1000 * (time.process_time() - began) / FRAMES_TIMED


def main() -> None:
    aa_admm.register()
    print("| ms a frame |", *(f"{length:,} frames |" for length in LENGTHS))
    print("|---" * (len(LENGTHS) + 1) + "|")
    for name, add_object in OBJECTS.items():
        times = [milliseconds(add_object, length) for length in LENGTHS]
        print(f"| {name} |", *(f"{each:.2f} |" for each in times), flush=True)


if __name__ == "__main__":
    main()
