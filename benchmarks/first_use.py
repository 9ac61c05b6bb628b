"""`python -m benchmarks.first_use [WORD ...]`: what a new user waits for, with no compiled kernel.

Each case is a new process with an empty cache, whose button is pressed before anything has begun
to compile. The job runs in the slices that the button would run. A freeze is the longest slice.
A bake's first result is its first simulated frame, which the viewport shows.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy

import aa_admm
from aa_admm.aa_admm_addon.common import operators

BAKED_FRAMES = 24
CASES = {
    "bake the flag": ("FLAG", "bake"),
    "bake the drape": ("DRAPE", "bake"),
    "bake the dressed character": ("DRESSED_CHARACTER", "bake"),
    "bake the soft body": ("SOFT_BODY", "bake"),
    "panelise the roof": ("GLASS_ROOF", "panelise"),
    "solve the roof": ("GLASS_ROOF", "solve"),
    "solve the wire net": ("WIRE_NET", "solve"),
    "lay a wire net": ("WIRE_NET", "lay_net"),
    "find the vault's form": ("VAULT", "find_form"),
    "measure a geodesic distance": ("WIRE_NET", "geodesic_distance"),
}


def save_example(example: str, file: str) -> None:
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.context.scene.frame_end = BAKED_FRAMES
    bpy.ops.aa_admm.add_example(example=example)
    bpy.ops.wm.save_as_mainfile(filepath=file)


def press(button: str, file: str) -> None:
    """Print the seconds of the longest freeze, and to the first result."""
    bpy.ops.wm.open_mainfile(filepath=file)
    slices: list[float] = []
    results: list[float] = []

    def in_slices(operator: Any, context: Any) -> None:
        run = operator.start(context)
        frames = set()
        while True:
            began = time.perf_counter()
            try:
                progress = next(run.job)
            except StopIteration:
                return results.append(time.perf_counter())
            finally:
                slices.append(time.perf_counter() - began)
            if progress and progress.idle:
                time.sleep(operators.TIMER_SECONDS)
            elif progress and "frame" in progress.text.lower() and button == "bake":
                frames.add(progress.text.partition(" of ")[0])
                if len(frames) > 1:
                    results.append(time.perf_counter())

    operators.JobOperator.run = in_slices
    clicked = time.perf_counter()
    getattr(bpy.ops.aa_admm, button)()
    aa_admm.unregister()
    print(json.dumps({"freeze": max(slices), "seconds": results[0] - clicked}), flush=True)


def _in_new_process(*arguments: Any, **environment: str) -> str:
    command = [sys.executable, "-m", "benchmarks.first_use", *arguments]
    return subprocess.check_output(command, env=os.environ | environment, text=True, timeout=600)


def run(words: list[str]) -> Iterator[tuple[str, dict[str, float]]]:
    """Print and yield each case that has one of the `words`, or all of them."""
    print(f"{'first use, in seconds':<30}{'longest freeze':>16}{'to the first result':>21}")
    for name, (example, button) in CASES.items():
        if words and not any(word in name for word in words):
            continue
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "example.blend")
            _in_new_process("--save", example, file)
            printed = _in_new_process("--press", button, file, AA_ADMM_CACHE=f"{folder}/kernels")
        found = json.loads(next(line for line in printed.splitlines() if line.startswith('{"')))
        print(f"{name:<30}{found['freeze']:16.2f}{found['seconds']:21.1f}", flush=True)
        yield name, found


if __name__ == "__main__":
    step = {"--save": save_example, "--press": press}.get("".join(sys.argv[1:2]))
    if step:
        aa_admm.register()
        step(*sys.argv[2:])
    else:
        list(run(sys.argv[1:]))
