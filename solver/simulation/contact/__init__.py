"""Contact, on an intersection-free state.

That state is moved toward the solver's iterate along paths that are checked, and every contact is
measured on it, so a contact's side is right by construction. It holds a proxy for each collider,
which is offset where the collider is pinched, and comes back when there is room.
"""

from .collisions import Collisions
from .state import ContactState
from .world import Obstacle
from .yielding.pinch import Strengths

__all__ = ["Collisions", "ContactState", "Obstacle", "Strengths"]
