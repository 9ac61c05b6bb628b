"""Which limits stand in each other's way.

Where no mesh meets them all, their forces grow without bound and balance one another.
"""

import numpy as np

from ...arrays import Floats
from ..analysis import Analysis
from ..design import Design
from .block import Block

INVOLVED = 0.1
"""A limit takes part if its force on the mesh is over this share of the largest."""


def conflicts(
    design: Design, analysis: Analysis, asked: list[Block], guards: list[Block]
) -> tuple[str, ...]:
    """Two names or more, as in the sidebar, or none."""
    count = len(design.mesh.positions)
    forces: dict[str, Floats] = {}
    named = [(design._constraints[b.owner].kind.label, b) for b in asked if b.stiffness is None]
    for name, block in [*named, *(("No Collapse", guard) for guard in guards)]:
        if len(block.active):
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
