"""Degenerate data that must fit all the same."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from problems import METHODS, S1, S2, T, problem, random_curves, rms, values
from skfda import FDataGrid

from skfda_robustpls import RobustFPLSRegression, RobustNonlinearRegression

DATA = problem(60)


@pytest.fixture(params=[*METHODS, "nonlinear"])
def model(request):
    if request.param == "nonlinear":
        return RobustNonlinearRegression()
    if request.param == "irsimpls":
        return RobustFPLSRegression(
            method="irsimpls", criterion="tmse", max_components=8, n_starts=2
        )
    return RobustFPLSRegression(method=request.param)


def fitted_values(model, X, y):
    found = values(model.fit(X, y).predict(X))
    assert np.isfinite(model.diagnose(X, y).select_dtypes("number")).all(axis=None)
    return found


def test_constant_predictors_change_nothing(model):
    X = pd.DataFrame({"a": DATA.X[0], "b": DATA.X[1]})
    expected = fitted_values(model, X, DATA.y)
    for level in (0, 0.1, 1e9):
        X[f"curve {level}"] = FDataGrid(np.tile(level * np.sin(S1), (60, 1)), S1)
        X[f"number {level}"] = level
    assert_allclose(fitted_values(model, X, DATA.y), expected)
    assert model.feature_importances_[2:].tolist() == [0] * 6


def test_only_constant_predictors_predict_the_centre(model):
    found = fitted_values(model, FDataGrid(np.ones((60, 41)), S1), DATA.y)
    assert model.summary().n_components == 0
    assert rms(found - DATA.response.mean(axis=0)) < 0.5


@pytest.mark.parametrize("level", [0.0, 7.3])
def test_constant_response(model, level):
    y = FDataGrid(np.full((60, 25), level), T)
    assert_allclose(fitted_values(model, DATA.X, y), level)
    assert not model.outliers_.any()


def test_curves_that_all_start_at_zero(model):
    x = np.cumsum(DATA.x1, axis=1) - DATA.x1[:, :1]
    y = FDataGrid(DATA.response - DATA.response[:, :1], T)
    found = fitted_values(model, [FDataGrid(x, S1), DATA.X[1]], y)
    assert rms(found - (DATA.signal - DATA.signal[:, :1])) < 0.35


def test_rank_one_predictor(model):
    size = np.random.default_rng(0).normal(size=(60, 1))
    y = FDataGrid(size * np.sqrt(T) + DATA.response - DATA.signal, T)
    assert rms(fitted_values(model, FDataGrid(size * np.sin(S1), S1), y) - size * np.sqrt(T)) < 0.1
    assert model.summary().n_components == 1


def test_duplicated_predictors(model):
    assert rms(fitted_values(model, DATA.X + DATA.X, DATA.y) - DATA.signal) < 0.2


def test_duplicated_curves_do_not_vouch_for_each_other():
    data, rows = problem(20, x_noise=0.5), np.tile(np.arange(20), 3)
    data.response[0] += 30
    model = RobustFPLSRegression(weight_basis_X=30).fit([x[rows] for x in data.X], data.y[rows])
    once = RobustFPLSRegression(weight_basis_X=30).fit(data.X, data.y)
    assert np.flatnonzero(model.outliers_).tolist() == [0, 20, 40]
    assert_allclose(values(model.predict(data.X)), values(once.predict(data.X)))


@pytest.mark.parametrize("n_bad", [0, 6])
def test_exact_fit(model, n_bad):
    x = np.random.default_rng(0).normal(size=(60, 3))
    exact = x @ (T / 100) ** np.arange(3)[:, None]
    bad = (np.arange(60) < n_bad) & (model.get_params().get("method") != "simpls")
    found = fitted_values(model, x, FDataGrid(exact + 5 * bad[:, None], T))
    assert_allclose(found, exact, atol=1e-6)
    assert model.outliers_.tolist() == bad.tolist()


def test_response_mostly_zero_on_part_of_its_domain(model):
    y = DATA.response.copy()
    y[:, :10] = np.maximum(y[:, :10] - np.quantile(y[:, :10], 0.8, axis=0), 0)
    found = fitted_values(model, DATA.X, FDataGrid(y, T))
    assert rms((found - y)[:, 14:]) < 0.3 * y[:, 14:].std(axis=0).mean()


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_eight_curves(model):
    data = problem(8)
    assert rms(fitted_values(model, data.X, data.y) - data.signal) < data.signal.std(axis=0).mean()


@pytest.mark.parametrize("n_points", [2, 3, 4])
def test_very_few_points(model, n_points):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(60, n_points))
    y = FDataGrid(x[:, ::-1] + 0.01 * rng.normal(size=x.shape))
    assert rms(fitted_values(model, FDataGrid(x), y) - x[:, ::-1]) < 0.02


@pytest.mark.parametrize(("n_predictors", "n_points"), [(1, 5000), (50, 100)])
def test_wide_data(n_predictors, n_points):
    rng, s = np.random.default_rng(0), np.linspace(0, 1, n_points)
    shared = random_curves(rng, 30, s)
    X = [FDataGrid(shared + 0.1 * rng.normal(size=shared.shape), s) for _ in range(n_predictors)]
    y = FDataGrid(np.cumsum(shared, axis=1) / n_points, s)
    model = RobustFPLSRegression(weight_basis_X=80).fit([x[:24] for x in X], y[:24])
    assert rms(values(model.predict([x[24:] for x in X]) - y[24:])) < 0.02


def test_a_grid_in_tight_clumps():
    s = np.r_[0, 1e-4, 2e-4, 1 - 2e-4, 1 - 1e-4, 1]
    x = np.repeat(DATA.x2[:, [0, len(S2) // 2]], 3, axis=1)
    model = RobustFPLSRegression().fit(FDataGrid(x, s), x[:, 0] - x[:, 3])
    assert_allclose(model.predict(FDataGrid(x, s)), x[:, 0] - x[:, 3], atol=1e-3)
