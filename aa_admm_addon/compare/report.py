"""The figures and the two plots of a comparison."""

from typing import Any

import numpy as np
from bpy.types import Object

from ..common.access import FORMAT, settings_of
from ..common.comparison import Comparison, Trial
from ..common.jobs import Outcome
from ..common.reports.plots import Curve
from ..common.reports.store import store_report


def store_comparison(obj: Object, comparison: Comparison) -> Outcome:
    accelerated = comparison.accelerated
    plain = comparison.plain
    outcome = Outcome(
        f"{comparison.goal}: {_text(accelerated)} with acceleration, {_text(plain)} without"
    )
    figures = {"accelerated": _figures(accelerated), "plain": _figures(plain)}
    histories = {"Accelerated": accelerated.history, "Plain ADMM": plain.history}
    settings_of(obj).format_version = FORMAT
    reports = settings_of(obj).comparison
    curves = [Curve(k, np.arange(1, len(h) + 1), h.forward) for k, h in histories.items()]
    store_report(reports.by_iteration, outcome, figures, curves, title="Compare by Iteration")
    curves = [Curve(k, h.seconds, h.forward) for k, h in histories.items()]
    store_report(
        reports.by_time, Outcome(""), {}, curves, x_label="Seconds", title="Compare by Time"
    )
    return outcome


def _figures(trial: Trial) -> dict[str, Any]:
    count = trial.iterations or len(trial.history)
    return {
        "reached": trial.iterations is not None,
        "iterations": count,
        "seconds": trial.history.seconds[count - 1],
        "rejected_steps": trial.history.rejected[:count].sum(),
        "descent_steps": len(trial.descents),
        "descent_seconds": sum(trial.descents),
    }


def _text(trial: Trial) -> str:
    effort = "{iterations:,} iterations in {seconds:.2g} s".format(**_figures(trial))
    if trial.descents:
        effort += (
            f" and {len(trial.descents):,} Levenberg-Marquardt steps in {sum(trial.descents):.2g} s"
        )
    return effort if trial.iterations else f"not there after {effort}"
