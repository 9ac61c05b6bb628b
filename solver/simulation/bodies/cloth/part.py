"""Cloth as nodes, masses and terms."""

import numpy as np
import scipy.sparse as sp

from ....arrays import Flags, Floats, Ints, lengths
from ....errors import InputError
from ....mesh.triangles import (
    area_vectors,
    components,
    edge_keys,
    has_area,
    paired_sides,
    sides,
    vertex_areas,
    vertex_normals,
    welded,
    wound_outward,
)
from ....terms.term import Term
from ..part import Part, lumped, unused
from .bending import Bending
from .drag import Drag
from .membrane import Membrane, Sheet
from .options import Cloth
from .pattern import Pattern, is_mapped
from .threads import Threads
from .weave import Weave

LEAST_SCALE = 1e-4
"""Of a painted stiffness, so that no triangle goes slack altogether."""
SPLINTER = 0.02
"""Across a face that is this thin and this small, a hair's movement would be a vast strain."""
SEAM_TOLERANCE = 0.02
"""In mean edges: how far a closed seam may gape."""
CLOSED = 0.5
"""In its edges: a seam that starts narrower is already sewn, and keeps the angle that it has."""


class ClothPart(Part):
    body: Cloth
    material: Sheet
    yield_strain = 0.005

    def __init__(self, cloth: Cloth) -> None:
        assert cloth.seams is not None
        rest = cloth._rest_shape
        count = len(rest)
        self.body = cloth
        self.layer = cloth.layer
        self.nodes = cloth.positions
        self.embedding = sp.identity(count, format="csr")
        faces = cloth.triangles
        sound = has_area(rest, faces) & ~_is_splinter(rest, faces)
        self.elements = wound_outward(rest, faces[sound])
        # A face without area has no strain to measure, but holds its corners together and collides.
        splinters = faces[~sound & (np.ptp(faces, axis=1) > 0)]
        self.triangles = np.vstack([self.elements, splinters])
        ties = _without_loops(sides(splinters))
        seams = _without_loops(cloth.seams)
        self.loose = unused(count, self.triangles, seams)
        self.sewn = ~unused(count, seams)
        coincident = np.column_stack([np.arange(count), welded(rest)])
        joined = np.vstack([seams, _shortest_sides(rest, splinters)])
        self.joints = components(np.vstack([joined, coincident]), count)

        uv = self._corner_uvs(faces[sound], sound)
        pattern = Pattern.of(rest, self.elements)
        if cloth.flat_pattern:
            if uv is None or not is_mapped(uv).any():
                raise InputError(f"{cloth.name} has no UV map to take its flat pattern from")
            pattern = pattern.flattened(uv)
        areas = lumped(self.elements, pattern.areas, count)
        self.masses = cloth.density * np.where(areas > 0, areas, 0.01 * areas.mean())
        scale = np.ones(count) if cloth.stiffness_scale is None else cloth.stiffness_scale
        painted = np.maximum(scale, LEAST_SCALE)[self.elements].mean(axis=1)

        self._sheets = _sheets(cloth, pattern, uv, painted)
        self.material = self._sheets[0]
        allowed = SEAM_TOLERANCE * np.sqrt(2 * pattern.areas.mean())
        free = ~self.pins[seams].all(axis=1)
        self._seams = Threads(cloth.positions, seams[free], cloth.stiffness, allowed)
        threads = [self._seams, Threads(rest, ties, cloth.stiffness, allowed)]
        self.limits = [*self._sheets, *(term for term in threads if term.shape[0])]
        self._drag = Drag(cloth.air_drag * areas) if cloth.air_drag > 0 else None
        self.terms = [*self.limits, *([self._drag] if self._drag else [])]
        self._set_bending(pattern, painted * cloth.bending, components(joined, count))

    def prepare(
        self, nodes: Floats, velocity: Floats, wind: Floats, time: float, h: float
    ) -> Floats | float:
        if self._drag:
            self._drag.aim(nodes, velocity, vertex_normals(nodes, self.triangles), wind, h)
        sewn = min(time / max(self.body.sewing_time, h), 1.0)
        self._seams.draw_in(sewn)
        if self._bending:
            self._bending.engaged[self._open_hinges] = sewn**8
        if not self.body.pressure:
            return 0.0
        return self.body.pressure * vertex_areas(nodes, self.triangles) / self.masses[:, None]

    def load(self, nodes: Floats) -> Floats | float:
        return self.quadratic @ nodes + self._bending.forces(nodes) if self._bending else 0.0

    def air_resistance(self, nodes: Floats) -> tuple[Floats, float]:
        if not self._drag:
            return super().air_resistance(nodes)
        gradient = np.empty(self._drag.shape)
        self._drag.gradient(nodes[:, None], gradient)
        return -gradient[:, 0], float(self._drag.stiffness.sum())

    def weights(self, h: float) -> dict[Term, Floats]:
        if not self._drag:
            return {}
        return {self._drag: 0.2 * self._drag.stiffness + 0.01 * self.masses / h**2}

    def _corner_uvs(self, faces: Ints, sound: Flags) -> Floats | None:
        """(t, 3, 2) for `elements`, which are the `faces` with some of them turned over."""
        if self.body.uv is None:
            return None
        uv = self.body.uv[sound]
        return np.where((faces != self.elements).any(axis=1)[:, None, None], uv[:, ::-1], uv)

    def _set_bending(self, pattern: Pattern, rigidity: Floats, joints: Ints) -> None:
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
            self._bending = Bending(pattern, hinges, rigidity, rest, curved)
            self.quadratic = self._bending.matrix


def _sheets(cloth: Cloth, pattern: Pattern, uv: Floats | None, painted: Floats) -> list[Sheet]:
    """The material, and beside a weave the limit in any direction if the threads allow more."""
    shortest = 1.0 - cloth.max_compression
    longest = 1.0 + cloth.max_stretch
    stiffness = painted * cloth.stiffness
    # Cloth whose compression is limited is not meant to wrinkle out of it.
    rigidity = painted * (cloth.bending if cloth.max_compression == 1 else np.inf)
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
    return ~has_area(points, faces, SPLINTER) & (areas < SPLINTER * largest[faces].max(axis=1))


def _shortest_sides(points: Floats, faces: Ints) -> Ints:
    """(t, 2)."""
    ends = sides(faces)
    shortest = lengths(points[ends[:, 0]] - points[ends[:, 1]]).reshape(-1, 3).argmin(axis=1)
    return ends[3 * np.arange(len(faces)) + shortest]


def _without_loops(pairs: Ints) -> Ints:
    return pairs[pairs[:, 0] != pairs[:, 1]]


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
