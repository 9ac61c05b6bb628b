"""Which limits stand in each other's way.

Where no mesh meets them all, their forces grow without bound and balance one another.
"""

import numpy as np

from ...arrays import Floats
from ..analysis import Analysis
from .attempt import Attempt

INVOLVED = 0.1
"""A limit takes part if its force on the mesh is over this share of the largest."""


def conflicts(attempt: Attempt, analysis: Analysis) -> tuple[str, ...]:
    """Two names or more, as in the sidebar, or none."""
    attempt.save_forces()
    design = attempt.design
    count = len(design.mesh.positions)
    forces: dict[str, Floats] = {}
    for block in attempt.blocks:
        name = "No Collapse" if block.is_guard else design._constraints[block.owner].kind.label
        if len(block.active) and block.stiffness is None:
            on_vertices = block.term.operator.T @ block.forces.reshape(-1, 3)
            forces[name] = forces.get(name, 0) + on_vertices
    total = sum(forces.values(), np.zeros((count, 3)))
    pinned = design._pins == 1
    fixed = np.isin(np.arange(count), design.mesh._rim) & (design.boundary == "FIXED")
    sizes = {name: np.linalg.norm(force[~pinned]) for name, force in forces.items()}
    sizes["the fixed boundary"] = np.linalg.norm(total[fixed])
    sizes["the pins"] = np.linalg.norm(total[pinned & ~fixed])
    hard = [each for each in analysis.findings if each.constraint.weight is None]
    names = [each.constraint.kind.label for each in hard if len(each.over)]
    names += [name for name, size in sizes.items() if size > INVOLVED * max(sizes.values())]
    return tuple(dict.fromkeys(names)) if len(set(names)) > 1 else ()
