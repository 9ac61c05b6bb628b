"""Storing a run's result in a `Report` property group."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import bpy

from ..jobs import Outcome
from .plots import Curve, plot_image


def store_report(
    report: Any,
    outcome: Outcome,
    figures: Mapping[str, Any],
    curves: Sequence[Curve] = (),
    *,
    x_label: str = "Iteration",
    y_label: str = "Residual",
    title: str = "Residuals",
) -> None:
    """Replace what `report` holds. `figures` are numbers, text, lists, dicts or numpy arrays."""
    clear_report(report)
    report.summary = outcome.summary
    report.warning_lines = "\n".join(outcome.warnings)
    report.figures_json = json.dumps(dict(figures), default=lambda array: array.tolist())
    if curves:
        # Lettering needs a temporary file. A full disk may cost the plot, but not the result.
        with suppress(OSError):
            name = f"{report.id_data.name} {title}"
            report.plot = plot_image(name, curves, x_label=x_label, y_label=y_label)


def clear_report(report: Any) -> None:
    """Empty `report`, and delete its plot unless something else uses it."""
    plot = report.plot
    report.summary = report.warning_lines = report.figures_json = ""
    report.plot = None
    if plot and not plot.library:
        # In a file from Blender 4, Blender 5 leaves the owner a second pointer to the plot.
        others = bpy.data.user_map(subset=[plot])[plot] - {report.id_data, *bpy.data.screens}
        if not others:
            bpy.data.images.remove(plot)
