"""`python -m benchmarks [WORD ...]`: time every case, or those whose scene has one of the words."""

import argparse
import json
import os
import platform
import resource
import subprocess
import sys
from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import Any

import bpy

from . import hair, shape, simulation
from .phases import phase_shares
from .timing import Case

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
RECORDED = "authors' C++ (recorded, not run here)"
RECORDED_SECONDS = {
    "airport": (11.0, 1600, "warp 9e-05, objective 39"),
    "torso": (79.0, 400, "edge 1.1e-04, angle 0.007°, distance 0.0108"),
}
RECORDED_MS_AN_ITERATION = {"flag": 1.7, "horse": 4.5, "bars": 5.5}


def _peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def measure(case: Case) -> dict[str, Any]:
    """Run one case in this process. Its memory is the peak beyond what Blender alone takes."""
    bpy.ops.wm.read_homefile(use_empty=True)
    before = _peak_megabytes()
    first = case.run()
    megabytes = _peak_megabytes() - before
    runs = [case.run() for _ in range(case.repeats)] if case.repeats > 1 else [first]
    return {
        **asdict(sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]),
        "megabytes": megabytes,
        "phases": phase_shares(case.run) if case.solver == "ours" else {},
    }


def _in_new_process(index: int, data: Path) -> dict[str, Any]:
    command = [sys.executable, "-m", "benchmarks", "--data", str(data), "--case", str(index)]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(next(line for line in done.stdout.splitlines() if line.startswith('{"')))


def _row(solver: str, found: dict[str, Any], ours: dict[str, Any]) -> str:
    seconds, iterations = found["seconds"], found["iterations"]
    each = f"{1e3 * seconds / iterations:.3f}" if iterations else ""
    memory = f"{found['megabytes']:.0f}" if "megabytes" in found else ""
    figures = f"{seconds:8.3f} {seconds / ours['seconds']:7.2f} {iterations or '':>7} {each:>8}"
    return f"  {solver:<38}{figures} {memory:>5}  {found['quality']}"


def _recorded(scene: str, ours: dict[str, Any]) -> dict[str, Any] | None:
    if scene in RECORDED_SECONDS:
        return dict(zip(("seconds", "iterations", "quality"), RECORDED_SECONDS[scene], strict=True))
    if scene in RECORDED_MS_AN_ITERATION:
        seconds = RECORDED_MS_AN_ITERATION[scene] * ours["iterations"] / 1e3
        return {
            "seconds": seconds,
            "iterations": ours["iterations"],
            "quality": "scaled to our count",
        }
    return None


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of outside meshes")
    parser.add_argument("--case", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    data = options.data if options.data.is_dir() else None
    cases = [*shape.rows(data), *simulation.rows(data), *hair.rows()]
    if options.case is not None:
        print(json.dumps(measure(cases[options.case])), flush=True)
        return
    print(f"Blender {bpy.app.version_string}, {os.cpu_count()} cores, {platform.machine()}")
    print(f"{'':40}{'seconds':>8} {'x ours':>7} {'iter.':>7} {'ms each':>8} {'MB':>5}  quality")
    numbered = sorted(
        enumerate(cases), key=lambda pair: [c.scene for c in cases].index(pair[1].scene)
    )
    for scene, group in groupby(numbered, lambda pair: pair[1].scene):
        if options.words and not any(word in scene for word in options.words):
            continue
        print(scene, flush=True)
        ours: dict[str, Any] = {}
        for index, case in group:
            found = _in_new_process(index, options.data)
            ours = ours or found
            print(_row(case.solver, found, ours), flush=True)
        if recorded := _recorded(scene, ours):
            print(_row(RECORDED, recorded, ours))
        if ours["phases"]:
            print(
                "  phases:",
                ", ".join(f"{name} {share:.0%}" for name, share in ours["phases"].items()),
            )


if __name__ == "__main__":
    main()
