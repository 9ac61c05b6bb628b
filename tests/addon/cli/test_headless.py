"""`aa-admm bake` and the render-farm script."""

import io
import subprocess
import sys
from pathlib import Path

import bpy
import pytest
from blender_scenes import add_curtain, animate, set_frames, shown

from aa_admm.aa_admm_addon.cli import main

ROOT = Path(__file__).resolve().parents[3]
MAIN = "import sys; from aa_admm.aa_admm_addon.cli import main; sys.exit(main())"
FULL_DISK = (
    "import resource, signal; signal.signal(signal.SIGXFSZ, signal.SIG_IGN);"
    "import aa_admm.aa_admm_addon.simulation.commands as b; whole = b.replacing;"
    "b.replacing = lambda p: resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999)) or whole(p);"
)


def python(*arguments):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600)


def save(folder):
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "szene ü.blend"), copy=True)
    return folder / "szene ü.blend"


@pytest.fixture
def curtain():
    set_frames(1, 6)
    return add_curtain()


def lowest_point(path, frame):
    bpy.ops.wm.open_mainfile(filepath=str(path))
    return shown(bpy.data.objects["Curtain"], frame)[:, 2].min()


def test_the_command_bakes_a_file(curtain, tmp_path):
    done = python(
        "-c", MAIN, "bake", save(tmp_path), "-o", tmp_path / "out.blend", "--frames", 2, 9
    )
    assert done.returncode == 0, done.stderr
    assert "Baked frames 2 to 9" in done.stdout
    assert "%|" in done.stderr
    assert lowest_point(tmp_path / "out.blend", 9) < -0.3


def test_a_missed_limit_is_written_but_exits_with_3(curtain, tmp_path, capsys):
    animate(curtain, "scale", {3: (1, 1, 1), 4: (1.5, 1, 1)})
    assert main(["bake", str(save(tmp_path)), "-o", str(tmp_path / "out.blend")]) == 3
    assert "aa-admm: warning: " in capsys.readouterr().err
    assert (tmp_path / "out.blend").exists()


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("no role", "No object in Scene has the role"),
        ("truncated", "Cannot open"),
        ("no folder", "Cannot write"),
        ("full disk", "Cannot write"),
        ("no bpy", "pip install bpy"),
    ],
)
def test_a_failure_exits_with_1_and_leaves_the_old_output(
    curtain, tmp_path, capsys, fault, message
):
    curtain.aa_admm.role = "NONE" if fault == "no role" else "CLOTH"
    source, output = save(tmp_path), tmp_path / "out.blend"
    output.write_text("old")
    if fault == "truncated":
        source.write_bytes(source.read_bytes()[:5000])
    before = {"full disk": FULL_DISK, "no bpy": "import sys; sys.modules['bpy'] = None;"}
    target = tmp_path / "missing" / "out.blend" if fault == "no folder" else output
    if fault in before:
        done = python("-c", before[fault] + MAIN, "bake", source, "-o", target)
        status, said = done.returncode, done.stderr
    else:
        status, said = main(["bake", str(source), "-o", str(target)]), capsys.readouterr().err
    assert status == 1
    assert message in said
    assert "Traceback" not in said
    assert (sorted(tmp_path.iterdir()), output.read_text()) == ([output, source], "old")


def test_a_log_that_lacks_a_names_letters_gets_their_codes(tmp_path, monkeypatch):
    log = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stderr", log)
    assert main(["bake", str(tmp_path / "布.blend"), "-o", str(tmp_path / "out.blend")]) == 1
    assert b"\\u5e03.blend" in log.buffer.getvalue()


def test_a_script_exits_although_the_gltf_exporter_has_left_bpy_in_a_cache(curtain, tmp_path):
    code = f"""if True:
        import bpy, aa_admm
        aa_admm.register()
        bpy.ops.wm.open_mainfile(filepath={str(save(tmp_path))!r})
        bpy.ops.aa_admm.bake()
        bpy.ops.export_scene.gltf(filepath={str(tmp_path / "out.glb")!r})
    """
    done = python("-c", code)
    assert done.returncode == 0, done.stderr
    assert "Not freed memory" not in done.stdout + done.stderr


def test_the_render_farm_script_bakes_and_saves(curtain, tmp_path):
    script = ROOT / "examples" / "render_farm.py"
    done = python(script, "--", save(tmp_path), tmp_path / "out.blend")
    assert done.returncode == 0, done.stderr
    assert lowest_point(tmp_path / "out.blend", 6) < -0.15


KILLED = """
import os, signal, sys
def kill(event, arguments):
    if event == "os.rename" and arguments[1] == sys.argv[-1]:
        os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(kill)
"""


@pytest.mark.parametrize(
    ("command", "name"), [("bake", "out.blend"), ("solve", "out.obj"), ("export-panels", "out.dxf")]
)
def test_a_command_that_is_killed_at_the_last_moment_has_not_touched_the_old_output(
    curtain, tmp_path, command, name
):
    source = save(tmp_path) if command == "bake" else tmp_path / "roof.obj"
    (tmp_path / "roof.obj").write_text("v 0 0 0\nv 1 0 0\nv 1 1 0.1\nv 0 1 0\nf 1 2 3 4\n")
    (tmp_path / name).write_text("old")
    assert python("-c", KILLED + MAIN, command, source, "-o", tmp_path / name).returncode == -9
    assert (tmp_path / name).read_text() == "old"


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_an_interrupted_bake_is_saved_and_goes_on_as_if_in_one_go(curtain, tmp_path, name):
    """The signal arrives as the solver begins its third frame."""
    interrupt = (
        "import signal, itertools; from aa_admm.solver.simulation import Simulation as S;"
        "whole, frames = S.advance, itertools.count(1);"
        f"stop = lambda: next(frames) == 3 and signal.raise_signal(signal.{name});"
        "S.advance = lambda *given: stop() or whole(*given);"
    )
    command = "bake", str(save(tmp_path)), "-o", str(tmp_path / "out.blend")
    stopped = python("-c", interrupt + MAIN, *command)
    assert stopped.returncode and "goes on from there" in stopped.stdout + stopped.stderr
    bpy.ops.wm.open_mainfile(filepath=command[-1])
    assert bpy.context.scene.aa_admm.report.figures["last_frame"] in (3, 4)
    assert main(list(command)) == 0
    assert "kept frames 1 to" in bpy.context.scene.aa_admm.report.summary
    assert main([*command[:-1], str(tmp_path / "whole.blend")]) == 0
    assert lowest_point(command[-1], 6) == lowest_point(tmp_path / "whole.blend", 6)
