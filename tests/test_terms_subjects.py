"""Random curves for many subjects, new subjects, and subjects far apart."""

import re
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag, toeplitz
from skfda import FDataGrid

from skfda_robustpls import (
    BootstrapIntervals,
    ForwardSelection,
    RobustFunctionalRegression,
    plotting,
)
from skfda_robustpls._solvers.mixed import Equations
from skfda_robustpls.terms import Concurrent, RandomCurve, Whole
from skfda_robustpls.terms._base import splines
from skfda_robustpls.terms._inputs import Inputs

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


def spline_rows(X, fit):
    """The design of an intercept, a concurrent effect and random curves, with a row per point."""
    inputs, parts = Inputs(X, T, False), {}
    for effect, columns in zip(fit.effects, fit.columns, strict=True):
        features = np.broadcast_to(effect.features(inputs), (len(T), len(X), len(columns) // 8))
        products = np.einsum("tnf,tk->ntfk", features, splines(T, 8))
        parts[columns[0]] = products.reshape(len(X) * len(T), -1)
    return np.hstack([parts[start] for start in sorted(parts)])


@pytest.mark.parametrize("correlation", [0.0, 0.6])
def test_absorbed_levels_give_the_dense_solution(correlation):
    frame, y, _ = visits(np.repeat(np.arange(7), [1, 2, 3, 4, 5, 3, 2]))
    frame["site"] = np.arange(20) % 3
    model = fitted(frame, y, [RandomCurve("subject"), Concurrent("x"), RandomCurve("site")])._model
    (smoothing,), rng = model.plans[0].smoothings, np.random.default_rng(0)
    frame.loc[4, "subject"] = 99
    X, weights, design = model.coding.encode_x(frame).X, rng.random(20), smoothing.design
    sums = design.sums(X, y, np.tile(weights[:, None], 8), correlation)
    roots = rng.normal(size=(2, 40, 40))
    of_dense, of_level = roots[0] @ roots[0].T, roots[1, :8] @ roots[1, :8].T
    equations = Equations(sums, block_diag(of_dense, of_level))

    Z = spline_rows(X, design.whole)[:, design.in_whole(np.arange(96)).argsort()]
    precision = np.kron(np.diag(weights), np.linalg.inv(toeplitz(correlation ** np.arange(8))))
    gram = Z.T @ precision @ Z
    inverse = np.linalg.inv(gram + block_diag(of_dense, *[of_level] * 7))
    coef, right = inverse @ Z.T @ precision @ y.ravel(), rng.normal(size=(96, 2))
    assert_allclose(equations.coef(), coef, atol=1e-9)
    assert_allclose(equations.solve_for(right), inverse @ right, atol=1e-9)
    residuals = y.ravel() - Z @ coef
    assert sums.squared_error(coef) == pytest.approx(residuals @ precision @ residuals)
    blocks = np.einsum("lalb->ab", inverse[40:, 40:].reshape(7, 8, 7, 8)) / 7
    assert_allclose(equations.inverse()[0], block_diag(inverse[:40, :40], blocks), atol=1e-9)
    assert equations.inverse()[1] == pytest.approx(np.trace(inverse @ gram))
    assert_allclose(design.scores(X, y).sum(axis=0), y.ravel() @ Z, atol=1e-9)
    fitted_values = design.whole.predict(X, design.in_whole(coef)[:, None])
    assert_allclose(fitted_values.ravel(), Z @ coef, atol=1e-9)


@pytest.mark.parametrize("per_group", [None, 1, 4])
def test_a_wrong_visit_is_an_outlier_and_a_far_subject_is_not(per_group):
    subjects = np.repeat(np.arange(24), [1] * 6 + [2] * 6 + [4] * 9 + [20] * 3)
    X, y, own = visits(subjects, spread=5)
    y[subjects == 12] += 200
    wrong = [19, 23, 60, 90]
    y[wrong] += 3
    model = fitted(X, y, groups=per_group and subjects // per_group)
    assert_array_equal(np.flatnonzero(model.outliers_), wrong)
    errors = model.predict(X).data_matrix[..., 0] - (
        X["x"].array.data_matrix[..., 0] + own[subjects]
    )
    assert np.abs(errors[subjects != 12]).max() < 0.8
    # Had whole subjects been held out, nothing would explain their spread.
    assert model.summary().cv_r2 > 0.99


def test_crossed_random_curves_need_no_other_term():
    rng, subjects, days = np.random.default_rng(0), *np.divmod(np.arange(72), 6)
    truth = 5 * smooth(rng, 12)[subjects] + 5 * smooth(rng, 6)[days]
    y = truth + 0.2 * rng.normal(size=truth.shape)
    y[10] += 4
    X = pd.DataFrame({"subject": subjects, "day": days})
    model = fitted(X, y, [RandomCurve("day"), RandomCurve("subject")], groups=subjects)
    assert_array_equal(np.flatnonzero(model.outliers_), [10])
    assert_allclose(model.predict(X).data_matrix[..., 0], truth, atol=0.4)


def test_a_visit_without_a_label_is_no_outlier_and_hardly_moves_the_fit():
    X, y, _ = visits(np.repeat(np.arange(15), 5), spread=5)
    model = fitted(X.assign(subject=X["subject"].mask(X.index % 9 == 0)), y)
    assert not model.outliers_.any()
    assert_allclose(model.terms_[0].coef_.data_matrix, 1, atol=0.06)
    assert model.weights_[::9].max() < 0.01


def test_terms_name_levels_of_the_index():
    X, y, _ = visits(np.repeat(np.arange(8), 5))
    X = X.assign(dose=np.arange(40.0) % 7, day=pd.to_datetime(np.arange(40) % 5, unit="D"))
    indexed, terms = X.set_index(["subject", "dose", "day"]), [*MIXED, Whole("dose")]
    y = FDataGrid(y + X[["dose"]].to_numpy(), T)
    model = BootstrapIntervals(RobustFunctionalRegression(terms), n_resamples=40).fit(indexed, y)
    inner, new = model.estimator_, indexed.iloc[::-1].reorder_levels([1, 2, 0])
    expected = RobustFunctionalRegression(terms).fit(X.drop(columns="day"), y)
    expected = expected.predict(X.drop(columns="day")).data_matrix[::-1]
    assert_allclose(model.predict(new).data_matrix, expected, atol=0.05)
    assert (model.predict_interval(new)[0].data_matrix < expected).all()
    assert list(inner.feature_names_in_) == ["x"]
    assert inner.predict_terms(new).shape == (40, 4)
    assert (inner.diagnose(indexed, y)["kind"] == "regular").mean() > 0.9
    with pytest.raises(ValueError, match=r"X's index lacks the levels \['dose'\]"):
        inner.predict(indexed.droplevel("dose"))
    with pytest.raises(ValueError, match=r"Use one of \['x', 'subject', 'dose', 'day'\]"):
        RobustFunctionalRegression([Whole("site")]).fit(indexed, y)
    by_day = RobustFunctionalRegression([RandomCurve("day")]).fit(indexed["x"], y)
    assert by_day.terms_[0].coef_.sample_names == tuple(X["day"][:5])
    assert len(by_day.predict(new["x"])) == 40


@pytest.mark.parametrize("past_only", [False, True])
def test_a_selection_finds_the_subjects_in_the_index(past_only):
    X, y, _ = visits(np.tile(np.arange(8), 6), spread=2)
    X = X.assign(idle=np.arange(48.0) % 5).set_index("subject")
    model = RobustFunctionalRegression([*MIXED, Whole("idle")], past_only=past_only)
    selection = ForwardSelection(model, n_predictors=2).fit(X, FDataGrid(y, T))
    assert set(selection.selection_.index) == {"subject", "x"}
    assert np.std(selection.predict(X).data_matrix[..., 0] - y) < 0.25


def test_each_panel_has_its_own_share_and_a_title_that_fits():
    X, y, own = visits(np.repeat(np.arange(10), 4))
    name = "temperature_of_the_outdoor_air"
    y = FDataGrid(np.dstack([y, y - own[X["subject"]]]), T)
    terms = [RandomCurve("subject"), Concurrent(name), Concurrent(name, nonlinear=True)]
    figure = plotting.plot_terms(
        RobustFunctionalRegression(terms).fit(X.rename(columns={"x": name}), y)
    )
    figure.canvas.draw()
    axes = figure.axes[:6]
    first, second = (int(re.search(r"(\d+)%", ax.get_title())[1]) for ax in axes[:2])
    assert second < 20 < 90 < first
    boxes = [ax.title.get_window_extent() for ax in axes]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    plt.close(figure)


def test_thousands_of_levels_need_no_column_each():
    X, y, own = visits(np.repeat(np.arange(1200), 2))
    model = fitted(X, y)
    assert model._model.coding.encode_x(X).X.shape[1] < 30
    # The mean of two visits would miss by 0.2 / √2, and smoothing does better.
    assert np.std(model.terms_[1].coef_.data_matrix[..., 0] - own + own.mean(axis=0)) < 0.14
    with pytest.raises(ValueError, match=r"'twin'.* only one random curve may have over 1000"):
        fitted(X.assign(twin=X["subject"]), y, [*MIXED, RandomCurve("twin")])


def test_diagnose_allows_a_new_subject_its_own_level():
    X, y, _ = visits(np.repeat(np.arange(25), 4), spread=5)
    model = fitted(X.iloc[:80], y[:80])
    y[83] += 3
    kinds = model.diagnose(X.iloc[80:], FDataGrid(y[80:], T))["kind"]
    assert kinds.index[kinds.isin(["vertical outlier", "bad leverage"])].tolist() == [83]


def test_one_ordinary_visit_outweighs_three_that_no_subject_is_like():
    X, y, _ = visits(np.repeat(np.arange(15), 4))
    y[:3] += 30
    assert_array_equal(np.flatnonzero(fitted(X, y).outliers_), [0, 1, 2])
