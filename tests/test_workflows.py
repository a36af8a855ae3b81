"""The regressor inside scikit-fda's and scikit-learn's machinery."""

import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
import skfda
from numpy.testing import assert_allclose, assert_array_equal
from problems import METHODS, T, problem, rms, values, with_gaps
from skfda import FDataGrid
from skfda.misc.operators import LinearDifferentialOperator
from skfda.misc.regularization import L2Regularization
from skfda.misc.scoring import r2_score
from skfda.ml.regression import FPLSRegression
from skfda.preprocessing.dim_reduction import FPCA
from skfda.preprocessing.missing import MissingValuesInterpolation
from skfda.preprocessing.registration import LeastSquaresShiftRegistration
from skfda.preprocessing.smoothing import BasisSmoother, KernelSmoother
from skfda.representation.basis import BSplineBasis
from sklearn.base import clone
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    TimeSeriesSplit,
    cross_val_predict,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from skfda_robustpls import RobustFPLSRegression, RobustNonlinearRegression, metrics

DATA = problem(60)
FRAME = pd.DataFrame({"a": DATA.X[0], "b": DATA.X[1]})
both = pytest.mark.parametrize("regressor", [RobustFPLSRegression, RobustNonlinearRegression])


@both
@pytest.mark.parametrize(
    "step",
    [
        KernelSmoother(),
        BasisSmoother(BSplineBasis((2, 7), 8), return_basis=True),
        MissingValuesInterpolation(),
        FPCA(4),
    ],
    ids=lambda step: type(step).__name__,
)
def test_pipeline(regressor, step):
    new = problem(100, 1)
    X, X_new = DATA.X[0], new.X[0]
    plain = regressor().fit(X, DATA.y).score(X_new, new.y)
    if isinstance(step, MissingValuesInterpolation):
        X, X_new = with_gaps(X, 0.05), with_gaps(X_new, 0.05)
    pipeline = make_pipeline(step, regressor()).fit(X, DATA.y)
    assert pipeline.score(X_new, new.y) == pytest.approx(plain, abs=0.02)


@pytest.mark.filterwarnings("ignore:The method 'evaluate'")
def test_pipeline_after_registration():
    rng, s = np.random.default_rng(0), np.linspace(0, 1, 60)
    height, centre = rng.uniform(1, 2, (2, 60, 1))
    X = FDataGrid(height * np.exp(-(((s - 0.5 - 0.2 * (centre - 1.5)) / 0.1) ** 2)), s)
    y = height[:, 0] + 0.01 * rng.normal(size=60)
    pipeline = make_pipeline(LeastSquaresShiftRegistration(), RobustFPLSRegression(1))
    assert pipeline.fit(X[:40], y[:40]).score(X[40:], y[40:]) > 0.98


@pytest.mark.parametrize("scoring", [None, metrics.trimmed_rmse_scorer, metrics.tmape_scorer])
@both
def test_cross_val_score(regressor, scoring):
    scores = cross_val_score(regressor(), FRAME, DATA.y, cv=3, scoring=scoring)
    assert ((scores > 0.97) if scoring is None else (scores < 0) & (scores > -0.5)).all()


@pytest.mark.parametrize("wrap", [lambda y: y, pd.Series])
@both
def test_cross_val_predict(regressor, wrap):
    found = cross_val_predict(regressor(), FRAME, wrap(DATA.y), cv=3)
    assert rms(values(skfda.concatenate(found)) - DATA.signal) < 0.25
    assert metrics.pooled_r2(DATA.y, found) > 0.97


def test_grid_search_in_parallel():
    grid = {"n_components": [1, 6]}
    search = GridSearchCV(RobustFPLSRegression(), grid, cv=3, n_jobs=2).fit(FRAME, DATA.y)
    assert search.best_params_ == {"n_components": 6}


@pytest.mark.parametrize("method", METHODS)
def test_time_series_folds(method):
    model = RobustFPLSRegression(method=method, cv=TimeSeriesSplit(2), max_components=5)
    assert model.fit(FRAME, DATA.y).score(FRAME, DATA.y) > 0.95


@pytest.mark.parametrize("cv", [GroupKFold(3), 3, None])
def test_group_folds_keep_near_copies_from_flattering_the_fit(cv):
    rng = np.random.default_rng(0)
    groups = np.tile(np.arange(15), 4)
    X, y = (rng.normal(size=(15, k))[groups] + 0.01 * rng.normal(size=(60, k)) for k in (30, 2))
    leaky = RobustFPLSRegression(method="simpls").fit(X, y)
    honest = RobustFPLSRegression(method="simpls", cv=cv).fit(X, y, groups=groups)
    assert honest.selection_.min() > 100 * leaky.selection_.min()


@pytest.mark.parametrize("method", METHODS)
def test_zero_sample_weight_drops_the_curve(method):
    data = problem(60)
    data.response[:10], data.x1[0] = np.nan, np.inf
    model = RobustFPLSRegression(method=method, max_components=4, n_starts=2)
    dropped = clone(model).fit(data.X, data.y, sample_weight=np.arange(60) >= 10)
    model.fit([x[10:] for x in data.X], data.y[10:])
    assert_array_equal(values(dropped.predict(DATA.X)), values(model.predict(DATA.X)))
    assert_array_equal(dropped.weights_, np.r_[np.zeros(10), model.weights_])


def test_sample_weight_is_that_of_weighted_least_squares():
    X, y, weights = DATA.x1[:, ::10], DATA.response[:, 3], np.linspace(0.1, 5, 60)
    design = np.c_[np.ones(60), X]
    expected = design @ np.linalg.solve(design.T * weights @ design, design.T * weights @ y)
    model = RobustFPLSRegression(None, method="simpls").fit(X, y, weights)
    assert_allclose(model.predict(X), expected)


def test_a_scikit_fda_program_still_runs():
    X, y = (c.to_basis(BSplineBasis(c.domain_range, 7)) for c in (DATA.X[0], DATA.y))
    arguments = {
        "regularization_X": L2Regularization(LinearDifferentialOperator(2)),
        "weight_basis_X": BSplineBasis((2, 7), 6),
        "weight_basis_Y": y.basis,
    }
    theirs, ours = (
        regressor[skfda.FDataBasis, skfda.FDataBasis](3, **arguments).fit(X, y)
        for regressor in (FPLSRegression, RobustFPLSRegression)
    )
    assert ours.predict(X).basis == theirs.predict(X).basis
    assert ours.score(X, y) == pytest.approx(theirs.score(X, y), abs=0.02)


@both
def test_pickle_and_joblib(regressor, tmp_path):
    model = regressor().fit(FRAME, DATA.y)
    joblib.dump(model, tmp_path / "model")
    for copy in (pickle.loads(pickle.dumps(model)), joblib.load(tmp_path / "model", mmap_mode="r")):
        assert_array_equal(values(copy.predict(FRAME)), values(model.predict(FRAME)))
        assert copy.diagnose(FRAME, DATA.y).equals(model.diagnose(FRAME, DATA.y))


def test_a_model_grows_only_by_its_weights_and_flags():
    model = RobustFPLSRegression(3, weight_basis_X=8, weight_basis_Y=8)
    small, large = (len(pickle.dumps(model.fit(d.X, d.y))) for d in (problem(100), problem(1100)))
    assert large - small < 1000 * 10


@pytest.mark.parametrize("form", ["grid", "basis", "vector", "numbers"])
def test_score_is_the_r2_of_scikit_fda(form):
    y = {
        "grid": DATA.y,
        "basis": DATA.y.to_basis(BSplineBasis((100, 124), 5)),
        "vector": DATA.y.concatenate(DATA.y * DATA.y, as_coordinates=True),
        "numbers": DATA.response[:, :3],
    }[form]
    model, weights = RobustFPLSRegression(1).fit(FRAME, y), np.linspace(1, 2, 60)
    for given in (None, weights):
        expected = r2_score(y, model.predict(FRAME), sample_weight=given)
        assert model.score(FRAME, y, given) == pytest.approx(expected, abs=1e-7)


def test_score_is_finite_where_y_is_constant():
    y = FDataGrid(DATA.response - DATA.response[:, :1], T)
    assert 0.8 < RobustFPLSRegression().fit(FRAME, y).score(FRAME, y) < 1


def expected_failures(estimator):
    reason = "The robust scales count curves, so a weight of 2 is not the same as two copies."
    robust = estimator.get_params().get("method") != "simpls"
    return {"check_sample_weight_equivalence_on_dense_data": reason} if robust else {}


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(
    [RobustFPLSRegression(), RobustFPLSRegression(method="simpls"), RobustNonlinearRegression()],
    expected_failed_checks=expected_failures,
)
def test_scikit_learn_estimator_checks(estimator, check):
    check(estimator)


def test_scores_as_a_data_frame():
    pipeline = make_pipeline(RobustFPLSRegression(2)).set_output(transform="pandas")
    scores = pipeline.fit_transform(FRAME, DATA.y)
    assert scores.columns.tolist() == ["robustfplsregression0", "robustfplsregression1"]


def test_score_skips_an_empty_curve_of_weight_zero():
    model, response = RobustFPLSRegression(2).fit(FRAME, DATA.y), DATA.response.copy()
    response[0] = np.nan
    found = model.score(FRAME, FDataGrid(response, T), np.arange(60) > 0)
    assert found == pytest.approx(model.score(FRAME.iloc[1:], DATA.y[1:]))


@both
def test_folds_from_a_generator_and_over_copies(regressor):
    expected = regressor(cv=KFold(4)).fit(FRAME, DATA.y).predict(FRAME)
    found = regressor(cv=KFold(4).split(FRAME)).fit(FRAME, DATA.y).predict(FRAME)
    assert_array_equal(values(found), values(expected))
    twice = np.tile(np.arange(60), 2)
    assert regressor(cv=2).fit(FRAME.iloc[twice], DATA.y[twice]).score(FRAME, DATA.y) > 0.97


@both
def test_one_heavy_weight_does_not_shrink_the_fit_away(regressor):
    weights = np.r_[1000, np.ones(59)]
    assert regressor().fit(FRAME, DATA.y, sample_weight=weights).score(FRAME, DATA.y) > 0.97
