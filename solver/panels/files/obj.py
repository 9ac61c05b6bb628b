"""Wavefront OBJ with a named object for each part, as Rhino reads it."""

import re
from collections.abc import Callable, Sequence

from ...arrays import Floats
from ..members import Members
from .parts import parts_of


def obj_text(frames: Sequence[Members], turned: Callable[[Floats], Floats] | None = None) -> str:
    """In the mesh's own unit, so that it lies on the model. `turned` gives it other axes."""
    lines = [f"# AA-ADMM parts. A unit is {frames[0]._millimetres:g} mm."]
    count = 1
    for members in frames:
        # The format has no quoting: a name ends at a space, and a backslash joins two lines.
        owner = re.sub(r"[^\w.-]", "_", members.name)
        for part in parts_of(members):
            name = f"{owner}_{part.kind}_{part.number}"
            points = part.points / members._millimetres
            lines += [f"o {name}", f"g {name}"]
            lines += [
                f"v {x!r} {y!r} {z!r}"
                for x, y, z in (turned(points) if turned else points).tolist()
            ]
            lines += [f"f {' '.join(str(count + k) for k in face)}" for face in part.faces]
            count += len(points)
    return "\n".join([*lines, ""])
