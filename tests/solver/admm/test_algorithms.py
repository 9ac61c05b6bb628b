"""The engine's five algorithms, against optima and residuals computed without it."""

from typing import get_args

import numpy as np
import pytest
from convex_problems import bounded_least_squares, huber_fit, split_problem

from aa_admm.solver import InputError
from aa_admm.solver.admm import Algorithm, Settings, Solver, minimize
from aa_admm.solver.admm.anderson import Anderson

ALGORITHMS = get_args(Algorithm)
PENALTY, LENGTH = 2.25, 0.4


def solve(case, *, penalty=None, **settings):
    options = {"settings": Settings(max_iterations=5000, **settings), "penalty": penalty}
    return minimize(*case.updates, **case.options, **options, tolerance=1e-10)


@pytest.mark.parametrize("memory", [0, 6])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_reaches_the_optimum(algorithm, memory):
    case = huber_fit()
    solution = solve(case, algorithm=algorithm, memory=memory)
    assert solution.converged
    np.testing.assert_allclose(solution.x, case.optimum, atol=1e-7)


@pytest.mark.parametrize("algorithm", ["XZU", "ZXU", "ZXU_U", "DOUGLAS_RACHFORD"])
def test_reaches_the_optimum_under_a_hard_constraint(algorithm):
    case = bounded_least_squares()
    solution = solve(case, algorithm=algorithm)
    np.testing.assert_allclose(solution.z, case.optimum, atol=1e-7)
    assert abs(solution.z).max() == 0.3


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_anderson_needs_fewer_iterations(algorithm, seed):
    plain, fast = (
        solve(huber_fit(seed), algorithm=algorithm, memory=memory, penalty=1.0) for memory in (0, 6)
    )
    assert plain.converged and fast.converged
    assert not plain.history.rejected.any()
    assert len(fast.history) < 0.7 * len(plain.history)
    assert len(fast.history) + fast.history.rejected.sum() < len(plain.history)


@pytest.mark.parametrize("leaps_from", [0, 7])
@pytest.mark.parametrize("algorithm", ["ZXU", "DOUGLAS_RACHFORD"])
def test_leaps_reach_the_optimum_sooner_than_plain_admm(algorithm, leaps_from):
    case = huber_fit()
    counts = []
    for memory in (0, 6):
        problem = split_problem(case, 1.0)
        settings = Settings(algorithm=algorithm, memory=memory)
        solver = Solver(problem, settings, interval=2, _leaps_from=leaps_from)
        solver.advance(11)
        solver.restart(solver.iterate())
        assert solver.advance(5000, tolerance=1e-10)
        np.testing.assert_allclose(problem.x, case.optimum, atol=1e-7)
        counts.append(solver.iterations)
    assert counts[1] < 0.8 * counts[0]


def test_mixing_changes_the_path_but_not_the_optimum():
    case = huber_fit()
    whole, half = (solve(case, mixing=mixing, penalty=1.0) for mixing in (1.0, 0.5))
    np.testing.assert_allclose(half.x, case.optimum, atol=1e-7)
    assert not np.allclose(half.history.forward[:10], whole.history.forward[:10], rtol=0.01)


class Saboteur(Anderson):
    """Spoils its proposals of certain numbers."""

    calls = 0

    def __init__(self, size, spoilt, error):
        super().__init__(size, size, 6)
        self.spoilt, self.error = spoilt, error

    def propose(self, state, image, scale):
        self.calls += 1
        if self.calls not in self.spoilt:
            return super().propose(state, image, np.resize(scale, len(state)))
        state[:] = image + self.error * np.sin(np.arange(len(state)))
        return True


def sabotaged(case, algorithm, spoilt, error):
    problem = split_problem(case, PENALTY, LENGTH)
    blocks = 1 if algorithm in ("XZU_Z", "DOUGLAS_RACHFORD") else 2
    saboteur = Saboteur(blocks * len(problem.row_scale), spoilt, error)
    return Solver(problem, Settings(algorithm=algorithm), _accelerator=saboteur)


@pytest.mark.parametrize("error", [1e3, np.nan])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_forced_rejection_recovers(algorithm, error):
    case = huber_fit()
    solver = sabotaged(case, algorithm, (4, 9), error)
    assert solver.advance(2000, tolerance=1e-10)
    assert solver.history().rejected[[4, 9]].all()
    np.testing.assert_allclose(solver.problem.x, case.optimum, atol=1e-7)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_rejecting_every_step_gives_plain_admm(algorithm):
    case = huber_fit()
    solver = sabotaged(case, algorithm, range(100), 1e3)
    plain = Solver(split_problem(case, PENALTY, LENGTH), Settings(algorithm=algorithm, memory=0))
    solver.advance(20)
    plain.advance(20)
    assert solver.history().rejected[1:].all()
    np.testing.assert_allclose(solver.history().combined, plain.history().combined, rtol=1e-12)


def by_the_paper(case, z_first, memory, count, *, z_alone=False, u_alone=False, start=None):
    """Rows of R_c and R_f from a direct transcription of the paper's Algorithms 1 to 4."""
    update_x, update_z, x = case.updates
    A, B, c = (case.options[name] for name in "ABc")
    size = len(c)

    def step(state):
        u, second = state[:size], state[size:]
        if z_first:
            first = bz = B @ update_z(second + u, PENALTY)
            new = ax = A @ update_x(bz + c - u, PENALTY) - c
        else:
            first = ax = A @ update_x(second + c - u, PENALTY) - c
            new = bz = B @ update_z(ax + u, PENALTY)
        combined = np.sum((ax - bz) ** 2) + np.sum((new - second) ** 2)
        return np.concatenate([u + ax - bz, new]), combined, np.sum((first - second) ** 2)

    seen = slice(size, None) if z_alone else slice(size) if u_alone else slice(None)
    merit = 1 if z_alone or u_alone else 0
    state = np.concatenate([np.zeros(size), A @ x - c]) if start is None else start
    images, changes, rows = [], [], []
    for _ in range(count):
        image, *residuals = step(state)
        if len(images) > 1 and residuals[merit] >= rows[-1][merit]:
            state, images, changes = images[-1], [], []
            image, *residuals = step(state)
        rows.append(residuals)
        images = [*images, image][-memory - 1 :]
        changes = [*changes, (image - state)[seen]][-memory - 1 :]
        state = image
        if len(images) > 1:
            theta = np.linalg.lstsq(np.diff(changes, axis=0).T, changes[-1], rcond=None)[0]
            state = image - theta @ np.diff(images, axis=0)
            if z_alone:
                state[:size] = case.options["gradient_g"](state[size:]) / PENALTY
    return np.sqrt(PENALTY * np.array(rows) / (size * LENGTH**2))


@pytest.mark.parametrize("memory", [0, 3])
@pytest.mark.parametrize("algorithm", ALGORITHMS[:4])
def test_residuals_are_the_papers(algorithm, memory):
    case = huber_fit()
    solver = Solver(
        split_problem(case, PENALTY, LENGTH), Settings(algorithm=algorithm, memory=memory)
    )
    solver.advance(25)
    alone = {"z_alone": algorithm == "XZU_Z", "u_alone": algorithm == "ZXU_U"}
    expected = by_the_paper(case, algorithm.startswith("Z"), memory, 25, **alone)
    history = solver.history()
    # The engine keeps Anderson's differences in single precision.
    tolerance = 1e-3 if memory else 1e-10
    np.testing.assert_allclose(history.combined, expected[:, 0], rtol=tolerance)
    np.testing.assert_allclose(history.forward, expected[:, 1], rtol=tolerance)
    assert (np.diff(history.seconds) > 0).all()


def test_plain_douglas_rachford_has_the_residuals_of_x_z_u():
    case = huber_fit()
    solver = Solver(
        split_problem(case, PENALTY, LENGTH), Settings(algorithm="DOUGLAS_RACHFORD", memory=0)
    )
    solver.advance(25)
    s = -case.options["c"]
    bz = case.options["B"] @ case.updates[1](s, PENALTY)
    expected = by_the_paper(case, False, 0, 25, start=np.concatenate([s - bz, bz]))
    np.testing.assert_allclose(solver.history().combined[1:], expected[:-1, 0], rtol=1e-10)
    np.testing.assert_allclose(solver.history().forward, expected[:, 1], rtol=1e-10)


@pytest.mark.parametrize(
    ("algorithm", "reason"),
    [("XZU_Z", "differentiable"), ("ZXU_U", "function of u"), ("FISTA", "choose from XZU")],
)
def test_an_invalid_algorithm_says_why(algorithm, reason):
    with pytest.raises(InputError, match=f"{algorithm}.*{reason}"):
        minimize(*bounded_least_squares().updates, settings=Settings(algorithm=algorithm))
