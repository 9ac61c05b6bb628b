"""Where colliders give way to cloth that has no place to go, and when they let go of it."""
