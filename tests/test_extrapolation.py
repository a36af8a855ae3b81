"""`predict` says when curves lie far outside what the fit learnt from, and only then."""

import warnings

import genuine_cases as cases
import numpy as np
import pandas as pd
import pytest
from problems import S1, problem, with_gaps

from skfda_robustpls import (
    ExtrapolationWarning,
    RepairWarning,
    RobustFPLSRegression,
    RobustNonlinearRegression,
)
from skfda_robustpls.datasets import load_bike_sharing

pytestmark = pytest.mark.filterwarnings("error::skfda_robustpls.ExtrapolationWarning")


def frame(data):
    names = [f"day {k}" for k in range(len(data.x1))]
    return pd.DataFrame(dict(zip("ab", data.X, strict=True)), index=names)


@pytest.mark.parametrize("regressor", [RobustFPLSRegression, RobustNonlinearRegression])
def test_one_warning_names_the_curves(regressor):
    data, new = problem(80), problem(40, 1)
    model = regressor().fit(frame(data), data.y)
    new.x2[3] += 15
    new.x1[17] += 2 * np.sin(9 * S1)  # small, but of a shape that training never had
    with pytest.warns(ExtrapolationWarning, match="2 sample.*: 'day 3', 'day 17'. ") as caught:
        model.predict(frame(new))
    assert [warning.filename for warning in caught] == [__file__]


def test_a_long_list_is_cut():
    data, new = problem(80), problem(40, 1)
    new.x1 += 30
    with pytest.warns(ExtrapolationWarning, match="8, 9 and 30 more"):
        RobustFPLSRegression().fit(data.X, data.y).predict(new.X)


def test_ordinary_curves_raise_none():
    data, new = problem(25, x_noise=0.5), problem(500, 1, x_noise=0.5)
    model = RobustFPLSRegression().fit(data.X, data.y)
    model.predict(new.X)
    model.predict([with_gaps(x, 0.5) for x in new.X])
    X, y = load_bike_sharing(return_X_y=True)
    RobustFPLSRegression().fit(X.iloc[::2], y[::2]).predict(X.iloc[1::2])


def test_a_group_counts_as_seen_only_if_it_was_learnt_from():
    (X, y, minority), (new, _, _) = (
        cases.extra_ingredient(np.random.default_rng(s)) for s in (1, 2)
    )
    RobustFPLSRegression().fit(X, y).predict(new)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        RobustFPLSRegression().fit(X, y, sample_weight=~minority).predict(new)
    assert "15 sample(s)" in str(caught[0].message)


def test_a_rejected_curve_does_not_count_as_seen():
    data = problem(60)
    data.x1[:3] += 30
    model = RobustFPLSRegression(repair=False).fit(data.X, data.y)
    with pytest.warns(ExtrapolationWarning, match="3 sample.*: 0, 1, 2. "):
        model.predict(data.X)


def test_ordinary_values_in_a_combination_that_training_never_had():
    a, difference, noise = np.random.default_rng(0).normal(size=(3, 80))
    X = np.c_[a, a + 0.05 * difference]
    model = RobustFPLSRegression().fit(X, a + difference + 0.1 * noise)
    with pytest.warns(ExtrapolationWarning, match="1 sample.*: 1. "):
        model.predict([[1.0, 1.0], [1.0, -1.0]])


@pytest.mark.parametrize("regressor", [RobustFPLSRegression, RobustNonlinearRegression])
def test_a_repair_that_moves_a_prediction_is_warned_of(regressor):
    data, new = problem(80, noise=2), problem(6, seed=1)
    model = regressor().fit(data.X, data.y)
    new.x1[1, 20] += 5
    new.x1[4, 20] += 500
    assert model.faulty_points(new.X)["sample"].tolist() == [1, 4]
    with pytest.warns(RepairWarning, match=r"1 sample\(s\) whose repair .* error: 4\.") as caught:
        model.predict(new.X)
    assert [warning.filename for warning in caught] == [__file__]
