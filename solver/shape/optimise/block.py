"""A batch of constraints as an optimisation works with it: its errors, penalties and forces."""

import numpy as np

from ...arrays import Flags, Floats
from ...terms.constraint import Constraint, Range


class Block:
    """The elements of `whole`, each of which may have an error of `allowed`.

    Most elements of a range are far from their limits, where they would only cost time and hold
    the mesh back. So `term` has just the `active` ones, which have come within `margin` of a limit.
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
        owner: int = -1,
    ) -> None:
        self.owner = owner
        """The place of its constraint in the design, if it has one."""
        self.is_guard = owner < 0
        self._whole = whole
        self._margin = margin
        self.stiffness = stiffness
        self.term = self.widened = whole.widened(slack)
        """`widened` is like `term`, but has all the elements."""
        # No penalty would mend an element that is wholly pinned, so it is left out of account.
        reach = (abs(whole.operator) @ free).reshape(whole.shape[:2])
        self._per_allowed = reach.any(axis=1) / allowed
        self.penalties = np.ones(whole.shape[0])
        self.violations = np.zeros(whole.shape[0])
        """Each element's error over what is allowed, at the last `measure`."""
        self._near = np.ones(whole.shape[0], bool)
        self.active = np.zeros(0, np.int64)
        self.forces = np.zeros((0, *whole.shape[1:]))
        """Each active element's dual times its penalty, kept while the problem is set up anew."""

    def measure(self, positions: Floats) -> None:
        values = self._whole.values(positions)
        if isinstance(self._whole, Range):
            excess = self._whole.excess(values)
            self._near = (excess > -self._margin) & (self._per_allowed > 0)
            self.violations = np.maximum(excess, 0) * self._per_allowed
        else:
            self.violations = self._whole.error(values) * self._per_allowed

    def vertices_over(self) -> Flags:
        """(n,) those of the elements that have more error than is allowed."""
        rows = np.repeat(self.violations > 1, self._whole.shape[1])
        return abs(self._whole.operator).T @ rows > 0

    def needs_activating(self) -> bool:
        """Whether an element that is not active is out of tolerance."""
        is_over = self.violations > 1
        return bool(np.count_nonzero(is_over) > np.count_nonzero(is_over[self.active]))

    def activate(self) -> None:
        """Take the elements that are now near a limit into `term` too."""
        joined = self._near.copy()
        joined[self.active] = True
        active = np.flatnonzero(joined)
        forces = np.zeros((len(active), *self.forces.shape[1:]))
        forces[np.searchsorted(active, self.active)] = self.forces
        if isinstance(self.widened, Range):
            self.term = self.widened.subset(active)
        self.active = active
        self.forces = forces
        self.term.soften(self.stiffness).weights = self.penalties[active]

    def refit(self, positions: Floats) -> None:
        """Suit the term's rows to (n, 3) `positions`, which are far from where it was made."""
        if len(self.active) and not isinstance(self.widened, Range):
            self.term, self.forces = self.term.refitted(positions, self.forces)
            self.widened = self.term

    def take_over(self, old: "Block", positions: Floats, ease: float) -> None:
        """Go on at (n, 3) `positions` from the same block before a move, with eased penalties.

        The move may have changed which elements there are, and then it starts afresh.
        """
        own, other = self._whole, old._whole
        if type(own) is not type(other) or not np.array_equal(
            own.operator.indices, other.operator.indices
        ):
            return
        self.penalties = np.maximum(self.penalties, ease * old.penalties)
        self.active = old.active
        self.forces = old.forces
        if isinstance(self.widened, Range):
            self.term = self.widened.subset(self.active)
        # Only the forces carry over: the old term's planes and curves are from another origin.
        old.refit(positions)
        self.refit(positions)
        self.forces = old.forces
