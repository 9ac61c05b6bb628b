"""Between the bodies that a simulation is given, and those that it solves."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ..bodies.body import Body
from ..bodies.cloth.options import Cloth
from ..bodies.part import EXACT_PIN
from .proxy import Proxy


class Proxies:
    """Those of the `bodies` that have one. Each list here has an entry for every body."""

    def __init__(self, bodies: Sequence[Body]) -> None:
        self.given = list(bodies)
        self._proxies = {
            index: Proxy(body)
            for index, body in enumerate(bodies)
            if isinstance(body, Cloth) and body.proxy_size
        }
        self._targets = {i: np.array(bodies[i].positions, float) for i in self._proxies}
        """The animated pose of each carried mesh, at the latest frame."""

    def solved(self, bodies: Sequence[Body]) -> list[Body]:
        """The bodies to solve for the given ones, which have these settings from now on."""
        if [len(each.positions) for each in bodies] != [len(each.positions) for each in self.given]:
            raise InputError("a change must keep the objects and their vertices")
        own: list[Any] = list(bodies)
        for index, proxy in self._proxies.items():
            own[index] = proxy._cloth(own[index]._checked())
        self.given = list(bodies)
        return own

    def under(self, poses: Sequence[Floats | None]) -> list[Any]:
        """From checked positions or velocities of the given bodies to those of the solved."""
        return [
            pose if pose is None or index not in self._proxies else self._proxies[index].under(pose)
            for index, pose in enumerate(poses)
        ]

    def aim(self, targets: Sequence[Floats | None] | None) -> None:
        """Note the checked `targets` of a frame that has been taken."""
        for index in self._proxies:
            if targets is not None and targets[index] is not None:
                self._targets[index] = np.array(targets[index], float)

    def positions(self, solved: list[Floats]) -> list[Floats]:
        for index, proxy in self._proxies.items():
            body = self.given[index]
            weights = None if body.pin_in_place else body.pin_weights
            pins = np.asarray(0 if weights is None else weights) >= EXACT_PIN
            solved[index] = proxy._carried(solved[index], self._targets[index], pins)
        return solved

    def values(self, solved: list[Floats]) -> list[Floats]:
        """From a number for each vertex of the solved bodies to one for each of the given."""
        for index, proxy in self._proxies.items():
            solved[index] = proxy._skin.weights @ solved[index]
        return solved

    def save(self) -> dict[str, Floats]:
        return {f"proxy {index}": targets for index, targets in self._targets.items()}

    def restored(self, saved: Mapping[str, Any]) -> list[Floats | None]:
        """The targets that `save` gave."""
        for name, targets in self.save().items():
            if np.shape(saved.get(name, ())) != targets.shape:
                raise InputError("the saved state is damaged, or of another scene: its proxies")
        return [saved.get(f"proxy {index}") for index in range(len(self.given))]
