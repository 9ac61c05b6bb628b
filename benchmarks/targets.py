"""The project's targets for speed, each as one figure from the results of one run."""

from collections.abc import Iterator
from math import inf, isnan, nan
from typing import Any

from .characters import BOTH_AT_ONCE, DRESS_FRAMES, ONE_CORE
from .timing import PLAIN

Results = dict[tuple[str, str], dict[str, Any]]
"""By scene and solver."""

RECORDED = "authors' C++ (recorded, not run here)"
FIRST_USE = "first use"
TIMES_OURS = [
    ("skirt:Sprint_Loop", "Blender Cloth", 3),
    ("shirt:Dance_Loop", "Blender Cloth", 3),
    ("dressed character", "Blender Cloth", 3),
    ("dress", ONE_CORE, 1.6),
    ("drape, n = 65", "Blender Cloth", 5),
    ("curtain, n = 65", "Blender Cloth, tuned to 1%", 30),
    ("flag", RECORDED, 10),
    ("horse", RECORDED, 10),
]


def lines(results: Results) -> Iterator[str]:
    """One for each target whose cases have run."""
    seconds = {key: found["seconds"] for key, found in results.items()}

    def ratio(over: tuple[str, str], under: tuple[str, str]) -> float:
        return seconds.get(over, nan) / seconds.get(under, nan)

    for scene, solver, least in TIMES_OURS:
        found = ratio((scene, solver), (scene, "ours"))
        yield from _judged(f"{scene}: {solver}, times ours", found, least=least)
    each = seconds.get(("dress", "ours"), nan) / DRESS_FRAMES
    yield from _judged("dress: seconds a frame", each, most=1)
    fine = results.get(("dress, subdivided", "ours, a few frames"), {})
    yield from _judged("dress, subdivided: GB", fine.get("megabytes", nan) / 1e3, most=2)
    growth = ratio(("cloth, 206 x 206", "ours"), ("cloth, 65 x 65", "ours"))
    yield from _judged("cloth at ten times the vertices, times as long", growth, most=12)
    if shares := sorted(
        ratio((scene, "ours"), (scene, by)) for scene, by in results if by == PLAIN
    ):
        half = shares[(len(shares) - 1) // 2]
        yield from _judged("share of plain ADMM's time, on the worst scene", shares[-1], most=1.05)
        yield from _judged("share of plain ADMM's time, on half the scenes", half, most=0.7)
    if uses := [found for (scene, _), found in results.items() if scene == FIRST_USE]:
        yield from _judged("first use: longest freeze", max(u["freeze"] for u in uses), most=1)
        yield from _judged("first use: longest wait", max(u["seconds"] for u in uses), most=10)
    if not isnan(gain := 2 * ratio(("dress", ONE_CORE), ("dress", BOTH_AT_ONCE))):
        yield f"  Two separate dresses on a core each do {gain:.2f} times the work of one."


def _judged(name: str, found: float, least: float = 0, most: float = inf) -> Iterator[str]:
    if not isnan(found):
        bound = f"at least {least}" if least else f"at most {most}"
        verdict = "met" if least <= found <= most else "missed"
        yield f"  {name:<62}{found:7.2f}  {bound:<14}{verdict}"
