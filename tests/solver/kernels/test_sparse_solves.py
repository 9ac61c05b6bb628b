"""The panel Cholesky and the mesh problem, against dense linear algebra."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

from aa_admm.solver import InputError
from aa_admm.solver.admm import Solver
from aa_admm.solver.kernels.cholesky import Cholesky
from aa_admm.solver.problem import Problem
from aa_admm.solver.terms.term import Term, stencil_operator


def random_matrix(size, density, seed):
    rows = sp.random(size, size, density, random_state=seed)
    return sp.csr_matrix(rows.T @ rows + 0.1 * sp.identity(size))


def grid_matrix(side):
    line = sp.diags([-1, 2.01, -1], [-1, 0, 1], (side, side))
    return sp.csr_matrix(sp.kronsum(line, line) @ sp.kronsum(line, line))


@pytest.mark.parametrize(
    "matrix",
    [
        random_matrix(1, 1, 0),
        random_matrix(7, 1, 1),
        random_matrix(300, 0.002, 2),
        random_matrix(300, 0.02, 3),
        sp.block_diag([grid_matrix(9), sp.identity(5), grid_matrix(4)], format="csr"),
        grid_matrix(130),
    ],
    ids=["single", "dense", "forest", "sparse", "islands", "large enough for threads"],
)
def test_a_factor_solves_and_can_be_made_again(matrix):
    factor = Cholesky(matrix)
    solution = np.random.default_rng(0).normal(size=(matrix.shape[0], 3))
    for scale in (1.0, 1e-9):
        factor.factorise(scale * matrix.data)
        np.testing.assert_allclose(factor.solve(scale * (matrix @ solution)), solution, atol=1e-9)


@pytest.mark.parametrize("placement", ["true", "scrambled", "collapsed"])
def test_points_make_a_large_factorisation_cheaper_or_leave_it_be(placement):
    line, random = sp.diags([-1, 2.01, -1], [-1, 0, 1], (24, 24)), np.random.default_rng(0)
    matrix = sp.csr_matrix(sp.kronsum(sp.kronsum(line, line), line))
    points = np.indices((24, 24, 24), float).reshape(3, -1).T
    points = {"true": points, "scrambled": random.permutation(points), "collapsed": 0 * points}
    plain, factor = Cholesky(matrix), Cholesky(matrix, points[placement])
    before, after = ((np.diff(each._starts) ** 2).sum() for each in (plain, factor))
    assert after < 0.9 * before if placement == "true" else after == before
    solution = random.normal(size=(matrix.shape[0], 3))
    factor.factorise(matrix.data)
    np.testing.assert_allclose(factor.solve(matrix @ solution), solution, atol=1e-9)


def test_an_indefinite_matrix_is_refused():
    matrix = sp.csr_matrix([[1.0, 2.0], [2.0, 1.0]])
    with pytest.raises(np.linalg.LinAlgError):
        Cholesky(matrix).factorise(matrix.data)


@pytest.mark.parametrize("place", ["first", "last"])
def test_a_large_factor_names_a_bad_unknown_and_recovers(place):
    matrix = grid_matrix(130)
    factor, spoilt = Cholesky(matrix), matrix.copy()
    bad = factor.slots.argmin() if place == "first" else factor.slots.argmax()
    spoilt[bad, bad] = -1
    with pytest.raises(np.linalg.LinAlgError) as caught:
        factor.factorise(spoilt.data)
    assert caught.value.args[1] == bad
    factor.factorise(matrix.data)
    np.testing.assert_allclose(factor.solve(matrix @ np.ones((130**2, 1))), 1, atol=1e-9)


class Springs(Term):
    name = "springs"

    def prox(self, target, out):
        out[:] = target * (self.weights / (self.weights + 50))[:, None, None]


def chain(count):
    pairs = np.column_stack([np.arange(count - 1), np.arange(1, count)])
    return Springs(stencil_operator(pairs, np.array([[1.0, -1.0]]), count), 1, 3.0)


def test_new_weights_leave_the_solution_and_its_forces_where_they_were():
    random = np.random.default_rng(1)
    start, pinned, springs = random.normal(size=(40, 3)), np.arange(40) % 13 == 0, chain(40)
    problem = Problem(start, sp.identity(40), start, [springs], pinned=pinned)
    solver = Solver(problem)
    assert solver.advance(500, tolerance=1e-12)
    system = np.eye(40) + 50 * (springs.operator.T @ springs.operator).toarray()
    system[pinned] = np.eye(40)[pinned]
    np.testing.assert_allclose(problem.positions, np.linalg.solve(system, start), atol=1e-9)

    iterate = solver.iterate()
    springs.weights *= random.uniform(0.1, 10, 39)
    problem.reweigh(iterate)
    solver.restart(iterate)
    solver.advance(1)
    np.testing.assert_allclose(problem.positions, np.linalg.solve(system, start), atol=1e-9)


@pytest.mark.parametrize("shares", [1, 3, 64])
def test_a_step_in_any_number_of_shares_is_that_of_scipy(monkeypatch, shares):
    monkeypatch.setattr("aa_admm.solver.kernels.jit.MOST_SHARES", shares)
    random, rows = np.random.default_rng(2), grid_matrix(110)
    count = rows.shape[0]
    terms = [Springs(rows, 1, random.uniform(1, 2, count)), chain(count)]
    start, pinned = random.normal(size=(count, 3)), np.arange(count) % 97 == 0
    problem = Problem(start, sp.identity(count), start, terms, pinned=pinned)
    state, z = random.normal(size=(2, len(problem.row_scale)))
    image = np.empty_like(state)
    residual = problem._reflect(state, z, 1.9, image)

    A, weights = problem.operator, np.concatenate([term.weights for term in terms])
    free = sp.diags(1.0 * ~pinned)
    system = sp.identity(count) + free @ A.T @ sp.diags(weights) @ A
    side = start + free @ A.T @ (weights[:, None] * (2 * z - state).reshape(-1, 3))
    gap = A @ spsolve(system.tocsc(), side) - z.reshape(-1, 3)
    np.testing.assert_allclose(image, state + 1.9 * gap.ravel(), atol=1e-8)
    assert residual == pytest.approx(weights @ (gap**2).sum(axis=1))


def test_a_vertex_that_nothing_holds_is_named():
    with pytest.raises(InputError, match="vertex 2"):
        Problem(np.zeros((3, 3)), sp.diags([1.0, 1.0, 0.0]), np.zeros((3, 3)), [])
