"""The cloth that is simulated in place of a mesh, and the ways from each to the other."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...arrays import Flags, Floats, Ints, as_elements, lengths
from ...errors import InputError
from ...mesh.closest import nearest_faces
from ...mesh.triangles import components
from ..bodies.cloth.options import Cloth
from ..bodies.cloth.part import CLOSED
from ..bodies.part import EXACT_PIN, lumped, unused
from .cells import means
from .feet import feet_near
from .joins import closed_and_open, direct, one_each, tacks
from .layers import GAP, Layers
from .middle import Middle, middle_of, to_other_wall
from .rim import rim_of
from .sheet import sheet_over, uncancelled
from .skin import Skin
from .texture import proxy_uv

MOST_NODES = 250_000


class Proxy:
    """Of a `cloth` that has a `proxy_size`. It is found on the unstressed shape."""

    def __init__(self, cloth: Cloth) -> None:
        cloth = cloth._checked()
        assert cloth.seams is not None and cloth.cords is not None
        rest, size = cloth._rest_shape, cloth.proxy_size
        layers = Layers(rest, cloth.triangles, size, ~unused(len(rest), cloth.seams))
        _require_room(cloth, layers)
        middle = middle_of(layers)
        self._blend = middle.blend
        pinned = self._spread(_pin_weights(cloth)) >= EXACT_PIN
        stitches, cords = (
            direct(each, cloth.triangles, len(rest)) for each in (cloth.seams, cloth.cords)
        )
        rim = rim_of(middle, size, stitches, pinned)
        sheet = sheet_over(middle, rim, size, pinned)

        sites = sheet.sites @ middle.operator
        poses = [sites @ cloth.positions, sites @ rest]
        # A gap always closes, and so does a sewn seam, unless it starts open or may rip.
        widest = CLOSED * size * (not cloth.seam_strength) if len(cloth.seams) else np.inf
        closed, open_ = closed_and_open(rim.joints, poses, widest)
        merged = components(closed, sites.shape[0])
        faces = uncancelled(merged[sheet.triangles])
        if not len(faces):
            raise InputError(f"{cloth.name} is too small for its Proxy Size; lower that")
        used = np.unique(merged[sheet.triangles[faces]])
        numbers = np.append(np.where(np.isin(merged, used), np.searchsorted(used, merged), -1), -1)
        self.triangles: Ints = numbers[sheet.triangles[faces]]
        """(t, 3) of its m nodes."""
        self._sampler = means(numbers[:-1], np.ones(len(merged)), len(used)) @ sites
        self._cells = numbers[sheet.cells]
        self.wall = middle.wall
        """Metres between the mesh's two walls, or 0."""
        self.solids = int(layers.trim.max()) + 1
        """How many small solids it carries rigidly."""

        nodes = self.under(rest)
        places = _places(layers)
        hints = _hints(middle, self._cells, places)
        homes, shares = feet_near(nodes, self.triangles, rest, hints)
        corners = self.triangles[homes]
        _require_near(cloth, layers, np.einsum("ka,kac->kc", shares, nodes[corners]))
        self._nearest = corners[np.arange(len(rest)), shares.argmax(axis=1)]
        """(n,) each vertex's node."""
        start = self.under(cloth.positions)
        self._skin = Skin(start, self.triangles, cloth.positions, corners, shares, layers.trim)

        # What is painted on a second wall or a pocket counts as much as what is on the sheet.
        others = lumped(layers.triangles, layers.areas, len(rest)) * (self._cells[: len(rest)] < 0)
        groups, areas = np.append(self._cells, self._nearest), np.append(sheet.areas, others)
        every = sp.vstack([middle.blend, sp.identity(len(rest))])
        self._painting = means(groups, areas, len(nodes)) @ every

        inner = stitches[~np.isin(stitches, rim.vertices).all(axis=1)]
        strays = lengths(rest - nodes[self._nearest])[inner].sum(axis=1)
        seams = np.vstack([numbers[open_], one_each(self._nearest[inner], strays, len(nodes))])
        self._seams = seams[(seams >= 0).all(axis=1)]
        on_rim = np.isin(np.arange(len(nodes)), numbers[: len(rim.nodes)]) & (not len(cloth.seams))
        buttons = np.unique(hints[layers.trim >= 0])
        reach = GAP * layers.reach + self.wall
        tacked = tacks(nodes, self.triangles, on_rim, buttons, size, reach)
        self._cords = np.vstack([np.unique(self._nearest[cords], axis=0), tacked])
        self._uv = None
        if cloth.uv is not None:
            own = sheet.triangles[faces]
            homes, witnesses = middle.faces[sheet.homes[own]], middle.faces[sheet.witnesses[faces]]
            self._uv = proxy_uv(rest, cloth.triangles, cloth.uv, poses[1][own], homes, witnesses)

    def under(self, points: Floats) -> Floats:
        """(m, 3) the nodes under a mesh with these (n, 3) `points`. It is linear in them."""
        return self._sampler @ points

    def _cloth(self, cloth: Cloth) -> Cloth:
        """What is simulated for the checked `cloth`, with the settings that it has now."""
        for name in ("tear_strain", "fold_angle"):
            if getattr(cloth, name):
                raise InputError(
                    f"{cloth.name}: {name} needs the mesh's own edges; set proxy_size to 0"
                )
        maps: dict[str, Any] = {
            name: each
            for name, each in vars(cloth).items()
            if name.endswith("_scale") or name == "intangible"
        }
        attachments = [
            replace(tie, vertices=self._nodes_of(tie.vertices, cloth)) for tie in cloth.attachments
        ]
        return replace(
            cloth,
            proxy_size=0.0,
            positions=self.under(cloth.positions),
            rest=None if cloth.rest is None else self.under(cloth.rest),
            triangles=self.triangles,
            thickness=cloth.thickness + self.wall / 2,
            pin_weights=None if cloth.pin_weights is None else self._pins(cloth.pin_weights),
            attachments=attachments,
            uv=self._uv,
            faces=None,
            folds=None,
            fold_shares=None,
            seams=self._seams,
            cords=self._cords,
            **{name: self._painting @ each for name, each in maps.items() if each is not None},
        )

    def _carried(self, nodes: Floats, targets: Floats, pins: Flags) -> Floats:
        """(n, 3) the mesh. Its `pins` keep to their `targets` as closely as their nodes do."""
        points = self._skin.on(nodes)
        if pins.any():
            points[pins] = targets[pins] + (nodes - self.under(targets))[self._nearest[pins]]
        return points

    def _pins(self, weights: Floats) -> Floats:
        """(m,) the most in each node's cell, so that no pin is lost, however small."""
        most = np.zeros(self._sampler.shape[0] + 1)
        np.maximum.at(most, self._nearest, weights)
        np.maximum.at(most, self._cells[len(weights) :], self._spread(weights)[len(weights) :])
        return most[:-1]

    def _spread(self, weights: Floats) -> Floats:
        """For each point of the middle surface, the least weight of those that it lies between."""
        return np.minimum.reduceat(weights[self._blend.indices], self._blend.indptr[:-1])

    def _nodes_of(self, vertices: Any, cloth: Cloth) -> Any:
        what = f"An attachment of {cloth.name}: entries"
        given = as_elements(np.reshape(vertices, (-1, 1)), 1, len(self._nearest), what)
        return np.unique(self._nearest[given])


def _pin_weights(cloth: Cloth) -> Floats:
    return np.zeros(len(cloth.positions)) if cloth.pin_weights is None else cloth.pin_weights


def _require_room(cloth: Cloth, layers: Layers) -> None:
    count = layers.areas.sum() / (np.sqrt(3) / 2 * layers.size**2)
    if count > MOST_NODES:
        raise InputError(
            f"The proxy of {cloth.name} would have up to {count:,.0f} vertices, and the limit is "
            f"{MOST_NODES:,}; raise its Proxy Size"
        )


def _require_near(cloth: Cloth, layers: Layers, feet: Floats) -> None:
    """Refuse a mesh that is mostly far from its (n, 3) `feet` on the proxy."""
    is_far = lengths(feet - layers.points)[layers.triangles].min(axis=1) > layers.reach
    if layers.areas[is_far].sum() > layers.areas.sum() / 2:
        raise InputError(
            f"Most of {cloth.name} is in pieces that are too small for its Proxy Size; lower that, "
            "or merge their vertices"
        )


def _places(layers: Layers) -> Floats:
    """(n, 3) where each vertex looks for the sheet: between the walls, or at its solid's centre."""
    trim = layers.trim
    places = layers.points + to_other_wall(layers) / 2
    centres = means(trim, np.ones(len(trim)), int(trim.max()) + 1) @ places
    places[trim >= 0] = centres[trim[trim >= 0]]
    return places


def _hints(middle: Middle, cells: Ints, places: Floats) -> Ints:
    """(n,) a node on each vertex's own layer: that of its cell, or of the nearest to its place."""
    hints = cells[: len(places)].copy()
    others = np.flatnonzero(hints < 0)
    if len(others):
        faces = middle.triangles[(cells[middle.triangles] >= 0).all(axis=1)]
        found, shares = nearest_faces(middle.points, faces, places[others])
        hints[others] = cells[faces[found, shares.argmax(axis=1)]]
    return hints
