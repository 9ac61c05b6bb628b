"""Seams, and how pieces that lie apart are sewn together on a body."""

import numpy as np

from ....arrays import Flags, Floats, Ints, lengths
from ....mesh.triangles import components
from ..moment import Moment
from ..part import HARDENING
from .threads import Threads

PULL = 0.05
"""A wide open stitch's strength, as a share of a closed one's: half a stretch limit's. With more, a
seam that cannot close would tear its cloth through the body. It grows as the stitch shortens, so
that a tight band closes."""
FASTEST = 2.25
"""In mean speeds of the longest stitch: the ease's peak, over the 2/3 of a step that acts."""
OVERTIME = 2.0
"""In sewing times: how long pieces float at most, waiting for a stitch that lags."""


class Seams(Threads):
    """Stitches between the (count, 2) `pairs`, which shorten to nothing in `seconds`.

    A stitch is open while its ends are over an `edge` apart. Until none is, the pieces that had one
    float: they have no weight, momentum or friction, so they slide round the body, and do not fall.
    They drift toward each other meanwhile.
    `links` (k, 2) join the vertices of a piece. One with a `held` vertex hangs as usual.

    A closed stitch is weaker over its last `play` metres. That leaves room for a layer
    that is caught in a gather, which it would otherwise crush without end.
    """

    def __init__(
        self, points: Floats, pairs: Ints, weight: float, tolerance: float,
        *, seconds: float, edge: float, play: float, links: Ints, held: Flags,
    ) -> None:  # fmt: skip
        super().__init__(points, pairs, weight, tolerance, edge, "seam")
        self._pairs, self._seconds, self._full = pairs, seconds, self.lengths
        self.play = play
        self._places = points[pairs[:, 0]]
        is_open = self._full > edge
        self._pieces = pieces = components(np.vstack([links, pairs[~is_open]]), len(points))
        self._afloat = np.isin(pieces, pieces[pairs[is_open]]) & ~np.isin(pieces, pieces[held])
        self.floating: Flags | bool = False
        """(n,) the vertices that float in the present step."""
        self.progress = 0.0
        """The share of the sewing time that has passed."""
        self.ends_at = seconds * (OVERTIME if self._afloat.any() else len(pairs) > 0)
        """Seconds, at the latest."""

    def draw_in(self, moment: Moment) -> Floats | float:
        """Shorten the stitches for a step, and return the acceleration that makes pieces float."""
        seconds = max(self._seconds, moment.seconds)
        self.progress = share = min(moment.time / seconds, 1.0)
        spans = np.diff(moment.nodes[self._pairs], axis=1)[:, 0]
        gaps = lengths(spans)
        is_open = gaps > self.unit
        # One that lags must not catch up at once, which would fling its piece.
        stride = FASTEST * self._full.max(initial=0) * moment.seconds / seconds
        planned = self._full * (1 - share**2 * (3 - 2 * share))
        self.lengths = np.maximum(planned, is_open * (gaps - max(stride, self.unit)))
        self.levers = np.maximum(self.unit / np.maximum(gaps, self.unit), PULL)
        self.doublings = np.where(is_open, gaps, HARDENING * self.unit)
        is_sewing = share < 1 or (is_open.any() and moment.time < self.ends_at)
        self.floating = bool(is_sewing and self._afloat.any()) and self._afloat
        if self.floating is False:
            return 0.0
        closing = (spans * (np.maximum(gaps - self.lengths, 0) / (gaps + 1e-300))[:, None])[is_open]
        goal = moment.nodes + self._drift(self._pairs[is_open], closing)
        wanted = (goal - moment.inertial) / moment.seconds**2
        return self._afloat[:, None] * (wanted - moment.acceleration)

    def _drift(self, pairs: Ints, closing: Floats) -> Floats:
        """(n, 3) each piece's move, if both ends do half of these stitches' `closing`.

        Pulled by its edges alone, a piece would curl, and a strap would arrive under the arm.
        The long stitches have the most say, as they reach round the body.
        """
        pieces, count = self._pieces[pairs.T.ravel()], int(self._pieces.max()) + 1
        halves = np.vstack([closing, -closing]) / 2
        say, sums = lengths(halves), np.zeros((count, 3))
        np.add.at(sums, pieces, say[:, None] * halves)
        return (sums / (np.bincount(pieces, say, count)[:, None] + 1e-300))[self._pieces]

    def complaint(self, body: str, values: Floats, time: float) -> str | None:
        stuck = np.flatnonzero(np.minimum(lengths(values[:, 0]), self._full) > self.unit)
        if not len(stuck):
            is_shut = self.error(values).max() <= self.tolerance + self.play
            return None if is_shut else super().complaint(body, values, time)
        if time < self.ends_at:
            return None
        x, y, z = self._places[stuck[0]]
        return (
            f"The seam of {body} that starts at ({x:.2f}, {y:.2f}, {z:.2f}) m cannot close. Move "
            "its pieces until its stitches pass the body on the side where it belongs, or make "
            "them larger"
        )
