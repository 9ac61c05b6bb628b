"""What happened in each frame of a bake, and the report made from that."""

from collections.abc import Iterable
from itertools import groupby
from typing import TYPE_CHECKING, Any

from ...common.jobs import Outcome

if TYPE_CHECKING:
    from ....solver.simulation import FrameReport

COLUMNS = ("iterations", "rejected", "seconds", "residual", "stretch", "converged")
MOST_SPANS = 6
"""Of frames, in one sentence."""
LEAST_PLOTTED = 1e-10
"""A logarithmic axis has no zero, and a body in free fall has no stretch at all."""


class BakeLog:
    def __init__(self) -> None:
        self.per_frame: dict[str, list[Any]] = {name: [] for name in ("frame", *COLUMNS)}
        self.cuts: list[int] = []
        """The frames at which something jumped."""
        self._troubled_frames: dict[str, list[int]] = {}

    def add(self, frame: int, report: "FrameReport") -> None:
        self.per_frame["frame"].append(frame)
        for name in COLUMNS:
            self.per_frame[name].append(getattr(report, name))
        self.warn(frame, report.warnings)

    def begin_with(self, earlier: dict[str, list[Any]], last: int) -> None:
        """Take the rows up to the `last` frame from an `earlier` log's `per_frame`."""
        count = sum(frame <= last for frame in earlier.get("frame", ()))
        for name, column in self.per_frame.items():
            column += earlier.get(name, [])[:count]
        rows = zip(self.per_frame["frame"], self.per_frame["converged"], strict=True)
        for frame in (frame for frame, converged in rows if not converged):
            self.warn(frame, ["A limit did not hold in frames that were kept"])

    def warn(self, frame: int, warnings: Iterable[str]) -> None:
        for warning in dict.fromkeys(warnings):
            self._troubled_frames.setdefault(warning, []).append(frame)

    @property
    def worst_stretch(self) -> float:
        return max(self.per_frame["stretch"], default=0.0)

    def outcome(self, baked: range, wanted: range, kept: int, seconds: float) -> Outcome:
        """The first `kept` of the `baked` frames came from an earlier bake."""
        new = frame_list(list(baked[kept:])) if baked[kept:] else "nothing"
        summary = f"Baked {new} in {seconds:.1f} s"
        if kept:
            summary += f", and kept {frame_list(list(baked[:kept]))}"
        if self.worst_stretch:
            summary += f"; stretch up to {self.worst_stretch:.2%}"
        if self.cuts:
            summary += f"; followed a cut at {frame_list(self.cuts)}"
        warnings = [
            f"{warning.rstrip('.')} ({frame_list(sorted(set(frames)))})"
            for warning, frames in self._troubled_frames.items()
        ]
        if baked != wanted:
            warnings.insert(0, f"Stopped before the last frame, {wanted[-1]}")
        missed = baked != wanted or not all(self.per_frame["converged"])
        return Outcome(summary, tuple(warnings), missed)

    def curves(self) -> list[tuple[str, list[int], list[float]]]:
        """For the plot: each one's label, frames and values."""
        names = ["iterations", "residual", *(["stretch"] if self.worst_stretch else [])]
        # A loop has each frame twice, and its later lap counts.
        latest = {frame: place for place, frame in enumerate(self.per_frame["frame"])}
        frames = sorted(latest)
        return [
            (
                name.title(),
                frames,
                [max(self.per_frame[name][latest[f]], LEAST_PLOTTED) for f in frames],
            )
            for name in names
        ]


def frame_list(frames: list[int]) -> str:
    """Ascending frame numbers in words, such as "frames 3 to 7, 12"."""
    runs = groupby(enumerate(frames), lambda pair: pair[1] - pair[0])
    spans = [[frame for _, frame in run] for _, run in runs]
    words = [f"{span[0]} to {span[-1]}" if len(span) > 1 else f"{span[0]}" for span in spans]
    text = f"frame{'s' * (len(frames) > 1)} {', '.join(words[:MOST_SPANS])}"
    others = sum(len(span) for span in spans[MOST_SPANS:])
    return f"{text} and {others} more" if others else text
