"""Faces that meet at one stretch of a seam are neighbours, and do not collide.

The two sides of a seam seldom match, and a gather draws many vertices into one, so a seam that had
to stay clear of itself could not close. Every face that has no sewn corner stays in the invariant.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...arrays import Flags, Ints, pair_keys
from ...kernels.jit import inline
from ...mesh.triangles import sides

STRETCH = 3
"""Sewn vertices are on one stretch of seam if they are at most this many edges apart."""


class Seams(NamedTuple):
    places: Ints
    """(n,) each sewn vertex's joint, and -1 for the others."""
    near: Ints
    """The sorted `pair_keys` of the joints that are on one stretch."""


def find_seams(triangles: Ints, joints: Ints, sewn: Flags) -> Seams:
    count = len(joints)
    places = np.where(sewn, joints, -1)
    own = np.unique(joints[sewn])
    ends = joints[sides(triangles)]
    steps = sp.csr_matrix((np.ones(len(ends)), ends.T), (count, count))
    steps += steps.T + sp.identity(count)
    reached = steps[own]
    for _ in range(STRETCH - 1):
        reached = reached @ steps
    first, second = reached[:, own].nonzero()
    return Seams(places, np.sort(pair_keys(own[first], own[second])))


@inline
def on_one_stretch(places: Ints, near: Ints, a: int, b: int) -> bool:
    if min(places[a], places[b]) < 0:
        return False
    key = places[a] << 32 | places[b]
    return bool(near[min(np.searchsorted(near, key), len(near) - 1)] == key)
