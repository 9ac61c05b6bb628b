"""Vaults and membranes, by the force density method (Schek 1974).

With its edges' force densities known, a net's balance is linear in its nodes. The work is in
choosing them: to keep a vault's plan, and to give cables their sag.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...admm import Stepped
from ...arrays import (
    Flags,
    Floats,
    Ints,
    as_elements,
    as_points,
    dots,
    lengths,
    listing,
    require_range,
)
from ...errors import InputError
from ...late import sp, sparse_linalg
from ...mesh.mesh import Mesh
from ...mesh.triangles import components, welded
from ...settings import Choice, Setting, check_settings
from ..gauss_newton import UncompiledGaussNewton
from .groins import Groins
from .membrane import Membrane
from .statics import Form, by_density, edge_rows, node_areas

KINDS = (
    Choice("VAULT", "Vault", "Stands in pure compression under its own weight", 0),
    Choice("MEMBRANE", "Membrane", "A membrane or a cable net in pure tension", 1),
)
USUAL_RISE = 0.25
"""Of the span, for a vault that is given none."""
LEAST_SAG = 0.005
"""Of its chord. A straight cable would need an infinite force."""
DENSITY_RANGE = 20.0
"""The factor by which a density may leave its first estimate. Beyond it, cells collapse."""
PLAN_STEPS = 10
PLAN_EASE = 1e-5
"""How much a density's relative change counts, against a node's drift in plan, in edges squared."""
SAG_STEPS = 4
WEIGHINGS = 200
WEIGHING_REACH = 0.04
"""The share of its span over which a groined vault's weight is evened out."""
GROIN_STEPS = 20
WEIGHED = 1e-3
"""The relative change in a groined vault's loads at which they have settled."""


@dataclass(frozen=True, kw_only=True)
class FormOptions:
    kind: Literal["VAULT", "MEMBRANE"] = Setting(
        "Kind", "How the form carries its load", "VAULT", choices=KINDS
    ).field()
    rise: float = Setting(
        "Rise",
        "Of a vault above its supports; 0 is a quarter of the span. A membrane hangs by this much "
        "under its own weight, and at 0 is weightless",
        0.0,
        (0, 1e12),
        "LENGTH",
        digits=3,
    ).field()
    weight: float = Setting(
        "Weight (N/m²)",
        "Of a square metre of the faces, and of a metre of any edge that has no face",
        1000.0,
        (1e-6, 1e9),
        digits=1,
    ).field()
    prestress: float = Setting(
        "Prestress (N/m)",
        "Of a weightless membrane, across a metre; in a net that has no faces, in newtons",
        1000.0,
        (1e-6, 1e12),
        digits=1,
    ).field()
    sag: float = Setting(
        "Edge Sag",
        "How far a free edge curves in between two supports, as a share of their distance",
        0.1,
        (0, 0.4),
    ).field()
    ratio: float = Setting(
        "Warp to Weft",
        "A weightless membrane's stress along the warp, over the prestress along the weft; 0 is "
        "even, or as much more as a tent needs",
        0.0,
        (0, 20),
    ).field()

    def __post_init__(self) -> None:
        check_settings(self, "the form")
        if self.ratio:
            require_range("the ratio of warp to weft", self.ratio, 0.05)


class FindForm(Stepped[Form]):
    """The form of a net of (e, 2) `edges`, which may have the faces of a `mesh` between them.

    The (n,) flags `supports` stay where they are. If none is set, the rim stays, or with no faces
    the loose ends. `handles` are further supports: vertices, and the points to which they go.
    `metres` is the length of the unit. (e,) `densities`, if given, are used as they are for a
    weightless form, in newtons a unit, and in proportion for one that has a rise.
    """

    def __init__(
        self,
        positions: ArrayLike,
        edges: ArrayLike,
        supports: ArrayLike,
        options: FormOptions | None = None,
        *,
        mesh: Mesh | None = None,
        handles: Mapping[int, Floats] | None = None,
        densities: ArrayLike | None = None,
        metres: float = 1.0,
    ) -> None:
        require_range("metres", metres, 1e-12)
        points = as_points(positions, "positions")
        count = len(points)
        given = as_elements(edges, 2, count, "edges")
        if not len(given):
            raise InputError("there are no edges")
        self._options = options or FormOptions()
        self._metres = metres
        self._mesh = mesh
        self._leaders = mesh._leaders if mesh else welded(points)
        self._edges = self._leaders[given]
        self._rows = edge_rows(self._edges, count)
        self._origin = points.mean(axis=0)
        self._start = points - self._origin
        handles = handles or {}
        moved = self._leaders[as_elements([[each] for each in handles], 1, count, "handles")[:, 0]]
        self._placed = self._start.copy()
        """The densities are chosen before the handles move, which may fold the plan."""
        if handles:
            self._placed[moved] = as_points([*handles.values()], "the handles") - self._origin
        self._supports = self._checked_supports(np.asarray(supports, bool), moved)
        is_used = np.bincount(self._edges.ravel(), minlength=count) > 0
        self._free = np.flatnonzero(is_used & ~self._supports)
        if not len(self._free):
            raise InputError("every vertex is a support; subdivide the mesh, or pin fewer")
        self._is_idle = self._supports[self._edges].all(axis=1) | np.equal(*self._edges.T)
        self._edge = float(lengths(self._rows @ points).mean())
        self._in_mesh = np.full(len(given), -1)
        """Each edge's place among the faces' edges."""
        if mesh:
            numbers = {(a, b): k for k, (a, b) in enumerate(mesh.edges.tolist())}
            self._in_mesh[:] = [numbers.get((a, b), -1) for a, b in np.sort(self._edges).tolist()]
        self._given = None if densities is None else np.asarray(densities, float)
        if self._given is not None and (
            self._given.shape != (len(given),)
            or not (self._given > 0).all()
            or np.isinf(self._given).any()
        ):
            raise InputError(f"the force densities have to be {len(given):,} numbers over 0")

    def _checked_supports(self, given: Flags, moved: Ints) -> Flags:
        count = len(self._start)
        if given.shape != (count,):
            raise InputError(f"the supports: expected {count:,} flags")
        supports = np.bincount(self._leaders, given, count) > 0
        valences = np.bincount(self._edges.ravel(), minlength=count)
        if not supports.any():
            supports[self._mesh._rim if self._mesh else valences == 1] = True
        supports[moved] = True
        if not (supports & (valences > 0)).any():
            raise InputError("there are no supports; pin some vertices at weight 1")
        pieces = components(self._edges, count)
        holding = np.bincount(pieces, supports)[pieces]
        adrift = np.flatnonzero((holding == 0) & (valences > 0))
        if len(adrift):
            raise InputError(f"no support holds nodes {listing(adrift + 1)}; pin some at weight 1")
        if len(lone := np.flatnonzero(supports & (holding == 1) & (valences > 0))):
            raise InputError(f"node {lone[0] + 1} is the only support of its piece; pin more")
        held = self._placed[supports & (valences > 0)]
        extents = np.linalg.svd(held - held[0], compute_uv=False)
        if self._mesh and extents[1] <= 1e-6 * extents[0]:
            raise InputError("the supports lie in one line, so the faces would shrink onto it")
        return supports

    def steps(self) -> Generator[float, None, Form]:
        if self._options.kind == "VAULT" or self._options.rise:
            form = yield from self._loaded()
            largest = max((abs(form.forces[edges]).max() for edges, _ in self._cables), default=0)
            return replace(form, in_free_edge=float(largest))
        if self._mesh and self._given is None:
            return (yield from self._taut(self._mesh.moved(self._start)))
        stress = self._options.prestress * self._metres
        densities = stress * self._film(self._start) if self._given is None else self._given
        return self._form(self._balanced(densities)[0], densities, np.zeros(len(self._start)))

    def _form(self, points: Floats, densities: Floats, loads: Floats) -> Form:
        forces = densities * lengths(self._rows @ points) * ~self._is_idle
        positions = (points + self._origin)[self._leaders]
        return Form(positions, self._edges, forces, loads, self._supports)

    def _loaded(self) -> Generator[float, None, Form]:
        """The unloaded form, plus the deflection under its weight, scaled to the rise."""
        if form := (yield from self._groined()):
            return form
        densities = self._given if self._given is not None else (yield from self._keeping_plan())
        base, deflection_of = self._balanced(densities)
        points = base
        for _ in range(WEIGHINGS):
            loads, before = self._loads(points), points
            points, scale = self._risen(base, deflection_of(loads))
            if abs(points - before).max() < 1e-9 * abs(points - base).max():
                break
        return self._form(points, scale * densities, loads)

    def _risen(self, base: Floats, deflections: Floats) -> tuple[Floats, float]:
        """The form with the rise that was asked for, and the densities' factor for that."""
        span = np.ptp(base[self._supports, :2], axis=0).max()
        if span < 1e-9 * self._edge:
            raise InputError("the supports stand over one another, so there is nothing to span")
        scale = deflections.max() / (self._options.rise or USUAL_RISE * span)
        if not scale > 0:
            raise InputError("the free nodes have no faces or edges of any size, so no weight")
        scale *= -1.0 if self._options.kind == "VAULT" else 1.0
        points = base.copy()
        points[self._free, 2] -= deflections / scale
        return points, float(scale)

    def _groined(self) -> Generator[float, None, Form | None]:
        """If a free edge is to stay straight in plan, and the mesh has a way for groins."""
        plan = self._start * [1, 1, 0]
        sags = [self._sag(plan, edges, ends) for edges, ends in self._cables if len(ends)]
        is_straight = not self._options.sag and min(sags, default=1) < LEAST_SAG
        flat, heaviness = self._loads(plan), np.ones(len(plan))
        if not (self._mesh and self._given is None and is_straight and flat[self._free].all()):
            return None
        groins = Groins(self._mesh, plan, self._edges, self._film(plan), self._free)
        rows = groins.diagonals
        # Each arch stands alone, so a ripple across them would weigh more, and grow.
        reach = WEIGHING_REACH * np.ptp(plan, axis=0).max() * self._metres
        coupling = (
            self._rows.T @ sp.diags(self._options.weight * reach**2 * self._film(plan)) @ self._rows
        )
        evening = sparse_linalg.splu(sp.csc_matrix(sp.diags(flat + 1e-12 * flat.max()) + coupling))
        for step in range(GROIN_STEPS):
            # Steep arches weigh more. With an even thrust they rise, and in proportion they sink.
            if not (found := groins.densities(np.sqrt(heaviness))):
                return None
            densities, across = found
            base, deflection_of = self._balanced(densities, rows.T @ sp.diags(across) @ rows)
            loads = flat * heaviness
            points, scale = self._risen(base, deflection_of(loads))
            before, heaviness = heaviness, evening.solve(self._loads(points)) + 1e-12
            if abs(heaviness / before - 1).max() < WEIGHED:
                break
            yield step / GROIN_STEPS
        pulls = scale * across[:, None] * (rows @ points)
        return replace(
            self._form(points, scale * densities, loads),
            shear=-(rows.T @ pulls),
            in_groin=float(lengths(pulls).max(initial=0)),
        )

    def _taut(self, mesh: Mesh) -> Generator[float, None, Form]:
        """An edge that is no cable gets the force in the width of cloth that it stands for."""
        is_loose = self._in_mesh < 0
        cables = self._cable_densities() + is_loose * self._film(self._start)
        membrane = Membrane(
            mesh, self._placed, self._supports, self._edges, cables, self._tightened
        )
        taut = yield from membrane.found(self._options.ratio)
        points = taut.points
        cloth = self._film(points) * membrane.film.along_edges(points, taut.ratio)[self._in_mesh]
        stress = self._options.prestress * self._metres
        densities = stress * np.where(cables > 0, taut.densities, cloth) * ~self._is_idle
        by_edges = self._rows.T @ (densities[:, None] * (self._rows @ points))
        return replace(
            self._form(points, densities, np.zeros(len(points))),
            has_settled=taut.has_settled,
            ratio=taut.ratio,
            shear=by_edges - stress * (taut.stiffness @ points),
        )

    def _keeping_plan(self) -> Generator[float, None, Floats]:
        """Densities near those of an even stress, under which the nodes keep their plan."""
        plan = self._start * [1, 1, 0]
        first = self._film(plan) + self._cable_densities()
        curves_in = np.zeros(len(plan), bool)
        for edges, ends in self._cables:
            curves_in[self._edges[edges]] = bool(len(ends))
        kept = self._free[~curves_in[self._free] | (self._options.sag == 0)]
        stiffnesses = abs(self._rows.T)[kept] @ first
        drifts = by_density(self._rows, plan[:, :2])[(2 * kept[:, None] + [0, 1]).ravel()]
        drifts = sp.diags(1 / (self._edge * stiffnesses.repeat(2))) @ drifts
        logs = np.zeros(len(first))
        limit = np.log(DENSITY_RANGE)
        method = UncompiledGaussNewton()

        def energy(tried: Floats) -> float:
            tried = np.clip(tried, -limit, limit)
            return float(
                ((drifts @ (first * np.exp(tried))) ** 2).sum() + PLAN_EASE * tried @ tried
            )

        for step in range(PLAN_STEPS):
            densities = first * np.exp(logs)
            if abs(drifts @ densities).max(initial=0) < 1e-6:
                break
            slopes = drifts @ sp.diags(densities)
            matrix = slopes.T @ slopes + PLAN_EASE * sp.identity(len(first))
            gradient = slopes.T @ (drifts @ densities) + PLAN_EASE * logs
            logs = np.clip(method.step(logs, matrix, gradient, energy).unknowns, -limit, limit)
            yield step / PLAN_STEPS
        return self._sagging(first * np.exp(logs))

    def _balanced(
        self, densities: Floats, in_faces: sp.spmatrix | int = 0
    ) -> tuple[Floats, Callable[[Floats], Floats]]:
        """The form with no load, and the free nodes' deflection as a function of (n,) loads."""
        stiffness = sp.csr_matrix(self._rows.T @ sp.diags(densities) @ self._rows + in_faces)[
            self._free
        ]
        factor = sparse_linalg.splu(sp.csc_matrix(stiffness[:, self._free]))
        points = self._placed.copy()
        points[self._free] -= factor.solve(stiffness @ points)
        return points, lambda loads: factor.solve(loads[self._free])

    def _loads(self, points: Floats) -> Floats:
        loose = lengths(self._rows @ points) * (self._in_mesh < 0) * self._metres
        areas = node_areas(self._mesh.moved(points)) * self._metres**2 if self._mesh else 0
        return self._options.weight * (areas + abs(self._rows.T) @ loose / 2)

    def _film(self, points: Floats) -> Floats:
        """(e,) for a stress of 1: the width that an edge stands for, over its length.

        An edge with no face stands for a metre.
        """
        spans = np.maximum(lengths(self._rows @ points), 1e-3 * self._edge)
        widths = np.full(len(spans), 1 / self._metres)
        if self._mesh:
            has_face = self._in_mesh >= 0
            places = self._in_mesh[has_face]
            # The two copies of an edge along a split seam share its width.
            widths[has_face] = (
                _widths(self._mesh.moved(points))[places] / np.bincount(places)[places]
            )
        return np.maximum(widths / spans, 1e-3)

    @cached_property
    def _cables(self) -> list[tuple[Ints, Ints]]:
        """Each run of the free rim: its edges, and the supports or ties at its ends, if two."""
        if not self._mesh:
            return []
        count = len(self._start)
        keys = np.sort(self._edges) @ [count, 1]
        rim = np.flatnonzero(np.isin(keys, self._mesh._rim @ [count, 1]) & ~self._is_idle)
        ends = self._edges[rim]
        own_ends = count + np.arange(ends.size).reshape(-1, 2)
        is_held = self._supports.copy()
        if self._options.kind == "MEMBRANE" and not self._options.rise:
            is_held[self._edges[self._in_mesh < 0]] = True
        links = np.where(is_held[ends], own_ends, ends)
        runs = components(links, count + ends.size)[links[:, 0]]
        cables = []
        for run in np.unique(runs):
            nodes = np.unique(ends[runs == run])
            held = nodes[is_held[nodes]]
            cables.append((rim[runs == run], held if len(held) == 2 else held[:0]))
        return cables

    def _cable_densities(self) -> Floats:
        """(e,) for a stress of 1. A cable's force is its radius, so its density is 1 over the angle
        by which it turns at a node."""
        densities = np.zeros(len(self._edges))
        arc = 4 * np.arctan(2 * max(self._options.sag, LEAST_SAG))
        for edges, ends in self._cables:
            densities[edges] = len(edges) / (arc if len(ends) else 2 * np.pi)
        return densities

    def _sagging(self, densities: Floats) -> Floats:
        """With each cable tightened or slackened until it has the sag that was asked for."""
        for _ in range(SAG_STEPS if self._cables and self._options.sag else 0):
            densities = self._towards_sag(self._balanced(densities)[0], densities)
        return densities

    def _towards_sag(self, points: Floats, densities: Floats) -> Floats:
        densities = densities.copy()
        for edges, ends in self._cables:
            if len(ends) and self._options.sag:
                sag = self._sag(points, edges, ends)
                densities[edges] *= np.clip(sag / max(self._options.sag, LEAST_SAG), 2 / 3, 1.5)
        return densities

    def _sag(self, points: Floats, edges: Ints, ends: Ints) -> float:
        """Of one of the `_cables`, as a share of its chord."""
        a, b = points[ends]
        offsets = lengths(np.cross(points[self._edges[edges].ravel()] - a, b - a))
        return float(offsets.max() / ((b - a) @ (b - a) + 1e-300))

    def _tightened(self, points: Floats, densities: Floats) -> Floats:
        """A tie keeps its length. A loop of cable balances at any size, so it is made elastic."""
        densities = self._towards_sag(points, densities)
        ties = np.flatnonzero(self._in_mesh < 0)
        now, first = (lengths(self._rows[ties] @ x) + 1e-300 for x in (points, self._placed))
        least = self._film(self._start)[ties] / DENSITY_RANGE if len(ties) else 0
        densities[ties] = np.maximum(densities[ties] * now / first, least)
        for edges, ends in self._cables:
            if not len(ends):
                loop, was = (lengths(self._rows[edges] @ x).sum() for x in (points, self._start))
                densities[edges] = len(edges) / (2 * np.pi) * loop / (was + 1e-300)
        return densities


def _widths(mesh: Mesh) -> Floats:
    """(e,) from each edge to the middles of its faces; in a triangle, to the circumcentre."""
    topology = mesh._topology
    back, ahead = mesh._corner_sides()
    spans = lengths(ahead) + 1e-300
    inward = mesh.face_centres()[topology.face_of] - mesh.positions[topology.corners]
    heights = lengths(np.cross(inward, ahead)) / spans
    cotangents = dots(back, back - ahead) / (
        lengths(np.cross(back, ahead)) + 1e-9 * spans**2 + 1e-300
    )
    heights = np.where(topology.sizes[topology.face_of] == 3, spans * cotangents / 2, heights)
    return np.bincount(topology.edge_of + 1, heights).astype(float)[1:]
