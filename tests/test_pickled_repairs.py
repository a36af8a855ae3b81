"""Released models that have learnt which sharp features are real treat new curves the same.

After a change of format, `python tests/test_pickled_repairs.py NAME` adds
tests/pickles/repairs/NAME.pickle.gz.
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

from skfda_robustpls import (
    ConformalIntervals,
    FaultyPointImputer,
    RobustFPLSRegression,
    RobustNonlinearRegression,
)

FOLDER = Path(__file__).with_name("pickles") / "repairs"
HOURS = np.arange(16.0)


def bursts(seed, n):
    """Bursts that y follows, spikes that it ignores, codes, gaps, and spikes of y's own."""
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(2, n, 3)) @ np.cos(np.outer(range(3), HOURS) / 5) / 2
    a += (rng.random(a.shape) < 0.03) * rng.uniform(3, 8, a.shape) * (1 + 3 * seed)
    y = 2 * a + b**2 + rng.normal(0, 0.05, a.shape) - 30 * (rng.random(a.shape) < 0.01)
    b += rng.normal(0, 0.03, a.shape) + 9 * (rng.random(a.shape) < 0.02)
    a[rng.random(a.shape) < 0.01], b[rng.random(a.shape) < 0.05] = -999, np.nan
    X = pd.DataFrame({"a": FDataGrid(a, HOURS), "b": FDataGrid(b, HOURS), "dose": rng.random(n)})
    return X, FDataGrid(y, HOURS)


def fit_models():
    X, y = bursts(0, 70)
    return [
        RobustFPLSRegression().fit(X, y),
        RobustFPLSRegression(repair=True).fit(X, y),
        RobustNonlinearRegression().fit(X, y, groups=np.arange(70) // 2),
        ConformalIntervals(RobustNonlinearRegression("quadratic")).fit(X, y),
        FaultyPointImputer().fit(X, y),
    ]


def behaviour(model):
    X, y = bursts(1, 30)
    if isinstance(model, FaultyPointImputer):
        return [values(model.transform(X)[name].array) for name in "ab"]
    coarse = X.copy()
    coarse["a"] = pd.Series(FDataGrid(values(X["a"].array)[:, ::3], HOURS[::3]))
    results = [values(model.predict(new)) for new in (X, coarse)]
    if isinstance(model, ConformalIntervals):
        return results + [values(bound) for bound in model.predict_interval(X, 0.9)]
    points, table = model.faulty_points(X, y), model.diagnose(X, y)
    return results + [frame.select_dtypes("number").to_numpy() for frame in (points, table)]


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.gz")), ids=lambda path: path.name)
def test_released_models(path):
    for model, expected in pickle.loads(gzip.decompress(path.read_bytes())):
        saved_again = pickle.loads(pickle.dumps(model))
        for found, before in zip(behaviour(saved_again), expected, strict=True):
            assert_allclose(found, before, rtol=1e-7, atol=1e-9)


if __name__ == "__main__":
    with gzip.open(FOLDER / f"{sys.argv[1]}.pickle.gz", "xb") as file:
        pickle.dump([(model, behaviour(model)) for model in fit_models()], file, protocol=4)
