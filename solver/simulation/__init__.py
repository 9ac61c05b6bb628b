"""Cloth, ropes, soft and rigid bodies in contact, stepped implicitly.

Describing a scene loads neither numba nor scipy. The first use of `Simulation` does.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .attachments.options import Attachment
from .bodies.body import Body, Collider
from .bodies.cloth.options import Cloth
from .bodies.rigid.options import Rigid
from .bodies.rope.options import Hook, Rope
from .bodies.soft_body.options import SoftBody
from .bodies.tears import Tears
from .drive import Drive
from .fields import Field

if TYPE_CHECKING:
    from .bodies.kinds import loose_vertices
    from .proxy.advice import coming_apart
    from .proxy.proxy import Proxy
    from .simulation import Ending, FrameReport, Simulation

__all__ = [
    "Attachment",
    "Body",
    "Cloth",
    "Collider",
    "Drive",
    "Ending",
    "Field",
    "FrameReport",
    "Hook",
    "Proxy",
    "Rigid",
    "Rope",
    "Simulation",
    "SoftBody",
    "Tears",
    "coming_apart",
    "loose_vertices",
]
_LATE = {
    "Proxy": ".proxy.proxy",
    "coming_apart": ".proxy.advice",
    "loose_vertices": ".bodies.kinds",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LATE.get(name, ".simulation"), __name__), name)
