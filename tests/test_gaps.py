"""Missing points and irregular curves."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from problems import S1, problem, rms, values, with_gaps
from skfda import FDataGrid
from skfda.representation import FDataIrregular
from sklearn.model_selection import cross_val_score

from skfda_robustpls import RobustFPLSRegression
from skfda_robustpls.datasets import load_airport_weather

DATA, NEW = problem(100), problem(100, seed=1)


def at_random_points(curves, count, seed):
    ((low, high),) = curves.domain_range
    points = np.random.default_rng(seed).uniform(low, high, (len(curves), count, 1))
    observed = curves(points, aligned=False)
    return FDataIrregular(count * np.arange(len(curves)), points.ravel(), observed.ravel())


def test_a_tenth_missing_costs_little():
    complete = RobustFPLSRegression().fit(DATA.X, DATA.y)
    model = RobustFPLSRegression().fit([with_gaps(x, 0.1) for x in DATA.X], with_gaps(DATA.y, 0.1))
    found = values(model.predict([with_gaps(x, 0.1, seed=1) for x in NEW.X]))
    assert rms(found - NEW.signal) < 1.15 * NEW.error(complete)


def test_a_missing_end_is_filled_better_than_by_the_last_value():
    model = RobustFPLSRegression().fit(DATA.X, DATA.y)
    errors = []
    for filling in (np.nan, NEW.x1[:, 24:25]):
        x = NEW.x1.copy()
        x[:, 25:] = filling
        errors.append(rms(values(model.predict([FDataGrid(x, S1), NEW.X[1]])) - NEW.signal))
    assert errors[0] < 0.25 * errors[1]


def test_irregular_curves_equal_a_grid_with_gaps():
    X, y = with_gaps(DATA.X[0], 0.3), with_gaps(DATA.y, 0.3)
    expected = values(RobustFPLSRegression().fit(X, y).predict(X))
    X, y = FDataIrregular.from_fdatagrid(X), FDataIrregular.from_fdatagrid(y)
    model = RobustFPLSRegression().fit(X, y)
    found = model.predict(X)
    assert isinstance(found, FDataIrregular)
    assert_allclose(values(found.to_grid()), expected)
    assert_allclose(values(model.predict(X[4]).to_grid()), expected[4:5])


@pytest.mark.parametrize("n_basis", [None, 10, 20])
def test_twelve_random_points_do_not_blow_up(n_basis):
    X, X_new = ([at_random_points(x, 12, seed) for x in d.X] for seed, d in enumerate((DATA, NEW)))
    model = RobustFPLSRegression(weight_basis_X=n_basis).fit(X, at_random_points(DATA.y, 12, 2))
    assert model.score(X_new, at_random_points(NEW.y, 12, 3)) > 0.95
    assert model.outliers_.mean() < 0.1


def test_one_point_gives_a_plausible_prediction():
    model = RobustFPLSRegression().fit(DATA.X, DATA.y)
    X = [FDataIrregular([0], [4.01], [5.5], domain_range=(2, 7)), NEW.X[1][0]]
    found = values(model.predict(X))
    assert (DATA.response.min(axis=0) < found).all()
    assert (found < DATA.response.max(axis=0)).all()


def test_irregular_curves_cross_validate_as_an_object_column():
    X = pd.DataFrame({"b": DATA.X[1]})
    X["a"] = pd.Series(list(at_random_points(DATA.X[0], 15, 0)), dtype=object)
    assert cross_val_score(RobustFPLSRegression(), X, DATA.y, cv=2).min() > 0.95


def test_airport_weather_fits_as_it_is():
    X, y = load_airport_weather(airport="EWR", return_X_y=True)
    model = RobustFPLSRegression().fit(X, y)
    assert model.score(X, y) > 0.9
    day, points = "EWR 2013-02-12", model.faulty_points(X, y)
    gale = points.loc[points["observed"].idxmax()]
    assert (gale["sample"], gale["variable"], round(gale["observed"])) == (day, "wind", 1048)
    assert gale["expected"] < 30
    assert day not in X.index[model.outliers_]

    model = RobustFPLSRegression(repair=False).fit(X, y)
    assert model.weights_[X.index.get_loc(day)] < 0.01
    found = model.diagnose(X, y).loc[day]
    assert (found["kind"], found["predictor"]) == ("bad leverage", "wind")
