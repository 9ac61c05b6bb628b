"""Numbers for panels, nodes and members that last through edits."""

import numpy as np

from ..arrays import Ints


def settled(numbers: Ints, highest: int = 0) -> Ints:
    """The `numbers`, with new ones for any under 1 and for all but the first of equal ones.

    New ones come after the `highest` that was ever given, so that a deleted part's is not reused.
    """
    is_kept = np.zeros(len(numbers), bool)
    is_kept[np.unique(numbers, return_index=True)[1]] = True
    is_kept &= numbers > 0
    last = max(highest, int(numbers.max(initial=0)))
    return np.where(is_kept, numbers, last + np.cumsum(~is_kept, dtype=np.int64))
