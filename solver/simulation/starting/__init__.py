"""How bodies start against each other and the colliders, which holds for the whole shot."""
