"""Samples that lack a whole predictor."""

import numpy as np
import pandas as pd
import pytest
from problems import T, random_curves, rms, values
from skfda import FDataGrid, FDataIrregular

from skfda_robustpls import (
    BootstrapIntervals,
    ConformalIntervals,
    RobustFPLSRegression,
    RobustFunctionalRegression,
)

both = pytest.mark.parametrize("regressor", [RobustFPLSRegression, RobustFunctionalRegression])


def sensors(n, seed, likeness):
    """Two sensors, whose correlation is `likeness`, and a response that follows the second."""
    rng = np.random.default_rng(seed)
    a, own = (random_curves(rng, n, T) for _ in range(2))
    b = likeness * a + np.sqrt(1 - likeness**2) * own
    return a, b, rng.normal(a + b, 0.1)


def frame(a, b, absent=slice(0)):
    b = b.copy()
    b[absent] = np.nan
    return pd.DataFrame({"a": FDataGrid(a, T), "b": FDataGrid(b, T)})


@both
@pytest.mark.parametrize("in_training", [slice(0), slice(None, None, 6)], ids=["new", "both"])
def test_the_other_predictors_speak_for_it(regressor, in_training):
    a, b, y = sensors(150, 0, likeness=0.9)
    model = regressor().fit(frame(a, b, in_training), FDataGrid(y, T))
    assert model.outliers_.sum() <= 1
    a, b, y = sensors(100, 1, likeness=0.9)
    assert rms(values(model.predict(frame(a, b, slice(None)))) - 1.9 * a) < 0.12 * rms(a + b)
    assert rms(values(model.predict(frame(a, b))) - a - b) < 0.06


@both
@pytest.mark.parametrize("wrapper", [ConformalIntervals, BootstrapIntervals])
def test_its_band_is_as_much_wider_as_it_must_be(wrapper, regressor):
    a, b, y = sensors(100, 0, likeness=0.7)
    bands = wrapper(regressor()).fit(frame(a, b), FDataGrid(y, T))
    a, b, y = sensors(200, 1, likeness=0.7)
    lower, upper = map(values, bands.predict_interval(frame(a, b, slice(100)), 0.9))
    assert 0.8 < ((lower < y) & (y < upper))[:100].mean() < 0.98
    assert (upper - lower)[:100].mean() > 5 * (upper - lower)[100:].mean()


@both
def test_numbers_categories_and_irregular_curves_may_be_absent(regressor):
    a, _, _ = sensors(90, 0, likeness=0)
    rng, level = np.random.default_rng(1), a.mean(axis=1)
    y = rng.normal(a + level[:, None] + (level > 0)[:, None], 0.05)
    counts = np.where(np.arange(90) % 10 == 2, 0, 6)
    points = np.sort(rng.uniform(0, 1, (90, 6)), axis=1)[counts > 0].ravel()
    sparse = FDataIrregular(counts.cumsum() - counts, points, rng.normal(size=len(points)))
    number = np.where(np.arange(90) % 10 == 0, np.nan, level)
    label = np.where(np.arange(90) % 10 == 1, None, np.where(level > 0, "high", "low"))
    X = [FDataGrid(a, T), number, pd.Series(label, dtype=object), sparse]
    errors = np.abs(values(regressor().fit(X, FDataGrid(y, T)).predict(X)) - y).mean(axis=1)
    assert errors[::10].max() < 0.15
    assert errors[2::10].max() < 0.15
    assert errors[1::10].mean() < 0.4


def test_only_a_sample_with_no_predictor_is_refused():
    a, b, y = sensors(30, 0, likeness=0)
    model = RobustFPLSRegression().fit(frame(a, b, slice(3)), FDataGrid(y, T))
    a[2] = np.nan
    X = frame(a, b, slice(3))
    with pytest.raises(ValueError, match=r"X\['a'\]: sample 2 has no observed points"):
        model.predict(X)
    assert model.score(X, FDataGrid(y, T), sample_weight=np.arange(30) > 2) > 0.99
