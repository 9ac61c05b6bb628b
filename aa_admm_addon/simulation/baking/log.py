"""What happened in each frame of a bake, and the report made from that."""

from collections.abc import Iterable
from itertools import compress, groupby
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
        self.warnings: dict[str, list[int]] = {}
        """The frames of each sentence."""
        self.events: dict[str, list[int]] = {}
        """The same for what happened and is no fault, such as a cut."""

    def add(self, frame: int, report: "FrameReport") -> None:
        self.per_frame["frame"].append(frame)
        for name in COLUMNS:
            self.per_frame[name].append(getattr(report, name))
        self.warn(frame, report.warnings)
        if any(ending.name == "RESTLESS" for ending in report.endings):
            self.note(frame, "a solve stopped just short of its tolerance")
        for attachment in report.broken:
            self.note(frame, f"{attachment} broke")

    @property
    def figures(self) -> dict[str, Any]:
        """All that a later bake needs to `begin_with`."""
        return {"per_frame": self.per_frame, "warnings": self.warnings, "events": self.events}

    def begin_with(self, earlier: dict[str, Any], last: int) -> None:
        """Take what the `figures` of an `earlier` log have up to the `last` frame."""
        rows = earlier.get("per_frame", {})
        kept = [frame <= last for frame in rows.get("frame", ())]
        for name, column in self.per_frame.items():
            column += compress(rows.get(name, ()), kept)
        self.warnings = _up_to(earlier.get("warnings", {}), last)
        self.events = _up_to(earlier.get("events", {}), last)
        if "warnings" not in earlier:  # The first release did not store them by frame.
            pairs = zip(self.per_frame["frame"], self.per_frame["converged"], strict=True)
            for frame in (frame for frame, converged in pairs if not converged):
                self.warn(frame, ["A limit did not hold in frames that were kept"])

    def note(self, frame: int, event: str) -> None:
        self.events.setdefault(event, []).append(frame)

    def warn(self, frame: int, warnings: Iterable[str]) -> None:
        for warning in dict.fromkeys(warnings):
            self.warnings.setdefault(warning, []).append(frame)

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
        for event, frames in self.events.items():
            summary += f"; {event} at {frame_list(sorted(set(frames)))}"
        warnings = [
            f"{warning.rstrip('.')} ({frame_list(sorted(set(frames)))})"
            for warning, frames in self.warnings.items()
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


def _up_to(frames_of: dict[str, list[int]], last: int) -> dict[str, list[int]]:
    kept = {text: [f for f in frames if f <= last] for text, frames in frames_of.items()}
    return {text: frames for text, frames in kept.items() if frames}


def frame_list(frames: list[int]) -> str:
    """Ascending frame numbers in words, such as "frames 3 to 7, 12"."""
    runs = groupby(enumerate(frames), lambda pair: pair[1] - pair[0])
    spans = [[frame for _, frame in run] for _, run in runs]
    words = [f"{span[0]} to {span[-1]}" if len(span) > 1 else f"{span[0]}" for span in spans]
    text = f"frame{'s' * (len(frames) > 1)} {', '.join(words[:MOST_SPANS])}"
    others = sum(len(span) for span in spans[MOST_SPANS:])
    return f"{text} and {others} more" if others else text
