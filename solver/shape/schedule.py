"""How the penalties rise.

Low penalties let the objective fall, and high ones finish the constraints. So they start low and
rise whenever the worst error stalls, fastest on the elements that are furthest out. All of them
are multiples of the objective's weights, and so the same at any scale.
"""

import numpy as np

from ..arrays import require_range
from .objective import Objective
from .rule import Rule

FIRST_PENALTY = 10.0
GOOD_FALL = 0.5
"""Penalties are left alone after a slice that cut the worst error to this share."""
RISE = 1.5
FOCUS = 0.2
FOCUSED_RISE = 3.0
"""Elements with over this share of their rule's worst error rise by this factor instead."""
CONTRAST = 300.0
"""The most by which the penalties within one rule differ."""
CREEP = 5
"""Slices in which the worst error has to halve, or ADMM is only creeping."""
SMALL_MESH = 800
"""A larger mesh waits longer, since the cost of a polish grows faster than that of a slice."""
POLISH_AT = (1e3, 1e5)
"""The least penalties for a first polish and for a last one, when ADMM creeps."""


class Schedule:
    """Sets the rules' first penalties. A `fixed` one serves all hard rules, and never rises."""

    def __init__(
        self, rules: list[Rule], guards: list[Rule], objective: Objective, fixed: float | None
    ) -> None:
        unit = objective.unit
        highest = objective.highest_penalty
        if fixed is not None:
            require_range("the penalty", fixed, 1e-6, highest)
        for rule in rules + guards:
            if rule.stiffness is None:
                rule.penalties[:] = fixed or FIRST_PENALTY * unit
            else:
                between = FIRST_PENALTY * (rule.stiffness * unit) ** 0.5
                rule.penalties[:] = min(rule.stiffness, between, highest)
        self.adapts = fixed is None
        self._asked = [rule for rule in rules if rule.stiffness is None]
        self._guards = guards
        self.hard = self._asked + guards
        self.strains: list[float] = []
        """The worst error over what is allowed, at each `observe`."""
        self._polish_at = [*(unit * level for level in POLISH_AT), np.inf]
        self._window = round(CREEP * max(len(objective.start) / SMALL_MESH, 1) ** 0.75)

    def observe(self) -> None:
        """Take note of the rules' latest measurement."""
        self.strains.append(max((float(rule.strains.max()) for rule in self.hard), default=0.0))

    def rise(self) -> bool:
        """Raise the penalties if the last slice stalled, and say whether it did."""
        if not self.adapts or self.strains[-1] <= max(1, GOOD_FALL * self.strains[-2]):
            return False
        for rule in self._guards:  # one that is not needed only holds the mesh back
            rule.penalties *= np.select(
                [rule.strains > 1, rule.strains > 0], [FOCUSED_RISE, RISE], 1
            )
        for rule in self._asked:
            is_far_out = rule.strains > max(1, FOCUS * rule.strains.max())
            rule.penalties *= np.where(is_far_out, FOCUSED_RISE, RISE)
            np.minimum(rule.penalties, CONTRAST * rule.penalties.min(), out=rule.penalties)
        return True

    def calls_for_polish(self) -> bool:
        """Whether higher penalties have stopped helping. It says so once for each level."""
        recent = self.strains[-self._window :]
        earlier = self.strains[: -self._window]
        is_creeping = min(recent) > min(earlier, default=np.inf) / 2
        is_due = is_creeping and self.level > self._polish_at[0]
        if is_due:
            del self._polish_at[0]
        return is_due

    @property
    def level(self) -> float:
        """The least penalty of the stiffest constraint."""
        return float(max((rule.penalties.min() for rule in self._asked), default=0))
