"""Panels that come in few shapes."""

from copy import copy
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ...arrays import Complex, Floats, Ints
from ...late import spatial
from ...mesh.congruent import aligned, best_turns, shapes_of, types_of
from ...settings import Choice, Setting
from ...terms.term import stencil_operator
from ..constraint import Batch, Constraint, Projection, Site

USED = 0.55
"""The share of the allowance that the projection uses; well under the `aim`."""
CENTRINGS = 4
"""Enough to bring a projected type within the `aim`."""
RELUCTANCE = 100.0
"""The factor on the cost of a merge, for each time that one of its faces was in a jam."""
MERGES = 0.05
"""The share of the groups that is merged at a time."""


@dataclass(frozen=True, kw_only=True, eq=False)
class PanelTypes(Constraint):
    """The faces fall into that many `types`, within each of which corners differ by `allowance`."""

    kind = Choice("PANEL_TYPES", "Panel Types", "Panels come in a stated number of shapes", 13)
    state = "Panels of a type equal to"
    domain = "FACE"
    # Types are found again from the shapes alone, and only tight ones are sure to be.
    aim = 0.9

    types: int = Setting("Types", "How many different panels there may be", 50, (1, 10**6)).field()
    allowance: float = Setting(
        "Allowance",
        "By how much two panels of one type may differ",
        0.005,
        (1e-9, 1e9),
        "LENGTH",
        digits=5,
    ).field()

    _grouped: list[Batch] | None = field(default=None, repr=False)
    """Which faces go together, once that is settled."""

    def _fixed(self, batches: list[Batch]) -> Self:
        return replace(self, _grouped=batches)

    def _stage(self, site: Site, share: float, jams: Ints) -> Self:
        """Grouped on the `site` as it is, into no fewer than that `share` of its types. Faces at
        vertices that have been in (n,) `jams` are merged last."""
        count = sum(labels.max() + 1 for labels in self._present(site)[2])
        stage = replace(self, types=max(self.types, int(share * count)))
        return stage._fixed(stage._merged_batches(site, jams))

    def _present(self, site: Site) -> tuple[list[tuple[Ints, Ints]], list[Complex], list[Ints]]:
        """For each number of corners: the faces and their vertices, their shapes, their types."""
        groups = site.mesh._topology.by_size(site.faces, least=3)
        shapes = [shapes_of(site.positions[faces])[0] for _, faces in groups]
        return groups, shapes, [types_of(list(each), self.allowance) for each in shapes]

    def _allowed(self, tolerance: float, edge: float) -> float:
        return self.allowance / 2

    def _slack(self, term: Projection, spare: float, start: Floats) -> float:
        return USED * self.allowance / 2

    def _figures(self, term: Projection, values: Floats) -> Floats:
        return 2 * term.error(values)

    def _batches(self, site: Site) -> list[Batch]:
        return self._grouped or self._merged_batches(site, np.zeros(site.vertex_count, np.int64))

    def _merged_batches(self, site: Site, jams: Ints) -> list[Batch]:
        groups, shapes, now = self._present(site)
        prices = [np.power(RELUCTANCE, jams[faces].max(axis=1), dtype=float) for _, faces in groups]
        merged = _merged(shapes, now, prices, self.types)
        batches: list[Batch] = []
        for (ids, faces), own, labels in zip(groups, shapes, merged, strict=True):
            firsts = aligned(own, own[np.unique(labels, return_index=True)[1][labels]])[1]
            size = faces.shape[1]
            rolled = np.take_along_axis(faces, (firsts[:, None] + np.arange(size)) % size, axis=1)
            batches.append((ids, Congruent(rolled, site.vertex_count, labels)))
        return batches


def _means(shapes: Complex, labels: Ints, weights: Floats) -> Complex:
    sums = np.zeros((labels.max() + 1, *shapes.shape[1:]), complex)
    np.add.at(sums, labels, weights[:, None, None] * shapes)
    sums /= np.bincount(labels, weights)[:, None, None]
    return sums


def _templates(shapes: Complex, labels: Ints) -> Complex:
    """The mean shape of each group."""
    firsts = np.unique(labels, return_index=True)[1]
    return _means(aligned(shapes, shapes[firsts][labels])[0], labels, np.ones(len(labels)))


def _upright(shapes: Complex) -> Complex:
    """Turned so that their lowest Fourier mode is real, which lays like shapes on each other."""
    size = shapes.shape[-1]
    return shapes * best_turns(shapes, np.exp(2j * np.pi * np.arange(size) / size))[:, None, None]


def _merged(
    shapes: list[Complex], labels: list[Ints], prices: list[Floats], count: int
) -> list[Ints]:
    """Merge the groups whose panels would have to change least, until `count` are left.

    The lists have an entry for each number of corners, and each keeps at least one group.
    `prices` are each face's factor on the cost of merging its group.
    """
    if not labels:
        return labels
    while (total := sum(each.max() + 1 for each in labels)) > max(count, len(labels)):
        starts = np.cumsum([0, *(each.max() + 1 for each in labels)])
        found = [_partners(*each) for each in zip(shapes, labels, prices, strict=True)]
        costs = np.concatenate([each for each, _ in found])
        partners = np.concatenate([each + k for (_, each), k in zip(found, starts, strict=False)])
        onto = np.arange(total)
        is_taken = np.isinf(costs)
        for group in np.argsort(costs)[: min(int(MERGES * total) + 1, total - count)]:
            if not is_taken[[group, partners[group]]].any():
                is_taken[[group, partners[group]]] = True
                onto[group] = partners[group]
        parts = zip(np.split(onto, starts[1:-1]), labels, strict=True)
        labels = [np.unique(part, return_inverse=True)[1][own] for part, own in parts]
    return labels


def _partners(shapes: Complex, labels: Ints, prices: Floats) -> tuple[Floats, Ints]:
    """For each group, Ward's cost of its cheapest merge, and the other group in that."""
    size = shapes.shape[-1]
    templates = _templates(shapes, labels)
    every = np.arange(len(templates))
    poses = [_upright(np.roll(templates, shift, axis=2))[:, 0] for shift in range(size)]
    points = np.ascontiguousarray(np.concatenate(poses)).view(float)
    away, near = spatial.KDTree(points).query(points[every], min(size + 6, len(points)))
    near %= len(every)
    members = np.bincount(labels)
    costs = away**2 / (1 / members[:, None] + 1 / members[near])
    dearest = np.ones(len(every))
    np.maximum.at(dearest, labels, prices)
    costs *= np.maximum(dearest[:, None], dearest[near])
    costs[near == every[:, None]] = np.inf
    return costs.min(axis=1), near[every, costs.argmin(axis=1)]


class Congruent(Projection):
    """The (count, k) `faces` of one label have one outline. The rows are corners about their mean.

    The error is a corner's largest distance from that of the label's mean outline.
    """

    name = "panel types"
    is_local = False

    def __init__(self, faces: Ints, vertex_count: int, labels: Ints) -> None:
        size = faces.shape[1]
        super().__init__(stencil_operator(faces, np.eye(size) - 1 / size, vertex_count), size)
        self._labels = labels
        self._firsts = np.unique(labels, return_index=True)[1][labels]
        self._slack = 0.0

    def widened(self, slack: float) -> Self:
        term = copy(self)
        term._slack = slack
        return term

    def _strays(self, values: Floats) -> tuple[Complex, Complex]:
        """(count, 1, k) from the mean outline's corners, and its axes on each face."""
        shapes, axes = shapes_of(values)
        turns = best_turns(shapes, shapes[self._firsts])[:, None, None]
        templates = self._mean(turns * shapes, np.ones(len(values)))
        turns = best_turns(shapes, templates)
        return turns[:, None, None] * shapes - templates, turns[:, None] * axes

    def error(self, values: Floats) -> Floats:
        return np.abs(self._strays(values)[0]).max(axis=(1, 2))

    def project(self, target: Floats, out: Floats) -> None:
        strays, axes = self._strays(target)
        kept = strays
        # Cutting some strays short moves the mean from which all are measured.
        for _ in range(CENTRINGS):
            kept = kept * np.minimum(self._slack / (abs(kept) + 1e-100), 1)
            kept -= self._mean(kept, np.ones(len(kept)))
        moves = strays - kept
        # A move that a whole type shares changes no error, so its heaviest faces move least.
        moves -= self._mean(moves, self.weights)
        out[:] = target - (moves[:, 0, :, None] * axes.conj()[:, None]).real

    def _mean(self, shapes: Complex, weights: Floats) -> Complex:
        """That of each face's type."""
        return _means(shapes, self._labels, weights)[self._labels]
