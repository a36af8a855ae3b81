"""Bands that follow the curve."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from problems import S1, T, problem, random_curves, unit, values
from skfda import FDataGrid
from sklearn.compose import TransformedTargetRegressor
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import LeaveOneOut
from sklearn.preprocessing import StandardScaler

from skfda_robustpls import (
    BootstrapIntervals,
    ConformalIntervals,
    RobustFPLSRegression,
    RobustNonlinearRegression,
)
from skfda_robustpls._inference.bands.calibration import Curves, adaptive_band
from skfda_robustpls.baselines import LeastSquaresRegression
from skfda_robustpls.metrics import coverage, interval_score

RNG = np.random.default_rng(0)
LEVEL = np.exp(0.7 * RNG.normal(size=(1200, 1)))
NOISE = 0.7 * RNG.normal(size=(1200, len(T))) + 0.4 * random_curves(RNG, 1200, T)


def bands(response, level=0.95, **settings):
    """Fit 300 curves; return the other 900 and their band."""
    y = FDataGrid(response, T)
    model = ConformalIntervals(LeastSquaresRegression(), **settings).fit(LEVEL[:300], y[:300])
    return y[300:], *model.predict_interval(LEVEL[300:], level)


def test_noise_that_grows_with_the_level():
    response = LEVEL * (2 + unit(T)) * (1 + 0.2 * NOISE)
    adaptive, fixed = bands(response), bands(response, adaptive=False)
    whole = bands(response, simultaneous=True)
    for third in np.split(np.argsort(LEVEL[300:, 0]), 3):
        assert 0.92 < coverage(*(curves[third] for curves in adaptive)) < 0.98
    assert coverage(*(curves[third] for curves in fixed)) < 0.9
    assert interval_score(*adaptive) < 0.7 * interval_score(*fixed)
    assert 0.92 < coverage(*whole, simultaneous=True) < 0.98


def test_the_spread_may_follow_the_level_one_way_early_and_the_other_way_late():
    _, lower, upper = bands(LEVEL + 0.1 * NOISE * LEVEL ** np.cos(np.pi * unit(T)))
    width, order = values(upper - lower), np.argsort(LEVEL[300:, 0])
    ratios = width[order[-300:]].mean(axis=0) / width[order[:300]].mean(axis=0)
    assert ratios[0] > 3 > 1 / 3 > ratios[-1]


def test_even_noise_gets_an_even_band():
    adaptive, fixed = bands(LEVEL + NOISE), bands(LEVEL + NOISE, adaptive=False)
    assert interval_score(*adaptive) < 1.005 * interval_score(*fixed)
    width = values(adaptive[2] - adaptive[1])
    assert_allclose(width, np.broadcast_to(width[0], width.shape), rtol=1e-6)
    assert values(adaptive[1]).min() < 0


def test_skewed_noise_is_missed_on_both_sides():
    y, lower, upper = map(values, bands(10 + LEVEL + np.exp(0.5 * NOISE), 0.8))
    assert 0.06 < np.mean(y < lower) < 0.14
    assert 0.06 < np.mean(y > upper) < 0.14


def test_counts_get_no_negative_bound():
    counts = RNG.poisson(LEVEL**2 * (1 + unit(T))) * 1.0
    y, lower, upper = bands(counts)
    assert values(lower).min() == 0
    assert 0.93 < coverage(y, lower, upper) < 0.98


def test_a_positive_response_far_from_zero_is_not_held_above_it():
    model = ConformalIntervals(LinearRegression()).fit(LEVEL, 10 + LEVEL[:, 0] + NOISE[:, 0])
    assert model.predict_interval([[-30.0]])[1] < -15


@pytest.mark.parametrize("response", [NOISE[:, 0], np.round(NOISE[:, 0])], ids=["real", "tied"])
def test_a_fold_mean_does_not_give_its_left_out_curve_away(response):
    model = ConformalIntervals(DummyRegressor(), cv=LeaveOneOut()).fit(LEVEL[:60], response[:60])
    assert 0.8 < coverage(response[60:], *model.predict_interval(LEVEL[60:], 0.9)) < 0.98


def test_each_output_has_its_own_spread():
    y = np.c_[LEVEL * (1 + 0.2 * NOISE[:, :1]), 1000 * (LEVEL + NOISE[:, -1:])]
    model = ConformalIntervals(LinearRegression()).fit(LEVEL[:300], y[:300])
    lower, upper = model.predict_interval([[0.5], [2.0]])
    assert_allclose((upper - lower)[1] / (upper - lower)[0], [4, 1], rtol=0.3)


def test_an_exact_fit_has_a_band_of_no_width():
    model = ConformalIntervals(DummyRegressor()).fit(LEVEL[:30], np.full(30, 2.0))
    assert_allclose(model.predict_interval(LEVEL[:1], 0.5), 2)


def test_the_spread_is_judged_on_curves_that_it_was_not_learnt_from():
    rng, covered = np.random.default_rng(0), []
    for _ in range(40):
        traits = rng.normal(size=(540, 9))
        residuals = rng.normal(size=(540, 1, 1)) * np.exp(traits[:, :4].sum(axis=1))[:, None, None]
        curves = Curves(np.zeros_like(residuals), traits, np.zeros_like(residuals))
        known, new, no = np.arange(39), np.arange(39, 540), np.array([False])
        band = adaptive_band(
            curves.take(known), residuals[known], known % 5, known >= 0, no, False
        )[0]
        below, above = band.widths.at(36) * band.scales(curves.take(new))
        covered.append(np.mean((-below <= residuals[new]) & (residuals[new] <= above)))
    assert 0.88 < np.mean(covered) < 0.95  # the 36th of 39 covers 90%


@pytest.mark.parametrize("seed", range(3))
def test_a_response_that_is_exactly_zero_at_night_keeps_the_band_on_its_scale(seed):
    rng, t = np.random.default_rng(seed), np.linspace(-1, 1, 48)
    light = (1 - (t / rng.uniform(0.35, 0.65, (600, 1))) ** 2).clip(0)
    light *= np.where(rng.random((600, 1)) < 0.25, rng.uniform(0.3, 1, light.shape), 1)
    power = FDataGrid((light * (1 + 0.02 * rng.normal(size=light.shape))).clip(max=0.8), t)
    model = ConformalIntervals(RobustFPLSRegression()).fit(FDataGrid(light[:200], t), power[:200])
    lower, upper = model.predict_interval(FDataGrid(light[200:], t))
    assert values(upper - lower).max() < 3 * 0.8


def test_the_spread_follows_a_predictor_that_leaves_the_level_alone():
    X = np.c_[LEVEL, np.arange(1200) % 2]
    y = FDataGrid(LEVEL + NOISE * (1 + 3 * X[:, 1:]), T)
    model = ConformalIntervals(LeastSquaresRegression()).fit(X[:300], y[:300])
    for half in (slice(300, None, 2), slice(301, None, 2)):
        assert 0.92 < coverage(y[half], *model.predict_interval(X[half])) < 0.98


def drifting(rng):
    """Twenty spells of ten rows, each with its own X and its own error."""
    spells = np.repeat(np.arange(20), 10)
    X = rng.normal(size=(20, 12))[spells] + 0.05 * rng.normal(size=(200, 12))
    return X, rng.normal(size=(20, 30))[spells] + 0.1 * rng.normal(size=(200, 30))


def test_neighbours_in_time_do_not_vouch_for_each_other():
    rng = np.random.default_rng(0)
    model = ConformalIntervals(LinearRegression(), adaptive=False).fit(*drifting(rng))
    X, y = drifting(rng)
    assert coverage(y, *model.predict_interval(X, 0.9)) > 0.85


def test_categories_that_each_fill_one_stretch_of_time_still_calibrate():
    X = pd.DataFrame({"season": np.repeat(list("abcde"), 40)})
    y = drifting(np.random.default_rng(0))[1][:, :4]
    band = ConformalIntervals(LeastSquaresRegression()).fit(X, y).predict_interval(X, 0.8)
    assert 0.7 < coverage(y, *band) < 0.95


def test_rejected_curves_count_only_if_their_own_spread_explains_them():
    level = np.log(LEVEL[:400])
    residuals = (NOISE[:400] * np.exp(level))[..., None]
    curves = Curves(np.zeros_like(residuals), level, np.zeros_like(residuals))
    trusted = (level[:, 0] < np.sort(level[:, 0])[-10]) & (np.arange(400) >= 20)
    residuals[:20] += 100
    band = adaptive_band(curves, residuals, np.arange(400) % 5, trusted, np.array([False]), False)
    assert trusted.sum() + 5 < band.counted.sum() <= 380


def without_an_end(data, rows):
    cut = (np.arange(len(data.x1)) % rows == 0)[:, None] & (unit(S1) > 0.25)
    return [FDataGrid(np.where(cut, np.nan, data.x1), S1), data.X[1]]


@pytest.mark.parametrize("rows", [1000, 3], ids=["whole in training", "gaps in training"])
@pytest.mark.parametrize("intervals", [ConformalIntervals, BootstrapIntervals])
def test_bands_widen_for_a_curve_with_a_large_gap(intervals, rows):
    data, new = problem(120, x_noise=0.1), problem(300, seed=1, x_noise=0.1)
    model = intervals(LeastSquaresRegression(weight_basis_X=7))
    model = pickle.loads(pickle.dumps(model.fit(without_an_end(data, rows), data.y)))
    whole, cut = model.predict_interval(new.X), model.predict_interval(without_an_end(new, 1))
    assert values(cut[1] - cut[0]).mean() > 2 * values(whole[1] - whole[0]).mean()
    assert 0.9 < coverage(new.y, *cut) < 0.99
    assert 0.92 < coverage(new.y, *whole) < 0.995


@pytest.mark.parametrize(
    "intervals", [partial(ConformalIntervals, cv=2), partial(BootstrapIntervals, n_resamples=40)]
)
def test_gaps_widen_a_nonlinear_models_band_though_its_mean_slope_is_zero(intervals):
    data = problem(80)
    y = (data.x1[:, -10:].mean(axis=1) - 5) ** 2 + 0.1 * NOISE[:80, 0]
    model = pickle.loads(pickle.dumps(intervals(RobustNonlinearRegression()).fit(data.X[0], y)))
    cut = FDataGrid(np.where(unit(S1) > 0.1, np.nan, data.x1), S1)
    whole, with_gap = (np.diff(model.predict_interval(X, 0.8), axis=0) for X in (data.X[0], cut))
    assert np.median(with_gap) > 2 * np.median(whole)
    if hasattr(model, "coef_interval"):
        with pytest.raises(TypeError, match="RobustNonlinearRegression has no coefficients"):
            model.coef_interval()


def test_gaps_widen_the_band_on_the_scale_of_a_transformed_target():
    data, regressor = problem(60, x_noise=0.1), LeastSquaresRegression(weight_basis_X=7)
    scaled = TransformedTargetRegressor(regressor, transformer=StandardScaler())
    plain, transformed = (
        ConformalIntervals(estimator)
        .fit(data.X, 100 * data.response[:, 0])
        .predict_interval(without_an_end(data, 2))
        for estimator in (regressor, scaled)
    )
    assert_allclose(transformed, plain)


def test_a_pickle_holds_no_training_curve():
    data = problem(30)
    saved = pickle.dumps(ConformalIntervals(RobustFPLSRegression(2), cv=2).fit(data.X, data.y))
    assert not any(row[:3].tobytes() in saved for row in [*data.response, *data.x1])
