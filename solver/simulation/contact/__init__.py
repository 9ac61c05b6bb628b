"""Collision detection: which features touch during a step, and that none ends up crossed."""

from .collisions import Collisions
from .world import Obstacle

__all__ = ["Collisions", "Obstacle"]
