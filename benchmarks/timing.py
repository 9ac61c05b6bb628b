"""What a benchmark case is, and what one run of it reports."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from statistics import fmean
from unittest.mock import patch

import bpy
import numba

import aa_admm

PLAIN = "ours, plain ADMM"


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
    variants: Mapping[str, Callable[[], Run]] = field(default_factory=dict)
    """Other solvers, timed in turn with this one so that the machine's changing speed cancels."""
    copies: int = 1
    """Processes that run it at the same time."""


@contextmanager
def enabled() -> Iterator[None]:
    """The add-on, for as long as the block lasts."""
    aa_admm.register()
    try:
        yield
    finally:
        aa_admm.unregister()


def on_one_core(run: Callable[[], Run]) -> Run:
    with patch.object(numba.config, "NUMBA_NUM_THREADS", 1):
        return run()


def timed_bake() -> tuple[float, int]:
    """The seconds and the iterations that the button takes."""
    began = time.perf_counter()
    bpy.ops.aa_admm.bake()
    return time.perf_counter() - began, baked_iterations()


def baked_pace() -> float:
    """Seconds a frame in the solver, after the first, which sets up and untangles."""
    return fmean(bpy.context.scene.aa_admm.report.figures["per_frame"]["seconds"][1:])


def baked_iterations() -> int:
    return sum(bpy.context.scene.aa_admm.report.figures["per_frame"]["iterations"])
