"""The nonlinear regressor. Its workflows are tested with those of the linear one."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from problems import S1, T, problem, random_curves, rms, unit, values, with_gaps
from skfda import FDataGrid
from skfda.representation import FDataIrregular
from skfda.representation.basis import BSplineBasis
from sklearn.gaussian_process.kernels import RBF, Matern
from sklearn.kernel_ridge import KernelRidge
from sklearn.preprocessing import KernelCenterer

from skfda_robustpls import RobustFPLSRegression, RobustNonlinearRegression
from skfda_robustpls._solvers.kernel_ridge import RIDGES
from skfda_robustpls._solvers.kernel_ridge import KernelRidge as OurKernelRidge
from skfda_robustpls._solvers.kernels import Kernel


def demand(n, seed, n_hot=0):
    """Demand rises in heat and in cold. Returns X, y and y without its noise."""
    rng = np.random.default_rng(seed)
    level = np.r_[rng.uniform(5, 6, n_hot), rng.uniform(-2.5, 2.5, n - n_hot)]
    x = level[:, None] + 0.3 * random_curves(rng, n, S1)
    signal = 10 + x.mean(axis=1, keepdims=True) ** 2 * (1 + unit(T))
    return FDataGrid(x, S1), FDataGrid(signal + rng.normal(0, 0.3, signal.shape), T), signal


def quadratic(n, seed):
    rng = np.random.default_rng(seed)
    a, b = (random_curves(rng, n, S1, 3) for _ in range(2))
    size, weekend = rng.normal(size=n), rng.random(n) < 0.3
    level, slope = a.mean(axis=1), b[:, 0] - b[:, -1]
    terms = np.c_[level, level**2, level * slope / 2, level * size, weekend * slope]
    signal = terms @ np.cos(np.pi * np.outer(range(5), unit(T)))
    kind = np.where(weekend, "weekend", "weekday")
    X = pd.DataFrame({"a": FDataGrid(a, S1), "b": FDataGrid(b, S1), "size": size, "kind": kind})
    X["idle"] = rng.normal(size=n)
    return X, FDataGrid(signal + rng.normal(0, 0.2, signal.shape), T), signal


def error(model, X, _, signal):
    return rms(values(model.predict(X)) - signal)


@pytest.mark.parametrize(("shape", "theirs"), [("gaussian", RBF(2)), ("matern", Matern(2, nu=1.5))])
def test_kernels_are_those_of_scikit_learn(shape, theirs):
    A, B = np.random.default_rng(0).normal(size=(2, 7, 4))
    assert_allclose(Kernel(shape, A[0], np.full(4, 0.5), (4,))(A, B), theirs(A, B))
    additive = theirs(A[:, :1], B[:, :1]) + theirs(A[:, 1:], B[:, 1:])
    assert_allclose(Kernel(shape, A[0], np.full(4, 0.5), (1, 3))(A, B), additive)


def test_fits_are_kernel_ridge_regressions():
    rng, kernel = np.random.default_rng(0), RBF(1.5)
    X, Y, new = rng.normal(size=(30, 3)), rng.normal(size=(30, 2)), rng.normal(size=(5, 3))
    centre = KernelCenterer().fit(kernel(X))
    gram = centre.transform(kernel(X))
    theirs = KernelRidge(RIDGES[7] * np.trace(gram), kernel="precomputed")
    expected = theirs.fit(gram, Y - Y.mean(axis=0)).predict(centre.transform(kernel(new, X)))
    ours = OurKernelRidge(Kernel("gaussian", X[0], np.full(3, 1 / 1.5), (3,)), X, X)
    intercept, fit = ours.fit(Y, np.ones(30), np.eye(len(RIDGES))[:, [7, 7]], RIDGES)
    assert_allclose(intercept + fit.predict(new, X), expected + Y.mean(axis=0), atol=1e-5)


@pytest.mark.parametrize("n", [120, 1500])
def test_a_u_shape_is_learnt_through_outliers_and_faulty_points(n):
    X, y, _ = demand(n, 0)
    values(y)[::5] += 4  # within the linear fit's own misfit
    values(X)[1::10, 9] = -999
    model = RobustNonlinearRegression().fit(X, y)
    # At the far ends of the U, where 4 is a small share of y, a few are only weighed down.
    assert model.weights_[::5].max() < 0.1
    assert np.mean(model.outliers_ != (np.arange(n) % 5 == 0)) < 0.005
    assert model.faulty_points(X)["sample"].tolist() == list(range(1, n, 10))
    assert error(model, *demand(200, 1)) < 0.15
    assert (model.diagnose(X, y)["kind"] == "vertical outlier")[::5].mean() > 0.9


@pytest.mark.parametrize("terms", ["quadratic", "auto"])
def test_squares_and_interactions_are_recovered_under_outliers(terms):
    X, y, _ = quadratic(300, 0)
    values(y)[::5] += 6
    model, new = RobustNonlinearRegression(terms).fit(X, y), quadratic(300, 1)
    assert model.outliers_[::5].all()
    assert model.outliers_.sum() <= 63
    assert error(model, *new) < (0.05 if terms == "quadratic" else 0.1) * new[2].std()
    assert model.feature_importances_.argmax() == 0
    assert model.feature_importances_[-1] < 0.03


def test_quadratic_terms_give_a_quadratic():
    X = np.random.default_rng(0).uniform(-2, 2, (150, 2))
    line = np.linspace([-1, 1], [1, -0.5], 9)
    bends = [
        rms(
            np.diff(
                RobustNonlinearRegression(terms)
                .fit(X, np.sin(2 * X[:, 0]) + X[:, 1] ** 2)
                .predict(line),
                3,
            )
        )
        for terms in ("quadratic", "auto")
    ]
    assert bends[0] < 1e-8 < 0.01 < bends[1]


def test_a_heatwave_is_kept_though_a_line_rejects_it():
    X, y, signal = demand(150, 0, n_hot=6)
    assert RobustFPLSRegression().fit(X, y).outliers_[:6].all()
    model = RobustNonlinearRegression().fit(X, y)
    assert not model.outliers_.any()
    assert rms((values(model.predict(X)) - signal)[:6]) < 0.3


@pytest.mark.parametrize("level", [1, 6], ids=["among the others", "far out"])
def test_the_fit_does_not_bend_through_a_cluster(level):
    X, y, _ = demand(150, 0)
    values(X)[:25], values(y)[:25] = level + 0.05 * values(X)[:25], 0.02 * values(y)[:25] - 10
    model = RobustNonlinearRegression().fit(X, y)
    assert np.flatnonzero(model.outliers_).tolist() == list(range(25))
    assert values(model.predict(X[:25])).min() > 9
    assert error(model, *demand(200, 1)) < 0.15


def test_curves_that_are_absurd_in_X_alone_do_not_cost_the_bend():
    X, y, _ = demand(100, 1)
    values(X)[:10] += 300 * np.sin(9 * S1)
    assert error(RobustNonlinearRegression(repair=False).fit(X, y), *demand(200, 2)) < 0.15


def test_a_far_group_on_a_line_is_kept_beside_a_bend():
    rng, far = np.random.default_rng(0), np.arange(150) < 8
    X = rng.uniform(-2, 2, (150, 2))
    X[far] = np.c_[rng.normal(0, 0.1, 8), np.geomspace(1000, 8, 8) * (-1) ** np.arange(8)]
    y = np.sin(3 * X[:, 0]) + X[:, 1] + rng.normal(0, 0.1, 150)
    assert not RobustNonlinearRegression().fit(X, y).outliers_[far].any()


def test_an_interaction_is_found_among_idle_predictors():
    rng = np.random.default_rng(0)
    X, new = rng.uniform(-2, 2, (2, 200, 10))
    y, expected = (np.sin(x[:, 0] + x[:, 1]) + x[:, 0] + x[:, 1] for x in (X, new))
    model = RobustNonlinearRegression().fit(X, y + rng.normal(0, 0.1, 200))
    assert rms(model.predict(new) - expected) < 0.1


@pytest.mark.parametrize("n", [25, 100])
def test_a_linear_truth_costs_little(n):
    samples, new = (
        [problem(n, seed, noise=1, x_noise=0.2) for seed in range(12)],
        problem(200, 9, x_noise=0.2),
    )
    bent, straight = (
        np.mean([new.error(regressor().fit(d.X, d.y)) for d in samples])
        for regressor in (RobustNonlinearRegression, RobustFPLSRegression)
    )
    assert bent < 1.03 * straight


@pytest.mark.parametrize("terms", ["quadratic", "auto"])
def test_far_from_the_data_predictions_grow_at_most_linearly(terms):
    X, y, _ = demand(100, 0)
    model = RobustNonlinearRegression(terms).fit(X, y)
    near, far = (np.abs(values(model.predict(X[:1] + shift))).max() for shift in (30, 3000))
    assert near < 10 * values(y).max()
    assert far < 110 * near


def test_copies_and_zero_weights_change_nothing():
    X, y, _ = demand(60, 0)
    expected = RobustNonlinearRegression().fit(X[10:], y[10:]).predict(X)
    dropped = RobustNonlinearRegression().fit(X, y, sample_weight=np.arange(60) >= 10)
    assert_allclose(values(dropped.predict(X)), values(expected))
    rows = np.tile(np.arange(10, 60), 2)
    assert (
        rms(values(RobustNonlinearRegression().fit(X[rows], y[rows]).predict(X) - expected)) < 0.05
    )


def test_sample_weight_pulls_the_fit():
    rng = np.random.default_rng(0)
    X, high = rng.normal(size=(200, 2)), np.arange(200) % 2 == 0
    y = X[:, 0] ** 2 + high + rng.normal(0, 0.5, 200)
    model = RobustNonlinearRegression().fit(X, y, sample_weight=np.where(high, 20, 1))
    assert np.mean(model.predict(X) - X[:, 0] ** 2) == pytest.approx(20 / 21, abs=0.2)


@pytest.mark.parametrize(("name", "value"), [("terms", "cubic"), ("repair", 1.5), ("cv", 99)])
def test_bad_arguments(name, value):
    with pytest.raises(ValueError, match=name):
        RobustNonlinearRegression(**{name: value}).fit(*demand(30, 0)[:2])


@pytest.mark.parametrize(
    "convert",
    [
        lambda c: with_gaps(c, 0.2),
        lambda c: FDataIrregular.from_fdatagrid(with_gaps(c, 0.4)),
        lambda c: c.to_basis(BSplineBasis(c.domain_range, 8)),
        lambda c: c.concatenate(100 * c, as_coordinates=True),
        pd.Series,
        lambda c: values(c)[:, ::8],
    ],
    ids=["gaps", "irregular", "basis", "vector", "series", "numbers"],
)
def test_every_form_of_X_and_y(convert):
    (X, y), (X_new, y_new) = (map(convert, demand(60, seed)[:2]) for seed in (0, 1))
    model = RobustNonlinearRegression().fit(X, y)
    assert type(model.predict(X_new)) is type(y)
    assert model.score(X_new, y_new) > 0.95


def test_a_code_does_not_cost_a_predictor_whose_effect_is_all_bend():
    rng = np.random.default_rng(0)
    x, other = rng.normal(size=(2, 200))
    y = x**2 + other + rng.normal(0, 0.1, 200)
    x[:5] = -999
    X = [FDataGrid(np.outer(own, 1 + S1), S1) for own in (x, other)]
    predicted = RobustNonlinearRegression().fit(X, y).predict([own[5:] for own in X])
    assert rms(predicted - y[5:]) < 0.3
