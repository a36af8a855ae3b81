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


def at_own_points(rng, rows, grid, count):
    """Each curve at up to `count` random points; the first two reach the ends."""
    points = [np.sort(rng.uniform(*grid[[0, -1]], rng.integers(2, count + 1))) for _ in rows]
    points[0][0], points[1][-1] = grid[[0, -1]]
    observed = [np.interp(own, grid, row) for own, row in zip(points, rows, strict=True)]
    starts = np.cumsum([0, *map(len, points[:-1])])
    curves = FDataIrregular(starts, np.concatenate(points), np.concatenate(observed))
    curves.values.flags.writeable = False
    return curves


def in_units(curves, unit, time_unit):
    if isinstance(curves, FDataGrid):
        return FDataGrid(unit * (values(curves) + 100), time_unit * (curves.grid_points[0] + 100))
    points = time_unit * (curves.points + 100)
    return FDataIrregular(curves.start_indices, points, unit * (curves.values + 100))


def predictions(model, X):
    predicted = model.predict(X)
    if isinstance(predicted, FDataGrid):
        return values(predicted)
    return predicted.values.reshape(len(predicted), -1)


def in_other_storage(curves):
    if isinstance(curves, FDataGrid):
        return FDataIrregular.from_fdatagrid(curves)
    return curves.to_grid()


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
        count = draw(st.sampled_from([0, 0, 0, 6, 30]))
        curves.append(at_own_points(rng, rows, grid, count) if count else gappy)
    return curves[1:], curves[0]


@given(data_sets(), MODELS, POWERS, POWERS, POWERS)
def test_units_change_nothing(data, model, x_unit, y_unit, time_unit):
    X, y = data
    expected = predictions(model.fit(X, y), X)
    assert np.isfinite(expected).all()
    X, y = [in_units(X[0], x_unit, time_unit), *X[1:]], in_units(y, y_unit, time_unit)
    assert_allclose(predictions(model.fit(X, y), X) / y_unit - 100, expected, atol=1e-3)


@given(data_sets(), MODELS, st.sampled_from(["frame", "storage", "series"]))
def test_containers_change_nothing(data, model, form):
    X, y = data
    expected = predictions(model.fit(X, y), X)
    X = {
        "frame": pd.DataFrame(dict(enumerate(X))),
        "storage": [in_other_storage(x) for x in X],
        "series": [pd.Series(x) for x in X],
    }[form]
    assert_allclose(predictions(model.fit(X, y), X), expected, atol=1e-8)


@given(data_sets(), MODELS)
def test_each_prediction_depends_on_its_own_curves_alone(data, model):
    X, y = data
    together = predictions(model.fit(X, y), X)
    assert_allclose(predictions(model, [x[1] for x in X]), together[1:2], atol=1e-8)
    assert ((model.weights_ >= 0) & (model.weights_ <= 1)).all()
    assert (model.weights_[model.outliers_] < 0.5).all()
