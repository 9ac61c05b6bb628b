"""Leave the manual's pictures of the sidebar and of a bake's plot in a folder.

python examples/sidebar.py docs/images

The sidebar is that of a real window, so this needs the programs of the window test.
"""

import sys
import tempfile
from pathlib import Path

import bpy
from demo import save_plot

import aa_admm

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from window_driver import HEIGHT, Window


def sidebar(path):
    """For a mesh that has just been given a fabric."""
    with tempfile.TemporaryDirectory() as folder, Window(Path(folder), Path(folder)) as window:
        window.open()
        window.open_tab()
        window.ask("bpy.ops.mesh.primitive_grid_add()")
        window.choose("Choose a Preset", "Cotton")
        window.move(200, HEIGHT // 2)  # Off the buttons, which would light up.
        _, last = window.find("Attachments")
        left, bottom, width, height = window.ask("sidebar()")
        box = left, HEIGHT - bottom - height, left + width, last + 16
        window.screenshot("window").crop(box).save(path, optimize=True)


def residuals(path):
    bpy.ops.wm.read_homefile(use_empty=True)
    aa_admm.register()
    bpy.ops.aa_admm.add_example(example="DRAPE")
    bpy.context.scene.frame_end = 40
    bpy.ops.aa_admm.bake()
    save_plot(bpy.context.scene.aa_admm.report, path)


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for job in (sidebar, residuals):
        job(folder / f"{job.__name__}.png")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "output").resolve())
