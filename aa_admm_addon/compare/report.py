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
    trials = {"Accelerated": accelerated, "Plain ADMM": plain}
    settings_of(obj).format_version = FORMAT
    reports = settings_of(obj).comparison
    curves = _curves(trials, by_time=False)
    store_report(reports.by_iteration, outcome, figures, curves, title="Compare by Iteration")
    curves = _curves(trials, by_time=True)
    store_report(
        reports.by_time, Outcome(""), {}, curves, x_label="Seconds", title="Compare by Time"
    )
    return outcome


def _curves(trials: dict[str, Trial], *, by_time: bool) -> list[Curve]:
    """The residuals, held level over each Levenberg-Marquardt step, which has a dot."""
    curves = []
    dots: list[tuple[float, float]] = []
    for label, trial in trials.items():
        history = trial.history
        after = [count for count, _ in trial.descents]
        seconds = [each for _, each in trial.descents]
        costs = np.insert(np.diff(history.seconds, prepend=0), after, seconds)
        x = np.cumsum(costs) if by_time else np.arange(1, len(costs) + 1)
        is_iteration = np.insert(np.ones(len(history), bool), after, False)
        y = history.forward[np.maximum(np.cumsum(is_iteration) - 1, 0)]
        curves.append(Curve(label, x, y))
        dots += zip(x[~is_iteration], y[~is_iteration], strict=True)
    if dots:
        places, levels = np.transpose(dots)
        curves.append(Curve("Levenberg-Marquardt step", places, levels, is_dotted=True))
    return curves


def _figures(trial: Trial) -> dict[str, Any]:
    count = trial.iterations or len(trial.history)
    return {
        "reached": trial.iterations is not None,
        "iterations": count,
        "seconds": trial.history.seconds[count - 1],
        "rejected_steps": trial.history.rejected[:count].sum(),
        "descent_steps": len(trial.descents),
        "descent_seconds": sum(seconds for _, seconds in trial.descents),
    }


def _text(trial: Trial) -> str:
    effort = "{iterations:,} iterations in {seconds:.2g} s"
    if trial.descents:
        effort += " and {descent_steps:,} Levenberg-Marquardt steps in {descent_seconds:.2g} s"
    effort = effort.format(**_figures(trial))
    return effort if trial.iterations else f"not there after {effort}"
