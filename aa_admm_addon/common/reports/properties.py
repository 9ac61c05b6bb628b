"""What a run leaves behind for the panel and for scripts."""

import json
from typing import Any

from bpy.props import PointerProperty, StringProperty
from bpy.types import Image, PropertyGroup


class Report(PropertyGroup):
    summary: StringProperty(name="Summary", description="The last run's result in one line")
    warning_lines: StringProperty(name="Warnings", description="One line for each shortfall")
    figures_json: StringProperty(name="Figures", description="The last run's figures, as JSON")
    plot: PointerProperty(name="Plot", description="The last run's residuals", type=Image)

    @property
    def warnings(self) -> list[str]:
        return self.warning_lines.splitlines()

    @property
    def figures(self) -> dict[str, Any]:
        return json.loads(self.figures_json or "{}")


class HeatMap(PropertyGroup):
    title: StringProperty(name="Title", description="What the colours show; empty when hidden")
    label_lines: StringProperty(name="Labels", description="The legend, from low to high")
    covered: StringProperty(name="Covered", description="The colour attribute that was active")


CLASSES = (Report, HeatMap)
