"""Clean data with peaks, storms, steps, counts and repeated visits, and nothing to distrust."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from problems import random_curves, rms, values
from skfda import FDataGrid, FDataIrregular
from sklearn.linear_model import RidgeCV

from skfda_robustpls import ExtrapolationWarning, RobustFPLSRegression, RobustFunctionalRegression

HOURS = np.arange(24.0)
DECAY = np.triu(0.7 ** np.abs(HOURS[:, None] - HOURS))
both = pytest.mark.parametrize("regressor", [RobustFPLSRegression, RobustFunctionalRegression])


def curves(rows):
    return FDataGrid(rows, np.arange(rows.shape[1], dtype=float))


def weather(rng, n, width=24):
    return random_curves(rng, n, np.arange(width)) / 2 + rng.normal(0, 0.03, (n, width))


def analyte(rng, n):
    """The last sample is far more concentrated than any in training."""
    amount = np.r_[rng.lognormal(0, 0.7, n - 1), 25][:, None]
    x = weather(rng, n, 120) + 8 * amount / (1 + (np.arange(120) - 41) ** 2)
    return [x], amount * np.linspace(1, 2, 6) + rng.normal(0, 0.03, (n, 6))


def cloudbursts(rng, n):
    rain = np.round((rng.random((n, 24)) < 0.05) * rng.pareto(2.5, (n, 24)) * 3, 1)
    return [rain], rain @ DECAY + rng.normal(0, 0.1, rain.shape)


def rain_that_y_ignores(rng, n):
    """Its record has gaps, and the last day is wet throughout."""
    chance = np.r_[0.2 * (rng.random(n - 1) < 0.15), 1][:, None]
    rain, x = (rng.random((n, 24)) < chance) * rng.exponential(2, (n, 24)), weather(rng, n)
    rain[rng.random(rain.shape) < 0.04] = np.nan
    return [x, rain], rng.normal(x, 0.3)


def meter_readings(rng, n):
    used = np.diff(1000 + np.cumsum(0.01 * rng.poisson(0.3, (n, 25)), axis=1), axis=1)
    return [used], used.cumsum(axis=1) + rng.normal(0, 0.003, used.shape)


def daily_shift(rng, n):
    start, x = rng.integers(0, 45, (n, 1)), weather(rng, n, 60)
    is_on = (np.arange(60) >= start) & (np.arange(60) < start + 15)
    return [x], 3 * is_on + 0.2 * x + rng.normal(0, 0.05, x.shape)


def rare_counts(rng, n):
    x = weather(rng, n)
    return [x], 1.0 * (rng.random(x.shape) < 0.03 * np.exp(0.3 * x))


@both
@pytest.mark.parametrize(
    "make", [analyte, cloudbursts, rain_that_y_ignores, meter_readings, daily_shift, rare_counts]
)
def test_the_default_keeps_up_with_ridge_regression(make, regressor):
    xs, y = make(np.random.default_rng(0), 300)
    model = regressor().fit([curves(x[:150]) for x in xs], curves(y[:150]))
    predicted, wide = values(model.predict([curves(x[150:]) for x in xs])), np.hstack(xs)
    ridge = RidgeCV(np.logspace(-6, 4, 21)).fit(np.nan_to_num(wide[:150]), y[:150])
    rival = ridge.predict(np.nan_to_num(wide[150:]))
    assert rms(predicted - y[150:]) < 1.25 * rms(rival - y[150:])
    assert predicted.mean() == pytest.approx(rival.mean(), abs=0.12 * y.std())


@both
def test_a_subject_is_not_rejected_for_having_a_curve_of_their_own(regressor):
    rng, who = np.random.default_rng(3), np.arange(160) // 8
    x = weather(rng, 20)[who] + 0.05 * weather(rng, 160)
    y = x + 0.6 * weather(rng, 20)[who] + rng.normal(0, 0.1, x.shape)
    assert regressor().fit(curves(x), curves(y), groups=who).outliers_.sum() <= 8


@both
def test_the_majority_is_counted_by_sample_weight(regressor):
    rng, is_recent = np.random.default_rng(0), np.arange(160) % 4 == 0
    x = weather(rng, 160)
    y = rng.normal(np.where(is_recent[:, None], 5 - x, x), 0.1)
    model = regressor().fit(curves(x), curves(y), sample_weight=np.where(is_recent, 1, 1e-6))
    assert not model.outliers_[is_recent].any()
    assert rms(values(model.predict(curves(x))) - (5 - x)) < 0.1


def test_zero_is_a_value_like_any_other():
    rng = np.random.default_rng(0)
    x, is_shut = weather(rng, 120), np.arange(120) % 8 == 0
    y = np.where(is_shut[:, None] & (HOURS == 9), 0, rng.normal(50 + x, 0.3))
    X = pd.DataFrame({"x": curves(x), "is_shut": is_shut})
    for offset in (0, -50, 1000):
        found = values(RobustFPLSRegression().fit(X, curves(y + offset)).predict(X)) - offset
        assert np.abs(found[is_shut, 9]).max() < 2


def test_a_smooth_peak_is_no_spike_on_a_coarser_grid():
    rng, grid = np.random.default_rng(0), np.arange(101.0)
    peaks = np.exp(-(((grid - rng.uniform(20, 80, (120, 1))) / 4) ** 2))
    x = 0.3 * weather(rng, 120, 101) + rng.uniform(0, 12, (120, 1)) * peaks
    model = RobustFPLSRegression().fit(curves(x), x.mean(axis=1))
    coarse = x[:, ::4].copy()
    coarse[0, 3] = -999
    assert model.faulty_points(FDataGrid(coarse, grid[::4]))["observed"].tolist() == [-999]


@pytest.mark.parametrize("channel", [0, 11])
def test_a_channel_that_holds_a_fill_value_is_ignored(channel):
    rng = np.random.default_rng(0)
    x = weather(rng, 120)
    signal, x[:, channel] = x @ DECAY, 1e30
    model = RobustFPLSRegression().fit(curves(x[:80]), curves(rng.normal(signal[:80], 0.1)))
    assert rms(values(model.predict(curves(x[80:]))) - signal[80:]) < 0.1


@pytest.mark.parametrize("n_repeating", [1, 90])
def test_repeated_points_blur_no_response(n_repeating):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(90, 24))
    hours = [np.sort(np.r_[np.arange(24), [2] * (row < n_repeating)]) for row in range(90)]
    observed = [rng.normal(row[own.astype(int)], 0.05) for row, own in zip(x, hours, strict=True)]
    starts = np.cumsum([0, *map(len, hours[:-1])])
    y = FDataIrregular(starts, np.concatenate(hours) * 1.0, np.concatenate(observed))
    predicted = RobustFPLSRegression().fit(curves(x), y).predict(curves(x))
    assert rms(predicted.values.reshape(x.shape) - x) < 0.05


def test_copies_do_not_vouch_for_a_repair():
    """Three days have a spike in X and a response that is wrong, and each is there eight times."""
    rng = np.random.default_rng(0)
    x = weather(rng, 200)
    y = rng.normal(x[:, ::-1].mean(axis=1, keepdims=True) + 0 * x, 0.3)
    x[range(3), [3, 11, 19]] += 40
    y[range(3), [20, 4, 12]] += 30
    rows = np.r_[np.arange(200), np.repeat(np.arange(3), 7)]
    X, y = curves(x[rows]), curves(y[rows])
    assert len(RobustFPLSRegression().fit(X, y).faulty_points(X, y)) == 2 * 3 * 8


def test_every_curve_of_a_large_sample_is_repaired():
    rng = np.random.default_rng(0)
    x = weather(rng, 1600)
    y, planted = rng.normal(x, 0.1), rng.random(x.shape) < 0.01
    model = RobustFPLSRegression().fit(curves(np.where(planted, -999, x)), curves(y))
    assert model.summary().repaired_points.iloc[0] == pytest.approx(planted.sum(), abs=3)
    assert model.outliers_.sum() <= 2


def awkward(kind, rng, n):
    if kind == "tied":
        return (
            (rng.random((n, 1)) < 0.15) * (rng.random((n, 24)) < 0.3) * rng.lognormal(size=(n, 24))
        )
    if kind == "heavy":
        return rng.lognormal(0, 1.5, (n, 1)) * (1 + weather(rng, n))
    return 1.0 * rng.poisson(0.1, (n, 24))


@both
@settings(max_examples=12)
@given(
    kind=st.sampled_from(["tied", "heavy", "steps"]),
    offset=st.sampled_from([0, -40, 273.15, 1e5]),
    gaps=st.sampled_from([0, 0.05, 0.3]),
    effect=st.sampled_from([0, 0.5]),
    seed=st.integers(0, 10_000),
)
def test_predictors_like_those_of_training_give_predictions_like_y(
    regressor, kind, offset, gaps, effect, seed
):
    rng = np.random.default_rng(seed)
    odd, x = awkward(kind, rng, 160), weather(rng, 160)
    y = rng.normal(x + effect * odd, 0.2)[:80]
    odd[80:] = odd[80:].clip(odd[:80].min(), odd[:80].max())
    odd = np.where(rng.random(odd.shape) < gaps, np.nan, odd + offset)
    model = regressor().fit([curves(x[:80]), curves(odd[:80])], curves(y))
    predicted = values(model.predict([curves(x), curves(odd)]))
    assert np.abs(predicted - np.median(y)).max() < 2 * np.ptp(y)


def test_curves_a_billion_times_the_others_are_outliers_at_predict_too():
    rng, is_large = np.random.default_rng(0), np.arange(80) % 25 == 0
    odd = 1e-9 * weather(rng, 80) + is_large[:, None] * rng.normal(size=(80, 24))
    X = [curves(x := weather(rng, 80)), curves(odd)]
    model = RobustFPLSRegression().fit(X, curves(rng.normal(x, 0.2)))
    with pytest.warns(ExtrapolationWarning):
        predicted = values(model.predict(X))
    assert rms((predicted - x)[~is_large]) < 0.1


def test_units_of_a_meter_change_no_prediction():
    (used,), y = meter_readings(np.random.default_rng(1), 100)
    found = [
        values(RobustFPLSRegression().fit(curves(x), curves(y)).predict(curves(x)))
        for x in (used, np.round(100 * used))
    ]
    assert_allclose(*found, atol=1e-6)


@pytest.mark.parametrize("seed", [1, 15], ids=["a path that lags", "a stretch as high as a point"])
def test_a_running_total_of_counts_is_fitted_in_full(seed):
    rng = np.random.default_rng(seed)
    used = 0.1 * rng.poisson(0.5, (252, 48))
    y = rng.normal(used.cumsum(axis=1), 0.04)
    model = RobustFPLSRegression().fit(curves(used[:126]), curves(y[:126]))
    assert rms(values(model.predict(curves(used[126:]))) - y[126:]) < 0.06


def test_a_record_count_is_no_fault():
    rng = np.random.default_rng(0)
    used = 0.1 * rng.poisson(0.25, (200, 48)).clip(max=3)
    model = RobustFPLSRegression().fit(curves(used), curves(rng.normal(used.cumsum(axis=1), 0.03)))
    used[:2, 20] = 0.5, 99.9
    assert model.faulty_points(curves(used))["observed"].tolist() == [99.9]
