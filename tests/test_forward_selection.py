import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from problems import S1, problem, random_curves, values
from skfda import FDataGrid

from skfda_robustpls import ForwardSelection, RobustFPLSRegression, RobustNonlinearRegression


def among_idle(seed, n=200, n_idle=7):
    data, rng = problem(n, seed, noise=1), np.random.default_rng(seed + 100)
    extra = [random_curves(rng, n, S1) for _ in range(n_idle + 1)]
    data.response += extra[0].mean(axis=1, keepdims=True)
    data.response[: n // 10] += 20
    extra[-1][n // 10 : n // 5] -= 50
    curves = [*data.X, *(FDataGrid(x, S1) for x in extra)]
    return pd.DataFrame({f"x{k}": x for k, x in enumerate(curves)}).iloc[:, ::-1], data.y


@pytest.mark.parametrize("seed", range(2))
def test_finds_the_three_active_predictors_among_ten(seed):
    X, y = among_idle(seed)
    model = ForwardSelection(RobustFPLSRegression()).fit(X, y)
    assert X.columns[model.support_].tolist() == ["x2", "x1", "x0"]
    assert model.selection_.index[0] == "x0"
    assert model.selection_.is_monotonic_decreasing


def test_predicts_as_the_estimator_does_on_the_chosen_predictors():
    X, y = among_idle(0, n=60, n_idle=1)
    estimator = RobustFPLSRegression(weight_basis_X=[5, 6, 7, 8])
    model = ForwardSelection(estimator, n_predictors=2).fit(X, y)
    chosen = X[["x1", "x0"]]
    expected = values(RobustFPLSRegression(weight_basis_X=[7, 8]).fit(chosen, y).predict(chosen))
    assert_allclose(values(model.predict(X.iloc[:, ::-1])), expected)
    assert_allclose(values(model.estimator_.predict(chosen)), expected)
    assert (model.diagnose(X, y)["kind"][:6] == "vertical outlier").all()


@pytest.mark.parametrize("wrap", [np.asarray, pd.DataFrame])
def test_chooses_among_the_columns_of_a_plain_table(wrap):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 6))
    y = X[:, 1] - X[:, 4] + 0.1 * rng.normal(size=100)
    model = ForwardSelection(RobustFPLSRegression()).fit(wrap(X), y)
    assert np.flatnonzero(model.support_).tolist() == [1, 4]
    assert model.score(wrap(X), y) > 0.99


def test_the_estimators_cv_and_the_sample_weights_decide_the_choice():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, size=(80, 2))
    first = np.arange(80) < 40
    y = np.where(first, X[:, 0], X[:, 1]) + rng.uniform(-0.7, 0.7, 80)
    selection = ForwardSelection(RobustFPLSRegression(), n_predictors=1)
    for half, chosen in [(first, 0), (~first, 1)]:
        selection.set_params(estimator__cv=None).fit(X, y, np.where(half, 1, 1e-3))
        assert selection.selection_.index.tolist() == [chosen]
        rows = np.flatnonzero(half)
        selection.set_params(estimator__cv=[(rows[:25], rows[25:])]).fit(X, y)
        assert selection.selection_.index.tolist() == [chosen]


def test_groups_and_weights_reach_the_choice_and_the_final_fit():
    # Twelve columns tell the twelve groups apart, and say nothing of a new one.
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(12), 8)
    t, x = np.linspace(0, 1, 30), rng.normal(size=96)
    marks = FDataGrid(random_curves(rng, 12, t, modes=12)[groups], t)
    X, y = pd.DataFrame({"marks": marks, "x": x}), x + 2 * rng.normal(size=12)[groups]
    selection, weights = ForwardSelection(RobustFPLSRegression(), n_predictors=1), np.arange(96) > 3
    assert selection.fit(X, y).selection_.index.tolist() == ["marks"]
    assert selection.fit(X, y, weights, groups).selection_.index.tolist() == ["x"]
    assert not selection.estimator_.weights_[:4].any()


def test_the_nonlinear_regressor_gets_the_predictor_that_only_bends():
    rng = np.random.default_rng(0)
    X = rng.uniform(-2, 2, size=(90, 4))
    y = X[:, 0] + X[:, 2] ** 2 + 0.2 * rng.normal(size=90) + 30 * (np.arange(90) < 12)
    model = ForwardSelection(RobustNonlinearRegression()).fit(X, y)
    assert np.flatnonzero(model.support_).tolist() == [0, 2]
    assert model.selection_.iloc[-1] < 0.1
    assert model.score(X[12:], y[12:]) > 0.97


def test_bad_arguments():
    data = problem(20)
    with pytest.raises(ValueError, match="n_predictors is 3, but X has only 2"):
        ForwardSelection(RobustFPLSRegression(), n_predictors=3).fit(data.X, data.y)
    with pytest.raises(TypeError, match="estimator must be"):
        ForwardSelection("pls").fit(data.X, data.y)
