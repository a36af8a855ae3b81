"""Released models of dated series and subjects forecast and draw the same.

After a change of format, `python tests/test_pickled_series.py NAME` adds
tests/pickles/series/NAME.pickle.gz.
"""

import gzip
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from records import panel, rows, step

from skfda_robustpls import ConformalIntervals, RobustFunctionalRegression
from skfda_robustpls.terms import Concurrent, RandomCurve

FOLDER = Path(__file__).with_name("pickles") / "series"
DAYS = panel(north=step(60, 25, 4), south=np.linspace(0, 3, 60), east=np.ones(60), new=np.ones(60))
DAYS["holiday"] = np.where(np.arange(240) % 9 == 0, 1, np.nan)
X, y = DAYS[["x", "holiday"]], DAYS["y"]


def fit_models():
    known = np.flatnonzero(np.arange(180) % 60 < 55)
    models = [
        RobustFunctionalRegression(),
        RobustFunctionalRegression([Concurrent("x"), RandomCurve("site")], drift=True),
        RobustFunctionalRegression("quadratic", past_only=True),
    ]
    return [ConformalIntervals(model).fit(X.iloc[known], y.iloc[known]) for model in models]


def behaviour(model):
    new = X.iloc[[20, 58, 59, 119, 179, 238, 239]]
    results = [model.predict(new), *model.predict_interval(new), *model.sample_y(new, 3)]
    return np.array([rows(each) for each in [*results, *model.predict_quantiles(new).values()]])


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.gz")), ids=lambda path: path.name)
def test_released_models(path):
    for model, expected in pickle.loads(gzip.decompress(path.read_bytes())):
        # The ranks behind the draws are in single precision.
        assert_allclose(behaviour(model), expected, atol=1e-4)
        assert model.estimator_.summary().changes == ("from 2024-02-05 in north",)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    with gzip.open(FOLDER / f"{sys.argv[1]}.pickle.gz", "xb") as file:
        pickle.dump([(model, behaviour(model)) for model in fit_models()], file, protocol=4)
