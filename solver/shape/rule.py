"""A batch of constraints as an optimisation works with it: its errors, penalties and forces."""

import numpy as np

from ..arrays import Flags, Floats
from ..late import sp
from ..terms.constraint import Constraint, Range

KEEP_UP = 0.03
"""A penalty is at least this share of those of the other rules on the same vertices."""


class Rule:
    """The elements of `whole`, each of which may have an error of `allowed`.

    Most elements of a range are far from their limits, where they would only cost time and hold
    the mesh back. So `term` has just the `members`, which have come within `margin` of a limit.
    Its limits are wider by `slack`. A `stiffness` makes it soft.
    """

    def __init__(
        self,
        whole: Constraint,
        allowed: Floats | float,
        free: Flags,
        *,
        margin: Floats | float = np.inf,
        slack: float = 0.0,
        stiffness: float | None = None,
    ) -> None:
        self._whole = whole
        self._margin = margin
        self.stiffness = stiffness
        self.term = self.aim = whole.widened(slack)
        """`aim` is like `term`, but has all the elements."""
        # No penalty would mend an element that is wholly pinned, so it is left out of account.
        reach = (abs(whole.operator) @ free).reshape(whole.shape[:2])
        self._per_allowed = reach.any(axis=1) / allowed
        self.penalties = np.ones(whole.shape[0])
        self.strains = np.zeros(whole.shape[0])
        """Each element's error over what is allowed, at the last `measure`."""
        self._near = np.ones(whole.shape[0], bool)
        self.members = np.zeros(0, np.int64)
        self.forces = np.zeros((0, *whole.shape[1:]))
        """Each member's dual times its penalty, kept while the problem is laid out anew."""

    def measure(self, positions: Floats) -> None:
        values = self._whole.values(positions)
        if isinstance(self._whole, Range):
            excess = self._whole.excess(values)
            self._near = (excess > -self._margin) & (self._per_allowed > 0)
            self.strains = np.maximum(excess, 0) * self._per_allowed
        else:
            self.strains = self._whole.error(values) * self._per_allowed

    def is_outgrown(self) -> bool:
        """Whether an element that is not a member has passed its limit."""
        return bool(np.count_nonzero(self.strains) > np.count_nonzero(self.strains[self.members]))

    def enlist(self, positions: Floats) -> None:
        """Make a new `term` for (n, 3) `positions`, of the members and whatever is near a limit."""
        joined = self._near.copy()
        joined[self.members] = True
        members = np.flatnonzero(joined)
        forces = np.zeros((len(members), *self.forces.shape[1:]))
        forces[np.searchsorted(members, self.members)] = self.forces
        if isinstance(self.aim, Range):
            self.term = self.aim.subset(members)
        else:
            self.term, forces = self.term.refitted(positions, forces)
            self.aim = self.term
        self.members = members
        self.forces = forces
        self.term.soften(self.stiffness).weights = self.penalties[members]
        rows = self.term.operator
        starts = rows.indptr[:: self.term.shape[1]].copy()
        self._grips = sp.csr_matrix(
            (rows.data**2, rows.indices, starts), (len(members), len(positions))
        )
        self._gripped = self._grips.T
        self._grip_sums = self._grips @ np.ones(len(positions)) + 1e-300

    def take_over(self, old: "Rule", ease: float) -> None:
        """Go on from the same rule of a design that has since moved, with eased penalties."""
        self.members = old.members
        self.forces = old.forces
        self.penalties = np.maximum(self.penalties, ease * old.penalties)
        self.term = old.term

    def hold(self) -> Floats:
        """(n,) how stiffly the penalties hold each vertex."""
        return self._gripped @ self.penalties[self.members]

    def keep_up(self, holds: Floats, highest: float) -> None:
        """Raise the penalties that the other rules' (n,) `holds` would overpower, and use them."""
        least = KEEP_UP * (self._grips @ holds) / self._grip_sums
        self.penalties[self.members] = np.maximum(self.penalties[self.members], least)
        np.minimum(self.penalties, highest, out=self.penalties)
        self.term.weights = self.penalties[self.members]
