"""From triangles whose boxes meet to the pairs of their features that may come near.

Two triangles have 15 pairs of features, called tests here. Tests 0 to 5 are their corners against
the other's face, and test 6 + 3 i + j is the first's side i against the second's side j.
"""

import numpy as np
from numpy.typing import NDArray

from ....arrays import Flags, Floats, Ints
from ....kernels.jit import Core, dealt, inline, threaded
from ....kernels.lanes import (
    WIDTH,
    Lanes,
    columns,
    lane_bits,
    load,
    maximum,
    minimum,
    trailing_zeros,
    where,
)
from ....kernels.svd import Row, blend, inner
from ..seams import Seams, on_one_stretch
from .findings import Overlaps
from .keys import key_of
from .paths import OWN_RADIUS, RADIUS

Indices = NDArray[np.uint64]
"""Unsigned, which spares a kernel its checks for negative ones."""
Tests = NDArray[np.int16]
"""(k,) a bit for each test of an overlap."""

CORNERS = np.array(
    [(k, 3, 4, 5) for k in range(3)]
    + [(k, 0, 1, 2) for k in range(3, 6)]
    + [(i, (i + 1) % 3, 3 + j, 3 + (j + 1) % 3) for i in range(3) for j in range(3)]
)
"""(15, 4) each test's vertices, among the six corners."""
BATCH = 32
"""Overlaps whose tests are queued together."""
QUEUE = 15 * BATCH + WIDTH
AXES = 3
"""Tried to part a pair, after those of the coordinates."""


@threaded(above=2000)
def find_tests(
    core: Core, overlaps: Overlaps, triangles: Ints, represents: Ints, owners: Ints, joints: Ints,
    animated: Flags, seams: Seams, stale: Flags, paths: Floats, found: Tests, counts: Ints,
) -> None:  # fmt: skip
    """Mark the tests with a `stale` vertex that may come near, for the (k, 2) `overlaps`.

    `counts` has how many there are in each equal share of those.
    """
    queue = np.zeros((5, QUEUE), np.uint64)
    """The four vertices, and 16 times the overlap plus the test."""
    kinds = np.zeros((2, QUEUE))
    """Whether they are edges, and whether they are of one surface."""
    six = np.empty(6, np.uint64)
    for share in dealt(core, len(counts)):
        first = len(overlaps) * share // len(counts)
        last = len(overlaps) * (share + 1) // len(counts)
        counts[share] = _tests_of_share(
            overlaps[first:last], triangles, represents, owners, joints, animated, seams,
            stale, paths, queue, kinds, six, found[first:last],
        )  # fmt: skip


@threaded(above=20_000)
def write_pairs(
    core: Core, overlaps: Overlaps, triangles: Ints, found: Tests, firsts: Ints, pairs: Ints
) -> None:
    """The (k, 5) `pairs` of the tests that were `found`, each share's from its row in `firsts`."""
    for share in dealt(core, len(firsts)):
        at = firsts[share]
        first = len(overlaps) * share // len(firsts)
        for index in range(first, len(overlaps) * (share + 1) // len(firsts)):
            tests = np.int64(found[index])
            while tests:
                test = trailing_zeros(tests)
                tests &= tests - 1
                for k in range(4):
                    corner = CORNERS[test, k]
                    side = corner >= 3
                    pairs[at, k + 1] = triangles[overlaps[index, int(side)], corner - 3 * side]
                a, b, c, d = pairs[at, 1], pairs[at, 2], pairs[at, 3], pairs[at, 4]
                pairs[at, 0] = key_of(a, b, c, d, np.int64(test >= 6))
                at += 1


@inline
def _tests_of_share(
    overlaps: Overlaps, triangles: Ints, represents: Ints, owners: Ints, joints: Ints,
    animated: Flags, seams: Seams, stale: Flags, paths: Floats, queue: Indices, kinds: Floats,
    six: Indices, found: Tests,
) -> int:  # fmt: skip
    count = 0
    for batch in range(0, len(overlaps), BATCH):
        queued = np.uint64(0)
        for index in range(batch, min(batch + BATCH, len(overlaps))):
            first, second = np.uint64(overlaps[index, 0]), np.uint64(overlaps[index, 1])
            for k in range(3):
                six[k], six[3 + k] = triangles[first, k], triangles[second, k]
            tests = _tests(represents[first], represents[second])
            same = owners[six[0]] == owners[six[3]]
            if same:
                tests &= ~_adjacent(joints, six)
            while tests:
                test = np.uint64(trailing_zeros(tests))
                tests &= tests - 1
                for k in range(4):
                    queue[k, queued] = six[np.uint64(CORNERS[test, k])]
                queue[4, queued] = np.uint64(16 * index) + test
                kinds[0, queued] = test >= 6
                kinds[1, queued] = same
                queued += np.uint64(1)

        length = int(np.int64(queued))
        for at in range(0, length, WIDTH):
            near = ~_stay_apart(paths, queue, kinds, at)
            near &= (1 << min(length - at, WIDTH)) - 1
            while near:
                place = np.uint64(at + trailing_zeros(near))
                near &= near - 1
                a, b, c, d = queue[0, place], queue[1, place], queue[2, place], queue[3, place]
                is_new = stale[a] | stale[b] | stale[c] | stale[d]
                is_new &= ~(animated[a] & animated[b] & animated[c] & animated[d])
                if is_new and not _meet_at_seam(seams, queue, place, kinds[0, place] > 0):
                    origin = np.int64(queue[4, place])
                    found[origin >> 4] |= 1 << (origin & 15)
                    count += 1
    return count


@inline
def _meet_at_seam(seams: Seams, queue: Indices, place: np.uint64, edges: bool) -> bool:
    second = 2 if edges else 1
    for i in range(second if len(seams.near) else 0):
        for j in range(second, 4):
            if on_one_stretch(seams.places, seams.near, queue[i, place], queue[j, place]):
                return True
    return False


@inline
def _tests(first: int, second: int) -> int:
    """As bits, those between the features that two triangles represent."""
    rows = (first >> 3 & 1) | (first >> 4 & 1) << 3 | (first >> 5 & 1) << 6
    return (first & 7) | (second & 7) << 3 | rows * (second >> 3) << 6


@inline
def _adjacent(joints: Ints, six: Indices) -> int:
    """The tests whose two features share a vertex."""
    tests = 0
    for i in range(3):
        for j in range(3):
            # The corner itself, and the two sides that meet in it.
            own, other = 1 << i | 8 << i | 8 << (i + 2) % 3, 1 << j | 8 << j | 8 << (j + 2) % 3
            tests |= _tests(own, other) * (joints[six[i]] == joints[six[3 + j]])
    return tests


@inline
def _either(mask: Lanes, a: Row, b: Row) -> Row:
    return where(mask, a[0], b[0]), where(mask, a[1], b[1]), where(mask, a[2], b[2])


@inline
def _less(a: Row, b: Row) -> Row:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def _spans(edges: Lanes, a: Row, b: Row, c: Row, d: Row) -> tuple[Row, Row, Row, Row]:
    """The corners of the set of vectors from the second feature to the first."""
    third = _either(edges, _less(b, c), _less(a, b))
    return _less(a, c), _less(a, d), third, _less(_either(edges, b, a), d)


@inline
def _farther(axis: Row, worst: Row, least: Lanes, span: Row) -> tuple[Row, Lanes]:
    along = inner(axis, span)
    return _either(along < least, span, worst), minimum(along, least)


@inline
def _gap(s: tuple[Row, ...], k: int) -> Lanes:
    """By how much coordinate `k` parts all the eight spans from zero."""
    low = minimum(minimum(s[0][k], s[1][k]), minimum(s[2][k], s[3][k]))
    low = minimum(low, minimum(minimum(s[4][k], s[5][k]), minimum(s[6][k], s[7][k])))
    high = maximum(maximum(s[0][k], s[1][k]), maximum(s[2][k], s[3][k]))
    high = maximum(high, maximum(maximum(s[4][k], s[5][k]), maximum(s[6][k], s[7][k])))
    return maximum(low, -high)


@inline
def _stay_apart(paths: Floats, queue: Indices, kinds: Floats, at: int) -> int:
    """As bits, the `WIDTH` tests that some axis has out of reach at both ends, and so between."""
    a, b = columns(paths, queue, at), columns(paths, queue, QUEUE + at)
    c, d = columns(paths, queue, 2 * QUEUE + at), columns(paths, queue, 3 * QUEUE + at)
    edges = load(kinds, at) > 0.0
    second = maximum(c[RADIUS], d[RADIUS])
    first, middle = a[RADIUS], b[RADIUS]
    reach = where(edges, maximum(first, middle) + second, first + maximum(middle, second))
    reach = where(load(kinds, QUEUE + at) > 0.0, 2.0 * a[OWN_RADIUS], reach)
    s = _spans(edges, a[:3], b[:3], c[:3], d[:3]) + _spans(edges, a[4:7], b[4:7], c[4:7], d[4:7])
    apart = lane_bits(maximum(_gap(s, 0), maximum(_gap(s, 1), _gap(s, 2))) > reach)

    # Gilbert's iteration walks the axis toward the nearest point of the spans' hull.
    axis = blend(0.25, blend(1.0, s[0], 1.0, s[3]), 0.25, blend(1.0, s[5], 1.0, s[6]))
    for _ in range(AXES):
        worst, least = _farther(axis, s[0], inner(axis, s[0]), s[1])
        worst, least = _farther(axis, worst, least, s[2])
        worst, least = _farther(axis, worst, least, s[3])
        worst, least = _farther(axis, worst, least, s[4])
        worst, least = _farther(axis, worst, least, s[5])
        worst, least = _farther(axis, worst, least, s[6])
        worst, least = _farther(axis, worst, least, s[7])
        length = inner(axis, axis)
        apart |= lane_bits(least * abs(least) > reach * reach * length)
        step = _less(worst, axis)
        axis = blend(1.0, axis, minimum((length - least) / (inner(step, step) + 1e-300), 1.0), step)
    return apart
