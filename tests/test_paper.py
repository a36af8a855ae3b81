"""The paper's estimator: its central claim, its scale for residuals, and its convergence."""

import numpy as np
import pytest
from problems import problem, rms, values

from skfda_robustpls import RobustFPLSRegression, datasets, metrics


def test_irsimpls_resists_outliers_whose_process_has_mean_zero():
    def mape(method, contamination, seed):
        design = {"correlated": seed == 1, "outlier_process": (0, 1, 1)}
        train = datasets.make_five_predictors(
            contamination=contamination, random_state=seed, **design
        )
        test = datasets.make_five_predictors(noise=0, random_state=10 + seed, **design)
        model = RobustFPLSRegression(
            method=method, weight_basis_X=10, weight_basis_Y=10, max_components=4
        ).fit(train.X, train.y)
        return metrics.mape(test.y, model.predict(test.X))

    clean, dirty, classical = (
        np.mean([mape(*case, seed) for seed in range(3)])
        for case in [("irsimpls", 0), ("irsimpls", 0.2), ("simpls", 0.2)]
    )
    assert dirty <= 1.2 * clean
    assert dirty <= 0.4 * classical


def test_the_chosen_count_is_that_of_the_signal_despite_outliers():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 10))
    y = X[:, :4] @ rng.normal(size=(4, 8)) + 0.1 * rng.normal(size=(200, 8))
    y[:20] += rng.normal(0, 30, (20, 8))
    errors = RobustFPLSRegression(method="irsimpls", criterion="tmse").fit(X, y).selection_
    # Each count starts from the weights of the one before, and must not lose the outliers.
    noise = 8 * 0.1**2
    assert errors.loc[8:].max() < 1.25 * noise < errors.loc[3]


def fit_to_rank(rank, **settings):
    """Fit 40 predictors, of which `rank` act, and return the model and its test error."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(500, 40))
    signal = X[:, :rank] @ np.linalg.qr(rng.normal(size=(40, rank)))[0].T
    y = signal + 0.1 * rng.normal(size=signal.shape)
    model = RobustFPLSRegression(method="irsimpls", criterion="tmse", n_starts=1, **settings)
    return model, rms(model.fit(X[:200], y[:200]).predict(X[200:]) - signal[200:])


def test_irsimpls_tries_more_components_while_the_error_falls():
    (model, error), (capped, capped_error) = fit_to_rank(25), fit_to_rank(25, max_components=15)
    assert model.n_components_ >= 25
    assert error < 0.25 * capped_error
    assert len(capped.selection_) == 15
    np.testing.assert_allclose(model.selection_.loc[:15], capped.selection_)


def test_irsimpls_keeps_its_search_short_if_few_components_do():
    model, _ = fit_to_rank(2)
    assert len(model.selection_) == 15


@pytest.fixture(scope="module")
def normal_fit():
    """A fit with standard normal errors, of which the first 20 are moved to 6."""
    x, errors = np.random.default_rng(0).standard_normal((2, 5000))
    errors[:20] = 6
    return RobustFPLSRegression(1, method="irsimpls").fit(x[:, None], 3 * x + errors), errors


@pytest.mark.parametrize("error", [0.9, 1.3, 1.7])
def test_residuals_are_in_units_of_the_mad_times_0_6745(normal_fit, error):
    model, errors = normal_fit
    unit = 0.6745**2
    ratio = unit * np.exp(((error / unit) ** 2 - error**2) / 2)  # true density over the model's
    near = np.abs(np.abs(errors) - error) < 0.05
    assert model.weights_[near].mean() == pytest.approx((2 * ratio**0.5 - 1) / ratio, abs=0.04)


def test_a_low_weight_alone_does_not_make_an_outlier(normal_fit):
    model, _ = normal_fit
    assert np.mean(model.weights_ < 0.5) > 0.15
    assert model.outliers_[:20].all()
    assert model.outliers_[20:].mean() < 0.002


@pytest.mark.filterwarnings("ignore:The curve weights did not converge")
def test_irsimpls_seldom_amplifies_rounding_errors():
    def gain(seed):
        data = problem(50, seed)
        data.response[:5] += 20
        model = RobustFPLSRegression(
            3, method="irsimpls", weight_basis_X=10, weight_basis_Y=8, n_starts=1
        )
        before = values(model.fit(data.X, data.y).predict(data.X))
        data.response += 1e-10 * np.random.default_rng(0).standard_normal(before.shape)
        return rms(values(model.fit(data.X, data.y).predict(data.X)) - before) / 1e-10

    assert np.median([gain(seed) for seed in range(9)]) < 1000


@pytest.mark.parametrize("name", ["bike", "weather"])
def test_irsimpls_settles_on_real_curves(name):
    X, y = (
        datasets.load_bike_sharing(return_X_y=True)
        if name == "bike"
        else datasets.load_airport_weather(airport="JFK", return_X_y=True)
    )
    X, y = X.iloc[::3], y[::3]
    model = RobustFPLSRegression(12, method="irsimpls", n_starts=1)
    fitted = values(model.fit(X, y).predict(X))
    assert model.converged_
    # An iteration that had only been slowed down would go on moving.
    further = values(model.set_params(tol=1e-8, max_iter=400).fit(X, y).predict(X))
    assert model.converged_
    assert rms(further - fitted) < 0.002 * fitted.std()
