"""The symbolic half of a sparse Cholesky factorisation: elimination order, panels and fill."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Unsigned
from ...late import sp, sparse_linalg
from ..jit import kernel
from .dissection import dissect

PANEL = 4
HEAVY = 8e7
"""The work of a factorisation above which a second ordering is worth a try."""
SUBTREES = (0.9, 1.2, 1.6, 2.4, 4.0)
"""The numbers that are tried for each core. More even the cores out, but leave a larger trunk."""


class Structure(NamedTuple):
    """A factor in panels of four columns that share their rows. Short panels have spare slots."""

    slots: Ints
    """(n,) where each unknown sits; slot 4 p + k is column k of panel p."""
    starts: Ints
    """(panels + 1,) each panel's range in `rows`."""
    rows: Unsigned
    """The slots below each panel's own four that it fills, ascending."""


def analyse(pattern: sp.csr_matrix, points: Floats | None = None) -> Structure:
    """The structure of the factor of any matrix with this symmetric pattern.

    With the unknowns' (n, 3) `points`, a large factor is also tried in dissection order.
    """
    if pattern.shape[0] == 0:
        return Structure(np.zeros(0, np.int64), np.zeros(1, np.int64), np.zeros(0, np.uint32))
    structure = _structure(pattern, _minimum_degree(pattern), 2**62)
    if points is None or (np.diff(structure.starts) ** 2).sum() < HEAVY:
        return structure
    other = _structure(pattern, dissect(pattern, points), len(structure.rows))
    return other if len(other.rows) else structure


def _structure(pattern: sp.csr_matrix, order: Ints, most: int) -> Structure:
    """For one elimination order. It has no rows if it would have over `most`."""
    ordered = pattern[order][:, order]
    ranked = _group_in_panels(_elimination_tree(*_index_arrays(ordered)))
    slots = np.empty_like(ranked)
    slots[order] = ranked
    size = PANEL * (int(slots.max()) // PANEL + 1)
    entries = pattern.tocoo()
    placed = sp.csr_matrix(
        (np.ones(entries.nnz), (slots[entries.row], slots[entries.col] // PANEL)), (size, size)
    )
    return Structure(slots, *_fill(*_index_arrays(placed), most))


class Branches(NamedTuple):
    """Groups of panels that can be worked on at the same time, and the trunk above them."""

    panels: Ints
    """Group after group, and then the trunk; each ascending."""
    groups: Ints
    """(k, 2) each one's range in `panels`."""
    trunk: Ints
    """(1, 2) the same."""
    exits: Ints
    """(panels,) the first of each panel's rows that is outside its own group, or the trunk."""


def branch(structure: Structure, cores: int) -> Branches:
    """Deal the elimination tree's subtrees out to the `cores`. With one, all of it is trunk."""
    _, starts, rows = structure
    count = len(starts) - 1
    groups = cores if cores > 1 else 0
    owners = np.full(count, groups)
    exits = starts[1:]
    # For one core too, so that a small sample compiles it.
    parents = np.where(np.diff(starts) > 0, np.append(rows, 0)[starts[:-1]] // PANEL, count)
    sizes, work = _subtree_sums(parents.astype(np.int64), np.diff(starts) + PANEL)
    if groups:
        deals = (_deal(parents, work, work[-1] / (cores * each), cores) for each in SUBTREES)
        for root, owner in min(deals, key=lambda deal: deal[0])[1].items():
            owners[root + 1 - sizes[root] : root + 1] = owner
        inner = np.append(0, np.cumsum(owners[rows // PANEL] < groups))
        exits = np.where(owners < groups, starts[:-1] + np.diff(inner[starts]), exits)
    panels = np.argsort(owners, kind="stable")
    bounds = np.searchsorted(owners[panels], np.arange(groups + 2))
    ranges = np.column_stack([bounds[:-1], bounds[1:]])
    return Branches(panels, ranges[:-1], ranges[-1:], exits)


def _deal(parents: Ints, work: Ints, most: float, cores: int) -> tuple[float, dict[int, int]]:
    """The time that a solve takes, and the core of each largest subtree of up to `most` work."""
    small = work <= most
    roots = np.flatnonzero(small[:-1] & ~small[parents])
    loads = np.zeros(cores)
    owners = {}
    for root in roots[np.argsort(-work[roots], kind="stable")]:
        owners[int(root)] = lightest = int(loads.argmin())
        loads[lightest] += work[root]
    return float(work[-1] - loads.sum() + loads.max()), owners


class Updates(NamedTuple):
    """For each panel, the runs of rows in earlier panels that a factorisation takes off it."""

    bounds: Ints
    """(panels + 1,) each panel's range in `runs`."""
    late: Ints
    """(panels,) the first of its runs that come from the trunk, which follow the others."""
    runs: Unsigned
    """(count, 2) ranges in the structure's `rows`; each begins within the panel's own slots."""


@kernel
def list_updates(structure: Structure, branches: Branches) -> Updates:
    _, starts, rows = structure
    count = len(starts) - 1
    trunk = branches.trunk[0, 0]
    bounds = np.full(count + 1, 0)
    late = np.full(count, 0)
    cursor = np.full(count, 0)
    runs = np.empty((0, 2), np.uint32)
    for writing in range(2):
        for index, source in enumerate(branches.panels):
            last = -1
            for entry in range(starts[source], starts[source + 1]):
                target = int(rows[entry]) // PANEL
                if writing and target != last:
                    runs[cursor[target], 0], runs[cursor[target], 1] = entry, starts[source + 1]
                    late[target] += index < trunk
                cursor[target] += target != last
                last = target
        if not writing:
            for panel in range(count):
                bounds[panel + 1] = bounds[panel] + cursor[panel]
                late[panel] = cursor[panel] = bounds[panel]
            runs = np.empty((bounds[count], 2), np.uint32)
    return Updates(bounds, late, runs)


@kernel
def _subtree_sums(parents: Ints, own: Ints) -> tuple[Ints, Ints]:
    """Each subtree's panels and work; one more entry stands for the whole forest."""
    sizes = np.full(len(own) + 1, 1)
    work = np.full(len(own) + 1, 0)
    for panel in range(len(own)):
        work[panel] += own[panel]
        work[parents[panel]] += work[panel]
        sizes[parents[panel]] += sizes[panel]
    return sizes, work


def _index_arrays(matrix: sp.csr_matrix) -> tuple[Ints, Ints]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)


def _minimum_degree(pattern: sp.csr_matrix) -> Ints:
    """SuperLU's ordering, from an incomplete factorisation that drops nearly everything."""
    size = pattern.shape[0]
    ones = sp.csc_matrix((np.ones(pattern.nnz), pattern.indices, pattern.indptr), pattern.shape)
    factor = sparse_linalg.spilu(
        (ones + sp.identity(size) * 1e3 * size).tocsc(),
        drop_tol=1.0,
        fill_factor=1,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        panel_size=1,
        relax=1,
        options={"SymmetricMode": True, "Equil": False, "RowPerm": "NOROWPERM"},
    )
    return np.argsort(factor.perm_c)


@kernel
def _elimination_tree(indptr: Ints, indices: Ints) -> Ints:
    """Each column's parent; roots have the parent n."""
    size = len(indptr) - 1
    parent = np.full(size, size)
    ancestor = np.full(size, size)
    for column in range(size):
        for entry in range(indptr[column], indptr[column + 1]):
            node = indices[entry]
            while node < column:
                above = ancestor[node]
                ancestor[node] = column
                if above == size:
                    parent[node] = column
                node = above
    return parent


@kernel
def _group_in_panels(parent: Ints) -> Ints:
    """Slots that put connected pieces of the tree in one panel, and the panels in postorder."""
    size = len(parent)
    members = np.full(size + 1, 1)
    top = np.full(size + 1, size)
    below = np.full(size + 1, 0)
    joins = np.full(size, 0)
    for node in range(size):
        if parent[node] < size and members[parent[node]] + members[node] <= PANEL:
            members[parent[node]] += members[node]
            joins[node] = 1
    for node in range(size - 1, -1, -1):
        top[node] = top[parent[node]] if joins[node] else node
    for node in range(size):
        if not joins[node]:
            below[top[parent[node]]] += below[node] + 1
    # From the roots down, each panel takes the last place of the range that its subtree needs.
    place = np.full(size + 1, 0)
    free = np.full(size + 1, 0)
    slots = np.full(size, 0)
    for node in range(size - 1, -1, -1):
        if not joins[node]:
            above = top[parent[node]]
            free[node] = free[above]
            place[node] = free[node] + below[node]
            free[above] = place[node] + 1
        members[top[node]] -= 1
        slots[node] = PANEL * place[top[node]] + members[top[node]]
    return slots


@kernel
def _fill(indptr: Ints, panels: Ints, most: int) -> tuple[Ints, Unsigned]:
    """Each panel's rows, given for each slot the panels in which the matrix has an entry."""
    count = (len(indptr) - 1) // PANEL
    parent = np.full(count, count)
    cursor = np.full(count + 1, 0)
    starts = np.full(count + 1, 0)
    rows = np.empty(0, np.uint32)
    for writing in range(2):
        seen = np.full(count, -1)
        for slot in range(PANEL * count):
            own = slot // PANEL
            for entry in range(indptr[slot], indptr[slot + 1]):
                panel = panels[entry]
                while panel < own and seen[panel] != slot:
                    seen[panel] = slot
                    if writing:
                        rows[starts[panel] + cursor[panel]] = slot
                    cursor[panel] += 1
                    most -= 1 - writing
                    parent[panel] = min(parent[panel], own)
                    panel = parent[panel]
            if most < 0:
                return starts, rows
        if not writing:
            for panel in range(count):
                starts[panel + 1] = starts[panel] + cursor[panel]
                cursor[panel] = 0
            rows = np.empty(starts[count], np.uint32)
    return starts, rows
