"""Bands for series that drift, and for known and new subjects."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from problems import random_curves
from records import HOURS, NOISE, last_week, panel, rows, step
from skfda import FDataGrid
from sklearn.pipeline import make_pipeline

from skfda_robustpls import (
    BootstrapIntervals,
    ConformalIntervals,
    FaultyPointImputer,
    RobustFunctionalRegression,
)
from skfda_robustpls.terms import Concurrent, RandomCurve

NOISE_WIDTH = 2 * 1.96 * NOISE
each_kind = pytest.mark.parametrize(
    "intervals",
    [
        ConformalIntervals,
        partial(ConformalIntervals, adaptive=False),
        lambda model: ConformalIntervals(make_pipeline(FaultyPointImputer(), model)),
        partial(BootstrapIntervals, n_resamples=99),
    ],
    ids=["conformal", "fixed", "pipeline", "bootstrap"],
)


def cover_and_width(model, X, y):
    lower, upper = map(rows, model.predict_interval(X))
    return np.mean((lower <= rows(y)) & (rows(y) <= upper)), np.mean(upper - lower)


@each_kind
def test_a_band_follows_a_change_and_widens_for_a_new_series(intervals):
    levels = {"a": step(80, 28, 4), "b": np.zeros(80), "c": -3 * np.ones(80), "d": np.zeros(80)}
    past, future = last_week(panel(**levels))
    past = past.sample(frac=1, random_state=0)
    inner = RobustFunctionalRegression([Concurrent("x")], drift=True)
    model = intervals(inner).fit(past[["x"]], past["y"])
    cover, width = cover_and_width(model, future[["x"]], future["y"])
    assert cover > 0.9
    assert width < 1.4 * NOISE_WIDTH
    new = future.loc[["c"]].rename(index={"c": "e"})
    assert cover_and_width(model, new[["x"]], new["y"])[0] > 0.5


def visits(rng, curves, subjects):
    x = random_curves(rng, len(subjects), HOURS)
    y = rng.normal(x + curves[subjects], NOISE)
    return pd.DataFrame({"x": FDataGrid(x), "subject": subjects}), FDataGrid(y)


@each_kind
@pytest.mark.parametrize("with_groups", [False, True])
def test_a_band_is_narrow_for_a_known_subject_and_covers_a_new_one(intervals, with_groups):
    rng, subjects = np.random.default_rng(0), np.r_[np.repeat(np.arange(30), 5), 30:40]
    curves = random_curves(rng, 240, HOURS, 3)
    model = intervals(RobustFunctionalRegression([Concurrent("x"), RandomCurve("subject")]))
    model.fit(*visits(rng, curves, subjects), groups=subjects if with_groups else None)
    cover, width = cover_and_width(model, *visits(rng, curves, subjects[:150]))
    assert cover > 0.9
    assert width < 1.6 * NOISE_WIDTH
    assert 0.87 < cover_and_width(model, *visits(rng, curves, np.arange(40, 240)))[0] < 0.99


@pytest.mark.parametrize("intervals", [ConformalIntervals, BootstrapIntervals])
def test_a_band_covers_where_the_series_cannot_be_told(intervals):
    past, future = last_week(panel(a=np.zeros(50), b=np.ones(50), c=2 * np.ones(50)))
    model = intervals(RobustFunctionalRegression([Concurrent(0)], drift=True))
    model.fit(past["x"].array, past["y"])
    with pytest.warns(UserWarning, match="which series"):
        assert cover_and_width(model, future["x"].array, future["y"])[0] > 0.9
