"""The bake: simulate the scene over its frame range, then store the result on its objects."""

import time
from contextlib import suppress
from typing import Any

import numpy as np
from bpy.types import Context

from ...solver import InputError
from ...solver.simulation import Cloth, Simulation
from ..common.access import FORMAT, settings_of
from ..common.evaluation import frame_kept
from ..common.jobs import Job, Outcome, Progress, Stop
from ..common.meshes import transformed
from ..common.reports.store import store_report
from .bake_log import BakeLog
from .reading.stage import Stage
from .staleness import fingerprint
from .storing.recording import Recording
from .storing.stored_bake import store_bake


class Take:
    """The frames simulated so far, in each object's own space."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        counts = [len(body.positions) for body in stage.bodies]
        self._positions = [np.empty((len(stage.kept_frames), n, 3), np.float32) for n in counts]
        self._strain = [np.zeros(n) for n in counts]
        self.frames = stage.kept_frames[:0]

    def add(self, frame: int, simulation: Simulation) -> None:
        index, matrices = len(self.frames), self._stage.pose(frame).matrices
        results = zip(simulation.positions, simulation.strain, matrices, strict=True)
        for body, (positions, strain, matrix) in enumerate(results):
            self._positions[body][index] = transformed(np.linalg.inv(matrix), positions)
            if not np.isfinite(self._positions[body][index]).all():
                name = self._stage.bodies[body].name
                raise InputError(f"{name} flew apart at frame {frame}; weaken the forces on it")
            np.fmax(self._strain[body], strain, out=self._strain[body])
        self.frames = self._stage.kept_frames[: index + 1]

    def store(self) -> dict[str, str]:
        """Replace the objects' bakes. Returns the kind of storage, by object name."""
        stage, storage = self._stage, {}
        surfaces = stage.generated_surfaces()
        for body, obj in enumerate(stage.objects):
            positions = self._positions[body][: len(self.frames)]
            recording = Recording(positions, self.frames.start, stage.pace)
            storage[obj.name] = store_bake(obj, recording, self._strain[body], surfaces[body])
        return storage


def bake(context: Context) -> Job[Outcome]:
    """Nothing is stored until the end, so a failure leaves the previous bake in place."""
    started = time.perf_counter()
    scene: Any = context.scene
    with frame_kept(scene):
        stage = Stage(context)
        digest, take, log = fingerprint(scene), Take(stage), BakeLog(stage.warnings)
        with suppress(Stop):
            yield from _simulate(stage, take, log)
        if len(take.frames) < min(2, len(stage.kept_frames)):
            raise Stop
        storage = take.store()

    seconds = time.perf_counter() - started
    has_cloth = any(isinstance(body, Cloth) for body in stage.bodies)
    outcome = log.outcome(take.frames, stage.kept_frames, seconds, has_cloth)
    figures = {
        "first_frame": take.frames[0],
        "last_frame": take.frames[-1],
        "converged": not outcome.missed,
        "seconds": seconds,
        "worst_stretch": log.worst_stretch,
        "storage": storage,
        "per_frame": log.per_frame,
    }
    settings = settings_of(scene)
    settings.format_version, settings.baked_fingerprint = FORMAT, digest
    curves = log.curves(has_cloth)
    store_report(settings.report, outcome, figures, curves, x_label="Frame", y_label="Per frame")
    return outcome


def _simulate(stage: Stage, take: Take, log: BakeLog) -> Job[None]:
    yield Progress(0, "Setting up")
    simulation = stage.simulation()
    frames = range(stage.start_frame, stage.kept_frames.stop)
    for done, frame in enumerate(frames):
        kept = frame in stage.kept_frames
        if done:
            text = f"Frame {frame} of {frames[-1]}" if kept else f"Pre-roll, frame {frame}"
            yield Progress((done - 1) / (len(frames) - 1), text)
            report = yield from simulation.advance(stage.frame_seconds, stage.pose(frame).drive)
            log.add(frame, report)
        if kept:
            take.add(frame, simulation)
