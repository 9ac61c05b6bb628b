"""From any surface to flat panels that follow its curvature."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ...admm import Settings, Stepped
from ...arrays import Flags, Floats, as_elements, as_points, lengths, require_range
from ...errors import InputError
from ...mesh.mesh import Mesh
from ..analysis import analyse
from ..constraints.kept_joints import KeptJoints
from ..constraints.planar import Planar
from ..design import Design
from ..optimise.optimisation import Optimisation, Result
from ..surface.symmetry import Symmetry
from .brief import brief_of
from .convex import Ring, divided
from .draft import Draft
from .drafting import Drafting
from .freeing import FACE_CLOSENESS
from .grid.steering import Steering
from .hexagons import ROW
from .mirroring import images
from .proportions import proportions
from .revolved import revolved, ring_count

MOST_PANELS = 500_000
LONGEST_RATIO = 5.0
"""Of a panel's two sizes."""
WELD = 0.02
"""In panel sizes, if none is given: over the sag of a patch's facets, and under a meant gap."""
LARGEST_FACE = 2.3
"""In panel areas. A larger one, as at a singularity, is divided."""
TOLERANCE = 0.001
"""In panel sizes, if none is given."""


@dataclass(frozen=True, eq=False)
class Panelling:
    """Flat panels on a surface."""

    design: Design
    """Its mesh is the panels, and its reference is the surface."""
    result: Result
    covered: float
    """The panels' area over the surface's."""
    turns: int = 1
    mirrors: int = 0
    """The panels' symmetry: the order of their turn about an upright axis, and their mirrors."""
    lost_symmetry: bool = False
    """The surface has more."""
    welded: float = 0.0
    """The length of the gaps between patches that were closed."""
    slit: float = 0.0
    """The width of a narrow gap that was left open, if there is one."""


class Panelise(Stepped[Panelling]):
    """Lays flat panels of about `size` over `surface`, along its principal curvatures.

    With a `second_size`, `size` is the length along the first family of lines: the one that
    follows the `guide`, or else the one that is more nearly level. The `guide` is (k, 2, 3)
    segments near the surface. The (k, 2) edges `kept` of the surface become joints, as creases do.
    So do level planes `levels` apart. Patches up to `weld` apart are joined. The layout has the
    surface's `symmetry` about upright planes and axes, and its irregular nodes at the (k, 3) points
    `irregular`. `quads_only` allows no other face, even at the rim.
    `stored_in` is as in a `Design`.
    """

    def __init__(
        self,
        surface: Mesh,
        size: float,
        *,
        tolerance: float | None = None,
        second_size: float | None = None,
        guide: ArrayLike | None = None,
        kept: ArrayLike = (),
        settings: Settings | None = None,
        stored_in: ArrayLike | None = None,
        levels: float = 0.0,
        pattern: Literal["QUADS", "HEXAGONS"] = "QUADS",
        quads_only: bool = False,
        irregular: ArrayLike | None = None,
        symmetry: bool = True,
        weld: float | None = None,
    ) -> None:
        require_range("the panel size", size, 1e-15)
        if pattern not in ("QUADS", "HEXAGONS"):
            raise InputError(f"the pattern {pattern!r} is not one of QUADS, HEXAGONS")
        is_hexagons = pattern == "HEXAGONS"
        if is_hexagons and (quads_only or irregular is not None):
            raise InputError("Quads Only and irregular nodes are for the pattern of quads")
        if levels:
            require_range("the distance between levels", levels, size / LONGEST_RATIO)
        second_size = second_size or min(levels, size * LONGEST_RATIO) or size * ROW**is_hexagons
        require_range("the second size", second_size, size / LONGEST_RATIO, size * LONGEST_RATIO)
        self._unit = float(np.sqrt(size * second_size))
        self._sizes = (size / self._unit / (1 + is_hexagons), second_size / self._unit)
        area = lengths(surface.area_vectors()).sum() / self._unit**2
        if area > MOST_PANELS:
            raise InputError(
                f"that size makes {area:,.0f} panels, over the limit of {MOST_PANELS:,}"
            )
        if 0 < area < 1:
            raise InputError("one panel is larger than the whole surface; use a smaller size")
        reach = WELD if weld is None else weld / self._unit
        require_range("the weld distance in panel sizes", reach, 0, 0.5)
        self._design = Design(
            mesh=surface,
            constraints=[Planar()],
            tolerance=TOLERANCE * size if tolerance is None else tolerance,
            reference=surface,
            face_closeness=FACE_CLOSENESS,
            stored_in=stored_in,
        )
        self._settings = settings
        self._origin = self._design._origin
        self._quads_only = quads_only
        marks = as_elements(kept, 2, len(surface.positions), "the kept edges")
        places = as_points(
            np.zeros((0, 3)) if irregular is None else irregular, "the irregular nodes"
        )
        self._brief = brief_of(
            self._local(surface.positions),
            surface._triangles(),
            surface._leaders[marks],
            Steering(self._lines(guide), irregular=self._local(places), is_hexagons=is_hexagons),
            levels=levels / self._unit,
            weld=reach,
            has_symmetry=symmetry,
        )
        self._joints = KeptJoints(
            levels=levels, floors=self._brief.steering.has_floors, seams=marks
        )

    def _local(self, points: Floats) -> Floats:
        return (points - self._origin) / self._unit

    def _lines(self, guide: ArrayLike | None) -> Floats:
        ends = np.zeros((0, 3)) if guide is None else np.asarray(guide, float)
        if guide is not None and (ends.shape[1:] != (2, 3) or not len(ends)):
            raise InputError("the guide has to be a (k, 2, 3) array of segments")
        return self._local(as_points(ends.reshape(-1, 3), "the guide")).reshape(-1, 2, 3)

    def directions(self) -> Generator[float, None, Floats]:
        """Yield the fraction done, and return (k, 2, 3) short lines along both families."""
        lines = yield from Drafting(self._brief, self._sizes).directions()
        return self._origin + self._unit * lines

    def layout(self) -> Generator[float, None, Design]:
        """The first part of `steps`, which returns the panels before they are made flat."""
        return self._designed((yield from self._drafted()))

    def steps(self) -> Generator[float, None, Panelling]:
        brief = self._brief
        draft = yield from self._drafted()
        design = self._designed(draft)
        laid = design.mesh.positions

        def finished(result: Result) -> Design:
            """With a record, so that a further solve moves only what does not hold."""
            flat = replace(design, mesh=self._convex(result.analysis.mesh, draft.may_dent))
            record = flat._record_of(flat.mesh.positions, True)
            return replace(flat, record=replace(record, anchor=laid))

        if brief.is_revolved:  # It is flat already.
            symmetry = replace(brief.symmetry, order=ring_count(draft, brief.symmetry))
            first = replace(design, record=design._record_of(laid, True))
        else:
            symmetry, together = images(design.mesh, brief.symmetry, self._origin, self._unit)
            is_square = not (brief.steering.is_hexagons or brief.steering.has_floors)
            more = proportions(*self._unit * np.sort(self._sizes)) if is_square else []
            first = replace(design, constraints=[*design.constraints, *together, *more])
        result = yield from self._solved(first, 0.7)
        design = finished(result)
        # Part of a face has another best plane, and symmetry gives way to flatness.
        if not analyse(design).met and (result.analysis.met or symmetry.images > 1):
            symmetry = symmetry if result.analysis.met else Symmetry()
            result = yield from self._solved(design, 0.95)
            design = finished(result)
        area = lengths(design.mesh.area_vectors()).sum() / self._unit**2
        return Panelling(
            design,
            replace(result, analysis=analyse(design), record=design.record),
            covered=min(area / brief.surface.areas.sum(), 1.0),
            turns=symmetry.order,
            mirrors=symmetry.images - symmetry.order,
            lost_symmetry=symmetry.images < brief.symmetry.images and not brief.symmetry.is_round,
            welded=self._unit * brief.welded,
            slit=self._unit * brief.slit,
        )

    def _drafted(self) -> Generator[float, None, Draft]:
        brief, (first, second) = self._brief, self._sizes
        if brief.is_revolved:
            return revolved(brief.surface, brief.symmetry, self._sizes).renumbered()
        # Half, since a face at its tolerance already drags its neighbours far.
        # One under the default takes hardly more force, so it is no reason for more triangles.
        tolerance = max(self._design.tolerance / self._unit / 2, TOLERANCE)
        draft = yield from Drafting(brief, self._sizes).draft(
            None if self._quads_only else tolerance
        )
        if self._quads_only and any(len(ring) != 4 for ring in draft.rings):
            draft = yield from Drafting(brief, (2 * first, 2 * second)).draft(
                tolerance, in_quads=True
            )
        return draft

    def _designed(self, draft: Draft) -> Design:
        brief = self._brief
        mesh = Mesh(self._origin + self._unit * draft.points, draft.rings)
        if not len(draft.joints):
            return replace(self._design, mesh=mesh)
        # A circle that comes as a polygon lacks the symmetry that the panels' rim is to have.
        away = brief.surface.nearest_curves(draft.points[draft.on_joint])[1].max()
        allowance = self._unit * max(away, 0 if brief.is_revolved else brief.symmetry.misfit)
        allowance *= allowance > self._design.tolerance / 4
        joints = replace(self._joints, vertices=draft.on_joint, allowance=allowance)
        return replace(self._design, mesh=mesh, constraints=[Planar(), joints])

    def _solved(self, design: Design, done: float) -> Generator[float, None, Result]:
        optimisation = Optimisation(design, self._settings)
        while not optimisation.advance():
            yield done + (1 - done) * optimisation.progress
        return optimisation.result()

    def _convex(self, mesh: Mesh, may_dent: Flags) -> Mesh:
        """With the faces divided that are too large, or that flattening has dented."""
        is_due = lengths(mesh.area_vectors()) > LARGEST_FACE * self._unit**2
        if self._brief.steering.has_floors or self._brief.is_revolved:
            is_due &= mesh._topology.sizes != 4
        is_due[mesh.non_convex()] = True
        is_due[mesh.corner_faces[may_dent[mesh.corner_vertices]]] = False
        is_due &= not self._quads_only
        points = self._local(mesh.positions)
        edges = set(map(tuple, mesh.edges.tolist()))
        faces: list[Ring] = []
        for face, due in zip(mesh.faces, is_due, strict=True):
            faces += (
                divided(points, face.tolist(), edges, np.pi + 1e-3, LARGEST_FACE)
                if due
                else [face.tolist()]
            )
        return Mesh(mesh.positions, faces)


def panelise(surface: Mesh, size: float, **options: Any) -> Panelling:
    """Run a `Panelise` to its end."""
    return Panelise(surface, size, **options).solve()
