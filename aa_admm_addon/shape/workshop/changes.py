"""The panels that differ from an earlier schedule, as colours and an attribute on the model."""

from collections import Counter

import numpy as np
from bpy.types import Object

from ....solver.panels import Earlier, Panels, revisions
from ...common.access import is_linked
from ...common.reports.heat_map import show_heat_map
from ..attributes import write_attributes

WRITTEN_KEY = "aa_admm_revision"
TITLE = "Since the earlier schedule"
CODES = {"same": 0, "changed": 1, "new": 2}


def show_changes(obj: Object, panels: Panels, earlier: Earlier, *, is_alone: bool) -> Counter[str]:
    """Returns how many panels have each revision."""
    found = revisions(panels, earlier.of(panels.name, is_alone=is_alone))
    if not is_linked(obj) and not is_linked(obj.data):
        codes = np.array([CODES[each] for each in found[: len(panels.numbers)]])[panels.of_faces]
        write_attributes(obj, WRITTEN_KEY, {"revision": ("FACE", codes)})
        labels = ["Same", "", "New", "", "Changed"]
        shades = np.array([0.0, 4.0, 2.0])[codes]
        show_heat_map(
            obj, shades, domain="FACE", title=TITLE, top=4, label=lambda s: labels[round(s)]
        )
    return Counter(found)
