"""Contact: one invariant and one valve.

The invariant is a safe state, which has never crossed. It is moved toward the solver's iterate
along paths that are checked, and every contact is measured on it, so a contact's side is right
by construction.

The valve is that colliders give way. The safe state holds a stand-in for each of their vertices,
which is dented where a capped force has not cleared the way, and comes back when there is room.
"""

from .collisions import Collisions
from .world import Obstacle

__all__ = ["Collisions", "Obstacle"]
