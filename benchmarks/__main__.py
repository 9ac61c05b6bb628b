"""`python -m benchmarks [WORD ...]`: time every case, or those whose scene has one of the words."""

import argparse
import json
import os
import platform
import resource
import subprocess
import sys
import time
from dataclasses import asdict
from importlib import import_module
from itertools import groupby
from pathlib import Path
from typing import Any

import bpy

from aa_admm.solver import warming
from aa_admm.solver.cache import SOLVER

from . import characters, engines, hair, shape, simulation
from .phases import phase_shares
from .timing import Case

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
RECORDED = "authors' C++ (recorded, not run here)"
RECORDED_SECONDS = {
    "airport": (11.0, 1600, "warp 9e-05, objective 39"),
    "torso": (79.0, 400, "edge 1.1e-04, angle 0.007°, distance 0.0108"),
}
RECORDED_MS_AN_ITERATION = {"flag": 1.7, "horse": 4.5, "bars": 5.5}
TENTHS = {
    "cloth, 206 x 206": "cloth, 65 x 65",
    "planar_quads, 240 x 240": "planar_quads, 75 x 75",
    "wire_mesh, 240 x 240": "wire_mesh, 75 x 75",
    "panelise, 100,000": "panelise, 10,000",
}
"""For a scene, the same one at a tenth of the size."""


def _peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def _compile_kernels() -> None:
    """All of them, so that no timed run shares the machine with that."""
    for file in SOLVER.rglob("sample.py"):
        sample = ".".join(file.relative_to(SOLVER).with_suffix("").parts)
        if hasattr(import_module(f"aa_admm.solver.{sample}"), "run"):
            for _ in warming.ready([sample]):
                time.sleep(0.01)


def measure(case: Case) -> dict[str, Any]:
    """Run one case in this process. Its memory is the peak beyond what Blender alone takes."""
    _compile_kernels()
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


def _in_new_process(index: int, data: Path, threads: int | None) -> dict[str, Any]:
    command = [sys.executable, "-m", "benchmarks", "--data", str(data), "--case", str(index)]
    environment = os.environ | ({"NUMBA_NUM_THREADS": str(threads)} if threads else {})
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(next(line for line in done.stdout.splitlines() if line.startswith('{"')))


def _row(solver: str, found: dict[str, Any], ours: dict[str, Any]) -> str:
    seconds, iterations = found["seconds"], found["iterations"]
    each = f"{1e3 * seconds / iterations:.3f}" if iterations else ""
    memory = f"{found['megabytes']:.0f}" if "megabytes" in found else ""
    figures = f"{seconds:8.3f} {seconds / ours['seconds']:7.2f} {iterations or '':>7} {each:>8}"
    return f"  {solver:<38}{figures} {memory:>5}  {found['quality']}"


def _growth(whole: dict[str, Any], tenth: dict[str, Any]) -> str:
    seconds, memory = (whole[key] / tenth[key] for key in ("seconds", "megabytes"))
    each = seconds * max(tenth["iterations"], 1) / max(whole["iterations"], 1)
    return (
        f"  over a tenth the size: time {seconds:.1f}, an iteration {each:.1f}, memory {memory:.1f}"
    )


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
    cases = [
        *characters.rows(data),
        *shape.rows(data),
        *simulation.rows(data),
        *engines.rows(),
        *hair.rows(),
    ]
    if options.case is not None:
        print(json.dumps(measure(cases[options.case])), flush=True)
        return
    print(f"Blender {bpy.app.version_string}, {os.cpu_count()} cores, {platform.machine()}")
    print(f"{'':40}{'seconds':>8} {'x ours':>7} {'iter.':>7} {'ms each':>8} {'MB':>5}  quality")
    numbered = sorted(
        enumerate(cases), key=lambda pair: [c.scene for c in cases].index(pair[1].scene)
    )
    results: dict[str, dict[str, Any]] = {}
    for scene, group in groupby(numbered, lambda pair: pair[1].scene):
        if options.words and not any(word in scene for word in options.words):
            continue
        print(scene, flush=True)
        ours: dict[str, Any] = {}
        for index, case in group:
            found = _in_new_process(index, options.data, case.threads)
            ours = ours or found
            print(_row(case.solver, found, ours), flush=True)
        results[scene] = ours
        if tenth := results.get(TENTHS.get(scene, "")):
            print(_growth(ours, tenth))
        if recorded := _recorded(scene, ours):
            print(_row(RECORDED, recorded, ours))
        if ours["phases"]:
            print(
                "  phases:",
                ", ".join(f"{name} {share:.0%}" for name, share in ours["phases"].items()),
            )


if __name__ == "__main__":
    main()
