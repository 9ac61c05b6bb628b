"""The interface for a problem of your own: operators, the penalty, and errors."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from convex_problems import bounded_least_squares, huber_fit, lasso, linear_program, shrink
from scipy.sparse.linalg import aslinearoperator

from aa_admm.solver import InputError
from aa_admm.solver.admm import Settings, minimize


@pytest.mark.parametrize("form", [sp.csr_matrix, sp.coo_array, aslinearoperator, lambda M: M.dot])
def test_operators_may_be_sparse_or_matrix_free(form):
    case = huber_fit()
    case.options.update(A=form(case.options["A"]), B=form(case.options["B"]))
    solution = minimize(*case.updates, **case.options)
    np.testing.assert_allclose(solution.x, case.optimum, atol=1e-6)
    gradient = case.options["gradient_g"](huber_fit().options["B"] @ solution.z)
    np.testing.assert_allclose(solution.multiplier, gradient, atol=1e-6)


def test_variables_keep_their_shape_and_the_start_is_untouched():
    data = np.random.default_rng(0).normal(size=(4, 5, 3))
    start = np.ones_like(data)

    def update_z(v, penalty):
        v[:] = shrink(v, 0.5 / penalty)
        return v

    solution = minimize(lambda v, penalty: (data + penalty * v) / (1 + penalty), update_z, start)
    np.testing.assert_allclose(solution.z, shrink(data, 0.5), atol=1e-7)
    assert (start == 1).all()


@pytest.mark.parametrize("build", [huber_fit, bounded_least_squares, lasso, linear_program])
def test_the_penalty_follows_the_scale_of_the_problem(build):
    case, counts = build(), []
    update_x, update_z, start = case.updates
    for energy, length in [(1, 1), (3e8, 1), (2e-8, 1), (1, 7e3), (40, 3e-4)]:

        def scaled(update, energy=energy, length=length):
            return lambda v, penalty: length * update(v / length, penalty * length**2 / energy)

        operators = {name: case.options.get(name) for name in "AB"}
        c = length * case.options.get("c", 0)
        solution = minimize(scaled(update_x), scaled(update_z), start, c=c, **operators)
        assert solution.converged
        np.testing.assert_allclose(solution.x / length, case.optimum, atol=1e-5)
        counts.append(len(solution.history))
    assert max(counts) < 2 * min(counts)


@pytest.mark.parametrize("build", [huber_fit, bounded_least_squares, lasso])
def test_the_automatic_penalty_is_near_the_best_fixed_one(build):
    case = build()
    counts = [
        len(minimize(*case.updates, **case.options, penalty=penalty).history)
        for penalty in (None, 0.1, 0.3, 1, 3, 10, 30, 100)
    ]
    assert counts[0] < 1.6 * min(counts[1:])


def test_a_given_penalty_is_the_only_one_used():
    (update_x, update_z, start), used = lasso().updates, set()
    minimize(
        update_x, lambda v, penalty: used.add(penalty) or update_z(v, penalty), start, penalty=7
    )
    assert used == {7}


@pytest.mark.parametrize("start", [np.zeros(3), np.ones(3)])
def test_a_solution_at_zero_is_recognised(start):
    solution = minimize(lambda v, p: p * v / (1 + p), lambda v, p: np.clip(v, -2, 2), start)
    assert solution.converged
    np.testing.assert_allclose(solution.x, 0, atol=1e-10)


def test_a_missed_tolerance_is_reported():
    solution = minimize(*lasso().updates, settings=Settings(max_iterations=17))
    assert not solution.converged and solution.residual > 1e-8
    assert len(solution.history) == 17


def test_an_infeasible_problem_does_not_converge():
    solution = minimize(lambda v, p: np.minimum(v, 0), lambda v, p: np.maximum(v, 1), np.zeros(3))
    assert not solution.converged


def test_z_alone_needs_no_quadratic_f():
    """The appendix's first case: f is the 1-norm, and g a least-squares misfit."""
    case = lasso()
    smooth, sharp, start = case.updates
    pull = smooth(np.zeros(60), 1.0)
    inverse = np.column_stack([smooth(unit, 1.0) - pull for unit in np.eye(60)])
    solution = minimize(
        sharp,
        smooth,
        start,
        settings=Settings(algorithm="XZU_Z"),
        gradient_g=lambda z: np.linalg.solve(inverse, z - pull) - z,
    )
    np.testing.assert_allclose(solution.x, case.optimum, atol=1e-6)


def test_u_alone_needs_only_a_strictly_convex_f():
    """The appendix's second case: f is the sum of x⁴/4 + x²/2, and Ax lies in a box."""
    random = np.random.default_rng(0)
    stretch, low = random.uniform(0.5, 2, 30), random.normal(size=30)

    def root(linear, value):
        return scipy.optimize.newton(
            lambda x: x**3 + linear * x - value, np.cbrt(value), lambda x: 3 * x**2 + linear
        )

    plain, fast = (
        minimize(
            lambda v, penalty: root(1 + penalty * stretch**2, penalty * stretch * v),
            lambda v, penalty: np.clip(v, low, low + 1),
            np.zeros(30),
            A=sp.diags(stretch),
            penalty=1.0,
            settings=Settings(algorithm="ZXU_U", memory=memory, max_iterations=50_000),
            x_from_multiplier=lambda y: root(1, -stretch * y),
        )
        for memory in (0, 6)
    )
    np.testing.assert_allclose(fast.x, np.clip(0, low, low + 1) / stretch, atol=1e-5)
    assert fast.converged and len(fast.history) < len(plain.history) / 2


def nearest(v, penalty):
    return (1 + penalty * v) / (1 + penalty)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"update_x": None}, "update_x must be a function"),
        ({"update_x": lambda v, p: None}, "result of update_x .* got None"),
        ({"update_x": lambda v, p: v[:, None]}, r"update_x has shape \(3, 1\); expected \(3,\)"),
        ({"update_z": lambda v, p: v[1:]}, r"update_z has shape \(2,\); expected \(3,\)"),
        ({"update_x": lambda v, p: v * np.nan}, "update_x gave NaN"),
        ({"update_z": lambda v, p: v + np.inf}, "update_z gave NaN or infinite"),
        ({"start": [0, np.nan, 0]}, "the start .* NaN"),
        ({"start": []}, "the start is empty"),
        ({"start": [[1], [1, 2]]}, "the start is not an array"),
        ({"start": [1j, 0, 0]}, "real numbers"),
        ({"A": np.eye(4)}, "A has 4 columns"),
        ({"A": "identity"}, "A must be a 2-D array"),
        ({"B": np.ones((2, 3))}, "B z has shape"),
        ({"c": np.zeros(2)}, "c has shape"),
        ({"penalty": 0}, "penalty must be"),
        ({"tolerance": -1}, "tolerance must be"),
        (
            {"settings": Settings(algorithm="XZU_Z"), "gradient_g": lambda z: 2 * (z - 1)},
            "gradient_g and update_z do not describe the same function",
        ),
        (
            {"settings": Settings(algorithm="ZXU_U"), "x_from_multiplier": lambda y: y},
            "x_from_multiplier and update_x do not",
        ),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        minimize(**{"update_x": nearest, "update_z": nearest, "start": np.zeros(3), **change})
