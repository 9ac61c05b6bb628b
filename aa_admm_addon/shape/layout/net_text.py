"""What to say of a net, or of seams, that have been laid. Needs no Blender."""

from ....solver.arrays import lengths, listing
from ....solver.panels import Strips
from ....solver.shape import Mesh, Net
from ...common.jobs import Outcome
from ..text import describe, length_text

STRAYED = 0.05
"""In mean edges. Planks that are further from the surface have changed its form."""


def describe_net(net: Net, surface: Mesh, metres: float) -> Outcome:
    covered, whole = (lengths(mesh.area_vectors()) for mesh in (net.mesh, surface))
    share = min(covered.sum() / whole.sum(), 1)
    laid = Outcome(f"Laid {len(covered):,} cells over {share:.0%} of the surface")
    if len(net.beams) and len(net.beams) < len(net.mesh._rim):
        laid = laid.warning_also(
            "The net ends short of the rim where it would shear too far, or meet itself. Lessen "
            "Smallest Angle, or try another Turn or Kind"
        )
    if not (net.design and net.analysis):
        return laid
    solved = describe(net.analysis, net.design.tolerance, metres)
    warnings = solved.warnings * solved.missed
    if (far := net.analysis.distances.max()) > STRAYED * net.mesh.edge_lengths().mean():
        warnings += (f"To be straight, planks leave the surface by {length_text(far, metres)}",)
    return Outcome(f"{laid.summary}. {solved.summary}", warnings, missed=solved.missed)


def describe_strips(strips: Strips, metres: float) -> Outcome:
    strain = strips.strains.max()
    outcome = Outcome(
        f"Cut {len(strips.widths):,} strips, up to {length_text(strips.widths.max(), metres)} "
        f"wide. Unrolling changes lengths by up to {strain:.3%}"
    )
    if not len(strips.unfit):
        return outcome
    warning = (
        f"Strips {listing(strips.unfit + 1)} are too wide, or too curved to lie flat. First mark a "
        "seam between any two masts, or try another Turn"
    )
    return Outcome(outcome.summary, (warning,), missed=True)
