"""Released general models, with every kind of member and term, predict and explain the same.

After a change of format, `python tests/test_pickled_general.py NAME` adds
tests/pickles/general/NAME.pickle.gz.
"""

import gzip
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from problems import values
from skfda import FDataGrid

from skfda_robustpls import BootstrapIntervals, ConformalIntervals, RobustFunctionalRegression
from skfda_robustpls.terms import Concurrent, Historical, Lagged, Offset, RandomCurve, Whole

FOLDER = Path(__file__).with_name("pickles") / "general"
HOURS = np.arange(12.0)


def days(seed, n):
    """A bend, an interaction, a floor, a drift, subjects, gaps, a code and an absent curve."""
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(2, n, 12)).cumsum(axis=2) / 3
    subject, dose = np.arange(n) % 6, rng.random(n)
    level = subject / 5 + dose + np.linspace(0, 2, n)
    y = (a**2 + a * b + b + level[:, None] - 1.5 + rng.normal(0, 0.1, a.shape)).clip(0)
    b[rng.random(b.shape) < 0.05], b[3], a[5, 6] = np.nan, np.nan, -999
    curves = {"a": FDataGrid(a, HOURS), "b": FDataGrid(b, HOURS)}
    return pd.DataFrame(curves | {"dose": dose, "subject": subject}), FDataGrid(y, HOURS)


def fit_models():
    X, y = days(0, 120)
    local = [Concurrent("a", nonlinear=True), Lagged("b", 3), Whole("dose"), RandomCurve("subject")]
    wide = [Whole("a"), Concurrent("b"), Historical("b", 4), Offset("a")]
    return [
        ConformalIntervals(RobustFunctionalRegression()).fit(X, y),
        RobustFunctionalRegression(past_only=True, y_range=(0, 4)).fit(X, y),
        BootstrapIntervals(RobustFunctionalRegression(local), n_resamples=20).fit(X, y),
        RobustFunctionalRegression(wide).fit(X, y),
    ]


def behaviour(model):
    X, y = days(1, 20)
    results, inner = [model.predict(X)], getattr(model, "estimator_", model)
    if inner is not model:
        results += model.predict_interval(X, 0.8)
    if isinstance(model, BootstrapIntervals):
        results += model.coef_interval(0.8)[0]
    results += [term.coef_ for term in getattr(inner, "terms_", [])]
    diagnosis = inner.diagnose(X, y).select_dtypes("number").to_numpy()
    return [*map(values, results), diagnosis, inner.summary().cv_r2]


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.gz")), ids=lambda path: path.name)
def test_released_models(path):
    for model, expected in pickle.loads(gzip.decompress(path.read_bytes())):
        for found, before in zip(behaviour(model), expected, strict=True):
            assert_allclose(found, before, rtol=1e-7, atol=1e-9)


if __name__ == "__main__":
    with gzip.open(FOLDER / f"{sys.argv[1]}.pickle.gz", "xb") as file:
        pickle.dump([(model, behaviour(model)) for model in fit_models()], file, protocol=4)
