"""What an attachment is given. A setting declared here is in the sidebar too."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from ...settings import Setting


@dataclass(frozen=True, kw_only=True)
class Attachment:
    """Keeps `vertices` of a body where they start, as seen from the surface named `target`."""

    target: str
    vertices: Sequence[int]
    enabled: bool = Setting(
        "Enabled", "Keyframe it off to let go", True, in_presets=False, keyable=True
    ).field()
    in_place: bool = Setting(
        "In Place",
        "Keyframed on, it takes hold where things are then, and not as they were at the start",
        False,
        in_presets=False,
    ).field()
    springy: bool = Setting("Springy", "Hold by a spring, and not exactly", False).field()
    stiffness: float = Setting(
        "Stiffness (N/m)",
        "Of the spring, for all the vertices together",
        100.0,
        limits=(1e-4, 1e9),
        accepts=(1e-12, inf),
        digits=1,
        needs="springy",
        keyable=True,
    ).field()
    breaking_force: float = Setting(
        "Breaks At (N)",
        "The net force on all the vertices at which it lets go for good; 0 is never",
        0.0,
        limits=(0, 1e9),
        accepts=(0, inf),
        digits=1,
    ).field()
    rips: bool = Setting(
        "Stitch by Stitch",
        "Each vertex lets go by itself, once it bears its even share of that force",
        False,
        needs="breaking_force",
    ).field()
