"""What a design can ask of its mesh, and the terms that each request becomes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Ints, as_elements, as_points, listing, require_range
from ..errors import InputError
from ..terms import constraint as terms
from ..terms.conical_vertex import ConicalVertex
from ..terms.corner_angle import CornerAngle
from ..terms.edge_length import EdgeLength
from ..terms.in_plane import InPlane
from ..terms.on_surface import OnSurface
from ..terms.planar_face import PlanarFace
from .mesh import Mesh

Domain = Literal["POINT", "EDGE", "FACE", "CORNER"]
Batch = tuple[Ints, terms.Constraint]
"""Elements of a domain, and the term that has one element for each."""

MOST_PLANAR_CORNERS = 256


@dataclass(frozen=True, eq=False)
class Site:
    """Where a constraint is to be set up."""

    mesh: Mesh
    chosen: Flags
    """(n,) the vertices to which it is limited."""
    edge: float
    """The mean edge length."""
    origin: Floats
    """Terms work relative to this point."""

    def within(self, vertices: Ints) -> Ints:
        """The rows of (k, corners) `vertices` that are wholly chosen."""
        return np.flatnonzero(self.chosen[vertices].all(axis=1))


@dataclass(frozen=True, kw_only=True, eq=False)
class Constraint(ABC):
    """What all constraints share."""

    weight: float | None = None
    """None makes it hard. Otherwise it is soft, and weighs this against a closeness of 1."""
    vertices: ArrayLike | None = None
    """(n,) flags. It applies to the elements whose vertices are all set; by default, to all."""

    domain: ClassVar[Domain] = "POINT"
    is_angle: ClassVar[bool] = False
    """Whether its error is in radians."""

    def __post_init__(self) -> None:
        if self.weight is not None:
            require_range("a soft constraint's weight", self.weight, 1e-6, 1e9)

    @abstractmethod
    def _batches(self, site: Site) -> list[Batch]: ...


@dataclass(frozen=True, kw_only=True, eq=False)
class Planar(Constraint):
    """Faces are flat: no corner is further than `allowance` from its face's best-fit plane."""

    allowance: float = 0.0
    domain = "FACE"

    def _batches(self, site: Site) -> list[Batch]:
        require_range("the allowance for warp", self.allowance, 0)
        topology = site.mesh._topology
        positions = site.mesh.positions - site.origin
        chosen = np.logical_and.reduceat(site.chosen[topology.corners], topology.starts[:-1])
        if len(large := np.flatnonzero(chosen & (topology.sizes > MOST_PLANAR_CORNERS))):
            raise InputError(f"faces {listing(large)} have over {MOST_PLANAR_CORNERS} corners")
        groups = topology.by_size(np.flatnonzero(chosen))
        return [(ids, PlanarFace(faces, positions, self.allowance)) for ids, faces in groups]


@dataclass(frozen=True, kw_only=True, eq=False)
class EqualEdges(Constraint):
    """Edges are `length` long; 0 means the mean of those that it applies to."""

    length: float = 0.0
    domain = "EDGE"

    def _batches(self, site: Site) -> list[Batch]:
        require_range("the edge length", self.length, 0, 1e6 * site.edge)
        if not len(ids := site.within(site.mesh.edges)):
            return []
        length = self.length or site.mesh.edge_lengths()[ids].mean()
        return [(ids, EdgeLength(site.mesh.edges[ids], len(site.chosen), length, length))]


@dataclass(frozen=True, kw_only=True, eq=False)
class EdgeRange(Constraint):
    """Edges are from `shortest` to `longest` long; a `longest` of 0 is no limit."""

    shortest: float = 0.0
    longest: float = 0.0
    domain = "EDGE"

    def _batches(self, site: Site) -> list[Batch]:
        require_range("the shortest edge length", self.shortest, 0, 1e6 * site.edge)
        if self.longest:
            require_range("the longest edge length", self.longest, self.shortest)
        ids = site.within(site.mesh.edges)
        limits = (self.shortest, self.longest or np.inf)
        return [(ids, EdgeLength(site.mesh.edges[ids], len(site.chosen), *limits))]


@dataclass(frozen=True, kw_only=True, eq=False)
class AngleRange(Constraint):
    """Face corners open from `smallest` to `largest` radians."""

    smallest: float = np.pi / 4
    largest: float = 3 * np.pi / 4
    domain = "CORNER"
    is_angle = True

    def _batches(self, site: Site) -> list[Batch]:
        require_range("the smallest angle in degrees", np.degrees(self.smallest), 0, 180.001)
        limits = np.degrees([self.largest, self.smallest])
        require_range("the largest angle in degrees", limits[0], limits[1], 180.001)
        wedges = site.mesh._topology.wedges
        ids = site.within(wedges)
        ids = ids[(wedges[ids, 0] != wedges[ids, 1]) & (wedges[ids, 1] != wedges[ids, 2])]
        return [(ids, CornerAngle(wedges[ids], len(site.chosen), self.smallest, self.largest))]


@dataclass(frozen=True, kw_only=True, eq=False)
class Conical(Constraint):
    """Flat panels of one thickness meet in a point at each inner vertex that has four faces."""

    is_angle = True

    def _batches(self, site: Site) -> list[Batch]:
        stars = site.mesh._topology.stars
        stars = stars[site.chosen[stars[:, 0]]]
        return [(stars[:, 0], ConicalVertex(stars, len(site.chosen)))]


@dataclass(frozen=True, kw_only=True, eq=False)
class OnCurve(Constraint):
    """Vertices slide on the (k, 2) `segments` of (m, 3) `points`; by default, on their polyline."""

    points: ArrayLike
    segments: ArrayLike | None = None

    def _batches(self, site: Site) -> list[Batch]:
        points = as_points(self.points, "the curve") - site.origin
        in_order = np.arange(len(points) - 1)[:, None] + [0, 1]
        given = in_order if self.segments is None else self.segments
        segments = as_elements(given, 2, len(points), "the curve's segments")
        if not len(segments):
            raise InputError("the curve to slide on has no segments")
        ids = np.flatnonzero(site.chosen)
        return [(ids, OnSurface(ids, len(site.chosen), points, segments, site.edge))]


@dataclass(frozen=True, kw_only=True, eq=False)
class OnPlane(Constraint):
    """Vertices slide in the plane through `point` that has this `normal`."""

    point: ArrayLike = (0.0, 0.0, 0.0)
    normal: ArrayLike = (0.0, 0.0, 1.0)

    def _batches(self, site: Site) -> list[Batch]:
        point, normal = as_points(np.array([self.point, self.normal]), "the plane")
        if not normal.any():
            raise InputError("the plane to slide in has a normal of zero")
        ids = np.flatnonzero(site.chosen)
        unit = normal / np.linalg.norm(normal)
        return [(ids, InPlane(ids, len(site.chosen), point - site.origin, unit))]
