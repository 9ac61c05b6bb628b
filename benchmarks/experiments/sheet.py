"""What the experiments share: racing methods on one problem, and a page of plots and tables."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.lib.stride_tricks import sliding_window_view

from aa_admm.solver.admm import Algorithm, History, Iterate, Settings, Solver, SplitProblem

Method = Callable[[SplitProblem], Solver]
REPEAT_SECONDS = 10
PLAIN, OURS = "ADMM", "Anderson, m = 6"


@dataclass(frozen=True)
class Setup:
    data: Path | None
    small: bool

    def size(self, full: int, small: int) -> int:
        return small if self.small else full


def anderson(algorithm: Algorithm, memory: int = 6) -> Method:
    return lambda problem: Solver(problem, Settings(algorithm=algorithm, memory=memory))


def pair(algorithm: Algorithm) -> dict[str, Method]:
    return {PLAIN: anderson(algorithm, 0), OURS: anderson(algorithm)}


def run(method: Method, problem: SplitProblem, start: Iterate, iterations: int) -> History:
    """Leaves `problem` at the last iterate. Stops early at the level of rounding."""
    solver = method(problem)
    solver.restart(start)
    solver.advance(1)
    solver.advance(iterations - 1, tolerance=1e-10 * solver.combined)
    return solver.history()


def race(
    methods: Mapping[str, Method], problem: SplitProblem, start: Iterate, iterations: int
) -> dict[str, History]:
    """Each method in turn, up to three times, keeping the least time for each iteration."""
    rounds, deadline = [], time.perf_counter() + REPEAT_SECONDS
    for method in methods.values():
        run(method, problem, start, 3)  # loads the kernels
    while len(rounds) < 3 and (not rounds or time.perf_counter() < deadline):
        rounds.append({k: run(method, problem, start, iterations) for k, method in methods.items()})
    return {label: _fastest([results[label] for results in rounds]) for label in methods}


def _fastest(repeats: Sequence[History]) -> History:
    last = repeats[-1]
    steps = [np.diff(h.seconds, prepend=0)[: len(last)] for h in repeats if len(h) >= len(last)]
    return replace(last, seconds=np.cumsum(np.min(steps, axis=0)))


def equal_time(histories: Mapping[str, History], seconds: float) -> dict[str, int]:
    """The iterations that each method completes in that time."""
    return {label: max(1, int(np.sum(h.seconds <= seconds))) for label, h in histories.items()}


def _held(residuals: np.ndarray) -> np.ndarray:
    """The largest of each residual and the next nine, since an extrapolation can dip and return."""
    return sliding_window_view(np.pad(residuals, (0, 9), "edge"), 10).max(axis=1)


class Sheet:
    """One experiment's plots, in rows of two, and its tables in Markdown."""

    def __init__(self, name: str) -> None:
        self.text = f"## {name}\n"
        self._figure, self._rows = Figure(layout="constrained"), []

    def row(self, count: int = 2) -> Any:
        """The axes of a new row of plots."""
        self._rows.append([self._figure.add_subplot() for _ in range(count)])
        return self._rows[-1]

    def table(self, title: str, headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
        cells = [[f"{v:.3g}" if isinstance(v, float) else str(v) for v in row] for row in rows]
        lines = [f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *cells)]
        self.text += "\n".join(["", title, "", *lines, ""])

    def compare(
        self, title: str, histories: Mapping[str, History], residual: str = "combined"
    ) -> None:
        """Plot a race, and tabulate the way to the level that its first method reaches."""
        curves = {label: getattr(history, residual) for label, history in histories.items()}
        for axes, unit in zip(self.row(), ("iterations", "seconds"), strict=True):
            for index, (label, values) in enumerate(curves.items()):
                timed = unit == "seconds"
                across = histories[label].seconds if timed else np.arange(1, len(values) + 1)
                axes.semilogy(across, values, label=label, color=f"C{index - 1}" if index else "k")
            axes.set(title=title, xlabel=unit, ylabel=f"{residual} residual")
            axes.grid(alpha=0.3)
        axes.legend(fontsize="small")

        first = next(iter(curves.values()))
        level, rows, baseline = max(_held(first).min(), 1e-6 * first[0]), [], 0.0
        for label, history in histories.items():
            reached = np.flatnonzero(_held(curves[label]) <= level)
            if not len(reached):
                rows.append([label, f"over {len(history)}", history.rejected.sum(), "-"])
                continue
            end = reached[0]
            baseline = baseline or history.seconds[end]
            ratio = f"{history.seconds[end] / baseline:.2f}"
            rows.append([label, end + 1, history.rejected[: end + 1].sum(), ratio])
        goal = f"{title}: until the {residual} residual is {level / first[0]:.1e} of its start"
        self.table(goal, ["method", "iterations", "rejected", "relative time"], rows)

    def pictures(self, images: Mapping[str, Any], **options: Any) -> None:
        for axes, (title, image) in zip(self.row(len(images)), images.items(), strict=True):
            axes.imshow(image, **options)
            axes.set(title=title, xticks=[], yticks=[])

    def save(self, path: Path) -> None:
        grid = self._figure.add_gridspec(len(self._rows), 6)
        for index, row in enumerate(self._rows):
            width = 6 // len(row)
            for column, axes in enumerate(row):
                axes.set_subplotspec(grid[index, column * width : (column + 1) * width])
        self._figure.set_size_inches(11, 3.6 * len(self._rows))
        self._figure.savefig(path, dpi=100)
