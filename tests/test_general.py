"""What the automatic average learns beyond whole-curve models, and what must not mislead it."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from problems import random_curves, rms, values
from skfda import FDataGrid, FDataIrregular
from sklearn.model_selection import GridSearchCV, KFold

from skfda_robustpls import (
    BootstrapIntervals,
    ConformalIntervals,
    ForwardSelection,
    RobustFPLSRegression,
    RobustFunctionalRegression,
    RobustNonlinearRegression,
    permutation_test,
)

T = np.arange(40.0)


def rough(rng, n):
    return rng.normal(size=(n, 40)) @ np.linalg.cholesky(0.8 ** np.abs(T[:, None] - T)).T


def turbine(n, seed):
    """Wind makes power in the same way at every moment, between a floor and a cap."""
    rng = np.random.default_rng(seed)
    wind, idle = rough(rng, n), rough(rng, n)
    power = (wind + 0.5).clip(0, 1.8) ** 2
    X = pd.DataFrame({"wind": FDataGrid(wind, T), "idle": FDataGrid(idle, T)})
    return X, FDataGrid(rng.normal(power, 0.1 * (power > 0)).clip(0, 3.2), T), power.clip(0, 3.2)


@pytest.fixture(scope="module")
def power_model():
    return RobustFunctionalRegression().fit(*turbine(60, 0)[:2])


def test_a_pointwise_effect_is_learnt_from_few_curves(power_model):
    X, _, truth = turbine(100, 1)
    linear = RobustFPLSRegression().fit(*turbine(60, 0)[:2])
    errors = [rms(values(model.predict(X)) - truth) for model in (power_model, linear)]
    assert errors[0] < 0.15 * errors[1]


def test_the_summary_says_what_won_and_each_predictors_part(power_model):
    summary = power_model.summary()
    assert summary.members.sum() == pytest.approx(1)
    assert summary.members.filter(like="pointwise").sum() > 0.9
    assert summary.importances["wind"] > 0.9
    assert summary.members.index[0] in str(summary)


def test_a_lagged_effect_on_another_grid_is_learnt_from_sparse_responses():
    rng, fine = np.random.default_rng(0), np.linspace(0, 39, 79)
    rain = rough(rng, 220).clip(0)
    flow = rain @ np.triu(0.7 ** np.abs(T[:, None] - T))
    X = FDataGrid(np.array([np.interp(fine, T, row) for row in rain]), fine)
    seen = np.sort(rng.random((120, 40)).argsort(axis=1)[:, :8], axis=1)
    observed = rng.normal(np.take_along_axis(flow[:120], seen, axis=1), 0.05)
    y = FDataIrregular(8 * np.arange(120), T[seen].ravel(), observed.ravel())
    predicted = RobustFunctionalRegression().fit(X[:120], y).predict(X[120:])
    assert rms(predicted.values.reshape(100, 40) - flow[120:]) < 0.1 * flow.std()


def test_a_series_that_wanders_off_is_followed():
    rng = np.random.default_rng(0)
    steps = random_curves(rng, 141, T) * 0.2 + 0.05 * (np.arange(141) > 100)[:, None]
    y = steps.cumsum(axis=0)
    model = RobustFunctionalRegression().fit(FDataGrid(y[:100], T), FDataGrid(y[1:101], T))
    predicted = values(model.predict(FDataGrid(y[100:-1], T)))
    assert rms(predicted - y[101:]) < 1.15 * rms(steps[101:])


def test_neighbours_in_time_do_not_pass_for_skill():
    found = []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        x, y = (random_curves(rng, 120, T).cumsum(axis=0) for _ in range(2))
        models = (
            RobustFunctionalRegression(cv=cv) for cv in (None, KFold(shuffle=True, random_state=0))
        )
        found.append([model.fit(FDataGrid(x, T), y[:, ::8]).summary().cv_r2 for model in models])
    by_default, shuffled = np.mean(found, axis=0)
    assert by_default < 0.5 * shuffled


@pytest.mark.parametrize("drift", [0, 1])
def test_recent_curves_count_for_more_only_if_the_data_drift(drift):
    rng, time = np.random.default_rng(0), np.linspace(0, 1, 420)[:, None]
    x = random_curves(rng, 420, T[:10]) + np.sin(40 * time)
    truth = (1 + drift * time) * x
    model = RobustFunctionalRegression().fit(FDataGrid(x[:400]), rng.normal(truth[:400], 0.2))
    # An even fit would miss the last slope by half of the drift.
    assert rms(model.predict(FDataGrid(x[400:])) - truth[400:]) < (0.025 + 0.3 * drift) * rms(
        x[400:]
    )


def skewed_errors(seed):
    """Return the errors from clean and from spoilt data, and whether all wrong curves went."""
    rng = np.random.default_rng(seed)
    x = np.exp(0.8 * rough(rng, 250) + 0.5 * rng.normal(size=(250, 1)))
    truth = x**1.5
    y = truth[:150] * rng.lognormal(0, 0.05, (150, 40))
    errors = []
    for wrong in (0, 3 * truth.std()):
        y[::8] += wrong
        model = RobustFunctionalRegression().fit(FDataGrid(x[:150], T), FDataGrid(y, T))
        errors.append(np.abs(values(model.predict(FDataGrid(x[150:], T))) - truth[150:]).mean())
    return *errors, model.outliers_[::8].all()


def test_wrong_curves_do_not_slip_into_skewed_data():
    # A few peaks decide each error, so one sample's ratio ranges from 0.9 to 1.6.
    clean, spoilt, are_rejected = np.transpose([skewed_errors(seed) for seed in range(10)])
    assert are_rejected[0]
    assert spoilt.sum() < 1.2 * clean.sum()


class TestRange:
    def test_limits_that_y_sits_on_hold_for_predictions(self, power_model):
        predicted = values(power_model.predict(turbine(100, 1)[0]))
        assert (predicted.min(), predicted.max()) == (0, pytest.approx(3.2))

    @pytest.mark.parametrize("wrapper", [ConformalIntervals, BootstrapIntervals])
    def test_and_for_bands(self, wrapper):
        bands = wrapper(RobustFunctionalRegression()).fit(*turbine(40, 0)[:2])
        lower, upper = map(values, bands.predict_interval(turbine(50, 1)[0], 0.9))
        assert (lower.min(), upper.max()) == (0, pytest.approx(3.2))

    def test_given_limits_and_none(self):
        (X, y, _), new = turbine(30, 0), turbine(50, 1)[0]
        free, limited = (
            values(RobustFunctionalRegression(y_range=given).fit(X, y).predict(new))
            for given in (None, (1, None))
        )
        assert free.min() < 0
        assert_allclose(limited, free.clip(1))

    def test_a_mere_minimum_is_no_limit(self):
        x = np.random.default_rng(0).uniform(1, 2, (60, 1))
        model = RobustFunctionalRegression().fit(x, 3 * x[:, 0])
        assert model.predict([[0.8]]) == pytest.approx(2.4, abs=0.01)

    @pytest.mark.parametrize("given", [(2, 1), (0,), "positive", (0, np.nan), 0])
    def test_bad_limits(self, given):
        with pytest.raises(ValueError, match="y_range must be"):
            RobustFunctionalRegression(y_range=given).fit(*turbine(10, 0)[:2])


def test_the_nonlinear_regressor_is_a_preset(power_model):
    X, y, _ = turbine(60, 0)
    preset = pickle.loads(pickle.dumps(RobustNonlinearRegression().fit(X, y)))
    assert_allclose(values(preset.predict(X)), values(power_model.predict(X)))


def test_selection_searches_and_tests_take_it():
    X, y, _ = turbine(40, 0)
    assert ForwardSelection(RobustFunctionalRegression()).fit(X, y).support_.tolist() == [1, 0]
    search = GridSearchCV(RobustFunctionalRegression(), {"terms": ["quadratic", "auto"]}, cv=2)
    assert search.fit(X, y).best_params_ == {"terms": "auto"}
    p_values = permutation_test(RobustFunctionalRegression(), X, y, n_permutations=99)["p_value"]
    assert p_values["wind"] == 0.01 < 0.05 < p_values["idle"]


def test_the_seed_chooses_the_landmarks():
    rng = np.random.default_rng(0)
    X = rng.uniform(-2, 2, (260, 2))
    y = np.abs(X[:, 0]) + rng.normal(0, 0.1, 260)
    one, again, other = (
        RobustFunctionalRegression(cv=KFold(5), random_state=seed).fit(X, y).predict(X)
        for seed in (0, 0, 1)
    )
    assert_allclose(again, one)
    assert 0 < rms(other - one) < 0.03


def test_many_outputs_take_little_memory():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 2))
    y = np.cos(X) @ rng.normal(size=(2, 300)) + rng.normal(0, 0.2, (300, 300))
    tracemalloc.start()
    RobustFunctionalRegression().fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50 * y.nbytes


def test_a_bootstrap_is_not_much_larger_than_its_model():
    bands = BootstrapIntervals(RobustFunctionalRegression()).fit(*turbine(40, 0)[:2])
    assert len(pickle.dumps(bands)) < 10 * len(pickle.dumps(bands.estimator_))


def test_a_storm_in_the_first_hour_is_no_longer_than_any_other():
    rng, hours = np.random.default_rng(0), np.arange(24)
    rain = (rng.random((200, 24)) < 0.06) * rng.lognormal(0, 1, (200, 24))
    rain[-1, 0] = 2 * rain.max()
    flow = rain @ np.triu(np.exp((hours[:, None] - hours) / 4))
    X, y = FDataGrid(rain, hours), FDataGrid(rng.normal(flow, 0.1), hours)
    model = RobustFunctionalRegression().fit(X[:-1], y[:-1])
    assert rms(values(model.predict(X[-1])) - flow[-1]) < 0.1 * rms(flow[-1])
