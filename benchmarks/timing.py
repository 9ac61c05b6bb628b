"""What a benchmark case is, and what one run of it reports."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import bpy

import aa_admm


@dataclass(frozen=True)
class Run:
    seconds: float
    """From the button to the result, the solver's set-up included."""
    quality: str
    iterations: int = 0


@dataclass(frozen=True)
class Case:
    scene: str
    solver: str
    run: Callable[[], Run]
    repeats: int = 3
    """Timed runs. With more than one, an untimed run loads the kernels first."""
    threads: int | None = None
    """For our kernels. None is all cores."""


@contextmanager
def enabled() -> Iterator[None]:
    """The add-on, for as long as the block lasts."""
    aa_admm.register()
    try:
        yield
    finally:
        aa_admm.unregister()


def timed_bake() -> tuple[float, int]:
    """The seconds and the iterations that the button takes."""
    began = time.perf_counter()
    bpy.ops.aa_admm.bake()
    return time.perf_counter() - began, baked_iterations()


def baked_iterations() -> int:
    return sum(bpy.context.scene.aa_admm.report.figures["per_frame"]["iterations"])
