"""Quantile curves and draws, against simulations whose law is known."""

import gzip
import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from problems import random_curves
from records import HOURS, rows
from scipy.signal import lfilter
from scipy.stats import expon, norm
from skfda import FDataGrid, FDataIrregular
from skfda.representation.basis import BSplineBasis
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import LinearRegression
from sklearn.metrics import mean_pinball_loss
from test_pickles import X as SAVED_X

from skfda_robustpls import (
    ConformalIntervals,
    RobustFPLSRegression,
    RobustFunctionalRegression,
    metrics,
    plotting,
)
from skfda_robustpls.datasets import load_bike_sharing
from skfda_robustpls.tables import to_curves, to_table
from skfda_robustpls.terms import Concurrent, RandomCurve

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
# Errors are Gaussian, with these correlations between neighbouring hours and days.
ALONG_T, OVER_DAYS = 0.6, 0.5


def stacked(responses):
    return np.array([rows(each) for each in responses])


def autoregressive(noise, rho, axis):
    whole = lfilter([np.sqrt(1 - rho**2)], [1, -rho], noise, axis=axis)
    return np.delete(whole, range(20), axis=axis)


def variance_of_sum(count, rho):
    return np.sum(rho ** np.abs(np.subtract.outer(range(count), range(count))))


def sites(n_days, loadings, seed=0):
    """Sites i and j have errors of unit variance and of correlation loadings[i] * loadings[j]."""
    rng, loadings = np.random.default_rng(seed), np.reshape(loadings, (-1, 1, 1))
    noise = rng.normal(size=(1 + len(loadings), n_days + 20, len(HOURS) + 20))
    noise = autoregressive(autoregressive(noise, OVER_DAYS, 1), ALONG_T, 2)
    errors = (loadings * noise[0] + np.sqrt(1 - loadings**2) * noise[1:]).reshape(-1, len(HOURS))
    x, dates = random_curves(rng, len(errors), HOURS), pd.date_range("2020", periods=n_days)
    index = pd.MultiIndex.from_product([range(len(loadings)), dates], names=["site", "day"])
    days = pd.DataFrame({"x": FDataGrid(x, HOURS), "y": FDataGrid(x + errors, HOURS)})
    is_last = index.get_level_values("day") > dates[-8]
    return days.set_axis(index)[~is_last], days.set_axis(index)[is_last]


def fitted(days, **arguments):
    inner = RobustFunctionalRegression([Concurrent("x")], **arguments)
    return ConformalIntervals(inner).fit(days[["x"]], days["y"])


@pytest.fixture(scope="module")
def three_sites():
    past, future = sites(340, [0.8, 0.8, -0.8])
    model = fitted(past.iloc[::-1])
    return model, future[["x"]], stacked(model.sample_y(future[["x"]], 1000))


def test_totals_over_a_curve_a_week_and_sites_have_the_true_spread():
    """One record's own spreads are a tenth off those of its law, so a few are averaged."""
    found = []
    for past, future in (sites(340, [0.8, 0.8, -0.8], seed) for seed in range(4)):
        totals = stacked(fitted(past).sample_y(future[["x"]], 300)).sum(axis=2).reshape(-1, 3, 7)
        sums = totals, totals.sum(axis=2), totals[:, 0] + totals[:, 1], totals[:, 0] + totals[:, 2]
        found.append([each.var(axis=0).mean() for each in sums])
    factors = np.array([1, variance_of_sum(7, OVER_DAYS), 2 + 2 * 0.64, 2 - 2 * 0.64])
    expected = np.sqrt(factors * variance_of_sum(len(HOURS), ALONG_T))
    assert_allclose(np.sqrt(np.mean(found, axis=0)), expected, rtol=0.1)


def test_draws_agree_with_the_quantiles_and_those_with_the_band(three_sites):
    model, X, draws = three_sites
    for level, curves in model.predict_quantiles(X).items():
        below = np.mean(draws < rows(curves), axis=0)
        assert below.mean() == pytest.approx(level, abs=0.01)
        assert np.abs(below - level).max() < 0.07
    quantiles = stacked(model.predict_quantiles(X, [0.05, 0.95]).values())
    assert_allclose(quantiles, stacked(model.predict_interval(X, 0.9)), atol=0.15)


def test_draws_go_by_dates_and_by_the_seed(three_sites):
    model, X, _ = three_sites
    one, order = stacked(model.sample_y(X, 5, 1)), np.random.default_rng(0).permutation(len(X))
    restored = pickle.loads(pickle.dumps(model))
    assert_allclose(stacked(restored.sample_y(X.iloc[order], 5, 1)), one[:, order], atol=1e-9)
    assert not np.allclose(stacked(model.sample_y(X, 5, 2)), one)
    week_apart = stacked(model.sample_y(X.iloc[[0, 1, 6]], 1000)).reshape(1000, 3, -1)
    week_apart = (week_apart - week_apart.mean(axis=0)).swapaxes(0, 1).reshape(3, -1)
    # Days that lie far apart share the error of the long-run mean, and nothing else.
    next_day, far = np.corrcoef(week_apart)[0, 1:]
    assert 0 < far < 0.2
    assert (next_day - far) / (1 - far) == pytest.approx(OVER_DAYS, abs=0.1)


def test_tables_have_a_column_for_each_level_or_draw():
    hours = load_bike_sharing().table[["temperature", "rentals"]][: 24 * 40]
    days = to_curves(hours, period="1D")
    X, model = days[["temperature"]], ConformalIntervals(RobustFPLSRegression(2))
    draws = model.fit(X, days["rentals"]).sample_y(X[-14:], 5)
    table = to_table(draws)
    assert table.columns.tolist() == list(range(5))
    assert table.index.equals(hours.index[-14 * 24 :])
    assert_array_equal(table.T, stacked(draws).reshape(5, -1))
    assert to_table(draws[:1]).shape == (14 * 24, 1)
    assert to_table(model.predict_quantiles(X[-1:])).columns.tolist() == list(LEVELS)
    # Draws of one curve are not the samples of a list.
    one = days["temperature"].array[:1]
    assert to_table(model.fit(X, days["rentals"].array).sample_y(one, 5)).shape == (24, 5)
    with pytest.raises(ValueError, match="different samples"):
        to_table([model.predict(X[:2]), model.predict(X[2:4])])


def test_the_scores_are_those_of_scikit_learn_and_of_the_normal_law():
    y, low, high = np.random.default_rng(0).normal(size=(3, 50, 2))
    theirs = mean_pinball_loss(y, low, alpha=0.2) + mean_pinball_loss(y, high, alpha=0.7)
    assert metrics.pinball_loss(y, {0.2: low, 0.7: high}) == pytest.approx(theirs / 2)
    # Gneiting and Raftery's closed form, for curves that are constant.
    z = np.array([[-1.0], [0.3]])
    draws = [FDataGrid(np.full((2, 3), each)) for each in norm.ppf((np.arange(200) + 0.5) / 200)]
    expected = z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - 1 / np.sqrt(np.pi)
    found = metrics.crps(FDataGrid(z * [1, np.nan, 1]), draws)
    assert found == pytest.approx(expected.mean(), rel=1e-3)
    with pytest.raises(TypeError, match="quantiles"):
        metrics.pinball_loss(y, [low])
    with pytest.raises(ValueError, match=r"draws\[1\]"):
        metrics.crps(y, [low, high[:9]])


def test_a_fan_has_a_band_for_each_pair_of_levels(three_sites):
    model, X, _ = three_sites
    quantiles = model.predict_quantiles(X)
    for given in (LEVELS, quantiles):
        ax = plotting.plot_predictions(model, X, quantiles=given, max_curves=1).axes[0]
        assert [band.get_label() for band in ax.collections] == ["5% to 95%", "25% to 75%"]
        inner = ax.collections[1].get_paths()[0].vertices[:, 1]
        assert inner.max() == pytest.approx(rows(quantiles[0.75])[0].max())
        assert_allclose(ax.lines[0].get_ydata(), rows(quantiles[0.5])[0])
        plt.close(ax.figure)
    with pytest.raises(TypeError, match="ConformalIntervals"):
        plotting.plot_predictions(model.estimator_, X, quantiles=LEVELS)


def test_a_total_over_more_sites_than_the_model_keeps():
    past, future = sites(87, [0.6] * 60)
    totals = stacked(fitted(past).sample_y(future[["x"]], 300)).sum(axis=2).reshape(-1, 60, 7)
    expected = np.sqrt(variance_of_sum(len(HOURS), ALONG_T) * (60 + 60 * 59 * 0.36))
    assert totals.sum(axis=1).std(axis=0).mean() == pytest.approx(expected, rel=0.2)


def test_a_total_over_a_longer_time_than_training_covers():
    """Independent errors about a mean of 100: the total of 400 has variance 400 + 400² / 100."""
    spreads, model = [], ConformalIntervals(LinearRegression(), adaptive=False)
    for seed in range(10):
        rng = np.random.default_rng(seed)
        X, y = (
            np.zeros((400, 1)),
            pd.Series(rng.normal(size=100), pd.date_range("2020", periods=100)),
        )
        spreads.append(np.sum(model.fit(X[:100], y).sample_y(X, 200), axis=1).var())
    assert np.mean(spreads) == pytest.approx(2000, rel=0.3)


def test_the_visits_of_a_new_subject_share_its_curve():
    rng, subjects = np.random.default_rng(0), np.repeat(np.arange(60), 4)
    x, levels = random_curves(rng, 240, HOURS), rng.normal(0, 2, (60, 1))
    X = pd.DataFrame({"x": FDataGrid(x), "subject": subjects})
    inner = RobustFunctionalRegression([Concurrent("x"), RandomCurve("subject")])
    model = ConformalIntervals(inner).fit(X, FDataGrid(rng.normal(x + levels[subjects], 0.5)))
    new = X.iloc[:4].assign(subject=[0, 70, 70, 71])
    means = stacked(model.sample_y(new, 600)).mean(axis=2)
    assert means[:, 0].std() < 0.3
    assert_allclose(means[:, 1:].std(axis=0), levels.std(), rtol=0.2)
    assert_allclose(np.corrcoef(means.T)[1, 2:], [1, 0], atol=0.12)
    low, high = stacked(model.predict_quantiles(new, [0.16, 0.84]).values()).mean(axis=2)
    assert_allclose((high - low) / 2, [0.55, *[np.hypot(levels.std(), 0.5)] * 3], rtol=0.2)


@pytest.mark.parametrize("arguments", [{}, {"adaptive": False}, {"simultaneous": True}])
def test_quantiles_follow_skew_and_leave_outliers_out(arguments):
    rng = np.random.default_rng(0)
    x = random_curves(rng, 500, HOURS)
    y = x + rng.exponential(size=x.shape)
    y[::10] += 30
    model = ConformalIntervals(RobustFPLSRegression(repair=False), **arguments)
    found = model.fit(FDataGrid(x), FDataGrid(y)).predict_quantiles(FDataGrid(x))
    assert list(found) == list(LEVELS)
    errors = stacked(found.values()) - x
    assert (np.diff(errors, axis=0) >= 0).all()
    assert_allclose(errors.mean(axis=(1, 2)), expon.ppf(LEVELS), atol=0.15)
    assert stacked(model.sample_y(FDataGrid(x[:20]), 50)).max() < 20


def test_quantiles_and_draws_keep_to_the_range_and_widen_for_gaps():
    rng = np.random.default_rng(0)
    x = random_curves(rng, 150, HOURS, 8)
    inner = RobustFunctionalRegression([Concurrent(0)], y_range=(-3, 3))
    model = ConformalIntervals(inner).fit(FDataGrid(x), FDataGrid(rng.normal(x, 0.2).clip(-3, 3)))
    for found in (model.predict_quantiles(FDataGrid(x)).values(), model.sample_y(FDataGrid(x), 9)):
        assert np.abs(stacked(found)).max() == 3
    whole, cut = FDataGrid(0 * x[:1]), FDataGrid(np.where(HOURS < 6, 0, np.nan)[None])
    narrow, wide = (
        np.ptp(stacked(model.predict_quantiles(X).values())[..., -1]) for X in (whole, cut)
    )
    assert wide > 3 * narrow


FORMS = {
    "basis": lambda y: FDataGrid(y, HOURS).to_basis(BSplineBasis((0, 11), 6)),
    "irregular": lambda y: FDataIrregular.from_fdatagrid(FDataGrid(y, HOURS)),
    "vector": lambda y: FDataGrid(np.dstack([y, -y]), HOURS),
    "series": lambda y: pd.Series(FDataGrid(y, HOURS), name="load"),
    "table": lambda y: y[:, :3],
    "number": lambda y: y[:, 0],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_y(form):
    rng = np.random.default_rng(0)
    x = random_curves(rng, 60, HOURS)
    y = FORMS[form](x + rng.normal(size=x.shape) * (HOURS > 7))
    model = ConformalIntervals(RobustFPLSRegression(4)).fit(FDataGrid(x), y)
    X = FDataGrid(x[:9])
    like, quantiles = model.predict(X), model.predict_quantiles(X, [0.5, 0.52, 0.9])
    for found in (*quantiles.values(), *model.sample_y(X, 2)):
        assert (type(found), np.shape(found)) == (type(like), np.shape(like))
    if form == "basis":
        values = [curves(np.linspace(0, 11, 101)) for curves in quantiles.values()]
        assert np.diff(values, axis=0).min() > -1e-9


@pytest.mark.parametrize(
    "regressor",
    [
        ExtraTreesRegressor(10, min_samples_leaf=10, random_state=0),
        TransformedTargetRegressor(RobustFPLSRegression(), func=np.log, inverse_func=np.exp),
    ],
    ids=["foreign", "transformed"],
)
def test_any_regressor(regressor):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1000, 2))
    y = np.exp(rng.normal(X[:, 0] / 2, 0.3))
    model = ConformalIntervals(regressor).fit(X[:400], y[:400])
    below = [np.mean(y[400:] < each) for each in model.predict_quantiles(X[400:]).values()]
    assert_allclose(below, LEVELS, atol=0.07)
    assert np.mean(y[400:] < model.sample_y(X[400:], 20)) == pytest.approx(0.5, abs=0.04)


def test_bad_levels_and_counts_are_refused():
    X = np.arange(30.0)[:, None]
    model = ConformalIntervals(LinearRegression()).fit(X, np.sin(X[:, 0]))
    assert list(model.predict_quantiles(X, 1 / 31)) == [1 / 31]
    with pytest.raises(ValueError, match=r"level 0\.99 in quantiles.* 99 .*0\.0323 to 0\.9677"):
        model.predict_quantiles(X, [0.5, 0.99])
    for levels in ([], [5, 95], "median", [np.nan]):
        with pytest.raises(ValueError, match="quantiles"):
            model.predict_quantiles(X, levels)
    with pytest.raises(ValueError, match="n_samples"):
        model.sample_y(X, 0)


def test_the_saved_model_stops_growing_and_keeps_its_extreme_levels():
    rng, sizes = np.random.default_rng(0), []
    for n in (1500, 9999):
        X, y = rng.normal(size=(n, 1)), rng.normal(size=(n, 4))
        model = ConformalIntervals(LinearRegression(), adaptive=False).fit(X, y)
        sizes.append(len(pickle.dumps(model)))
    assert sizes[1] < 1.1 * sizes[0]
    assert_allclose(model.predict_interval(X[:1], 0.9999)[1][0], np.abs(y).max(axis=0), atol=0.1)
    assert_allclose(model.predict_quantiles(X[:1], 0.8)[0.8][0], np.quantile(y, 0.8, 0), atol=0.04)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_released_model_gives_what_its_band_shows(version):
    path = Path(__file__).parent / "pickles" / f"format-{version}.pickle.gz"
    models = [model for model, _ in pickle.loads(gzip.decompress(path.read_bytes()))]
    models = [model for model in models if isinstance(model, ConformalIntervals)]
    assert models
    for model in models:
        with pytest.raises(ValueError, match="Fit it again"):
            model.sample_y(SAVED_X)
        if model.simultaneous:
            with pytest.raises(ValueError, match="Fit it again"):
                model.predict_quantiles(SAVED_X)
        else:
            found = stacked(model.predict_quantiles(SAVED_X, [0.1, 0.9, 0.5]).values())
            expected = stacked([*model.predict_interval(SAVED_X, 0.8), model.predict(SAVED_X)])
            # The band rounds its rank up, and the quantiles interpolate.
            assert_allclose(found, expected, atol=0.1 * np.max(expected[1] - expected[0]))
