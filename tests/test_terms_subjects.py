"""Random curves for many subjects, new subjects, and subjects far apart."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal
from skfda import FDataGrid

from skfda_robustpls import RobustFunctionalRegression
from skfda_robustpls.terms import Concurrent, RandomCurve

MIXED = [Concurrent("x"), RandomCurve("subject")]
T = np.linspace(0, 1, 8)


def smooth(rng, count):
    return rng.normal(size=(count, 3)) @ np.cos(np.pi * np.outer(np.arange(3), T))


def visits(subjects, spread=1.0, noise=0.2, seed=0):
    """X, y = x + the subject's own curve + noise, and those curves."""
    rng = np.random.default_rng(seed)
    own, x = spread * smooth(rng, subjects.max() + 1), smooth(rng, len(subjects))
    y = x + own[subjects] + noise * rng.normal(size=x.shape)
    return pd.DataFrame({"x": FDataGrid(x, T), "subject": subjects}), y, own


def fitted(X, y, terms=MIXED, **arguments):
    return RobustFunctionalRegression(terms).fit(X, FDataGrid(y, T), **arguments)


def test_new_levels_are_numbered_and_have_the_spread_of_the_known():
    X, y, own = visits(np.r_[np.repeat(np.arange(30), 4), 0])
    model = fitted(X, y)._model
    new = X.iloc[:7].assign(subject=[0, 77, np.nan, 1, 77, np.nan, 78])
    ((numbers, root, counts),) = model.fit.new_levels(model.coding.encode_x(new))
    assert_array_equal(numbers, [-1, 0, 2, -1, 0, 3, 1])
    assert_array_equal(counts, [5, 0, 0, 4, 0, 0, 0])
    root = root / model.coding.y.scale
    assert_allclose(root.T @ root, np.cov(own.T) * (1 + 1 / 30), atol=0.2)
