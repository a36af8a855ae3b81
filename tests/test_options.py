"""`past_only`, `y_range` and dates hold in combination with other things."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from skfda import FDataGrid
from skfda.representation.basis import BSplineBasis, CustomBasis, FourierBasis, VectorValuedBasis
from sklearn.compose import TransformedTargetRegressor
from sklearn.decomposition import PCA
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skfda_robustpls import (
    BootstrapIntervals,
    ConformalIntervals,
    FaultyPointImputer,
    ForwardSelection,
    RobustFunctionalRegression,
    permutation_test,
)
from skfda_robustpls._inference.wrapping import look_inside
from skfda_robustpls.terms import Concurrent, Whole

Regression = partial(RobustFunctionalRegression, repair=False, cv=2)
T, FINE = np.linspace(0, 1, 12), np.linspace(0, 1, 777)


def smooth(seed, count=60):
    return np.random.default_rng(seed).normal(size=(count, 5)) @ np.cos(np.outer(range(5), 3 * T))


def noise(seed, count=60):
    return 0.1 * np.random.default_rng(seed).normal(size=(count, len(T)))


def curves(rows, t=T):
    return FDataGrid(rows, t)


def test_quadratic_reads_the_past_alone():
    x, w = smooth(0), smooth(1)
    y = curves(x + 0.3 * x**2 + noise(2))
    model = Regression("quadratic", past_only=True).fit(curves(x), y)
    assert model.score(curves(x), y) > 0.95
    assert "pointwise quadratic" in look_inside(model).model.members
    one, other = (model.predict(curves(own))(T[:6]) for own in (x, np.where(T > 0.5, w, x)))
    assert_allclose(one, other, atol=1e-10)


@pytest.mark.parametrize("terms", ["auto", [Whole(0)]], ids=["auto", "stated"])
def test_all_of_x_is_past_to_a_number(terms):
    x, y = curves(smooth(0)), (smooth(0) + noise(1))[:, 8]
    one, other = (Regression(terms, past_only=past).fit(x, y).predict(x) for past in (True, False))
    assert_allclose(one, other)


def test_a_predictor_that_is_all_future_is_named():
    X = pd.DataFrame({"tomorrow": curves(smooth(0), T + 1)})
    with pytest.warns(UserWarning, match=r"past_only=True leaves out .*'tomorrow'"):
        Regression(past_only=True).fit(X, curves(noise(1)))


def told_afterwards():
    """y follows x and z; it also has a shock, which `late` shows only once it is over."""
    x, (shock, z) = smooth(0), np.random.default_rng(1).normal(size=(2, 60, 1))
    X = pd.DataFrame({"late": curves(shock * (T > 0.6) + noise(2)), "x": curves(x), "z": z[:, 0]})
    return X, curves(0.5 * x + 0.5 * z + 2 * shock * (T < 0.4) + noise(3))


@pytest.mark.parametrize(
    "terms", ["auto", [Whole("z"), Concurrent("late"), Concurrent("x")]], ids=["auto", "stated"]
)
def test_selection_does_not_choose_by_the_future(terms):
    model = ForwardSelection(Regression(terms, past_only=True), n_predictors=2)
    weights = np.arange(60) > 2
    assert model.fit(*told_afterwards(), weights).selection_.index.tolist() == ["x", "z"]


def test_the_future_is_not_significant():
    X, y = told_afterwards()
    test = partial(permutation_test, X=X[["late", "x"]], y=y, n_permutations=19)
    terms = [Concurrent("late"), Concurrent("x")]
    assert test(Regression(terms))["p_value"].tolist() == [0.05] * 3
    late, *others = test(Regression(terms, past_only=True))["p_value"]
    assert late > 0.1
    assert others == [0.05] * 2


BASES = {
    "splines": BSplineBasis(n_basis=7),
    "two outputs": VectorValuedBasis([FourierBasis(n_basis=5), BSplineBasis(n_basis=5)]),
}


@pytest.mark.parametrize(
    ("name", "wrap"),
    [
        ("two outputs", partial(BootstrapIntervals, n_resamples=20)),
        ("splines", partial(ConformalIntervals, cv=2)),
    ],
    ids=["bootstrap", "conformal"],
)
def test_y_range_holds_in_a_basis(name, wrap):
    x, basis = curves(smooth(0)), BASES[name]
    y = np.dstack([smooth(0) + noise(k) for k in range(basis.dim_codomain)]).clip(0, 5)
    y = curves(y).to_basis(basis)
    model = wrap(Regression([Concurrent(0)], y_range=(0, 5))).fit(x, y)
    model = pickle.loads(pickle.dumps(model))
    predicted, lower, upper = (
        each(FINE) for each in (model.predict(x[:6]), *model.predict_interval(x[:6], 0.8))
    )
    observed = y[:6](FINE).clip(0, 5)
    assert np.abs(np.array([predicted, lower, upper]) - 2.5).max() < 2.5 + 1e-4
    free = Regression([Concurrent(0)], y_range=None).fit(x, y).predict(x[:6])(FINE)
    assert np.std(predicted - observed) < np.std(free - observed)
    assert np.mean((lower - 1e-3 < observed) & (observed < upper + 1e-3)) > 0.75


def test_the_terms_parts_are_not_limited():
    x = curves(smooth(0))
    y = curves((smooth(0) + noise(1)).clip(0) ** 2).to_basis(BASES["splines"])
    limited, free = (
        Regression([Concurrent(0)], y_range=ends).fit(x, y).predict_terms(x[:2])["intercept"].array
        for ends in ((0, None), None)
    )
    assert_allclose(limited.coefficients, free.coefficients)


def test_a_basis_that_cannot_keep_to_y_range_says_so():
    basis = CustomBasis(fdata=curves(np.array([T, T**2])))
    x, y = curves(smooth(0)), curves(smooth(0) + 5).to_basis(basis)
    model = Regression([Concurrent(0)], y_range=(1, None)).fit(x, y)
    with pytest.warns(UserWarning, match="y_range.*to_grid"):
        model.predict(x[:1])


def mapped(func, inverse):
    return FunctionTransformer(func, inverse, check_inverse=False)


@pytest.mark.parametrize(
    ("transformer", "inner", "outer"),
    [
        (mapped(np.sqrt, np.square), (-1, 2), (-np.inf, 4)),
        (mapped(np.negative, np.negative), (None, -1), (1, np.inf)),
        (mapped(np.reciprocal, np.reciprocal), (0.25, 1), (1, 4)),
        (mapped(np.reciprocal, np.reciprocal), (0, 1), (1, np.inf)),
        (StandardScaler(with_mean=False, with_std=False), (1, None), (1, np.inf)),
        (PCA(), (-1, 1), (-np.inf, np.inf)),
    ],
    ids=["never reached", "falling", "both ends", "a pole", "refuses infinity", "mixing"],
)
def test_limits_are_known_through_a_transformed_target(transformer, inner, outer):
    X = pd.DataFrame({"x": smooth(0)[:, 0]})
    y = (2.5 + 2 * X.to_numpy() + noise(1)[:, :2]).clip(1, 4)
    model = Regression([Whole("x")], y_range=inner)
    model = TransformedTargetRegressor(model, transformer=transformer).fit(X, y)
    assert_allclose(look_inside(model).y_limits(), np.transpose([outer] * 2))
    if inner == (0.25, 1):
        lower, upper = ConformalIntervals(model, cv=2).fit(X, y).predict_interval(X)
        assert 1 <= lower.min() < upper.max() <= 4


DAYS = pd.date_range("2024-01-01", periods=60, name="day")
WRAPS = {
    "selection": partial(ForwardSelection, n_predictors=1),
    "imputer": partial(make_pipeline, FaultyPointImputer()),
    "search": lambda model: GridSearchCV(model, {}, cv=[(np.arange(30), np.arange(30, 60))]),
}


@pytest.mark.parametrize("name", WRAPS)
@pytest.mark.parametrize(
    "index",
    [DAYS, pd.MultiIndex.from_product([["a", "b"], DAYS[:30]], names=["site", "day"])],
    ids=["days", "sites"],
)
def test_dates_reach_the_regressor(name, index):
    order = np.random.default_rng(0).permutation(60)
    X = pd.DataFrame({"x": curves(smooth(0))}, index).iloc[order]
    y = curves(smooth(0) + noise(1) + np.arange(60)[:, None] / 30)[order]
    found, expected = (
        wrap(Regression([Concurrent("x")], drift=True)).fit(X, y).predict(X)(T)
        for wrap in (WRAPS[name], lambda model: model)
    )
    assert_allclose(found, expected, atol=0.05)
    assert np.std(found - y(T)) < 0.2


def test_the_width_of_a_band_reads_the_past_alone():
    rng = np.random.default_rng(0)
    x, other = rng.normal(size=(2, 100, len(T))).cumsum(axis=2)
    y = x + np.exp(x / 4) * rng.normal(0, 0.2, x.shape)
    model = ConformalIntervals(Regression(past_only=True)).fit(curves(x), curves(y))
    bands = (model.predict_interval(curves(each)) for each in (x, np.where(T > 0.5, other, x)))
    assert_allclose(*([bound(T[:6]) for bound in band] for band in bands), atol=1e-10)
