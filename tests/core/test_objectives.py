import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.sparse as sp
from references import N, regression
from scipy.special import huber, logsumexp

import fwflow as fw

A, y = regression()
SIGNS = np.sign(y)
ROWS, COLUMNS, RATINGS = [2, 0, 1, 0], [1, 0, 2, 2], np.array([1.0, -2.0, 0.1, 3.0])


def residuals(x):
    return x.reshape(3, 3)[ROWS, COLUMNS] - RATINGS


def squares(x):
    return 0.5 * np.sum((A @ x - y) ** 2)


def logistic(x):
    return np.logaddexp(0, -SIGNS * (A @ x)).mean()


CASES = {
    "quadratic": (fw.Quadratic(A.T @ A, -A.T @ y, y @ y / 2), squares),
    "sparse quadratic": (fw.Quadratic(sp.csr_matrix(A.T @ A), -A.T @ y, y @ y / 2), squares),
    "least squares": (fw.LeastSquares(A, y), squares),
    "logistic": (fw.Logistic(A, SIGNS), logistic),
    "sparse logistic": (fw.Logistic(sp.csc_matrix(A), SIGNS), logistic),
    "powered": (fw.PoweredLoss(A, y, 1.5), lambda x: np.mean(abs(A @ x - y) ** 1.5) / 1.5),
    "log-sum-exp": (fw.LogSumExp(A, y), lambda x: logsumexp(A @ x + y)),
    "huber": (fw.Huber(0.5), lambda x: huber(0.5, x).sum()),
    "completion": (
        fw.MatrixCompletion(ROWS, COLUMNS, RATINGS),
        lambda x: 0.5 * np.sum(residuals(x) ** 2),
    ),
    "huber completion": (
        fw.MatrixCompletion(ROWS, COLUMNS, RATINGS, huber=1.0),
        lambda x: huber(1.0, residuals(x)).sum(),
    ),
    "jax": (fw.Objective(lambda x: 0.5 * jnp.sum((A @ x - y) ** 2)), squares),
    "numpy": (fw.Objective(squares, lambda x: A.T @ (A @ x - y)), squares),
}


def derivative(function, x):
    return np.array([(function(x + h) - function(x - h)) / 2e-6 for h in 1e-6 * np.eye(N)])


@pytest.mark.parametrize("name", CASES)
def test_value_derivatives_and_constants(name):
    objective, formula = CASES[name]
    x = np.random.default_rng(0).standard_normal(N)
    assert objective.value(x) == pytest.approx(formula(x), rel=1e-13)
    np.testing.assert_allclose(objective.gradient(x), derivative(formula, x), atol=1e-8)
    hessian = objective.hessian_product(x, np.eye(N))
    np.testing.assert_allclose(hessian, derivative(objective.gradient, x), atol=1e-7)
    curvatures = np.linalg.eigvalsh(hessian)
    assert curvatures[-1] <= (objective.smoothness or np.inf) * (1 + 1e-9)
    assert curvatures[0] >= (objective.strong_convexity or 0) - 1e-9


@pytest.mark.parametrize("classes", [(0, 1), (1, 2), (False, True), ("no", "yes")])
def test_any_two_labels_mean_the_same(classes):
    labels = [classes[int(sign > 0)] for sign in SIGNS]
    assert fw.Logistic(A, labels).value(np.ones(N)) == pytest.approx(logistic(np.ones(N)))


def test_huge_margins_do_not_overflow():
    with np.errstate(over="raise", invalid="raise"):
        objective = fw.Logistic([[1e6], [1e6]], [-1, 1])
        assert objective.value([1.0]) == objective.gradient([1.0])[0] == 5e5
        assert fw.LogSumExp([[1e6], [0.0]]).value([1.0]) == 1e6


def test_unsigned_features_do_not_wrap_around():
    objective = fw.LeastSquares(np.array([[60000]], dtype=np.uint16), [0])
    assert objective.smoothness == 60000.0**2


def test_jax_keeps_its_default_precision():
    fw.solve(fw.Problem(CASES["jax"][0], fw.L1Ball(), np.zeros(N)), steps=2)
    assert not jax.config.jax_enable_x64
    assert jnp.zeros(1).dtype == np.float32


def test_the_default_start_is_zero_or_a_vertex():
    objective = fw.LeastSquares(A, y)
    assert not fw.Problem(objective, fw.L1Ball()).x0.any()
    np.testing.assert_array_equal(fw.Problem(objective, fw.Simplex()).x0, np.eye(N)[0])
    own = fw.Problem(objective, lambda g: np.where(g < 0, 2.0, 1.0))
    np.testing.assert_array_equal(own.x0, np.ones(N))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: fw.LeastSquares(A, y[1:]), "y has 29 entries, but the number of rows of A is 30"),
        (lambda: fw.LeastSquares([[1, 2], [3, np.nan]], [1, 2]), r"A holds NaN at index \[1, 1\]"),
        (lambda: fw.LeastSquares(sp.csr_array([[0, np.inf]]), [1]), r"inf at index \[0, 1\]"),
        (lambda: fw.LeastSquares(y, y), "matrix"),
        (lambda: fw.Logistic(A, y), "30 distinct values"),
        (lambda: fw.Quadratic([[1, 2], [0, 1]], [0, 0]), "not symmetric"),
        (lambda: fw.Quadratic([[1, 2], [2, 1]], [0, 0]), "not convex"),
        (lambda: fw.PoweredLoss(A, y, 1), "above 1"),
        (lambda: fw.MatrixCompletion([0, 0], [1, 1], [1, 2]), r"\(0, 1\) is observed twice"),
        (lambda: fw.MatrixCompletion([3], [0], [1], shape=(3, 3)), "Count indices from 0"),
        (lambda: fw.Problem(fw.LeastSquares(A, y), fw.Box([0], [1])), "dimensions disagree"),
        (
            lambda: fw.Problem(fw.Huber(), fw.L1Ball(), [1, 1]),
            "outside the L1Ball, at distance 0.707",
        ),
        (lambda: fw.Problem(fw.Huber(), lambda g: -np.sign(g), [3, 0]), "at distance 2"),
        (lambda: fw.Problem(fw.Huber(), fw.L1Ball()), "Give x0"),
        (lambda: fw.Problem(squares, fw.L1Ball()), r"Objective\(f\)"),
        (lambda: fw.Problem(fw.Objective(lambda x: np.exp(x)[0]), fw.L1Ball(), [0]), "grad="),
        (lambda: fw.Problem(fw.Objective(jnp.exp), fw.L1Ball(), [0, 0]), "one number"),
        (lambda: fw.Problem(fw.Objective(jnp.sqrt), fw.Box(0, 1), [0]), "not finite at x0"),
        (lambda: fw.Problem(fw.LeastSquares(A, y), fw.NuclearBall()), r"shape=\(m, n\)"),
    ],
)
def test_bad_problems_are_refused(build, message):
    with pytest.raises(fw.InputError, match=message):
        build()


@pytest.mark.parametrize("nonzeros", [0, 5, 300])
def test_a_large_quadratic_has_one_gradient_for_sparse_and_dense_points(nonzeros):
    rng = np.random.default_rng(0)
    root, b, x = rng.standard_normal((300, 300)), rng.standard_normal(300), np.zeros(300)
    x[rng.choice(300, nonzeros, replace=False)] = rng.standard_normal(nonzeros)
    gradient = fw.Quadratic(root.T @ root, b).gradient(x)
    np.testing.assert_allclose(gradient, root.T @ (root @ x) + b, atol=1e-9)
