"""What is under the mouse in a 3D viewport."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bpy.types import Context, Event
from bpy_extras.view3d_utils import region_2d_to_origin_3d, region_2d_to_vector_3d

from .....solver.arrays import Floats, Ints

REACH = 25
"""Pixels within which an edge is picked."""
TIE = 3
"""Pixels. Of edges that are this close on the screen, the one in front is picked."""


class Pointer:
    """The mouse over the main region of the context's viewport."""

    def __init__(self, context: Context, event: Event) -> None:
        def is_over(region: Any) -> bool:
            x, y = event.mouse_x - region.x, event.mouse_y - region.y
            return bool(0 <= x < region.width and 0 <= y < region.height)

        regions = context.area.regions
        under = [each for each in regions if is_over(each)]
        self.is_in_view = bool(under) and all(each.type == "WINDOW" for each in under)
        self._region: Any = under[0] if self.is_in_view else regions[-1]
        self._place = event.mouse_x - self._region.x, event.mouse_y - self._region.y

    def ray(self) -> tuple[Any, Any]:
        """Its origin and its direction in the world."""
        view = self._region, self._region.data, self._place
        return region_2d_to_origin_3d(*view), region_2d_to_vector_3d(*view)

    def nearest(self, points: Floats, groups: Sequence[Ints]) -> int | None:
        """Which of the `groups` of (k, 2) edges has the nearest, if any is within reach."""
        if not groups:
            return None
        edges = np.vstack(groups)
        matrix = np.array(self._region.data.perspective_matrix)
        x, y, depth, w = np.moveaxis(points[edges] @ matrix[:, :3].T + matrix[:, 3], 2, 0)
        with np.errstate(all="ignore"):
            screen = (x / w + 1) * self._region.width + 1j * (y / w + 1) * self._region.height
            start, end = (screen / 2 - complex(*self._place)).T
            shares = np.nan_to_num((start / (start - end)).real).clip(0, 1)
            gaps = np.where((w > 0).all(axis=1), abs(start + shares * (end - start)), np.inf)
        if not gaps.min() < REACH:
            return None
        near = np.flatnonzero(gaps < gaps.min() + TIE)
        owners = np.arange(len(groups)).repeat([len(group) for group in groups])
        return int(owners[near[(depth / w)[near, 0].argmin()]])
