"""Cloth as nodes, masses and terms."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from ....arrays import Flags, Floats, Ints, lengths
from ....errors import InputError
from ....kernels.sparse import product
from ....mesh.triangles import (
    area_vectors,
    components,
    edge_keys,
    has_area,
    paired_sides,
    sides,
    vertex_normals,
    welded,
    wound_outward,
)
from ....terms.term import Term
from ...contact.world import THICKEST_TO_ITSELF
from ..drag import Drag
from ..moment import Moment
from ..part import LEAST_SCALE, Cushion, Part, lumped, painted_scale, unused
from ..tears import Tears, parted
from .air import Air
from .bending import Bending
from .creases import fold_angles
from .leash import Leash
from .membrane import Membrane, Sheet
from .options import Cloth
from .pattern import Pattern, is_mapped
from .ripping import Ripping
from .sewing import Seams
from .tearing import Tearing, torn_cloth
from .threads import Threads
from .weave import Weave

SPLINTER = (0.005, 0.02)
"""A face's area over its longest side squared, and over its largest neighbour's. Across a face that
is under both, a hair's movement would be a vast strain."""
VANISHING = 0.04
"""Of a splinter's longest side: a side that is shorter joins its ends into one."""
SEAM_TOLERANCE = 0.02
"""In mean edges: how far a closed seam may gape."""
LEASH_TOLERANCE = 0.05
"""In mean edges: how far cloth may be past its maximum distance."""
NO_PAIRS = np.zeros((0, 2), np.int64)
CLOSED = 0.5
"""In its edges: a seam that starts narrower is already sewn, and keeps the angle that it has."""


class ClothPart(Part):
    body: Cloth
    material: Sheet
    _bending: Bending | None
    _folds: Floats
    _first_sides: tuple[Ints, Ints]
    """Of each hinge, among the cloth's triangles."""
    yield_strain = 0.005
    acts = True

    def __init__(self, cloth: Cloth, tears: Tears | None = None) -> None:
        assert cloth.seams is not None and cloth.cords is not None
        rest = cloth._rest_shape
        count = len(rest)
        self.body = cloth
        self.tears = tears
        self.layer = cloth.layer
        self.nodes = cloth.positions
        self.embedding = sp.identity(count, format="csr")
        faces = cloth.triangles
        sound = has_area(rest, faces) & ~_is_splinter(rest, faces)
        self.elements = wound_outward(rest, faces[sound])
        self._rows = np.flatnonzero(sound)
        """(t,) each element's among the cloth's triangles."""
        # A face without area has no strain to measure, but holds its corners together and collides.
        splinters = faces[~sound & (np.ptp(faces, axis=1) > 0)]
        self.triangles = np.vstack([self.elements, splinters])
        ties = _without_loops(sides(splinters))
        seams = _without_loops(cloth.seams)
        cords = _reaching(_without_loops(cloth.cords), faces, count)
        self.loose = unused(count, self.triangles, seams, cords)
        self.sewn = ~unused(count, seams)
        coincident = np.column_stack([np.arange(count), parted(welded(rest), tears, self.pins)])
        joined = np.vstack([seams, _vanishing_sides(rest, splinters)])
        self.joints = components(np.vstack([joined, coincident]), count)

        uv = self._corner_uvs(faces[sound], sound)
        pattern = Pattern.of(rest, self.elements)
        if cloth.flat_pattern:
            if uv is None or not is_mapped(uv).any():
                raise InputError(f"{cloth.name} has no UV map to take its flat pattern from")
            pattern = pattern.flattened(uv)
        areas = lumped(self.elements, pattern.areas, count)
        density = cloth.density * painted_scale(cloth.density_scale, count)
        self.masses = density * np.where(areas > 0, areas, 0.01 * areas.mean())
        painted = painted_scale(cloth.stiffness_scale, count)[self.elements].mean(axis=1)
        bending = cloth.bending * painted_scale(cloth.bending_scale, count)[self.elements].mean(
            axis=1
        )
        if cloth.shrink:
            shrink = cloth.shrink * painted_scale(cloth.shrink_scale, count)[self.elements].mean(
                axis=1
            )
            sizes = np.maximum(1 - shrink, LEAST_SCALE)[:, None, None]
            pattern = pattern._replace(corners=sizes * pattern.corners)

        self._sheets = _sheets(cloth, pattern, uv, painted, bending)
        self.material = self._sheets[0]
        self.tune()
        allowed = SEAM_TOLERANCE * np.sqrt(2 * pattern.areas.mean())
        free = ~self.pins[seams].all(axis=1)
        play = 2 * min(cloth.thickness, THICKEST_TO_ITSELF * self.edge) * (not cloth.seam_strength)
        self._seams = Seams(
            cloth.positions, seams[free], cloth.stiffness, allowed, seconds=cloth.sewing_time,
            edge=self.edge, play=play, links=np.vstack([sides(self.triangles), cords]),
            held=self.held,
        )  # fmt: skip
        self.changes_until = self._seams.ends_at
        self.keeps_marks = bool(cloth.crease_radius or cloth.seam_strength)
        self._ripping = Ripping(cloth, seams[free], self.edge) if cloth.seam_strength else None
        self._tearing = None
        if cloth.tear_strain:
            weakening = painted_scale(cloth.tear_scale, count)[self.elements].mean(axis=1)
            self._tearing = Tearing(cloth, pattern, self._rows, self._sheets, weakening, self.pins)
        cords = cords[~self.pins[cords].all(axis=1)]
        threads = [
            self._seams,
            Threads(rest, ties, cloth.stiffness, allowed, self.edge, "seam"),
            Threads(rest, cords, cloth.stiffness, allowed, self.edge, "loose edge"),
        ]
        leashed = np.flatnonzero(~self.pins & (cloth.max_distance > 0))
        reaches = cloth.max_distance * painted_scale(cloth.max_distance_scale, count)[leashed]
        self._leash = Leash(leashed, count, reaches, LEASH_TOLERANCE / SEAM_TOLERANCE * allowed)
        self.limits = [*self._sheets, *(term for term in (*threads, self._leash) if term.shape[0])]
        self._leash.unit = self.edge
        self._steady_weights: dict[Term, Floats] = {t: t.weights.copy() for t in self.limits[1:]}
        self.drag = Drag(cloth.air_drag * areas) if cloth.air_drag > 0 else None
        self.terms = [*self.limits, *([self.drag] if self.drag else [])]
        self._set_bending(pattern, uv, painted * bending, components(joined, count))
        self._air = None
        if cloth.pressure or cloth.sealed:
            self._air = Air(rest, self.elements, components(joined, count))
            if cloth.sealed and not self._air.skins:
                raise InputError(f"{cloth.name} is not closed, so it cannot be sealed")
        self._whole = cloth, bool(self._air and self._air.skins)
        """The cloth before it tore, and whether it held air."""

    def new_damage(self, nodes: Floats, time: float) -> dict[str, Any]:
        """Its creases are (t, 3) radians, at each hinge's first side, which tears do not move."""
        body, new = self.body, {}
        if body.crease_radius and self._bending:
            angles = self._bending.creased(nodes, body.crease_radius)
            if angles is not None:
                new["creases"] = np.zeros(body.triangles.shape)
                new["creases"][self._first_sides] = angles - self._folds
        if self._ripping and time > self.changes_until:
            ripped = self._ripping.ripped(nodes)
            if len(ripped):
                new["ripped"] = np.vstack([self.damage.get("ripped", NO_PAIRS), ripped])
        if self._tearing:
            values = self.values_of(self.material, nodes)
            if tears := self._tearing.further(Tears.of(self.damage, body.triangles), values):
                new |= tears._asdict()
        return new

    def with_damage(self, damage: Mapping[str, Any]) -> "ClothPart":
        if all(damage.get(name) is self.damage.get(name) for name in ("corners", "ripped")):
            other = super().with_damage(damage)
        else:
            whole, was_closed = self._whole
            count, tears = len(whole.positions), Tears.of(damage, whole.triangles)
            tears.require_fit(whole.triangles, count)
            cloth = torn_cloth(whole, tears, damage.get("ripped", NO_PAIRS), was_closed)
            other = ClothPart(cloth, tears if len(tears.parents) else None)
            other._whole, other.damage, other.origins = self._whole, damage, tears.origins(count)
        other._set_rest_angles()
        return other

    def recall(self, memory: Mapping[str, Floats]) -> None:
        if self._air:
            self._air.recall(memory, self.body.pressure)

    def prepare(self, moment: Moment) -> Floats | float:
        if self.drag:
            self.drag.aim(moment, vertex_normals(moment.inertial, self.triangles))
        self._leash.anchors = moment.targets[self._leash.vertices]
        push = self._seams.draw_in(moment)
        self.floating = self._seams.floating
        if self._ripping:
            is_sewn = moment.time > self.changes_until
            self._seams.strengths = self._ripping.strengths if is_sewn else None
        if self._bending:
            self._bending.engaged[self._open_hinges] = self._seams.progress**8
        if not self._air:
            return push
        if self.body.sealed:
            self._air.fill(moment.nodes)
        return push + self.body.pressure * self._air.areas(moment.nodes) / self.masses[:, None]

    def remember(self, nodes: Floats) -> dict[str, Floats]:
        return self._air.remember(self.body.pressure) if self._air else {}

    @property
    def held(self) -> Flags:
        return super().held | (self.body.max_distance > 0)

    def cushion(self, nodes: Floats) -> Cushion | None:
        if self._air and self.body.sealed:
            return self._air.cushion(nodes, self.body.pressure)
        return None

    def load(self, nodes: Floats) -> Floats | float:
        if not self._bending:
            return 0.0
        return product(self.quadratic, nodes) + self._bending.forces(nodes)

    def weights(self, h: float) -> dict[Term, Floats]:
        inertia = self.masses / h**2
        weights = dict(self._steady_weights)
        if self.drag:
            weights[self.drag] = self.drag.penalties(inertia)
        if self._leash.shape[0]:
            weights[self._leash] = inertia[self._leash.vertices]
        return weights

    def _set_rest_angles(self) -> None:
        """Add the folds and the creases to the angles that were modelled."""
        if self._bending and (self._folds.any() or self.body.crease_radius):
            creases = self.damage.get("creases", np.zeros(self.body.triangles.shape))
            self._bending = self._bending.turned(self._folds + creases[self._first_sides])
            self.quadratic = self._bending.matrix

    def _corner_uvs(self, faces: Ints, sound: Flags) -> Floats | None:
        """(t, 3, 2) for `elements`, which are the `faces` with some of them turned over."""
        if self.body.uv is None:
            return None
        uv = self.body.uv[sound]
        return np.where((faces != self.elements).any(axis=1)[:, None, None], uv[:, ::-1], uv)

    def _set_bending(
        self, pattern: Pattern, uv: Floats | None, rigidity: Floats, joints: Ints
    ) -> None:
        triangles, rest = self.elements, self.body._rest_shape
        hinges = _hinges(triangles, joints)
        rigidity = np.where(self.pins[triangles].all(axis=1), np.inf, rigidity)
        hinges = hinges[np.isfinite(rigidity[hinges // 3]).any(axis=1)]
        self._bending = None
        self.quadratic = sp.csr_matrix((len(rest), len(rest)))
        if self.body.bending > 0 and len(hinges):
            ends = self.nodes[sides(triangles)[hinges]]
            gaps = lengths(ends[:, 0].mean(axis=1) - ends[:, 1].mean(axis=1))
            self._open_hinges = gaps > CLOSED * lengths(ends[:, 0, 0] - ends[:, 0, 1])
            curved = ~(self._open_hinges | self.body.flat_pattern)
            penalties = self.material.softness(self.longest_step) * self.material.stiffness
            weft = (pattern.threads(uv)[1], self.body.weft_bending) if self.body.threads else None
            self._bending = Bending(pattern, hinges, rigidity, rest, curved, penalties, weft)
            self.quadratic = self._bending.matrix
            self._first_sides = self._rows[hinges[:, 0] // 3], hinges[:, 0] % 3
            edges = sides(triangles)[hinges[:, 0]]
            self._folds = fold_angles(self.body, edges, self.tears)
            if self._folds.any():
                self._set_rest_angles()


def _sheets(
    cloth: Cloth, pattern: Pattern, uv: Floats | None, painted: Floats, bending: Floats
) -> list[Sheet]:
    """The material, and beside a weave the limit in any direction if the threads allow more."""
    shortest = 1.0 - cloth.max_compression
    longest = 1.0 + cloth.max_stretch
    stiffness = painted * cloth.stiffness
    # Cloth whose compression is limited is not meant to wrinkle out of it.
    rigidity = painted * (bending if cloth.max_compression == 1 else np.inf)
    if not cloth.threads:
        return [Membrane(pattern, stiffness, (shortest, longest), rigidity)]
    limits = shortest, 1.0 + cloth.warp_stretch, 1.0 + cloth.weft_stretch
    weave = Weave(pattern, pattern.threads(uv), stiffness, painted * cloth.shear, limits, rigidity)
    if longest >= np.hypot(*limits[1:]):
        return [weave]
    outer = Membrane(pattern, 1e-6 * stiffness, (shortest, longest))
    outer.weights[:] = 0.1 * weave.stiffness
    return [weave, outer]


def _is_splinter(points: Floats, faces: Ints) -> Flags:
    """(t,) the faces that are both thin, and tiny beside those around them."""
    areas = lengths(area_vectors(points, faces))
    largest = np.zeros(len(points))
    np.maximum.at(largest, faces.ravel(), areas.repeat(3))
    return ~has_area(points, faces, SPLINTER[0]) & (
        areas < SPLINTER[1] * largest[faces].max(axis=1)
    )


def _vanishing_sides(points: Floats, faces: Ints) -> Ints:
    """(k, 2) the sides that are next to nothing beside their face's longest."""
    ends = sides(faces)
    spans = lengths(points[ends[:, 0]] - points[ends[:, 1]]).reshape(-1, 3)
    return ends[(spans <= VANISHING * spans.max(axis=1, keepdims=True)).ravel()]


def _without_loops(pairs: Ints) -> Ints:
    return pairs[pairs[:, 0] != pairs[:, 1]]


def _reaching(edges: Ints, faces: Ints, count: int) -> Ints:
    """Those of the `edges` from which others lead to a face."""
    pieces = components(edges, count)
    return edges[np.isin(pieces[edges[:, 0]], pieces[faces])]


def _hinges(triangles: Ints, joints: Ints) -> Ints:
    """(h, 2) sides that share an edge, or are the only two along a stretch of seam."""
    inner = paired_sides(triangles)
    joined = joints[triangles]
    _, edges, counts = np.unique(edge_keys(joined), return_inverse=True, return_counts=True)
    sewn = paired_sides(joined)
    ends = sides(joined)[sewn[:, 0]]
    sewn = sewn[(counts[edges[sewn[:, 0]]] == 2) & (ends[:, 0] != ends[:, 1])]
    hinges = np.vstack([inner, sewn[~np.isin(sewn[:, 0], inner)]])
    tips = np.roll(triangles, -2, axis=1).ravel()[hinges]
    return hinges[tips[:, 0] != tips[:, 1]]
