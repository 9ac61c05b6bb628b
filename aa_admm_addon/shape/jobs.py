"""The work on shapes that Blender and the command line share."""

from collections.abc import Sequence
from pathlib import Path

from ...solver import InputError
from ...solver.admm import Settings
from ...solver.arrays import listing
from ...solver.panels import Panels, dxf_text, member_schedule, panel_schedule, svg_text
from ...solver.shape import Design, Optimisation, Result
from ..common.files import write_text
from ..common.jobs import Job, Outcome, Progress, naming


def require_aim(design: Design) -> None:
    if not (design.constraints or design.reference or design.smoothing):
        raise InputError("there is nothing to solve for; choose a preset or add a constraint")


def solving(name: str, design: Design, settings: Settings) -> Job[Result]:
    with naming(name):
        require_aim(design)
        optimisation = Optimisation(design, settings)
        while not optimisation.advance():
            text = f"{name}: iteration {optimisation.iterations:,}"
            yield Progress(max(optimisation.progress, 0.01), text)
        return optimisation.result()


def export_panels(path: Path, meshes: Sequence[Panels], *, members: bool = False) -> Outcome:
    """Write the format that the extension names. A CSV file lists the panels or the `members`."""
    kind = path.suffix.lower()
    if kind not in (".dxf", ".svg", ".csv"):
        raise InputError(f"{path.name}: the name must end in .dxf, .svg or .csv")
    if members and kind != ".csv":
        raise InputError(f"{path.name}: members are listed only in a .csv file")
    if kind == ".csv":
        # The mark makes spreadsheets read the names as Unicode.
        schedule = member_schedule if members else panel_schedule
        write_text(path, schedule(meshes), encoding="utf-8-sig")
    else:
        write_text(path, (dxf_text if kind == ".dxf" else svg_text)(meshes))
    if members:
        return Outcome(f"Wrote the members to {path}")
    warnings = tuple(
        f"{panels.name}: flagged as not flat, by up to {panels.warps.max():.3g} mm: "
        f"panels {listing(panels.not_flat + 1)}"
        for panels in meshes
        if len(panels.not_flat)
    )
    count = sum(len(panels.outlines) for panels in meshes)
    return Outcome(f"Wrote {count:,} panels to {path}", warnings, missed=bool(warnings))
