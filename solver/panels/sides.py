"""The sides of all the panels, each in its panel's plane, in millimetres.

A side is two parallel lines, one on the panel's front and one on its back, and the corners are
where neighbouring lines meet. So moving a line keeps every face of the solid flat.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complex, Flags, Floats, Ints

STRAIGHT = np.sin(np.radians(1))
"""Two sides that turn by less have no clear crossing, so they are moved as one."""
NARROWING = 0.1
"""The least growth in a side's length for each unit that it moves in, for that to be a remedy."""
PUSHES = 5


@dataclass(frozen=True, eq=False)
class Sides:
    """Ring after ring, in order round each."""

    rings: Ints
    sources: Ints
    """The mesh's corner at which each side starts."""
    is_chamfer: Flags
    """It cuts that corner off, and stands for no edge of the mesh."""
    anchors: Complex
    """That corner's place."""
    outward: Complex
    """Unit normals."""
    offsets: Floats
    """(s, 2) how far outside the anchor the lines are, on the front and on the back."""

    @cached_property
    def starts(self) -> Ints:
        """Each ring's first side, and then the number of sides."""
        return np.append(0, np.cumsum(np.bincount(self.rings)))

    @cached_property
    def following(self) -> Ints:
        onward = np.arange(1, len(self.rings) + 1)
        onward[self.starts[1:] - 1] = self.starts[:-1]
        return onward

    @cached_property
    def previous(self) -> Ints:
        return np.argsort(self.following)

    @cached_property
    def turns(self) -> Complex:
        """From the side before to each side, as a unit number."""
        return self.outward * self.outward[self.previous].conj()

    @cached_property
    def corners(self) -> Complex:
        """(s, 2) where each side starts, on the front and on the back."""
        sines = np.where(abs(self.turns.imag) < STRAIGHT, np.inf, self.turns.imag)[:, None]
        slides = (self.offsets[self.previous] - self.offsets * self.turns.real[:, None]) / sines
        return self.anchors[:, None] + self.outward[:, None] * (self.offsets - 1j * slides)

    @cached_property
    def spans(self) -> Floats:
        """(s, 2) lengths, which are negative where a side's neighbours have met before it."""
        vectors = self.corners[self.following] - self.corners
        return (vectors * self.outward.conj()[:, None]).imag

    def moved(self, by: Floats | float) -> "Sides":
        return replace(self, offsets=self.offsets + by)

    def chamfered(self, places: Ints, outward: Complex, offsets: Floats) -> "Sides":
        """With a new side before each of those at `places`."""
        added: dict[str, ArrayLike] = {"is_chamfer": True, "outward": outward, "offsets": offsets}
        columns = {each.name: getattr(self, each.name) for each in fields(self)}
        return Sides(
            **{
                name: np.insert(column, places, added.get(name, column[places]), axis=0)
                for name, column in columns.items()
            }
        )

    def mended(self, shortest: float) -> "Sides":
        """With sides moved in until straight runs are even, and none is under `shortest` long."""
        sides = self._evened()
        cotangents = self.turns.real / np.where(self.turns.imag, self.turns.imag, np.inf)
        cotangents *= abs(self.turns.imag) >= STRAIGHT
        growth = (cotangents + cotangents[self.following])[:, None]
        for _ in range(PUSHES):
            is_due = (sides.spans < shortest / 2) & (growth > NARROWING)
            if not is_due.any():
                break
            pushes = is_due * (shortest - sides.spans) / np.maximum(growth, NARROWING)
            sides = sides.moved(-pushes)._evened()
        return sides

    def _evened(self) -> "Sides":
        straight = np.flatnonzero(abs(self.turns.imag) < STRAIGHT)
        before = self.previous[straight]
        offsets = self.offsets.copy()
        while (offsets[straight] != offsets[before]).any():
            offsets[straight] = np.minimum(offsets[straight], offsets[before])
            offsets[before] = np.minimum(offsets[straight], offsets[before])
        return replace(self, offsets=offsets)
