"""Naming what cannot work in a shot, before any of it is simulated."""

from collections.abc import Iterator

import numpy as np

from ....solver import InputError
from ....solver.arrays import lengths, listing
from ....solver.simulation import Body
from .shot import Shot

HURRICANE = 60.0
"""m/s. A stronger wind was probably set for Blender's own Cloth, which needs hundreds."""
FASTEST_WIND = 150.0
"""m/s, past any tornado. No fabric can be simulated in more."""
WIND_ADVICE = "Its strength is a speed here, and a fresh breeze is 10"


def check_shot(shot: Shot) -> list[str]:
    """Refuse a shot that cannot work, and return a sentence for each part that will disappoint."""
    warnings = list(_wind_warnings(shot))
    for index, body in enumerate(shot.bodies):
        weights = [frame.bodies[index].pin_weights for frame in shot.frames.values()]
        if all(each is not None and not each.any() for each in weights):
            warnings.append(f"{body.name} is not held: its pin group has no vertices")
        warnings += _open_seams(shot, index)
        warnings += _too_thick(body)
    return warnings


def _wind_warnings(shot: Shot) -> Iterator[str]:
    fastest: dict[str, float] = {}
    for frame in shot.frames.values():
        for field in frame.fields:
            if field.kind == "WIND" and abs(field.strength) > HURRICANE:
                for body, pose in zip(shot.bodies, frame.bodies, strict=True):
                    if getattr(body, "air_drag", 0):
                        speed = abs(body.wind_weight) * float(lengths(field.at(pose.world)).max())
                        fastest[field.name] = max(fastest.get(field.name, 0), speed)
    for name, speed in fastest.items():
        if speed > FASTEST_WIND:
            raise InputError(f"{name} blows at {speed:.0f} m/s, too fast to bake. {WIND_ADVICE}")
        if speed > HURRICANE:
            yield f"{name} blows at {speed:.0f} m/s. {WIND_ADVICE}"


def _open_seams(shot: Shot, index: int) -> Iterator[str]:
    body = shot.bodies[index]
    last = shot.frames[max(shot.frames)].bodies[index]
    seams = getattr(body, "seams", None)
    if seams is None or last.pin_weights is None:
        return
    held = seams[(last.pin_weights[seams] == 1).all(axis=1)]
    ends = last.world[held]
    apart = held[lengths(ends[:, 0] - ends[:, 1]) > 2 * body.thickness]
    if len(apart):
        vertices = np.flatnonzero(np.isin(shot.vertex_maps[index], apart))
        yield (
            f"A seam of {body.name} cannot close, since pins hold both of its sides; "
            f"unpin one side at vertices {listing(vertices)}"
        )


def _too_thick(body: Body) -> Iterator[str]:
    size = np.ptp(body.positions, axis=0).max() if len(body.positions) else np.inf
    if body.self_collision and 2 * body.thickness > size:
        yield f"{body.name} is thicker than it is wide; check its Thickness and the scene's units"
