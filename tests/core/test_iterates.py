"""The iterates of each method equal those of its formula, written out with no shared code."""

from itertools import pairwise

import copt
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from references import N, l1_lmo, regression, runge_kutta_path
from scipy.optimize import minimize_scalar

import fwflow as fw

pytestmark = pytest.mark.filterwarnings("ignore::fwflow.FwflowWarning")

A, y = regression()
SQUARES = fw.Problem(fw.LeastSquares(A, y), fw.L1Ball(1.0))
LOGISTIC = fw.Problem(fw.Logistic(5 * A, y > 0), fw.L1Ball(4.0))


def gradient(x):
    return A.T @ (A @ x - y)


def assert_same_path(run, path, atol=1e-12):
    np.testing.assert_allclose(run.xs, path, rtol=0, atol=atol)


def test_euler_agrees_with_copt():
    seen = []
    copt.minimize_frank_wolfe(
        lambda x: (0.0, gradient(x)),
        np.zeros(N),
        copt.constraint.L1Ball(1.0).lmo,
        jac=True,
        step="sublinear",
        lipschitz=1.0,
        max_iter=300,
        tol=0,
        callback=lambda variables: seen.append(variables["x"].copy()),
    )
    assert_same_path(fw.solve(SQUARES, "euler", steps=300), seen)


def check_tableau(name, dt, c, compiled):
    run = fw.solve(SQUARES, name, dt=dt, t_end=5, c=c, compiled=compiled)
    times = [*np.arange(0, 5 - 1e-9, dt), 5]
    np.testing.assert_allclose(run.ts, times, rtol=1e-14)

    def field(t, x):
        return c / (c + t) * (l1_lmo(gradient(x)) - x)

    tableau = fw.load_tableau(name)
    assert_same_path(run, runge_kutta_path(field, np.zeros(N), tableau, times))
    assert run.grad_calls == run.lmo_calls == tableau.stages * (len(times) - 1)


@pytest.mark.parametrize("name", ["euler", "midpoint", "rk4", "rk5"])
def test_compiled_tableaus_are_textbook_runge_kutta(name):
    check_tableau(name, dt=0.3, c=2.5, compiled=True)


@given(
    st.sampled_from(["heun", "rk38", "ssp33", "dopri5", "merson"]),
    st.integers(10, 120).map(lambda n: n / 100),
    st.floats(0.5, 20),
)
def test_any_tableau_step_and_c(name, dt, c):
    check_tableau(name, dt, c, compiled=False)


@pytest.mark.parametrize(("name", "p", "b"), [("avgfw", 1, 3), ("avgfw:p=0.5,b=7", 0.5, 7)])
def test_avgfw(name, p, b):
    path, average = [np.zeros(N)], np.zeros(N)
    for t in 0.5 * np.arange(60):
        average = average + 0.5 * (b / (b + t)) ** p * (l1_lmo(gradient(path[-1])) - average)
        path.append(path[-1] + 0.5 * 3 / (3 + t) * (average - path[-1]))
    assert_same_path(fw.solve(SQUARES, name, dt=0.5, steps=60, c=3), path)


def test_a_tableau_on_the_averaged_flow():
    def field(t, pair):
        x, average = pair[:N], pair[N:]
        return 2 / (2 + t) * np.append(average - x, l1_lmo(gradient(x)) - average)

    pairs = runge_kutta_path(field, np.zeros(2 * N), fw.load_tableau("heun"), 0.5 * np.arange(41))
    assert_same_path(fw.solve(SQUARES, "heun+avgfw", dt=0.5, steps=40), pairs[:, :N])


@pytest.mark.parametrize(("name", "offset"), [("momentum", 3), ("euler+momentum", 2)])
def test_momentum(name, offset):
    path, atom, average = [np.zeros(N)], np.zeros(N), np.zeros(N)
    for k in range(60):
        delta, x = 2 / (k + offset), path[-1]
        average = (1 - delta) * average + delta * gradient((1 - delta) * x + delta * atom)
        atom = l1_lmo(average)
        path.append((1 - delta) * x + delta * atom)
    assert_same_path(fw.solve(SQUARES, name, steps=60), path)


def test_averaged_gradient():
    path = [np.zeros(N)]
    for k in range(60):
        path.append(path[-1] + 2 / (k + 2) * (l1_lmo(sum(map(gradient, path))) - path[-1]))
    assert_same_path(fw.solve(SQUARES, "avggrad", steps=60), path)


@pytest.mark.parametrize("extrapolate", ["gradient", "iterate"])
def test_nesterov(extrapolate):
    path = [np.zeros(N), np.zeros(N)]
    for k in range(60):
        ahead = path[-1] + (k - 1) / (k + 2) * (path[-1] - path[-2])
        start = ahead if extrapolate == "iterate" else path[-1]
        path.append(start + 2 / (k + 2) * (l1_lmo(gradient(ahead)) - start))
    assert_same_path(fw.solve(SQUARES, f"nesterov:extrapolate={extrapolate}", steps=60), path[1:])


def steps_of(problem, name):
    """Each step's start, direction toward the atom, and length."""
    xs = fw.solve(problem, name, steps=25).xs
    for x, after in pairwise(xs):
        direction = l1_lmo(problem.objective.gradient(x), problem.domain.radius) - x
        if direction.any():
            yield x, direction, (after - x) @ direction / (direction @ direction)


@pytest.mark.parametrize("problem", [SQUARES, LOGISTIC])
def test_line_search_is_exact(problem):
    for x, direction, t in steps_of(problem, "fw+linesearch"):
        best = minimize_scalar(
            lambda t: problem.value(x + t * direction),  # noqa: B023
            bounds=(0, 1),
            options={"xatol": 1e-10},
        )
        assert t == pytest.approx(best.x, abs=1e-6)


def test_short_step():
    L = np.linalg.norm(A, 2) ** 2
    for x, direction, t in steps_of(SQUARES, "fw+shortstep"):
        assert t == pytest.approx(min(1, -gradient(x) @ direction / (L * direction @ direction)))


def test_backtracking_gives_sufficient_decrease():
    for x, direction, t in steps_of(LOGISTIC, "fw+backtracking"):
        slope = LOGISTIC.objective.gradient(x) @ direction
        assert LOGISTIC.value(x + t * direction) <= LOGISTIC.value(x) + t * slope / 2 + 1e-15
        assert t > 0


@pytest.mark.parametrize("problem", [SQUARES, LOGISTIC])
def test_aggressive_search_takes_the_longest_step_that_does_not_raise_f(problem):
    grid = np.linspace(0, 1, 201)
    for k, (x, direction, t) in enumerate(steps_of(problem, "fw+aggressive")):
        level = max(s for s in grid if problem.value(x + s * direction) <= problem.value(x))
        assert t == pytest.approx(max(level, 2 / (k + 2)), abs=0.00501)


@pytest.mark.parametrize("form", ["compiled", "plain", "sparse"])
@pytest.mark.parametrize("shape", [(700, 80), (150, 400)])
def test_screening_changes_no_iterate(shape, form):
    rng = np.random.default_rng(0)
    data = rng.standard_normal(shape) * rng.uniform(0.5, 2, shape[1])
    data[:, 3] = data[:, 1]
    data[:, 2], data[20:, 0] = 0, 0
    labels = np.sign(data[:, :6].sum(axis=1) + rng.standard_normal(shape[0]))
    matrix = sp.csr_array(data) if form == "sparse" else data
    problem = fw.Problem(fw.Logistic(matrix, labels), fw.L1Ball(2.0))

    def field(t, x):
        slopes = (data * (-labels / (1 + np.exp(labels * (data @ x))))[:, None]).sum(axis=0)
        return 2 / (2 + t) * (l1_lmo(slopes, 2.0) - x)

    run = fw.solve(problem, steps=600, compiled=form == "compiled")
    path = runge_kutta_path(field, problem.x0, fw.load_tableau("euler"), np.arange(601))
    # Rounding may break the tie between the twin columns either way.
    twins = np.eye(shape[1])
    twins[3] = twins[1]
    np.testing.assert_allclose(run.xs @ twins, path @ twins, rtol=0, atol=1e-12)


def test_wide_sparse_least_squares_carries_the_residual():
    wide = sp.random_array((40, 5000), density=0.3, rng=0, format="csr")
    target = np.random.default_rng(0).standard_normal(40)
    problem = fw.Problem(fw.LeastSquares(wide, target), fw.L1Ball(3.0))
    assert problem.objective.carrier is problem.objective

    def field(t, x):
        return 2 / (2 + t) * (l1_lmo(wide.T @ (wide @ x - target), 3.0) - x)

    path = runge_kutta_path(field, problem.x0, fw.load_tableau("euler"), np.arange(51))
    assert_same_path(fw.solve(problem, steps=50), path)


@pytest.mark.parametrize("huber", [None, 0.5])
@pytest.mark.parametrize("name", ["euler", "rk4+momentum", "avgfw", "heun+linesearch", "midpoint"])
def test_low_rank_iterates_equal_dense_ones(name, huber):
    rng = np.random.default_rng(0)
    rows, columns = np.nonzero(rng.random((6, 5)) < 0.7)
    objective = fw.MatrixCompletion(rows, columns, rng.standard_normal(len(rows)), huber=huber)

    def dense_lmo(g):
        left, _, right = np.linalg.svd(g.reshape(6, 5))
        return -0.8 * np.outer(left[:, 0], right[0])

    start = np.full((6, 5), 0.01)
    ours = fw.solve(fw.Problem(objective, fw.NuclearBall(0.8), start), name, steps=105)
    dense = fw.solve(fw.Problem(objective, dense_lmo, start), name, steps=105, save=[1, 2])
    np.testing.assert_allclose(ours.x, dense.x, atol=1e-8)
    assert (ours.value, ours.gap) == pytest.approx((dense.value, dense.gap), abs=1e-8)
    assert ours.supports[1] == np.linalg.matrix_rank(dense.xs[1].reshape(6, 5), tol=1e-10)


@pytest.mark.parametrize(("name", "limit"), [("euler", 1), ("midpoint", 3), ("rk4", 1 / 3)])
def test_every_tableau_stalls_at_one_over_k_on_the_huber_problem(name, limit):
    problem = fw.Problem(fw.Huber(), fw.Box(-1, 1), [1.0])
    tail = fw.solve(problem, name, steps=20000, save="all").xs[10000:]
    assert 10000 * abs(tail).max() == pytest.approx(limit, rel=0.01)
