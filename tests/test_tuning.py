"""What cross-validation measures, and what each part of the automatic tuning is good for."""

import numpy as np
import pytest
from problems import problem, rms, values
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold

from skfda_robustpls import RobustFPLSRegression
from skfda_robustpls._numerics.folds import repeats_for
from skfda_robustpls._numerics.units import Units


def test_the_criterion_is_weighted_as_the_fit_is():
    data, weights = problem(40), np.geomspace(0.1, 10, 40)
    X, y, errors = data.x1[:, ::20], data.response[:, 3], np.empty(40)
    for train, test in KFold(4).split(X):
        fit = LinearRegression().fit(X[train], y[train], weights[train])
        errors[test] = (fit.predict(X[test]) - y[test]) ** 2
    model = RobustFPLSRegression(method="simpls", criterion="mse", cv=4).fit(X, y, weights)
    assert model.selection_[3] == pytest.approx(np.average(errors, weights=weights))


def test_given_folds_hold_no_copy_of_what_they_test():
    rng, rows = np.random.default_rng(0), np.tile(np.arange(20), 3)
    X, y = rng.normal(size=(20, 30)), rng.normal(size=20)
    model = RobustFPLSRegression(method="simpls", criterion="mse", cv=3).fit(X[rows], y[rows])
    assert model.selection_.min() > 0.5 * y.var()


@pytest.mark.parametrize(
    ("n_groups", "size", "repeats"), [(20, 1, 4), (20, 10, 4), (200, 1, 1), (10, 300, 1)]
)
def test_folds_are_repeated_for_few_units_unless_those_are_large(n_groups, size, repeats):
    groups = np.arange(n_groups).repeat(size)
    assert repeats_for(Units.of(np.arange(len(groups)), groups), n_columns=30) == repeats


def test_the_search_goes_on_while_components_help():
    rng = np.random.default_rng(0)
    X, coef = rng.normal(size=(300, 45)), rng.normal(size=(45, 45))
    model = RobustFPLSRegression().fit(X, X @ coef + rng.normal(0, 0.1, X.shape))
    assert model.n_components_ == 45


def test_idle_predictors_cost_little():
    data, new, rng = problem(60, noise=1), problem(200, 1), np.random.default_rng(2)
    idle, new_idle = (list(rng.normal(size=(6, n, 5))) for n in (60, 200))
    found = RobustFPLSRegression().fit(data.X + idle, data.y).predict(new.X + new_idle)
    alone = new.error(RobustFPLSRegression().fit(data.X, data.y))
    assert rms(values(found) - new.signal) < 1.2 * alone


def test_a_weak_signal_is_fitted_better_than_by_any_one_count():
    errors = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        X, coef = rng.normal(size=(40, 4)), 0.15 * rng.normal(size=(4, 10))
        y = X @ coef + rng.normal(size=(40, 10))
        models = [RobustFPLSRegression(count).fit(X, y) for count in ("auto", 1, 2, 3)]
        errors.append([rms(model.coef_[0] - coef) for model in models])
    automatic, *fixed = np.mean(errors, axis=0)
    assert automatic < 0.9 * min(fixed)
