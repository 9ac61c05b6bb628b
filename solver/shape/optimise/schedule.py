"""How the penalties rise.

Low penalties let the objective fall, and high ones finish the constraints. So they start low and
rise whenever the worst error stalls, fastest on the elements that are furthest out. All of them
are multiples of the objective's weights, and so the same at any scale.
"""

import numpy as np

from ...arrays import require_range
from .block import Block
from .objective import Objective

FIRST_PENALTY = 10.0
"""In units of the objective's weights: low enough for vertices to slide."""
GOOD_FALL = 0.5
"""Penalties are left alone after a slice that cut the worst error to this share."""
RISE = 1.5
"""After any other slice. A faster rise freezes the objective far from its least."""
FOCUS = 0.2
FOCUSED_RISE = 3.0
"""Elements with over this share of their block's worst error rise by this factor instead."""
CONTRAST = 300.0
"""The most by which the penalties within one block differ."""
AGAIN = 0.01
"""The share of its penalties with which a new round starts."""
CREEP = 5
"""Slices in which the worst error has to halve, or ADMM is only creeping."""
SMALL_MESH = 800
"""A larger mesh waits longer, since the cost of a polish grows faster than that of a slice."""
POLISH_AT = (1e3, 1e5)
"""The least penalties for a first polish and for a last one, when ADMM creeps."""


class Schedule:
    """Sets the blocks' first penalties. A `fixed` one serves all hard blocks, and never rises."""

    def __init__(
        self, blocks: list[Block], guards: list[Block], objective: Objective, fixed: float | None
    ) -> None:
        unit = objective.unit
        highest = objective.highest_penalty
        if fixed is not None:
            require_range("the penalty", fixed, 1e-6, highest)
        for block in blocks + guards:
            if block.stiffness is None:
                block.penalties[:] = fixed or FIRST_PENALTY * unit
            else:
                between = FIRST_PENALTY * (block.stiffness * unit) ** 0.5
                block.penalties[:] = min(block.stiffness, between, highest)
        self._first = FIRST_PENALTY * unit
        self.adapts = fixed is None
        self._asked = [block for block in blocks if block.stiffness is None]
        self._guards = guards
        self.hard = self._asked + guards
        self.violations: list[float] = []
        """The worst error over what is allowed, at each `observe`."""
        self._polish_at = [*(unit * level for level in POLISH_AT), np.inf]
        self._window = round(CREEP * max(len(objective.start) / SMALL_MESH, 1) ** 0.75)

    @property
    def has_constraints(self) -> bool:
        """Whether the design asks for any hard one."""
        return bool(self._asked)

    def start_again(self) -> None:
        for block in self.hard:
            np.maximum(AGAIN * block.penalties, self._first, out=block.penalties)

    def observe(self) -> None:
        """Take note of the blocks' latest measurement."""
        self.violations.append(
            max((float(block.violations.max()) for block in self.hard), default=0.0)
        )

    def rise(self) -> bool:
        """Raise the penalties if the last slice stalled, and say whether it did."""
        if not self.adapts or self.violations[-1] <= max(1, GOOD_FALL * self.violations[-2]):
            return False
        for block in self._guards:  # one that is not needed only holds the mesh back
            block.penalties *= np.select(
                [block.violations > 1, block.violations > 0], [FOCUSED_RISE, RISE], 1
            )
        for block in self._asked:
            is_far_out = block.violations > max(1, FOCUS * block.violations.max())
            block.penalties *= np.where(is_far_out, FOCUSED_RISE, RISE)
            np.minimum(block.penalties, CONTRAST * block.penalties.min(), out=block.penalties)
        return True

    def calls_for_polish(self) -> bool:
        """Whether higher penalties have stopped helping. It says so once for each level."""
        recent = self.violations[-self._window :]
        earlier = self.violations[: -self._window]
        is_slow = min(recent) > min(earlier, default=np.inf) / 2
        is_due = is_slow and self.level > self._polish_at[0]
        if is_due:
            del self._polish_at[0]
        return is_due

    @property
    def level(self) -> float:
        """The least penalty of the stiffest constraint."""
        return float(max((block.penalties.min() for block in self._asked), default=0))
