"""Solids, cutting files and schedules, and what to say of them. Needs no Blender."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ....solver import InputError
from ....solver.arrays import Floats, Ints, listing
from ....solver.panels import (
    Members,
    Nesting,
    Panels,
    Stock,
    dxf_text,
    member_schedule,
    panel_schedule,
    svg_text,
)
from ...common.files import write_text
from ...common.jobs import Outcome
from ..text import angle_text

WRITERS = {".dxf": dxf_text, ".svg": svg_text, ".csv": panel_schedule}
# The mark makes spreadsheets read the names as Unicode.
CSV_ENCODING = "utf-8-sig"
REJECTED = {
    "CROSSED": "outlines that cross themselves cannot be cut",
    "NO AREA": "faces with no area cannot be cut",
    "TOO SMALL": "too small for this thickness and gap",
}
"""By the key in `Panels.faults`."""


def export_panels(path: Path, meshes: Sequence[Panels], stock: Stock | None = None) -> Outcome:
    """Write the format that the extension names."""
    kind = path.suffix.lower()
    if kind not in WRITERS:
        raise InputError(f"{path.name}: the name must end in .dxf, .svg or .csv")
    nesting = Nesting(meshes, stock) if stock else None
    encoding = CSV_ENCODING if kind == ".csv" else "utf-8"
    write_text(path, WRITERS[kind](meshes, nesting), encoding=encoding)
    summary = f"Wrote {sum(len(panels.numbers) for panels in meshes):,} panels to {path}"
    if joined := sum(panels.joined for panels in meshes):
        summary += f". Joining triangles, or faces round holes, made them {joined:,} fewer"
    faults = [f"{panels.name}: {line}" for panels in meshes for line in _faults(panels)]
    if nesting:
        size = f"{nesting.stock.width:g} by {nesting.stock.height:g} mm"
        if nesting.sheets:
            summary += f". {nesting.sheets:,} sheets of {size}, with {1 - nesting.used:.1%} waste"
        faults += [
            f"{panels.name}: no sheet of {size} fits panels {listing(panels.numbers[each])}"
            for panels, each in zip(meshes, nesting.too_large, strict=True)
            if each
        ]
    notes = [f"{panels.name}: {line}" for panels in meshes for line in _notes(panels)]
    return Outcome(summary, (*faults, *notes), missed=bool(faults))


def export_members(path: Path, frames: Sequence[Members]) -> Outcome:
    require_csv(path)
    write_text(path, member_schedule(frames), encoding=CSV_ENCODING)
    faults = tuple(f"{each.name}: {line}" for each in frames for line in _beam_faults(each))
    return Outcome(f"Wrote the members to {path}", faults, missed=bool(faults))


def require_csv(path: Path) -> None:
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path.name}: members are listed only in a .csv file")


def built(panels: Panels, members: Members) -> tuple[tuple[Floats, list[list[int]], Ints], Outcome]:
    """What `Panels.solids` gives, and its report."""
    if not panels.thickness:
        raise InputError("the thickness has to be over 0")
    solids = panels.solids()
    faults = [*_faults(panels), *_beam_faults(members)]
    if not (count := len(np.unique(solids[2]))):
        raise InputError(f"no panel can be built; {'; '.join(faults)}")
    if len(panels.overlaps):
        pairs = panels.numbers[panels.overlaps]
        faults.append(f"solids that still cut each other: panels {listing(np.unique(pairs))}")
    summary = f"Built {count:,} panels of {panels.types.max() + 1:,} types"
    if len(members.cut_lengths):
        worst = members.twists.argmax()
        summary += (
            f", and {len(members.cut_lengths) - len(members.too_short):,} beams. They twist by "
            f"{angle_text(members.twists.mean())} on average, and member {worst + 1} by the most, "
            f"{angle_text(members.twists[worst])}"
        )
    warnings = tuple(line[0].upper() + line[1:] for line in (*faults, *_notes(panels)))
    return solids, Outcome(summary, warnings, missed=bool(faults))


def solid_figures(panels: Panels, members: Members) -> dict[str, Any]:
    """Angles are in radians. `twists` are in the order of the member schedule."""
    return {
        "types": panels.types.max() + 1,
        "overlaps": panels.numbers[panels.overlaps] - 1,
        "twists": members.twists,
        "largest_twist": members.twists.max(),
    }


def _faults(panels: Panels) -> Iterator[str]:
    if len(panels.not_flat):
        yield (
            f"flagged as not flat, by up to {panels.warps.max():.3g} mm: "
            f"panels {listing(panels.numbers[panels.not_flat])}"
        )
    for key, words in REJECTED.items():
        if found := sorted(index for index, fault in panels.faults.items() if fault == key):
            yield f"{words}: panels {listing(panels.numbers[found])}"


def _notes(panels: Panels) -> Iterator[str]:
    if len(panels.flipped):
        yield (
            "normals that point against their neighbours' were turned round: "
            f"panels {listing(panels.flipped + 1)}"
        )


def _beam_faults(members: Members) -> Iterator[str]:
    if len(members.too_short):
        yield f"too short for beams of this size: members {listing(members.too_short + 1)}"
