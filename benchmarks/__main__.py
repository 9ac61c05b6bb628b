"""`python -m benchmarks [WORD ...]`: time every case, or those whose scene has one of the words."""

import argparse
import json
import os
import platform
import resource
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import asdict
from importlib import import_module
from itertools import groupby
from pathlib import Path
from typing import Any

import bpy

from aa_admm.solver import warming
from aa_admm.solver.cache import SOLVER

from . import characters, engines, first_use, hair, heap, nesting, shape, simulation, targets
from .phases import phase_shares, serial_share
from .timing import Case

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
LONGEST_CASE = 900
"""Seconds, after which a case is given up."""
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


def measure(case: Case) -> dict[str, dict[str, Any]]:
    """Run one case in this process, by solver. Memory is the peak beyond Blender's alone."""
    _compile_kernels()
    bpy.ops.wm.read_homefile(use_empty=True)
    before = _peak_megabytes()
    first = case.run()
    megabytes = _peak_megabytes() - before
    solvers = {case.solver: case.run, **case.variants}
    rounds = [{case.solver: first}]
    if case.repeats > 1 or case.variants:
        rounds = [{name: run() for name, run in solvers.items()} for _ in range(case.repeats)]
    found = {}
    for name in solvers:
        runs = sorted((each[name] for each in rounds), key=lambda run: run.seconds)
        found[name] = asdict(runs[len(runs) // 2])
    phases = phase_shares(case.run) if case.solver == "ours" else {}
    found[case.solver] |= {"megabytes": megabytes, "phases": phases}
    if (case.scene, case.solver) == ("dress", "ours"):
        found[case.solver]["serial"] = serial_share(case.run)
    return found


def _in_new_process(index: int, data: Path, copies: int) -> dict[str, dict[str, Any]]:
    """Nothing, if it fails or hangs."""
    command = [sys.executable, "-m", "benchmarks", "--data", str(data), "--case", str(index)]
    with ExitStack() as stack:
        for place in range(copies):
            output = subprocess.PIPE if place == copies - 1 else subprocess.DEVNULL
            process = stack.enter_context(subprocess.Popen(command, stdout=output, text=True))
            stack.callback(process.kill)
        try:
            printed = process.communicate(timeout=LONGEST_CASE)[0]
        except subprocess.TimeoutExpired:
            return {}
    return json.loads(next((line for line in printed.splitlines() if line.startswith('{"')), "{}"))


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


def _run_scene(
    scene: str, cases: list[tuple[int, Case]], data: Path, results: targets.Results
) -> None:
    """Print the rows of the numbered `cases`, of which ours is first, and add to the `results`."""
    print(scene, flush=True)
    ours: dict[str, Any] = {}
    for index, case in cases:
        rows = _in_new_process(index, data, case.copies)
        if not rows:
            print(f"  {case.solver}: FAILED, or took over {LONGEST_CASE} s", flush=True)
            if not ours:
                return
        for solver, found in rows.items():
            results[scene, solver] = found
            ours = ours or found
            print(_row(solver, found, ours), flush=True)
    if tenth := results.get((TENTHS.get(scene, ""), "ours")):
        print(_growth(ours, tenth))
    if recorded := _recorded(scene, ours):
        results[scene, targets.RECORDED] = recorded
        print(_row(targets.RECORDED, recorded, ours))
    if ours["phases"]:
        shares = (f"{name} {share:.0%}" for name, share in ours["phases"].items())
        print("  phases:", ", ".join(shares))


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
        *heap.rows(),
        *nesting.rows(),
    ]
    if options.case is not None:
        print(json.dumps(measure(cases[options.case])), flush=True)
        return
    print(f"Blender {bpy.app.version_string}, {os.cpu_count()} cores, {platform.machine()}")
    print(f"{'':40}{'seconds':>8} {'x ours':>7} {'iter.':>7} {'ms each':>8} {'MB':>5}  quality")
    numbered = sorted(
        enumerate(cases), key=lambda pair: [c.scene for c in cases].index(pair[1].scene)
    )
    results: targets.Results = {}

    def is_chosen(scene: str) -> bool:
        return not options.words or any(word in scene for word in options.words)

    for scene, group in groupby(numbered, lambda pair: pair[1].scene):
        if is_chosen(scene):
            _run_scene(scene, list(group), options.data, results)
    if is_chosen(targets.FIRST_USE):
        results |= {(targets.FIRST_USE, name): found for name, found in first_use.run([])}
    print("targets", *targets.lines(results), sep="\n")


if __name__ == "__main__":
    main()
