"""ADMM's penalties.

Low ones let the objective fall, and high ones finish the constraints. So they start low and rise
ever faster while a constraint does not hold, fastest on the elements that are furthest out. All of
them are multiples of the objective's weights, and so the same at any scale.
"""

import numpy as np

from .block import Block

FIRST = 3.0
"""In units of the objective's weights: low enough for vertices to slide."""
GROWTH = 0.01
"""After the k-th slice they rise by k times this share, times the cube root of the vertices. A
slower rise ends nearer the least objective, which a small mesh can afford."""
FOCUS = 3.0
"""The further factor on the elements that are furthest out."""


def set_first(blocks: list[Block], unit: float) -> None:
    for block in blocks:
        soft = block.stiffness
        block.penalties[:] = min(soft, FIRST * (soft * unit) ** 0.5) if soft else FIRST * unit


def rise(hard: list[Block], slices: int, vertices: int) -> None:
    """After that many `slices`. A limit that holds would only keep the mesh from sliding."""
    growth = 1 + GROWTH * slices * vertices ** (1 / 3)
    for block in hard:
        errors = block.violations
        if block.is_guard:
            block.penalties *= (growth * FOCUS) ** np.minimum(errors, 1)
        elif errors.max() > 1:
            block.penalties *= growth * FOCUS ** np.sqrt(errors / errors.max())
