"""What contact carries from one step to the next."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from .tangles import Effort
from .term import NO_CONTACTS, Contacts


class ContactState(NamedTuple):
    """Its n points are the bodies' vertices and then the patch's."""

    faces: Ints
    """The patch: the colliders' faces that are near, numbered through the scene."""
    ids: Ints
    """(n,) each point's number in the scene."""
    offsets: Floats
    """(n, 3) from where a collider really is to its proxy."""
    ages: Floats
    """(n,) the seconds for which an offset has been deep."""
    freedom: Floats
    """(n,) from 0 where a vertex is pinched to 1."""
    contacts: Contacts
    fronts: Floats
    """(n,) 1 where the outside is along the normal, and else -1. Empty until it is adopted."""
    piercings: Ints
    """(k, 3) a triangle, its side, and a triangle that this pierces."""
    effort: Effort

    @classmethod
    def none(cls) -> "ContactState":
        ids, numbers = np.zeros(0, np.int64), np.zeros(0)
        points, piercings = np.zeros((0, 3)), np.zeros((0, 3), np.int64)
        return cls(ids, ids, points, numbers, numbers, NO_CONTACTS, numbers, piercings, Effort())

    @classmethod
    def united(cls, states: Sequence["ContactState"]) -> "ContactState":
        """For an island of all their bodies to adopt. A collider's vertex may be in it twice."""
        contacts, first = NO_CONTACTS, 0
        for state in states:
            contacts = contacts.join(state.contacts._replace(points=state.contacts.points + first))
            first += len(state.ids)
        return cls.none()._replace(
            faces=np.unique(np.concatenate([state.faces for state in states])),
            ids=np.concatenate([state.ids for state in states]),
            offsets=np.concatenate([state.offsets for state in states]),
            ages=np.concatenate([state.ages for state in states]),
            freedom=np.concatenate([state.freedom for state in states]),
            contacts=contacts,
        )

    def parted(self) -> "ContactState":
        """Without its contacts, to be adopted anew after things have been moved from outside."""
        return self._replace(contacts=NO_CONTACTS, fronts=np.zeros(0))

    @property
    def is_untangling(self) -> bool:
        """Whether anything is crossed or offset, and steps still make that less."""
        return not self.effort.is_spent and bool(self.effort.left)
