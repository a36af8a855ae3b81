"""Stated terms find known effects in the data's units, from every form of data."""

import pickle
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import trapezoid
from skfda.representation import FDataGrid, FDataIrregular
from skfda.representation.basis import BSplineBasis
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skfda_robustpls import BootstrapIntervals, ForwardSelection, plotting
from skfda_robustpls import RobustFunctionalRegression as Regression
from skfda_robustpls.terms import Concurrent, Historical, Lagged, Offset, RandomCurve, Whole

# No start is 0 and no step or spread is 1, so that a lost unit shows.
T = 100 + 2.0 * np.arange(16)
SLOPE = 0.1 * (1 + np.sin((T - 100) / 6))
MIXTURE = [Concurrent("x"), Whole("dose"), RandomCurve("subject"), Whole("site")]


def wander(rng, count, reach=6.0, t=T):
    covariance = np.exp(-np.abs(t[:, None] - t) / reach)
    return rng.normal(size=(count, len(t))) @ np.linalg.cholesky(covariance).T


def curves(values, t=T):
    return FDataGrid(values, t)


def values_of(data):
    return (data.array if isinstance(data, pd.Series) else data).data_matrix[..., 0]


def irregular(values, t, kept, domain=(100, 130)):
    starts, points = np.r_[0, kept.sum(axis=1).cumsum()[:-1]], np.broadcast_to(t, values.shape)
    return FDataIrregular(starts, points[kept], values[kept], domain_range=domain)


def at(points, rows):
    return np.array([np.interp(points, T, row) for row in rows])


def changed(X, **columns):
    X = X.copy()
    for name, column in columns.items():
        X[name] = column
    return X


@cache
def study():
    """Return X, y, and each of 12 subjects' own level."""
    rng, rows = np.random.default_rng(0), np.arange(60)
    x, dose, own = 50 + 10 * wander(rng, 60), rng.normal(20, 4, 60), rng.normal(size=12)
    sites = np.array(["north", "south", "west"])[rows % 5 % 3]
    X = pd.DataFrame({"idle": dose[::-1], "x": curves(x), "dose": dose, "subject": rows % 12})
    y = 3 + x * SLOPE + (0.2 * dose + own[rows % 12] + 1.5 * (sites == "south"))[:, None]
    return changed(X, site=sites), curves(y + rng.normal(0, 0.2, y.shape)), own - own.mean()


@cache
def fitted():
    return Regression(MIXTURE).fit(*study()[:2])


def integral(term, beta, x):
    """What a term with the coefficient `beta` adds, by a fine trapezium rule."""
    if isinstance(term, Concurrent):
        return beta(x) if term.nonlinear else x * beta(T)
    columns = []
    for t in T:
        start = t - (getattr(term, "window", None) or 100)
        ends = (start if isinstance(term, Lagged) else max(start, 100), t)
        s = np.linspace(*((100, 130) if isinstance(term, Whole) else ends), 121)
        weights = beta(t - s) if isinstance(term, Lagged) else beta(s, t + 0 * s)
        columns.append(trapezoid(at(s, x) * weights, s))
    return np.transpose(columns)


def surface(s, t):
    return 0.02 * np.cos((s - 100) / 12) * (1 + (t - 100) / 20)


@pytest.mark.parametrize(
    ("term", "beta"),
    [
        (Concurrent("x"), lambda t: 0.1 * (1 + np.sin(t / 6))),
        (Concurrent("x", nonlinear=True), lambda x: 2 * np.tanh((x - 50) / 10)),
        (Lagged("x", 12), lambda u: 0.03 * np.sin(np.pi * u / 12) ** 2 * (1.5 - u / 12)),
        (Historical("x"), surface),
        (Historical("x", 12), surface),
        (Whole("x"), surface),
    ],
    ids=lambda value: "" if callable(value) else repr(value),
)
def test_a_known_effect_is_found_among_wrong_curves(term, beta):
    rng = np.random.default_rng(1)
    x = 50 + 10 * wander(rng, 80)
    y = 7 + integral(term, beta, x) + rng.normal(0, 0.1, x.shape)
    y[:6] += 15
    y[rng.random(y.shape) < 0.004] = -999
    X = pd.DataFrame({"x": curves(x)})
    model = Regression([term]).fit(X, curves(y))
    assert model.outliers_[:6].all()

    coef = model.terms_[0].coef_
    axes, found = np.meshgrid(*coef.grid_points, indexing="ij"), values_of(coef)[0]
    truth = beta(*axes)
    if isinstance(term, Historical):
        lags = axes[1] - axes[0]
        truth *= (lags >= 0) & (lags <= (term.window or np.inf))
    if getattr(term, "nonlinear", False):
        truth -= beta(x[6:]).mean()
    assert np.linalg.norm(found - truth) < 0.06 * np.linalg.norm(truth)

    def estimate(*arguments):
        points = np.stack(arguments, axis=-1).reshape(-1, len(arguments))
        return coef(points.clip(*np.transpose(coef.domain_range))).reshape(arguments[0].shape)

    part, direct = values_of(model.predict_terms(X)[term.label]), integral(term, estimate, x)
    assert np.linalg.norm(part - direct) < 0.005 * np.linalg.norm(direct)


def test_a_mixture_gives_each_effect_and_its_parts_add_up():
    (X, _, own), model = study(), fitted()
    slope, dose, subjects, sites = (term.coef_ for term in model.terms_)
    assert_allclose(values_of(slope)[0], SLOPE, atol=0.01)
    assert_allclose(values_of(dose), 0.2, atol=0.02)
    assert subjects.sample_names == tuple(range(12))
    assert_allclose(values_of(subjects).mean(axis=1), own, atol=0.1)
    assert sites.sample_names == ("north", "south", "west")
    assert_allclose(values_of(sites).T, [[-0.5, 1, -0.5]] * 16, atol=0.1)
    assert_allclose(values_of(sites).sum(axis=0), 0, atol=1e-10)

    parts = {name: values_of(column) for name, column in model.predict_terms(X).items()}
    assert_allclose(parts["Whole(dose)"], X[["dose"]].to_numpy() * values_of(dose))
    assert_allclose(parts["RandomCurve(subject)"], values_of(subjects)[X["subject"]])
    assert np.ptp(parts["intercept"], axis=0).max() < 1e-8
    assert_allclose(sum(parts.values()), values_of(model.predict(X)))
    assert model.feature_importances_[0] == 0


def test_an_offset_is_added_as_it_is():
    X, y, _ = study()
    base = 100 * wander(np.random.default_rng(0), 60)
    X = changed(X, base=curves(base))
    model = Regression([*MIXTURE, Offset("base")]).fit(X, y + curves(base))
    assert_allclose(values_of(model.predict_terms(X)["Offset(base)"]), base)
    assert_allclose(values_of(model.terms_[0].coef_)[0], SLOPE, atol=0.01)


def in_form(form):
    (X, y, _), rng = study(), np.random.default_rng(2)
    x, Y = values_of(X["x"]), values_of(y)
    first, second = rng.random((2, *Y.shape))
    if form == "gaps":
        x, Y = np.where(first < 0.1, np.nan, x), np.where(second < 0.2, np.nan, Y)
        return changed(X, x=curves(x)), curves(Y)
    if form == "irregular":
        return changed(X, x=list(irregular(x, T, first < 0.9))), irregular(Y, T, second < 0.4)
    if form == "basis":
        basis = BSplineBasis((100, 130), n_basis=14)
        return changed(X, x=curves(x).to_basis(basis)), y.to_basis(basis)
    if form == "another grid":
        grid = np.arange(90.0, 136)
        return changed(X, x=curves(at(grid, x), grid)), pd.Series(y)
    if form == "absent":
        return changed(X, dose=X["dose"].drop(3), subject=X["subject"].drop(7)), y
    return changed(X, subject=[f"id {k}" for k in X["subject"]]), curves(np.stack([Y, -50 * Y], 2))


@pytest.mark.parametrize("form", ["gaps", "irregular", "basis", "another grid", "absent", "vector"])
def test_every_form_of_data_gives_the_same_effect(form):
    X, y = in_form(form)
    model = Regression(MIXTURE).fit(X, y)
    found = model.terms_[0].coef_(T)[0]
    assert_allclose(found / [1, -50][: found.shape[1]] - SLOPE[:, None], 0, atol=0.025)
    assert model.predict_terms(X).shape == (60, 5)


def test_terms_that_say_the_same_twice_still_fit():
    X, y, _ = study()
    terms = [*MIXTURE, Concurrent("x", nonlinear=True), Lagged("x", 8), Whole("subject")]
    assert Regression(terms).fit(X, y).score(X, y) > 0.97


def test_coefficients_for_numbers_carry_their_labels():
    X, y, own = study()
    model = Regression([Whole("x"), *MIXTURE[1:]]).fit(X, values_of(y).mean(axis=1))
    beta, dose, subjects, sites = (term.coef_ for term in model.terms_)
    assert trapezoid(values_of(beta)[0], T) == pytest.approx(SLOPE.mean(), rel=0.05)
    assert dose.loc["dose"].item() == pytest.approx(0.2, abs=0.02)
    assert_allclose(subjects.loc[range(12)].squeeze(), own, atol=0.15)
    assert sites.loc["south"].item() == pytest.approx(1, abs=0.1)
    labels = plotting.plot_terms(model).axes[3].get_xticklabels()
    assert [label.get_text() for label in labels] == ["north", "south", "west"]
    plt.close("all")


def test_names_may_be_positions_where_those_are_clear():
    X, y, _ = study()
    listed = [X["dose"].to_numpy(), X["x"].array]
    model = Regression([Concurrent(1), Whole(0)]).fit(listed, y)
    assert_allclose(values_of(model.terms_[0].coef_)[0], SLOPE, atol=0.05)
    pair = curves(np.stack([values_of(X["x"])] * 2, axis=2))
    for unclear in ([pair, listed[0]], X[["dose", "idle"]].to_numpy()):
        with pytest.raises(ValueError, match=r"Whole\(name=0\) names no predictor"):
            Regression([Whole(0)]).fit(unclear, y)


@pytest.mark.parametrize("label", [99, "new", np.nan])
def test_a_new_or_missing_level_gets_no_curve(label):
    parts = fitted().predict_terms(changed(study()[0], subject=label))
    assert not values_of(parts["RandomCurve(subject)"]).any()


def test_a_faulty_response_is_diagnosed_with_integer_labels():
    X, y, _ = study()
    Y = values_of(y).copy()
    Y[4, 8] = -999
    assert fitted().diagnose(X, curves(Y))["repaired_points"].iloc[4] == 1


def test_terms_survive_cloning_pickling_and_pipelines():
    (X, y, _), model = study(), fitted()
    assert clone(model).terms == MIXTURE
    assert not any(hasattr(term, "coef_") for term in model.terms)
    loaded = pickle.loads(pickle.dumps(model))
    assert str(loaded.summary()) == str(model.summary())
    for other in (loaded, make_pipeline(clone(model)).fit(X, y)[-1]):
        assert_array_equal(values_of(other.predict(X)), values_of(model.predict(X)))
        assert other.terms_[2].variance_share_ == model.terms_[2].variance_share_


def test_a_search_and_a_selection_choose_among_terms():
    X, y, _ = study()
    lists = [[Whole("idle")], MIXTURE[:2]]
    search = GridSearchCV(Regression(), {"terms": lists}, cv=2, error_score="raise").fit(X, y)
    assert search.best_estimator_.terms_ == lists[1]
    selection = ForwardSelection(Regression([*lists[0], *lists[1]]), n_predictors=2).fit(X, y)
    assert selection.estimator_.terms_ == lists[1]


def test_each_term_is_drawn_over_its_own_argument():
    X, y, _ = study()
    terms = [Lagged("x", 8), Offset("x"), Historical("x", 8), RandomCurve("subject")]
    model = BootstrapIntervals(Regression(terms), n_resamples=40).fit(X, y)
    lag, past, subjects = plotting.plot_terms(model).axes[:3]
    fit, (lower, upper) = model.estimator_.terms_, model.coef_interval()
    assert (lag.get_xlabel(), past.get_ylabel()) == ("lag", "t of the response")
    assert_array_equal(lag.lines[-1].get_ydata(), values_of(fit[0].coef_)[0])
    band = lag.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == (values_of(lower[0]).min(), values_of(upper[0]).max())
    shaded = [area.get_paths()[0] for area in past.collections[-2:]]
    for t, is_shaded in ((108, True), (114, False), (122, True)):
        assert any(path.contains_point((110, t)) for path in shaded) == is_shaded
    assert f"{fit[3].variance_share_:.0%}" in subjects.get_title()
    plt.close("all")


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (Concurrent("rain"), r"'rain'.* names no predictor of X. Use one of \['idle', 'x'"),
        (Lagged("x", -4), "window=-4.* positive number in the units of the grid"),
        (Lagged("x", 600), "window=600.* from its step, 2, to its length, 30"),
        (Historical("x", 0.1), "window=0.1.* Convert the window"),
        (Lagged("x", pd.Timedelta("4h")), "Lagged.* Convert the window"),
        (Concurrent("early"), "'early'.* overlaps y, but it runs from 0 to 30.* Use Whole"),
        (Concurrent("dose"), r"'dose'.* needs curves.* Use Whole\('dose'\)"),
        (Concurrent("x", "yes"), "nonlinear to be True or False"),
        (RandomCurve("x"), "RandomCurve.* holds curves. Name the column of subjects"),
        (RandomCurve("same"), "'same'.* has one level"),
        (RandomCurve("long"), "'long'.* too many digits.* Convert them to text"),
        (Concurrent, "terms must be .* a list of terms"),
    ],
)
def test_a_wrong_term_is_refused_by_name(term, message):
    X, y, _ = study()
    early = curves(values_of(X["x"]), T - 100)
    X = changed(X, early=early, same=1, long=10**17 + X["subject"])
    with pytest.raises(ValueError, match=message):
        Regression([term]).fit(X.iloc[:20], y[:20])


def test_a_constant_predictor_is_not_passed_off_as_having_no_effect():
    X, y, _ = study()
    with pytest.warns(UserWarning, match="'dose'.* the same for all trusted samples"):
        Regression([Whole("dose")]).fit(changed(X, dose=2.5), y)
