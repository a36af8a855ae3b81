import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import problem, rms, values
from skfda.representation.basis import BSplineBasis
from sklearn.linear_model import LinearRegression

from skfda_robustpls._paper.rfpc import pursue_components, trimmed_regression
from skfda_robustpls.baselines import LeastSquaresRegression, RobustFPCRegression
from skfda_robustpls.datasets import make_single_predictor
from skfda_robustpls.metrics import inlier_mse


def test_least_squares_is_linear_regression_on_the_coefficients():
    data = problem()
    *X, y = (c.to_basis(BSplineBasis(c.domain_range, 6)) for c in (*data.X, data.y))
    stacked = np.hstack([x.coefficients for x in X])
    expected = LinearRegression().fit(stacked, y.coefficients).predict(stacked)
    found = LeastSquaresRegression(weight_basis_X=6).fit(data.X, y).predict(X)
    assert_allclose(found.coefficients, expected)


def test_projection_pursuit_ignores_a_far_group():
    rows = np.random.default_rng(0).normal(size=(500, 3)) * [1, 6, 0.1]
    rows[:50, 2] += 100
    axes = pursue_components(rows, 2)[1]
    assert abs(axes[0, 1]) > 0.98  # classical PCA would take the third axis
    assert_allclose(axes @ axes.T, np.eye(2), atol=1e-12)


def test_trimmed_regression_resists_leverage_points():
    rng = np.random.default_rng(0)
    x, coef = rng.normal(size=(200, 2)), np.array([[1, -1], [2, 0], [0.5, 3]])
    y = coef[0] + x @ coef[1:] + 0.1 * rng.normal(size=(200, 2))
    x[:35] += 10
    found = trimmed_regression(x, y, seed=0)
    assert_allclose(found.coef, coef, atol=0.03)
    assert not found.kept[:35].any()
    assert found.kept[35:].mean() > 0.97


@pytest.mark.parametrize("scenario", [1, 2])
def test_rfpc_recovers_the_model_it_was_made_for(scenario):
    data = make_single_predictor(scenario=scenario, contamination=0.15, random_state=0)
    model = RobustFPCRegression(max_components=4).fit(data.X, data.y)
    least_squares = LeastSquaresRegression().fit(data.X, data.y)
    assert model.n_components_X_ == 3
    errors = [inlier_mse(data.y, m.predict(data.X), data.outliers) for m in (model, least_squares)]
    assert errors[0] < min(0.5, errors[1])  # the noise has a mean square of 0.4
    if scenario == 1:
        truth = data.coef[0]
        found = model.coef_[0]([points[::5] for points in truth.grid_points], grid=True)[..., 0]
        assert rms(found - values(truth)[:, ::5, ::5]) < 0.05 * rms(values(truth))


def test_rfpc_refuses_more_components_than_there_are():
    data = make_single_predictor(random_state=0)
    with pytest.raises(ValueError, match=r"n_components_X=5 needs 5.*have 3"):
        RobustFPCRegression(n_components_X=5).fit(data.X, data.y)


def test_least_squares_follows_the_sample_weights():
    data, weights = problem(40), np.geomspace(0.1, 10, 40)
    X, y = data.x1[:, ::10], data.response[:, ::8]
    found, expected = (
        regressor().fit(X, y, weights).predict(X)
        for regressor in (LeastSquaresRegression, LinearRegression)
    )
    assert_allclose(found, expected)


def test_rfpc_is_free_of_each_predictors_unit():
    data, model = problem(40), RobustFPCRegression(n_components_X=3, n_components_Y=2)
    expected, found = (
        values(model.fit(X, data.y).predict(X)) for X in (data.X, [1000 * data.X[0], data.X[1]])
    )
    assert_allclose(found, expected)
