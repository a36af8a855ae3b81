"""Bands of stated terms, and the share of the variation that lies between subjects."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import f_oneway, ttest_ind
from test_terms import SLOPE, T, curves, values_of, wander

from skfda_robustpls import BootstrapIntervals
from skfda_robustpls import RobustFunctionalRegression as Regression
from skfda_robustpls.terms import Concurrent, RandomCurve, Whole


def trial(count, seed, each=4):
    """Half of the subjects are treated, to no effect. Subjects differ by lines, which no
    smoothing can take out of the treatment's effect.
    """
    rng, who = np.random.default_rng(seed), np.repeat(np.arange(count), each)
    lines = rng.normal(size=(count, 2)) @ [np.full(len(T), 0.8), (T - 115) / 15]
    y = lines[who] + rng.normal(0, 0.5, (len(who), 1)) + rng.normal(0, 0.5, (len(who), len(T)))
    return pd.DataFrame({"treated": who % 2, "subject": who}), y, lines


def band(terms, X, y, **given):
    model = BootstrapIntervals(Regression(terms), progress=False).fit(X, curves(y), **given)
    return np.array([values_of(side[0])[0] for side in model.coef_interval()])


def width(bounds):
    return np.mean(bounds[1] - bounds[0])


@pytest.mark.parametrize("count", [12, 40])
@pytest.mark.parametrize("with_curves", [False, True])
def test_a_treatment_is_as_uncertain_as_a_t_test_of_subjects_says(count, with_curves):
    terms, ratios = [Whole("treated"), *[RandomCurve("subject")] * with_curves], []
    for seed in range(2 if count == 12 else 1):
        X, y, _ = trial(count, seed)
        means = y.reshape(count, -1, len(T)).mean(axis=1)
        exact = ttest_ind(means[1::2], means[::2]).confidence_interval()
        ratios.append(width(band(terms, X, y, groups=X["subject"])) / width(exact))
    # Smoothing the white noise saves a little.
    assert 0.88 < np.mean(ratios) < 1.15


@pytest.mark.parametrize("level", [0.8, 0.99])
def test_six_subjects_get_the_width_of_the_two_sample_t_interval(level):
    """With so few, a normal quantile or the bootstrap's plain variance falls far short."""
    rng, who = np.random.default_rng(0), np.repeat(np.arange(6), 4)
    X = pd.DataFrame({"treated": who % 2})
    y = np.array([0.9, 0.2, -1.1, 1.3, 0.1, -0.7])[who] + rng.normal(0, 0.1, len(who))
    means = y.reshape(6, -1).mean(axis=1)
    exact = ttest_ind(means[1::2], means[::2]).confidence_interval(level)
    model = BootstrapIntervals(Regression([Whole("treated")]), n_resamples=2000, progress=False)
    (lower,), (upper,) = model.fit(X, y, groups=who).coef_interval(level)
    assert width(np.ravel([lower, upper])) == pytest.approx(width(exact), rel=0.05)


def test_subjects_who_repeat_themselves_exactly_do_not_take_the_treatment():
    X, y, lines = trial(12, 0)
    y = (lines + 3 * (np.arange(12) % 2)[:, None])[X["subject"]] + 1e-5 * y
    model = Regression([Whole("treated"), RandomCurve("subject")]).fit(X, curves(y))
    difference = y[X["treated"] == 1].mean() - y[X["treated"] == 0].mean()
    assert values_of(model.terms_[0].coef_).mean() == pytest.approx(difference, rel=0.02)


def test_few_levels_do_not_widen_the_band_of_an_effect_within_them():
    X, y, _ = trial(3, 0, each=20)
    X["x"] = curves(wander(np.random.default_rng(1), 60))
    alone = width(band([Concurrent("x")], X, y))
    assert width(band([Concurrent("x"), RandomCurve("subject")], X, y)) < 1.5 * alone


def test_a_bend_that_is_too_faint_to_fit_is_still_covered():
    covered = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        x, slope = wander(rng, 20), 1.5 * SLOPE
        y = x * slope + rng.normal(size=x.shape)
        lower, upper = band([Concurrent(0)], curves(x), y)
        covered.append((lower < slope) & (slope < upper))
    assert np.mean(covered) > 0.9


@pytest.mark.parametrize("size", [0, 1])
def test_the_share_between_subjects_is_found_among_wrong_curves(size):
    X, y, lines = trial(30, 0)
    y -= (1 - size) * lines[X["subject"]]
    y[::13] += 20
    between = lines.var(axis=0, ddof=1).mean()
    share = Regression([RandomCurve("subject")]).fit(X, curves(y)).terms_[0].variance_share_
    good = np.arange(len(y)) % 13 > 0
    ratio = f_oneway(*(y[good & (X["subject"] == k)] for k in range(30))).statistic.mean()
    assert share == pytest.approx((ratio - 1) / (ratio - 1 + good.sum() / 30), abs=0.02)
    if size:
        assert share == pytest.approx(between / (between + 0.5), abs=0.05)
