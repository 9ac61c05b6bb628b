"""The bake. Nothing is stored until the end, so a failure leaves the previous bake in place."""

import time
from contextlib import suppress
from dataclasses import replace

from bpy.types import Context, Scene

from ...common.access import FORMAT, scene_of, settings_of
from ...common.evaluation import frame_kept
from ...common.jobs import Job, Outcome, Stop, with_time_left
from ...common.reports.plots import Curve
from ...common.reports.store import store_report
from ...common.units import pace_of
from ..reading.scene import SceneReader
from ..reading.shown import poking_through
from ..staleness.fingerprint import fingerprint
from ..staleness.notices import note_change
from ..storing.preview import previewing
from ..storing.recording import Recording, Timing
from ..storing.saved_state import save_state, saved_state
from ..storing.stored_bake import NewBake, store_bakes
from .checks import check_shot
from .resuming import earlier_frames, unfinished_frame
from .shot import Shot
from .simulating import Result, simulate


def bake(context: Context, from_frame: int | None = None, *, watched: bool = False) -> Job[Outcome]:
    """The stored bake is kept up to `from_frame`; by default all of it, if it only ends too soon.

    If it is `watched`, the viewport shows each frame as it is simulated.
    """
    started = time.perf_counter()
    scene = scene_of(context)
    with frame_kept(scene):
        reader = SceneReader(context)
        digest = fingerprint(scene)
        unfinished = unfinished_frame(scene, reader.bodies, digest)
        if from_frame is None:
            from_frame = unfinished
        shot = yield from reader.read_shot()
        warnings = shot.warnings + check_shot(shot)

        result = Result(shot)
        # The first frame alone has no motion to go on with.
        if from_frame is not None and from_frame != shot.kept_frames.start:
            result.begin_with(earlier_frames(scene, reader.bodies, shot, from_frame))
            result.log.begin_with(settings_of(scene).report.figures, from_frame)
            result.state = saved_state(scene) if from_frame == unfinished else None
        kept = len(result.frames)
        with suppress(Stop), previewing(scene, reader.bodies * watched, reader.wirings) as show:
            for progress in with_time_left(simulate(shot, result)):
                if progress and result.latest:
                    show(*result.latest, result.latest_torn)
                yield progress
        if len(result.frames) < min(max(2, kept + 1), len(shot.kept_frames)):
            raise Stop

        storage = _store(reader, shot, result)
        warnings += poking_through(reader, shot, result)
        reader.replay_rigid_bodies()
    settings_of(scene).format_version = FORMAT
    settings_of(scene).baked_fingerprint = digest
    save_state(scene, None if shot.loop else result.state)
    note_change()
    return _report(scene, shot, result, kept, warnings, storage, time.perf_counter() - started)


def _store(reader: SceneReader, shot: Shot, result: Result) -> dict[str, str]:
    loop = shot.loop and result.frames == shot.kept_frames
    timing = Timing(result.frames.start, pace_of(reader.scene), loop)
    with reader.generated_surfaces() as surfaces:
        bakes = [
            NewBake(
                obj,
                Recording(result.positions(i), timing, result.torn(i), reader.wirings[i]),
                result.strain[i],
                surfaces[i],
                shot.carriage(i, result.frames),
            )
            for i, obj in enumerate(reader.bodies)
        ]
        return store_bakes(bakes)


def _report(
    scene: Scene,
    shot: Shot,
    result: Result,
    kept: int,
    warnings: list[str],
    storage: dict[str, str],
    seconds: float,
) -> Outcome:
    log = result.log
    outcome = log.outcome(result.frames, shot.kept_frames, kept, seconds)
    # What is wrong with the scene comes first, since it is often why the solver struggled.
    outcome = replace(outcome, warnings=(*warnings, *outcome.warnings))
    doubles = sum(map(len, shot.vertex_maps)) - sum(len(body.positions) for body in shot.bodies)
    if doubles:
        outcome = replace(outcome, summary=f"{outcome.summary}; joined {doubles:,} doubles")
    figures = {
        "first_frame": result.frames[0],
        "last_frame": result.frames[-1],
        "converged": not outcome.missed,
        "seconds": seconds,
        "worst_stretch": log.worst_stretch,
        "storage": storage,
        **log.figures,
    }
    report = settings_of(scene).report
    curves = [Curve(*curve) for curve in log.curves()]
    store_report(report, outcome, figures, curves, x_label="Frame", y_label="Per frame")
    return outcome
