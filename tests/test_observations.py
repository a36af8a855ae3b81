"""Single points can be set aside and written back, however the curves are stored."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from problems import S1, problem, values
from skfda import FDataGrid, FDataIrregular

from skfda_robustpls import RobustFPLSRegression
from skfda_robustpls._curves.observations import GridPoints
from skfda_robustpls._curves.reading import read_predictors, read_response
from skfda_robustpls._curves.sampling import residuals_at, values_at
from skfda_robustpls._curves.writing import write_observations

DATA = problem(30)
ROWS, COLUMNS = np.array([0, 0, 0, 7, 29]), np.array([0, 1, 9, 8, 40])
OWN_POINTS = (S1 + 1e-3 * np.arange(30)[:, None]).ravel()
STORES = {
    "grid": lambda x: FDataGrid(x, S1),
    "falling": lambda x: FDataGrid(x[:, ::-1], S1[::-1], domain_range=(2, 7)),
    "shuffled": lambda x: FDataGrid(np.roll(x, 5, axis=1), np.roll(S1, 5), domain_range=(2, 7)),
    "irregular": lambda x: FDataIrregular(41 * np.arange(30), np.tile(S1, 30), x.ravel()),
    "own points": lambda x: FDataIrregular(41 * np.arange(30), OWN_POINTS, x.ravel()),
}


def changed(new):
    x = DATA.x1.copy()
    x[ROWS, COLUMNS] = new
    return x


def stored(curves):
    return curves.values if isinstance(curves, FDataIrregular) else curves.data_matrix


@pytest.mark.parametrize("store", STORES.values(), ids=STORES)
def test_points_set_aside_are_gaps(store):
    table = read_predictors(store(changed(np.inf)))
    curves = table.variables[0].without(ROWS[:2], COLUMNS[:2]).without(ROWS[2:], COLUMNS[2:])
    model, X = RobustFPLSRegression(2, method="simpls"), table.with_variables([curves])
    found = values(model.fit(X, DATA.y).predict(X.take(np.array([7, 0]))))
    X = store(changed(np.nan))
    assert_allclose(found, values(model.fit(X, DATA.y).predict(X))[[7, 0]])
    assert table.variables[0].observations.counts.min() == 41


@pytest.mark.parametrize("store", STORES.values(), ids=STORES)
def test_values_go_back_where_they_came_from(store):
    X, new = store(DATA.x1.copy()), np.arange(5.0)
    (curves,) = read_predictors(X).variables
    found = write_observations(X, [curves.observations.with_values(ROWS, COLUMNS, new)])
    assert type(found) is type(X)
    assert_array_equal(stored(found), stored(store(changed(new))))
    assert_array_equal(stored(X), stored(store(DATA.x1)))


@pytest.mark.parametrize("rows", [[0, 7], [0, 1], [7], [1, 2]])
def test_curves_taken_after_counting_have_their_own_counts_and_points(rows):
    curves = GridPoints(S1, DATA.x1).without(np.array([0, 0, 7]), np.array([8, 9, 8]))
    assert curves.counts.sum() == DATA.x1.size - 3
    taken, seen = curves.take(np.array(rows)), np.ones(DATA.x1.shape, dtype=bool)
    seen[[0, 0, 7], [8, 9, 8]] = False
    assert_array_equal(taken.counts, seen[rows].sum(axis=1))
    assert_array_equal(taken.distinct_points, S1[seen[rows].any(axis=0)])


def test_setting_points_aside_copies_no_values():
    curves = GridPoints(np.arange(100.0), np.zeros((20_000, 100)))
    tracemalloc.start()
    fewer = curves.without(ROWS, COLUMNS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < curves.stored.nbytes / 20
    assert fewer.counts.sum() == curves.stored.size - 5


def test_residuals_are_taken_at_the_observed_points():
    y = FDataIrregular([0, 3], [0.1, 0.4, 3.2, 2.2], [1.1, 2.4, 6.2, 0], domain_range=(0, 4))
    line, points = FDataGrid([[0, 4], [0, -4]], [0, 4]), np.array([0.0, 2, 4])
    assert_allclose(
        values_at(read_response(y), points)[..., 0], [[1.1, np.nan, 6.2], [np.nan, 0, np.nan]]
    )
    assert_allclose(residuals_at(y, line, points)[..., 0], [[1, 3, 3], [2.2] * 3])
