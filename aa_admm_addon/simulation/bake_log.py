"""What happened in each frame of a bake, and the report made from that."""

from itertools import groupby
from typing import TYPE_CHECKING, Any

from ..common.jobs import Outcome
from ..common.reports.plots import Curve

if TYPE_CHECKING:
    from ...solver.simulation import FrameReport

COLUMNS = ("iterations", "rejected", "seconds", "residual", "stretch", "converged")
MOST_SPANS = 6


class BakeLog:
    def __init__(self, warnings: list[str]) -> None:
        self.per_frame: dict[str, list[Any]] = {name: [] for name in ("frame", *COLUMNS)}
        self._warnings = warnings
        self._troubled_frames: dict[str, list[int]] = {}

    def add(self, frame: int, report: "FrameReport") -> None:
        self.per_frame["frame"].append(frame)
        for name in COLUMNS:
            self.per_frame[name].append(getattr(report, name))
        for warning in dict.fromkeys(report.warnings):
            self._troubled_frames.setdefault(warning, []).append(frame)

    @property
    def worst_stretch(self) -> float:
        return max(self.per_frame["stretch"], default=0.0)

    def outcome(self, baked: range, wanted: range, seconds: float, has_cloth: bool) -> Outcome:
        summary = f"Baked {frame_list(list(baked))} in {seconds:.1f} s"
        if has_cloth:
            summary += f"; stretch up to {self.worst_stretch:.2%}"
        warnings = [
            f"{warning.rstrip('.')} ({frame_list(frames)})"
            for warning, frames in self._troubled_frames.items()
        ]
        if baked != wanted:
            warnings.insert(0, f"Stopped before the last frame, {wanted[-1]}")
        missed = baked != wanted or not all(self.per_frame["converged"])
        return Outcome(summary, (*warnings, *self._warnings), missed)

    def curves(self, has_cloth: bool) -> list[Curve]:
        names = ["iterations", "residual", "stretch"] if has_cloth else ["iterations", "residual"]
        frames = self.per_frame["frame"]
        # A logarithmic axis has no zero, and cloth in free fall has no stretch at all.
        return [
            Curve(name.title(), frames, [max(value, 1e-10) for value in self.per_frame[name]])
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
