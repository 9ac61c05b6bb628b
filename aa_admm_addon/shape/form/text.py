"""What a form's forces say, in words and as figures. Needs no Blender."""

from typing import Any

import numpy as np

from ....solver.arrays import lengths
from ....solver.shape import Form
from ...common.jobs import Outcome
from ..text import force_text, share_text

BALANCED = 0.01
"""The share of a node's load that may be left over."""


def describe_form(form: Form) -> Outcome:
    numbers = form_figures(form)
    lines = [
        f"{name.capitalize()} of up to {force_text(numbers[f'largest_{name}'])}"
        for name in ("compression", "tension")
        if numbers[f"largest_{name}"]
    ]
    if form.loads.any():
        lines.append(f"It weighs {force_text(numbers['weight'])}")
    if form.ratio != 1:
        lines.append(f"The warp has {form.ratio:g} times the weft's stress")
    lines.append(
        f"{np.count_nonzero(form.supports):,} supports take up to "
        f"{force_text(numbers['largest_reaction'])} each"
    )
    warnings = []
    if form.imbalance > BALANCED:
        warnings.append(f"A node is out of balance by {share_text(form.imbalance)}")
    if form.in_free_edge > numbers["weight"]:
        warnings.append(
            f"A free edge carries {form.in_free_edge / numbers['weight']:.1f} times the whole "
            "weight. An edge that is straight in plan can take no thrust from the side, and lies "
            "flat: raise Edge Sag or Rise, or give the mesh lines along that edge and groins that "
            "run to the supports"
        )
    if form.in_groin > BALANCED * form.loads.max():
        warnings.append(
            f"Groins of up to {force_text(form.in_groin)} run across faces, and are in no edge's "
            "force. To list them, or to Solve with Balance, add edges along them"
        )
    if not form.has_settled:
        warnings.append(
            "The nodes balance, but the stress has not settled. A neck between supports that are "
            "far apart keeps narrowing; bring them nearer, or raise Warp to Weft"
        )
    return Outcome(". ".join(lines), tuple(warnings), missed=not numbers["met"])


def form_figures(form: Form) -> dict[str, Any]:
    """Forces are in newtons."""
    return {
        "met": form.imbalance <= BALANCED and form.has_settled,
        "imbalance": form.imbalance,
        "largest_compression": (-form.forces).max(initial=0),
        "largest_tension": form.forces.max(initial=0),
        "largest_reaction": lengths(form.reactions).max(),
        "ratio": form.ratio,
        "weight": form.loads.sum(),
    }
