"""What a shape's analysis says, in words and as figures.

Words give panels and nodes the numbers that the workshop files do. Figures hold indices from 0.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...solver.arrays import Ints, lengths, listing
from ...solver.mesh.creases import creases_near
from ...solver.shape import (
    Analysis,
    Balance,
    Design,
    Ending,
    Finding,
    FoldRange,
    Panelling,
    PanelTypes,
    Planar,
    Result,
    analyse,
)
from ..common.jobs import Outcome

ELEMENTS = {"POINT": "vertices", "EDGE": "edges", "FACE": "faces", "CORNER": "corners"}
FAR = 0.04
"""A result that leaves its reference by this share of its diameter gets a warning."""
CRUMPLED = math.radians(15)
"""So does one in which a fold has grown by this much."""
COARSE = 0.3
"""And a layout that leaves its surface by this many panel sizes."""
WHOLE = 0.95
"""And one with under this share of its surface's area."""
DOUBLED = math.radians(150)
"""And one with a fold over this, as on an edge that is thinner than its panels are wide."""


def length_text(length: float, metres: float) -> str:
    """A `length` in units of `metres`, in millimetres or, from one metre up, in metres."""
    value = length * metres
    return f"{_digits(value)} m" if value >= 1 else f"{_digits(1000 * value)} mm"


def angle_text(radians: float) -> str:
    return f"{_digits(math.degrees(radians))}°"


def share_text(share: float) -> str:
    return f"{_digits(100 * share)}%"


def force_text(newtons: float) -> str:
    return f"{_digits(newtons / 1000)} kN" if newtons >= 1000 else f"{_digits(newtons)} N"


def _digits(value: float) -> str:
    return np.format_float_positional(round(value, 7), precision=3, fractional=False, trim="-")


def describe(
    analysis: Analysis,
    tolerance: float,
    metres: float,
    *,
    with_measures: bool = False,
    with_types: bool = False,
) -> Outcome:
    """A line on every constraint, and a warning for whatever does not hold."""
    lines = [_line(finding, metres) for finding in analysis.findings]
    if with_types or _asks_for_types(analysis):
        lines.append(f"{analysis.types.max() + 1:,} types among {len(analysis.types):,} panels")
    if with_measures:
        warp = analysis.mesh.warps().max()
        gap = analysis.mesh.diagonal_gaps().max()
        lines.append(
            f"Worst warp: {length_text(warp, metres)} from the best plane, "
            f"{length_text(gap, metres)} between diagonals"
        )
    has_limit = any(isinstance(each.constraint, FoldRange) for each in analysis.findings)
    if (fold := analysis.folds.max()) and lines and not has_limit:
        lines.append(f"{FoldRange.state} {angle_text(fold)}")
    distance = analysis.distances.max()
    if not lines or distance > tolerance / 100:
        lines.append(f"Within {length_text(distance, metres)} of the reference")
    warnings = tuple(_warnings(analysis, tolerance, metres))
    return Outcome(". ".join(lines), warnings, missed=not analysis.met)


def _asks_for_types(analysis: Analysis) -> bool:
    return any(isinstance(each.constraint, PanelTypes) for each in analysis.findings)


def describe_panelling(panelling: Panelling, size: float, metres: float) -> Outcome:
    analysis = panelling.result.analysis
    outcome = describe(analysis, panelling.design.tolerance, metres)
    warnings = outcome.warnings
    if analysis.distances.max() > COARSE * size:
        warnings += ("The panels are too large to follow the surface everywhere",)
    if len(doubled := analysis.mesh.edges[analysis.folds > DOUBLED]):
        warnings += (f"Panels fold back on each other at nodes {listing(np.unique(doubled) + 1)}",)
    if panelling.covered < WHOLE:
        warnings += (
            f"The panels cover {panelling.covered:.0%} of the surface's area; a smaller size "
            "takes in more",
        )
    if panelling.slit:
        warnings += (
            f"A gap of about {length_text(panelling.slit, metres)} between patches is left open; "
            "a larger Weld closes it",
        )
    if panelling.lost_symmetry:
        warnings += ("The panels are less symmetric than the surface; another size may mend that",)
    level = abs(np.subtract(*analysis.mesh.positions[analysis.mesh.edges.T, 2])) < size / 1000
    widths = analysis.mesh.edge_lengths()[level]
    has_floors = any(getattr(each, "floors", False) for each in panelling.design.constraints)
    lines = [f"Laid {len(analysis.mesh.faces):,} panels"]
    if has_floors and len(widths):
        spans = (length_text(width, metres) for width in (widths.min(), widths.max()))
        lines.append(f"Along the floors they are from {' to '.join(spans)} wide")
    if panelling.mirrors:
        lines.append(f"They have {panelling.mirrors} mirror plane{'s' * (panelling.mirrors > 1)}")
    elif panelling.turns > 1:
        lines.append(f"They repeat {panelling.turns} times round the axis")
    if panelling.welded > size / 10:
        lines.append(f"Welded {length_text(panelling.welded, metres)} of gaps between patches")
    summary = ". ".join([*lines, outcome.summary])
    return Outcome(summary, warnings, outcome.missed)


def describe_result(design: Design, result: Result, metres: float) -> Outcome:
    outcome = describe(result.analysis, design.tolerance, metres)
    warnings = outcome.warnings
    if outcome.missed and result.analysis.resolution < design.tolerance / 4:
        if result.conflicts:
            *others, last = result.conflicts
            warnings += (f"These conflict: {', '.join(others)} and {last}",)
        steps = len(result.history) + len(result.history.descents)
        warnings += (
            f"This is the best result in {steps:,} iterations, after which {result.ending.value}. "
            "Loosen the tolerance, free some pins or the boundary, or make a constraint soft",
        )
        if {Balance, Planar} <= set(map(type, design.constraints)):
            warnings += (
                "Flat panels that balance have to follow the vault's curvature, which a grid "
                "between straight supports cannot. Use Panelise, and ask for Balance on its panels",
            )
    warnings += tuple(_costs(design, result, metres))
    if not result.guard_held:
        warnings += ("Some edges are under half their starting length, or corners nearly folded",)
    summary = outcome.summary
    if result.ending is Ending.UNCHANGED and design.record and result.analysis.met:
        summary += ". Nothing needed to move"
    if _asks_for_types(result.analysis):
        before = analyse(design)
        summary += (
            f". Before, there were {before.types.max() + 1:,} types, within "
            f"{length_text(before.distances.max(), metres)} of the reference"
        )
    if descents := result.history.descents:
        summary += (
            f". {len(result.history):,} ADMM iterations, and {len(descents):,} Levenberg-Marquardt "
            f"steps that took {result.history.descent_share:.0%} of the time"
        )
    return Outcome(summary, warnings, outcome.missed)


def _costs(design: Design, result: Result, metres: float) -> Iterator[str]:
    """Warnings about what the constraints have done to the design."""
    remedy = "Loosen the tolerance, or make a constraint soft"
    if _asks_for_types(result.analysis):
        remedy = "Ask for more types, or allow them to differ by more"
    elif any(isinstance(each, Planar) for each in design.constraints):
        remedy = "This mesh's lines suit flat panels badly: undo, and use Panelise"
    before = design.mesh.folds()
    after = result.analysis.folds
    sharper = np.flatnonzero(after - before > CRUMPLED)
    if design.reference is not None and len(sharper):
        middles = result.positions[design.mesh.edges[sharper]].mean(axis=1)
        sharper = sharper[after[sharper] - creases_near(design.reference, middles) > CRUMPLED]
    if len(sharper):
        worst = sharper[(after - before)[sharper].argmax()]
        a, b = design.mesh.node_numbers[design.mesh.edges[worst]]
        yield (
            f"The result is crumpled: the fold between nodes {a} and {b} "
            f"went from {angle_text(before[worst])} to {angle_text(after[worst])}. {remedy}"
        )
    distance = result.analysis.distances.max()
    size = 2 * lengths(result.positions - result.positions.mean(axis=0)).max()
    if distance > FAR * size:
        yield f"The result is up to {length_text(distance, metres)} from the reference. {remedy}"


def figures(analysis: Analysis) -> dict[str, Any]:
    """Lengths are in the mesh's unit, and angles in radians."""
    types = {"types": analysis.types.max() + 1} if _asks_for_types(analysis) else {}
    return types | {
        "met": analysis.met,
        "worst_warp": analysis.mesh.warps().max(),
        "worst_diagonal_gap": analysis.mesh.diagonal_gaps().max(),
        "sharpest_fold": analysis.folds.max(),
        "largest_distance": analysis.distances.max(),
        "mean_distance": analysis.distances.mean(),
        "non_convex": analysis.non_convex,
        "constraints": [
            {
                "name": finding.constraint.kind.label,
                "worst": finding.worst,
                "count": len(finding.elements),
                "vertices_over": vertices_over(analysis, finding),
                "faces_over": faces_over(analysis, finding),
            }
            for finding in analysis.findings
        ],
    }


def faces_over(analysis: Analysis, finding: Finding) -> Ints:
    """The faces that are out of tolerance or have a corner that is, the worst first."""
    if finding.constraint.domain == "CORNER":
        return _without_repeats(analysis.mesh.corner_faces[finding.over])
    return finding.over if finding.constraint.domain == "FACE" else finding.over[:0]


def vertices_over(analysis: Analysis, finding: Finding) -> Ints:
    """The vertices that are out of tolerance or end an edge that is, the worst first."""
    if finding.constraint.domain == "EDGE":
        return _without_repeats(analysis.mesh.edges[finding.over].ravel())
    return finding.over if finding.constraint.domain == "POINT" else finding.over[:0]


def _without_repeats(indices: Ints) -> Ints:
    return indices[np.sort(np.unique(indices, return_index=True)[1])]


def _amount(finding: Finding, value: float, metres: float) -> str:
    if finding.constraint.is_share:
        return share_text(value)
    return angle_text(value) if finding.constraint.is_angle else length_text(value, metres)


def _line(finding: Finding, metres: float) -> str:
    things = finding.constraint.elements or ELEMENTS[finding.constraint.domain]
    tally = f"{len(finding.over):,} of {len(finding.elements):,} {things} over"
    soft = "" if finding.constraint.weight is None else " (soft)"
    return f"{finding.constraint.state} {_amount(finding, finding.figure, metres)}; {tally}{soft}"


def _warnings(analysis: Analysis, tolerance: float, metres: float) -> Iterator[str]:
    panels, nodes = analysis.mesh.panel_numbers, analysis.mesh.node_numbers
    for finding in analysis.findings:
        name = finding.constraint.kind.label
        things = finding.constraint.elements or ELEMENTS[finding.constraint.domain]
        if finding.remark:
            yield finding.remark
        if not len(finding.elements):
            yield f"{name} applies to no {things}"
        if len(finding.over) and finding.constraint.weight is None:
            faces = faces_over(analysis, finding)
            vertices = vertices_over(analysis, finding)
            place = (
                f"panels {listing(panels[faces])}"
                if len(faces)
                else f"nodes {listing(nodes[vertices])}"
            )
            amount = _amount(finding, finding.worst, metres)
            yield f"{name} does not hold: out by up to {amount}, at {place}"
    if analysis.resolution > (tolerance if analysis.met else tolerance / 4):
        yield (
            f"This far from the origin, single precision stores coordinates in steps of "
            f"{length_text(analysis.resolution, metres)}, too coarse for a tolerance of "
            f"{length_text(tolerance, metres)}. Use Set Origin > Origin to Geometry, or loosen it"
        )
    if len(crossed := analysis.mesh.crossed()):
        yield f"Outlines that cross themselves cannot be cut: panels {listing(panels[crossed])}"
    if len(analysis.non_convex):
        yield f"Not convex: panels {listing(panels[analysis.non_convex])}"
