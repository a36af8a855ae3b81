"""Invariants over random shapes, grids, scales and input forms."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from problems import random_curves, values, with_gaps
from skfda import FDataGrid
from skfda.representation import FDataIrregular

from skfda_robustpls import RobustFPLSRegression

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

POWERS = st.integers(-9, 9).map(lambda power: 10.0**power)
MODELS = st.sampled_from(
    [
        RobustFPLSRegression(),
        RobustFPLSRegression(method="simpls"),
        RobustFPLSRegression(2, method="irsimpls", n_starts=1, max_iter=5),
    ]
)


@st.composite
def data_sets(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    n, gaps = draw(st.integers(8, 50)), draw(st.sampled_from([0, 0, 0.1]))
    shared, curves = rng.normal(size=(n, 1)), []
    for n_points in draw(st.lists(st.integers(4, 45), min_size=2, max_size=4)):
        grid = np.cumsum(rng.uniform(draw(st.sampled_from([0.05, 1])), 1, n_points))
        rows = 2 * shared + random_curves(rng, n, grid) + 0.2 * rng.normal(size=(n, n_points))
        gappy = with_gaps(FDataGrid(rows, grid), gaps)
        gappy.data_matrix[::2, :, 0], gappy.data_matrix[:, 0, 0] = rows[::2], rows[:, 0]
        gappy.data_matrix.flags.writeable = False  # so that a fit that changes its input fails
        curves.append(gappy)
    return curves[1:], curves[0]


@given(data_sets(), MODELS, POWERS, POWERS, POWERS)
def test_units_change_nothing(data, model, x_unit, y_unit, time_unit):
    X, y = data
    expected = values(model.fit(X, y).predict(X))
    assert np.isfinite(expected).all()
    first, y = (
        FDataGrid(unit * (values(c) + 100), time_unit * (c.grid_points[0] + 100))
        for c, unit in ((X[0], x_unit), (y, y_unit))
    )
    X = [first, *X[1:]]
    assert_allclose(values(model.fit(X, y).predict(X)) / y_unit - 100, expected, atol=1e-3)


@given(data_sets(), MODELS, st.sampled_from(["frame", "irregular", "series"]))
def test_containers_change_nothing(data, model, form):
    X, y = data
    expected = values(model.fit(X, y).predict(X))
    X = {
        "frame": pd.DataFrame(dict(enumerate(X))),
        "irregular": [FDataIrregular.from_fdatagrid(x) for x in X],
        "series": [pd.Series(x) for x in X],
    }[form]
    assert_allclose(values(model.fit(X, y).predict(X)), expected, atol=1e-8)


@given(data_sets(), MODELS)
def test_each_prediction_depends_on_its_own_curves_alone(data, model):
    X, y = data
    together = values(model.fit(X, y).predict(X))
    assert_allclose(values(model.predict([x[1] for x in X])), together[1:2], atol=1e-8)
    assert ((model.weights_ >= 0) & (model.weights_ <= 1)).all()
    assert (model.weights_[model.outliers_] < 0.5).all()
