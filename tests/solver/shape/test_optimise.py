"""Shape optimisation without Blender."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation
from shape_meshes import (
    angles,
    distances,
    dome,
    grid,
    hemisphere,
    honeycomb,
    level,
    planes,
    saddle,
    sides,
    warps,
    waves,
)

from aa_admm.solver import InputError
from aa_admm.solver.admm import Settings
from aa_admm.solver.shape import (
    AngleRange,
    Conical,
    Design,
    Drag,
    EdgeRange,
    Ending,
    EqualEdges,
    Mesh,
    OnCurve,
    OnPlane,
    Optimisation,
    Planar,
    lay_net,
    optimise,
)

POINTS, QUADS = grid(10, waves, 5)
RIM = abs(POINTS[:, :2]).max(axis=1) == 5
AROUND = [(0, 0), (1, 0), (1, 1), (0, 1)]


def design(points=POINTS, faces=QUADS, constraints=None, **options):
    return Design(mesh=Mesh(points, faces), constraints=constraints or [Planar()], **options)


def solved(*arguments, **options):
    result = optimise(design(*arguments, **options))
    assert result.analysis.met
    return result.positions


@pytest.mark.parametrize("algorithm", [None, "ZXU", "ZXU_U"])
@pytest.mark.parametrize("memory", [0, 6])
def test_a_roof_comes_out_flat_and_near_its_design(algorithm, memory):
    result = optimise(design(tolerance=1e-4), Settings(algorithm=algorithm, memory=memory))
    assert warps(POINTS, QUADS).max() > 0.03
    assert warps(result.positions, QUADS).max() <= 1e-4
    assert distances(result.positions, POINTS, QUADS).max() < 0.3
    assert (sides(result.positions, QUADS) > 0.5 * sides(POINTS, QUADS)).all()


def test_an_invalid_algorithm_says_why():
    with pytest.raises(InputError, match=r"hard constraints.*planar faces"):
        optimise(design(), Settings(algorithm="XZU"))


def test_the_result_is_near_a_general_minimisers_optimum():
    points, quads = grid(3, waves)

    def twists(flat):
        a, b, c, d = flat.reshape(-1, 3)[np.transpose(quads)]
        return (np.cross(c - a, d - b) * (b - a)).sum(axis=1)

    def cost(flat):
        return ((flat - points.ravel()) ** 2).sum()

    limit = {"type": "eq", "fun": twists}
    best = minimize(cost, points.ravel(), method="SLSQP", constraints=[limit], tol=1e-12)
    springs = {"closeness": 0, "fairness": 0, "pin_weights": np.full(16, 0.1), "boundary": "FREE"}
    assert cost(solved(points, quads, tolerance=1e-7, **springs).ravel()) == pytest.approx(
        best.fun, rel=1e-3
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_guard_keeps_panels_from_collapsing(seed):
    points, quads = grid(16, lambda u, v: 0.4 * u * v)
    # Rounding decides which way this mesh breaks its symmetry, and every way has to work.
    points += 1e-11 * np.random.default_rng(seed).normal(size=points.shape)
    unguarded, guarded = (solved(points, quads, tolerance=1e-4, guard=on) for on in (False, True))
    assert (sides(unguarded, quads) / sides(points, quads)).min() < 0.4
    assert (sides(guarded, quads) / sides(points, quads)).min() > 0.5
    # The corners of a flat quad add up to 360 degrees only if it is convex.
    assert angles(guarded, quads).reshape(-1, 4).sum(axis=1) == pytest.approx(360, abs=0.5)


@pytest.mark.parametrize("more", [EqualEdges(weight=0.01), EdgeRange(longest=3)])
def test_a_limit_that_holds_no_edge_open_leaves_the_guard_on(more):
    points, quads = grid(8, lambda u, v: 0.4 * u * v)
    flat = solved(points, quads, [Planar(), more], tolerance=1e-4)
    assert (sides(flat, quads) / sides(points, quads)).min() > 0.5


def test_quads_along_a_saddles_straight_lines_turn_rather_than_flatten_it():
    points, quads = grid(24, lambda u, v: 0.2 * u * v)
    assert distances(solved(points, quads, tolerance=2e-5), points, quads).max() < 0.08


def test_a_loose_tolerance_moves_the_mesh_little():
    worst = warps(POINTS, QUADS).max()
    loose, tight = (abs(solved(tolerance=worst * share) - POINTS).max() for share in (0.95, 0.01))
    assert 0 < loose < tight / 10


def test_an_unreachable_tolerance_never_leaves_the_worst_panel_worse():
    points, quads = grid(12, lambda u, v: 0.4 * u * v, 5)
    result = optimise(design(points, quads, boundary="FIXED", tolerance=1e-5))
    assert not result.analysis.met
    assert warps(result.positions, quads).max() <= 1.001 * warps(points, quads).max()
    assert (sides(result.positions, quads) / sides(points, quads)).min() > 0.45


def test_boundaries_and_pins():
    outline = [[a, b, b] for a, b in Mesh(POINTS, QUADS).edges if RIM[a] and RIM[b]]
    drift = {
        mode: distances(solved(boundary=mode)[RIM], POINTS, outline).max()
        for mode in ("FREE", "SLIDE")
    }
    assert drift["SLIDE"] < drift["FREE"] / 2
    cap, quads = grid(8, dome, 5)
    rim = abs(cap[:, :2]).max(axis=1) == 5
    assert (solved(cap, quads, boundary="FIXED")[rim] == cap[rim]).all()
    moves = [
        np.linalg.norm(solved(pin_weights=weight * (np.arange(121) == 37))[37] - POINTS[37])
        for weight in (0, 0.5, 1)
    ]
    assert moves[0] > 2 * moves[1] > 1e-4
    assert moves[2] == 0


def test_a_mesh_that_meets_its_tolerance_is_left_alone_unless_it_has_a_reference():
    flat, quads = grid(5, level)
    assert (solved(tolerance=0.2) == POINTS).all()
    lifted = solved(flat, quads, reference=Mesh(2 * flat + [0, 0, 0.3], quads), boundary="FREE")
    assert lifted == pytest.approx(flat + np.array([0, 0, 0.3]), abs=1e-3)


def test_smoothing_straightens_noisy_lines():
    flat, quads = grid(8, level)
    noisy = flat + np.random.default_rng(0).normal(0, 0.02, flat.shape)
    smooth = solved(noisy, quads, smoothing=10)
    bends = [abs(np.diff(points.reshape(9, 9, 3), 2, axis=0)).mean() for points in (noisy, smooth)]
    assert bends[1] < bends[0] / 5


def test_an_allowance_is_used_and_keeps_the_design_nearer():
    bent, flat = (solved(constraints=[Planar(allowance=a)], tolerance=1e-4) for a in (0.02, 0))
    assert warps(bent, QUADS).max() == pytest.approx(0.02, abs=1e-4)
    away = [(distances(points, POINTS, QUADS) ** 2).sum() for points in (bent, flat)]
    assert away[0] < away[1] / 2


def test_constraints_combine_and_keep_to_their_vertices():
    left, front, back = POINTS[:, 0] <= 0, POINTS[:, 1] == -5, POINTS[:, 1] == 5
    constraints = [
        Planar(vertices=left),
        EdgeRange(shortest=0.95, longest=1.02),
        OnPlane(point=(0, 0, 0.1), normal=(0, 0, 3), vertices=front),
        OnCurve(points=[(-6, 5, 0), (0, 5, 0), (6, 5, 0)], vertices=back),
    ]
    points = solved(constraints=constraints, boundary="FREE")
    chosen = left[QUADS].all(axis=1)
    assert warps(points, QUADS)[chosen].max() <= 1e-3 < warps(points, QUADS)[~chosen].max() / 10
    assert 0.949 <= sides(points, QUADS).min() < sides(points, QUADS).max() <= 1.021
    assert points[front, 2] == pytest.approx(0.1, abs=1e-3)
    assert abs(points[back, 1:] - [5, 0]).max() <= 1e-3


def test_a_soft_constraint_holds_better_the_more_it_weighs():
    worst = [warps(solved(constraints=[Planar(weight=w)]), QUADS).max() for w in (1, 1e3, 1e6)]
    assert worst[0] > 3 * worst[1] > 9 * worst[2]


def test_at_equal_error_admm_stays_nearer_the_reference_than_the_penalty_method():
    points, quads = grid(14, lambda u, v: 0.5 * np.exp(-3 * (u * u + v * v)))
    edge = sides(points, quads).mean()

    def wire_mesh(weight, tolerance):
        limits = [EqualEdges(length=edge, weight=weight), AngleRange(weight=weight)]
        net = solved(points, quads, limits, tolerance=tolerance, fairness=0, boundary="FREE")
        return abs(sides(net, quads) - edge).max(), (distances(net, points, quads) ** 2).sum()

    penalty_error, penalty_distance = wire_mesh(1e7, 1e-12)
    error, distance = wire_mesh(None, penalty_error)
    assert error <= penalty_error < 1e-5 * edge
    assert distance < 0.9 * penalty_distance


@pytest.mark.parametrize("height", [saddle, dome])
def test_hexagons_come_out_flat_to_a_thousandth_of_an_edge(height):
    points, faces = honeycomb(9, height)
    edge = sides(points, faces).mean()
    result = optimise(design(points, faces, tolerance=1e-3 * edge))
    assert warps(result.positions, faces).max() <= 1e-3 * edge < warps(points, faces).max()
    assert distances(result.positions, points, faces).max() < edge / 2
    reflex = abs(angles(result.positions, faces).reshape(-1, 6).sum(axis=1) - 720) > 0.2
    assert set(np.flatnonzero(reflex)) <= set(result.analysis.non_convex)
    assert bool(len(result.analysis.non_convex)) == (height is saddle)


def test_offset_panels_of_a_conical_dome_meet_at_each_vertex():
    points, quads = grid(6, dome, 3)
    points[:, 0] += 0.25 * points[:, 1]

    def widest_gap(constraints):
        fits = list(planes(solved(points, quads, constraints, tolerance=5e-6), quads))
        gaps = []
        for vertex in range(len(points)):
            around = [fit for fit, quad in zip(fits, quads, strict=True) if vertex in quad]
            normals = np.array([normal for _, normal in around])
            offsets = [centre @ normal + 0.018 for centre, normal in around]
            gaps.append(abs(normals @ np.linalg.lstsq(normals, offsets, None)[0] - offsets).max())
        return max(gaps)

    assert widest_gap([Planar(), Conical()]) < 1e-5 < widest_gap([Planar()]) / 2


def test_a_dented_torus_is_made_flat_and_conical_by_the_polish():
    plan, quads = grid(16, level)
    around, tube = np.pi * plan[:, 0], np.pi * plan[:, 1]
    radius = 4 + 1.5 * np.cos(tube) + 0.3 * np.sin(2 * around + tube)
    torus = np.column_stack([radius * np.cos(around), radius * np.sin(around), 1.5 * np.sin(tube)])
    points = solved(torus.round(9) + 0.0, quads, [Planar(), Conical()], tolerance=1e-6)
    corners = angles(points, quads).reshape(16, 16, 4)
    sums = [np.roll(corners[..., k], shift, (0, 1)) for k, shift in enumerate(AROUND)]
    assert warps(points, quads).max() <= 1e-6
    assert abs(sums[0] - sums[1] + sums[2] - sums[3]).max() < 1e-4


def test_impossible_constraints_give_the_best_result_and_name_the_place():
    pins = np.isin(np.arange(121), QUADS[44]) * 1.0
    result = optimise(design(pin_weights=pins))
    assert not result.analysis.met
    assert list(result.analysis.findings[0].over) == [44]
    assert np.delete(warps(result.positions, QUADS), 44).max() <= 1e-3

    taut = optimise(design(constraints=[EqualEdges(length=0.9)], pin_weights=RIM * 1.0))
    assert not taut.analysis.met
    assert len(taut.history) < 1000
    assert abs(taut.positions).max() < 6


def test_a_solve_says_why_it_ended():
    assert optimise(design()).ending is Ending.SOLVED
    assert optimise(design(tolerance=0.2)).ending is Ending.UNCHANGED
    assert optimise(design(), Settings(max_iterations=5)).ending is Ending.SPENT
    taut = design(constraints=[EqualEdges(length=0.9)], pin_weights=RIM * 1.0)
    assert optimise(taut).ending is Ending.STALLED


def test_anderson_lowers_the_residual_of_a_wire_mesh_faster():
    wire = design(*grid(30, waves), [EqualEdges()], tolerance=1e-12, fairness=0, boundary="FREE")
    residuals = []
    for memory, iterations in ((6, 150), (0, 300)):
        run = Optimisation(wire, Settings(memory=memory, max_iterations=iterations), _penalty=1e3)
        while not run.advance():
            pass
        residuals.append(run.result().history.forward[-1])
    assert residuals[0] < residuals[1]


@pytest.mark.parametrize("constraints", [[Planar()], [EqualEdges(), AngleRange()]])
@pytest.mark.parametrize("scale", [1e-7, 1, 1e7])
def test_results_follow_rigid_motion_scale_and_renumbering(constraints, scale):
    random = np.random.default_rng(1)
    points, quads = grid(6, dome)
    points += random.normal(0, 0.01, points.shape)
    order, turn = random.permutation(len(points)), Rotation.random(random_state=1).as_matrix()
    renumbered = np.argsort(order)[random.permutation(quads)]
    reference = grid(9, dome, 1.02)

    def moved(positions):
        return scale * (positions @ turn + [30, -20, 10])

    expected = solved(points, quads, constraints, tolerance=1e-4, reference=Mesh(*reference))
    found = solved(
        moved(points[order]), renumbered, constraints,
        tolerance=1e-4 * scale, reference=Mesh(moved(reference[0]), reference[1]),
    )  # fmt: skip
    assert found == pytest.approx(moved(expected[order]), abs=1e-4 * scale)


def messy():
    """The roof with every kind of untidiness, and a second island."""
    extra = [
        (9, 9, 9),
        POINTS[60],
        (0, 0, 3),
        (0, 1, 3.2),
        (7, 0, 0),
        (8, 0, 0),
        (9, 0, 0),
        (10, 0, 0),
    ]
    island, island_quads = grid(2, lambda u, v: 0.1 * u * v + 9)
    faces = [quad[::-1] if k % 3 else quad for k, quad in enumerate(QUADS)]
    faces[55] = [122 if vertex == 60 else vertex for vertex in faces[55]]
    faces += [[60, 61, 124, 123], [125, 126, 127, 128], [60, 122, 61], QUADS[7], [3, 3, 3]]
    return np.vstack([POINTS, extra, island]), faces + (np.array(island_quads) + 129).tolist()


@pytest.mark.parametrize("more", [[], [Conical()], [EdgeRange(longest=2.9), AngleRange(weight=1)]])
def test_a_messy_mesh_just_works(more):
    points, faces = messy()
    result = solved(points, faces, [Planar(), *more])
    assert warps(result, faces).max() <= 1e-3
    assert (result[121] == points[121]).all()
    assert (result[122] == result[60]).all()


def test_everything_pinned_is_reported_and_a_closed_mesh_needs_no_pin():
    result = optimise(design(pin_weights=np.ones(121)))
    assert (result.positions == POINTS).all()
    assert not result.analysis.met
    cube = np.array(list(np.ndindex(2, 2, 2))) + np.random.default_rng(0).normal(0, 0.05, (8, 3))
    faces = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
    assert warps(solved(cube, faces, closeness=0, fairness=0), faces).max() <= 1e-3


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Mesh(np.where(POINTS[4, 2] == POINTS, np.nan, POINTS), QUADS), "NaN.* 4"),
        (lambda: Mesh(POINTS, []), "no faces"),
        (lambda: Mesh(POINTS, [[0, 1, 2], [0, 1]]), "faces 1 have fewer"),
        (lambda: Mesh(POINTS, [[0, 1, 2], [0, 1, 121]]), "faces 1 refer"),
        (lambda: Mesh(POINTS, [[0.5, 1, 2]]), "vertex indices"),
        (lambda: Mesh(0 * POINTS, QUADS), "shrunk to a point"),
        (lambda: Mesh(1e200 * POINTS, QUADS), "beyond"),
        (lambda: Mesh(np.broadcast_to(0.0, (10**10, 3)), QUADS), "over the limit"),
        (lambda: design(tolerance=0), "tolerance"),
        (lambda: design(boundary="LOOSE"), "SLIDE, FIXED, FREE"),
        (lambda: solved(pin_weights=[1]), "121 values"),
        (lambda: solved(constraints=[EdgeRange(shortest=2, longest=1)]), "longest"),
        (
            lambda: solved(constraints=[AngleRange(smallest=45, largest=135)]),
            "Angle Range: smallest",
        ),
        (lambda: solved(constraints=[OnPlane(normal=(0, 0, 0))]), "normal"),
        (lambda: Planar(weight=-1), "weight"),
        (lambda: lay_net(Mesh(POINTS, QUADS), 1e-4), "over 100,000 cells"),
        (lambda: lay_net(Mesh(POINTS, QUADS), 50), "not one cell"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_net_laid_on_a_hemisphere_meets_its_limits():
    net = lay_net(Mesh(*hemisphere(radius=2)), 0.15)
    quads = np.array(net.faces).tolist()
    assert sides(net.positions, quads) == pytest.approx(0.15, abs=1e-9)
    assert abs(angles(net.positions, quads) - 90).max() <= 45 + 1e-6
    assert np.linalg.norm(net.positions, axis=1) == pytest.approx(2, abs=0.006)
    assert np.linalg.norm(net.area_vectors(), axis=1).sum() > 0.8 * 8 * np.pi
    assert ((net.area_vectors() * net.positions[np.array(quads)[:, 0]]).sum(axis=1) > 0).all()


def test_a_net_round_a_tube_stops_where_it_meets_itself():
    plan, quads = grid(40, level)
    turn = np.pi * plan[:, 0]
    tube = Mesh(np.column_stack([np.sin(turn), plan[:, 1], np.cos(turn)]), quads)
    net = lay_net(tube, 0.13, centre=(0, 0, 1), turn=0.4)
    assert 0.75 < np.linalg.norm(net.area_vectors(), axis=1).sum() / (4 * np.pi) < 1


def test_a_dragged_mesh_follows_smoothly_and_a_warm_start_is_quicker():
    drag = Drag(design(), [60])
    first = Optimisation(drag.to([POINTS[60] + [0, 0, 0.5]]))
    while not first.advance():
        pass
    target = POINTS[60] + [0.01, 0, 0.55]
    warm, cold = Optimisation(drag.to([target]), warm=first), optimise(drag.to([target]))
    while not warm.advance():
        pass
    assert warm.positions[60] == pytest.approx(target)
    assert warps(warm.positions, QUADS).max() <= 1e-3
    assert (warm.positions - POINTS)[[59, 61, 49, 71], 2].mean() > 0.35
    assert warm.steps < 0.7 * len(cold.history)


def test_a_warm_start_keeps_vertices_on_their_plane():
    start = POINTS * [1, 1, 0.2] * np.where(RIM[:, None], [1, 1, 0], 1)
    on_floor = [Planar(), OnPlane(point=(0, 0, 0), normal=(0, 0, 1), vertices=RIM)]
    drag, run = Drag(design(start, constraints=on_floor, tolerance=0.005), [60]), None
    for lift in (0, 0.3):
        run = Optimisation(drag.to([start[60] + [0, 0, lift]]), warm=run)
        while not run.advance():
            pass
    assert run.result().ending is Ending.SOLVED
    assert abs(run.positions[RIM, 2]).max() <= 0.005


def test_a_drag_keeps_the_length_of_equal_edges():
    flat, quads = grid(8, level)
    bent = Drag(design(flat, quads, [EqualEdges()]), [40]).to([(0, 0, 0.4)])
    assert sides(optimise(replace(bent, boundary="FREE")).positions, quads) == pytest.approx(
        0.25, abs=1e-3
    )


def test_a_drag_goes_on_when_it_takes_edges_past_their_limit():
    drag, run = Drag(design(constraints=[Planar(), EdgeRange(longest=1.2)]), [60]), None
    for lift in (0.1, 1.5, 2.5):
        run = Optimisation(drag.to([POINTS[60] + [0, 0, lift]]), warm=run)
        while not run.advance():
            pass
    assert sides(run.positions, QUADS).max() <= 1.201
