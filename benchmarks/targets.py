"""The project's targets for speed, each as one figure from the results of one run."""

from collections.abc import Iterator
from math import inf, isnan, nan
from typing import Any

from . import hair, heap, nesting
from .characters import BOTH_AT_ONCE, DRESS_FRAMES, FINE_DRESS_FRAMES, ON_A_PROXY, ONE_CORE
from .timing import PLAIN

Results = dict[tuple[str, str], dict[str, Any]]
"""By scene and solver."""

RECORDED = "authors' C++ (recorded, not run here)"
FIRST_USE = "first use"
ACCELERATED = "airport", "torso", "curtain, n = 65", "drape, n = 65"
TIMES_OURS = [
    ("skirt:Sprint_Loop", "Blender Cloth", 3),
    ("shirt:Dance_Loop", "Blender Cloth", 7),
    ("dressed character", "Blender Cloth", 3),
    ("dress", "Blender Cloth", 8),
    ("dress", ONE_CORE, 1.6),
    ("drape, n = 65", "Blender Cloth", 5),
    ("curtain, n = 65", "Blender Cloth, tuned to 1%", 30),
]


def lines(results: Results) -> Iterator[str]:
    """One for each target whose cases have run."""
    seconds = {key: found["seconds"] for key, found in results.items()}

    def ratio(over: tuple[str, str], under: tuple[str, str]) -> float:
        return seconds.get(over, nan) / seconds.get(under, nan)

    for scene, solver, least in TIMES_OURS:
        found = ratio((scene, solver), (scene, "ours"))
        yield from _judged(f"{scene}: {solver}, times ours", found, least=least)
    rigid = ratio((heap.SCENE, "ours"), (heap.SCENE, "Blender Rigid Body"))
    yield from _judged("heap: ours, times Blender's Rigid Body", rigid, most=20)
    serial = results.get(("dress", "ours"), {}).get("serial", nan)
    yield from _judged("dress: serial share", serial, most=0.15)
    carried = ratio(("dress", ON_A_PROXY), ("dress", "ours"))
    yield from _judged("dress, subdivided, on a proxy: times as long", carried, most=1.3)
    fine = "dress, subdivided", "ours, a few frames"
    growth = ratio(fine, ("dress", "ours")) * (DRESS_FRAMES - 1) / (FINE_DRESS_FRAMES - 1)
    yield from _judged("dress, subdivided: times as long a frame", growth, most=7)
    megabytes = results.get(fine, {}).get("megabytes", nan)
    yield from _judged("dress, subdivided: GB", megabytes / 1e3, most=0.9)
    each = seconds.get((hair.SCENE, "ours"), nan) / (max(hair.TURNS) - 1)
    yield from _judged("hair: seconds a frame", each, most=0.15)
    few, many = ((scene, "ours") for scene in nesting.CELLS)
    yield from _judged("nesting: ten times the panels, times as long", ratio(many, few), most=12)
    shares = {scene: ratio((scene, "ours"), (scene, by)) for scene, by in results if by == PLAIN}
    if shares:
        worst = max(shares.values())
        yield from _judged("share of plain ADMM's time, on the worst scene", worst, most=1.05)
    for second in sorted(shares[scene] for scene in ACCELERATED if scene in shares)[1:2]:
        yield from _judged("share of plain ADMM's time, on the second best", second, most=0.7)
    if uses := [found for (scene, _), found in results.items() if scene == FIRST_USE]:
        yield from _judged("first use: longest freeze", max(u["freeze"] for u in uses), most=1)
        yield from _judged("first use: longest wait", max(u["seconds"] for u in uses), most=12)
    if not isnan(gain := 2 * ratio(("dress", ONE_CORE), ("dress", BOTH_AT_ONCE))):
        yield f"  Two separate dresses on a core each do {gain:.2f} times the work of one."


def _judged(name: str, found: float, least: float = 0, most: float = inf) -> Iterator[str]:
    if not isnan(found):
        bound = f"at least {least}" if least else f"at most {most}"
        verdict = "met" if least <= found <= most else "missed"
        yield f"  {name:<62}{found:7.2f}  {bound:<14}{verdict}"
