"""Solids, cutting files, schedules and models, and what to say of them. Needs no Blender."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ....solver import InputError
from ....solver.arrays import Floats, Ints, listing
from ....solver.panels import (
    Earlier,
    Laths,
    Members,
    Nesting,
    Panels,
    Patterns,
    Stock,
    dxf_text,
    ifc_text,
    lath_schedule,
    member_schedule,
    obj_text,
    panel_schedule,
    revisions,
    svg_text,
)
from ...common.files import read_text, write_text
from ...common.jobs import Outcome, naming
from ..files.axes import as_filed
from ..text import angle_text

DRAWINGS = {".dxf": dxf_text, ".svg": svg_text}
MODELS = (".ifc", ".obj")
COMPARED = (".csv", ".ifc")
"""The files that can say what has changed since an earlier schedule."""
MOST_BYTES = 500_000_000
# The mark makes spreadsheets read the names as Unicode.
CSV_ENCODING = "utf-8-sig"
REJECTED = {
    "CROSSED": "outlines that cross themselves cannot be cut",
    "NO AREA": "faces with no area cannot be cut",
    "STRAINED": "too curved to lie flat without wrinkles, so mark more seams",
    "TOO SMALL": "too small for this thickness and gap",
}
"""By the key in `Panels.faults`."""


def read_earlier(path: Path, kind: str) -> Earlier:
    """A schedule of each "panel" or of each "member"."""
    with naming(path.name):
        earlier = Earlier(read_text(path, most_bytes=MOST_BYTES, errors="replace"))
        if earlier.kind != kind:
            raise InputError(f"it lists {earlier.kind}s, and not {kind}s")
    return earlier


def describe_changes(counts: Counter[str]) -> str:
    words = [f"{counts[each]:,} {each}" for each in ("changed", "new", "deleted")]
    return f"Since the earlier schedule: {', '.join(words)} and {counts['same']:,} the same"


def export_panels(
    path: Path,
    meshes: Sequence[Panels],
    stock: Stock | None = None,
    *,
    frames: Sequence[Members] = (),
    earlier: Earlier | None = None,
    up: str = "Z",
) -> Outcome:
    """Write the format that the extension names. One of the `MODELS` needs the meshes' `frames`."""
    kind = path.suffix.lower()
    if kind not in (*DRAWINGS, *MODELS, ".csv"):
        raise InputError(f"{path.name}: the name must end in .dxf, .svg, .csv, .ifc or .obj")
    if earlier and kind not in COMPARED:
        raise InputError(f"{path.name}: only a .csv or an .ifc file can list the changes")
    nets = [each for each in meshes if isinstance(each, Laths)]
    parts = "laths" if nets else "panels"
    if earlier:
        require_panels(meshes)
    nesting = Nesting(meshes, stock) if stock and kind not in MODELS else None
    if kind == ".csv" and nets:
        write_text(path, lath_schedule(nets, nesting), encoding=CSV_ENCODING)
    elif kind == ".csv":
        write_text(path, panel_schedule(meshes, nesting, earlier), encoding=CSV_ENCODING)
    elif kind == ".ifc":
        write_text(path, ifc_text(frames, earlier))
    elif kind == ".obj":
        write_text(path, obj_text(frames, partial(as_filed, up=up)))
    else:
        write_text(path, DRAWINGS[kind](meshes, nesting))
    summary = f"Wrote {sum(len(panels.numbers) for panels in meshes):,} {parts} to {path}"
    if nets:
        summary += _lath_figures(nets)
    if strains := [each.strains.max() for each in meshes if isinstance(each, Patterns)]:
        summary += f". Unrolling changed lengths by up to {max(strains):.3%}"
    if beams := sum(len(each.cut_lengths) - len(each.too_short) for each in frames):
        summary += f", with {beams:,} beams"
    if earlier:
        found = (revisions(p, earlier.of(p.name, is_alone=len(meshes) == 1)) for p in meshes)
        summary += f". {describe_changes(sum(map(Counter, found), Counter()))}"
    if joined := sum(panels.joined for panels in meshes):
        summary += f". Joining triangles, or faces round holes, made them {joined:,} fewer"
    faults = [f"{panels.name}: {line}" for panels in meshes for line in _faults(panels)]
    faults += [f"{each.name}: {line}" for each in frames for line in _beam_faults(each)]
    if nesting:
        size = f"{nesting.stock.width:g} by {nesting.stock.height:g} mm"
        if nesting.sheets:
            summary += f". {nesting.sheets:,} sheets of {size}, with {1 - nesting.used:.1%} waste"
        faults += [
            f"{panels.name}: no sheet of {size} fits {parts} {listing(panels.numbers[each])}"
            for panels, each in zip(meshes, nesting.too_large, strict=True)
            if each
        ]
    notes = [f"{panels.name}: {line}" for panels in meshes for line in _notes(panels)]
    return Outcome(summary, (*faults, *notes), missed=bool(faults))


def require_panels(meshes: Sequence[Panels]) -> None:
    if any(isinstance(each, Laths) for each in meshes):
        raise InputError("whole laths cannot be compared with an earlier schedule; list members")


def _lath_figures(nets: Sequence[Laths]) -> str:
    laths = [lath for net in nets for lath in net.laths]
    metres = np.array([lath.places[-1] for lath in laths]) / 1000
    bend, twist = 1000 * np.max([(lath.bends[0], lath.twist) for lath in laths], axis=0)
    text = f", {metres.sum():.4g} m in all and up to {metres.max():.4g} m long. They "
    text += f"bend to a radius of {1 / bend:.3g} m" if bend > 1e-3 else "do not bend"
    return f"{text}, and twist by up to {np.degrees(twist):.1f}° a metre"


def export_members(
    path: Path, frames: Sequence[Members], earlier: Earlier | None = None
) -> Outcome:
    require_csv(path)
    write_text(path, member_schedule(frames, earlier), encoding=CSV_ENCODING)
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
            f"{angle_text(members.twists.mean())} on average, and member {members.numbers[worst]} "
            f"by the most, {angle_text(members.twists[worst])}"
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
            f"panels {listing(np.unique(panels.numbers[panels.of_faces[panels.flipped]]))}"
        )


def _beam_faults(members: Members) -> Iterator[str]:
    if len(members.too_short):
        numbers = listing(members.numbers[members.too_short])
        yield f"too short for beams of this size: members {numbers}"
