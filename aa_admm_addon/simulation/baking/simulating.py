"""From a `Shot` to the frames that are stored."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ....solver import InputError
from ....solver.arrays import Floats, Singles
from ....solver.simulation import Drive, Simulation, Tears
from ...common.jobs import Job, Progress
from ..storing.strain import Strain
from ..storing.tears.frames import TornFrames
from .cuts import find_cuts
from .log import BakeLog
from .shot import Frame, Pose, Shot
from .velocities import FRAMES, velocities

Earlier = list[tuple[Singles, Strain, TornFrames | None]]
"""Per body, its (frames, n, 3) positions, their stretch, and its tears."""
LOOP_BLEND_SECONDS = 1.0
"""A loop's end fades into what led up to its start, over this long: a swing or two of a flag."""


class Result:
    """The frames simulated so far, in each object's own space and with its mesh's vertices."""

    def __init__(self, shot: Shot) -> None:
        counts = [len(vertex_map) for vertex_map in shot.vertex_maps]
        self._shot = shot
        self._positions = [np.empty((len(shot.kept_frames), n, 3), np.float32) for n in counts]
        self.strain: list[Strain] = [Strain(n) for n in counts]
        self.frames = shot.kept_frames[:0]
        self.tears: list[Tears | None] = [None for _ in counts]
        """At the last of the `frames`."""
        self._copies: list[list[Singles]] = [[] for _ in counts]
        """Per body and frame, the positions of the vertices that tears have added."""
        self.latest_torn: list[TornFrames | None] = []
        """The tears that go with `latest`."""
        self.latest: tuple[int, list[Floats]] | None = None
        """The number and the positions of the frame simulated last, whether it is kept or not."""
        self.state: dict[str, Any] | None = None
        """What the simulation saved at the last of the `frames`, if that is known."""
        self.log = BakeLog()

    def positions(self, body: int) -> Singles:
        """(frames, n, 3)."""
        return self._positions[body][: len(self.frames)]

    def torn(self, body: int) -> TornFrames | None:
        if not (tears := self.tears[body]):
            return None
        places = np.unique(self._shot.vertex_maps[body], return_index=True)[1]
        return TornFrames.of(tears, self._copies[body], self.positions(body)[:, places])

    def torn_world(self, frame: Frame, space: Frame) -> list[Floats]:
        """`world`, followed by all the copies that the `tears` have made."""
        found = self.world(frame, space)
        for body, tears in enumerate(self.tears):
            if tears:
                copies = self._copies[body][self.frames.index(frame.number)]
                points = np.vstack([found[body], replace(space.bodies[body], local=copies).world])
                found[body] = points[tears.ancestors(len(found[body]), len(copies))]
        return found

    def world(self, frame: Frame, space: Frame) -> list[Floats]:
        """Per body, the solver's vertices at a kept `frame`, placed as the object is in `space`."""
        found = []
        for body, pose in enumerate(space.bodies):
            local = np.empty_like(pose.local)
            kept = self.positions(body)[self.frames.index(frame.number)]
            local[self._shot.vertex_maps[body]] = kept
            found.append(replace(pose, local=local).world)
        return found

    def begin_with(self, earlier: Earlier) -> None:
        """Per body, the positions of its first frames, their worst stretch and its tears."""
        for body, (positions, strain, torn) in enumerate(earlier):
            self._positions[body][: len(positions)] = positions
            self.strain[body] = strain
            self.tears[body] = torn.tears if torn else None
            self._copies[body] = [
                torn.copies[index, torn.births <= index] if torn else np.zeros((0, 3), np.float32)
                for index in range(len(positions))
            ]
        self.frames = self._shot.kept_frames[: len(positions)]

    def see(self, frame: Frame, positions: list[Floats], simulation: Simulation) -> None:
        """Make a `frame` the latest, at which the `simulation` has these local `positions`."""
        self.latest = frame.number, positions
        self.latest_torn = [
            tears
            and TornFrames(tears, pose.to_local(copies)[None].astype(np.float32), 0 * tears.parents)
            for pose, tears, copies in zip(
                frame.bodies, simulation.tears, simulation.copies, strict=True
            )
        ]

    def keep(self, strain: list[Floats]) -> None:
        """Add the latest frame, which is the next."""
        assert self.latest
        index, positions = len(self.frames), self.latest[1]
        for body, torn in enumerate(self.latest_torn):
            self.tears[body] = torn.tears if torn else None
            self._copies[body].append(torn.copies[0] if torn else np.zeros((0, 3), np.float32))
        for body, vertex_map in enumerate(self._shot.vertex_maps):
            self._positions[body][index] = positions[body]
            self.strain[body].add(index, strain[body][vertex_map])
        self.frames = self._shot.kept_frames[: index + 1]


def new_simulation(shot: Shot, **options: Any) -> Simulation:
    """At the shot's start, with any further `options` of `Simulation`."""
    return Simulation(
        shot.bodies, shot.colliders, settings=shot.settings, substeps=shot.substeps, **options
    )


class Run:
    """A simulation on its way through the frame `numbers` of a shot. It starts at the first."""

    def __init__(self, shot: Shot, numbers: list[int]) -> None:
        self.simulation = new_simulation(shot)
        self._shot = shot
        self._frames = [shot.frames[number] for number in numbers]
        self._settled_on = self._frames[0]
        self.cuts = find_cuts(shot, numbers) if shot.follows_cuts else {}

    def resume(self, place: int, result: Result) -> None:
        """Be at the frame in that `place`, which is the last that `result` has."""
        frame = self._frames[place]
        if result.state:
            self._take_settings(frame)
            with suppress(InputError):  # It is of another release, so the frames have to tell.
                return self.simulation.restore(result.state)
        self._take_holds(place, result)
        self._take_settings(frame)
        poses = [result.torn_world(frame, frame)]
        for earlier in range(place - 1, place - min(len(result.frames), FRAMES), -1):
            # Over a cut, the object's own space moves with the cloth.
            is_cut = earlier + 1 in self.cuts
            poses.append(result.torn_world(self._frames[earlier], self._frames[earlier + is_cut]))
            if is_cut:
                break
        seconds = self._shot.frame_seconds
        speeds = [velocities(own[::-1], seconds) for own in zip(*poses, strict=True)]

        def past() -> Iterator[tuple[float, list[Floats]]]:
            for earlier in range(place + 1 - len(result.frames), place + 1):
                yield (
                    earlier * seconds,
                    result.torn_world(self._frames[earlier], self._frames[earlier]),
                )

        self.simulation.resume(
            place * seconds, poses[0], speeds, frame.drive(), tears=result.tears, past=past()
        )

    def lead_up_to(self, place: int) -> Job[Drive]:
        """Do all but simulate the frame in that `place`, and return what drives it."""
        if place in self.cuts:
            yield from self.simulation.jump(self.cuts[place])
        self._take_settings(self._frames[place])
        return self._frames[place].drive()

    def _take_holds(self, last: int, result: Result) -> None:
        """Visit the frames up to the place `last` at which something took hold in place.

        The pre-roll is not stored, so the first frame that is stands for it.
        """
        shot = self._shot
        for place, (before, frame) in enumerate(pairwise(self._frames[: last + 1])):
            if any(map(Pose.takes_hold, frame.bodies, before.bodies, shot.bodies)):
                self._take_settings(before)
                if place:
                    stored = shot.frames[max(before.number, result.frames[0])]
                    poses = result.world(stored, stored)
                    still = [np.zeros_like(each) for each in poses]
                    self.simulation.resume(place * shot.frame_seconds, poses, still, stored.drive())
                self._take_settings(frame)

    def _take_settings(self, frame: Frame) -> None:
        if not frame.has_settings_of(self._settled_on):
            self.simulation.change(*self._shot.surfaces_at(frame))
            self._settled_on = frame


def simulate(shot: Shot, result: Result) -> Job[None]:
    """Fill `result`, or the rest of it. A loop goes round twice, and keeps the second lap."""
    yield Progress(0, "Setting up")
    numbers = [*shot.frames, *(shot.kept_frames if shot.loop else ())]
    run = Run(shot, numbers)
    simulation = run.simulation
    first_kept = len(numbers) - len(shot.kept_frames)
    first = 0
    if result.frames:
        first = first_kept + len(result.frames)
        run.resume(first - 1, result)
    else:
        result.log.warn(numbers[0], simulation.crossings)
    fade = _loop_fade(shot)
    first_lap: dict[int, list[Floats]] = {}
    for done, number in enumerate(numbers[first:], first):
        if done:
            stage = "Frame" if done >= first_kept else "Pre-roll, frame"
            yield Progress((done - 1) / (len(numbers) - 1), f"{stage} {number} of {numbers[-1]}")
            drive = yield from run.lead_up_to(done)
            result.log.add(number, (yield from simulation.advance(shot.frame_seconds, drive)))
            if done in run.cuts and done > first_kept:
                result.log.note(number, "followed a cut")
        positions = local_positions(shot, shot.frames[number], simulation.positions)
        if number in fade and done < first_kept:
            first_lap[number] = positions
        elif number in fade:
            pairs = zip(positions, first_lap.pop(number), strict=True)
            positions = [now + fade[number] * (earlier - now) for now, earlier in pairs]
        result.see(shot.frames[number], positions, simulation)
        if shot.loop and any(result.latest_torn):
            name = next(
                b.name for b, torn in zip(shot.bodies, result.latest_torn, strict=True) if torn
            )
            raise InputError(f"{name} tears at frame {number}, so it cannot loop; turn off Loop")
        if done >= first_kept:
            result.keep(simulation.strain)
            result.state = simulation.save()


def local_positions(shot: Shot, frame: Frame, world: list[Floats]) -> list[Floats]:
    """Per body, its mesh's vertices in the object's own space at that `frame`."""
    found = []
    for body, pose in enumerate(frame.bodies):
        local = pose.to_local(world[body])[shot.vertex_maps[body]]
        if not np.abs(local).max() < np.finfo(np.float32).max:
            name = shot.bodies[body].name
            raise InputError(f"{name} flew apart at frame {frame.number}; weaken the forces on it")
        found.append(local)
    return found


def _loop_fade(shot: Shot) -> dict[int, float]:
    """For a loop's last frames, the share taken from the first lap, which led into the second.

    A blend of two poses stretches no more than they do, so the stretch limit holds in it.
    """
    if not shot.loop:
        return {}
    count = min(round(LOOP_BLEND_SECONDS / shot.frame_seconds), len(shot.kept_frames) // 2) or 1
    share = np.arange(1, count + 1) / count
    return dict(zip(shot.kept_frames[-count:], share**2 * (3 - 2 * share), strict=True))
