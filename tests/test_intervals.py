"""Bootstrap and conformal intervals."""

import pickle
from functools import partial

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from problems import T, problem, unit, values, with_gaps
from skfda import FDataGrid
from skfda.preprocessing.dim_reduction import FPCA
from skfda.representation import FDataIrregular
from skfda.representation.basis import BSplineBasis, CustomBasis
from sklearn.dummy import DummyRegressor
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import HuberRegressor, Ridge
from sklearn.model_selection import LeaveOneOut, RepeatedKFold
from sklearn.pipeline import make_pipeline

from skfda_robustpls import (
    BootstrapIntervals,
    ConformalIntervals,
    ForwardSelection,
    RobustFPLSRegression,
)
from skfda_robustpls._inference import parallel
from skfda_robustpls.baselines import LeastSquaresRegression, RobustFPCRegression
from skfda_robustpls.metrics import coverage, interval_score

DATA, NEW = problem(150), problem(500, seed=1)
DIRTY = problem(150)
DIRTY.response[:30] += 20
both = pytest.mark.parametrize("intervals", [BootstrapIntervals, ConformalIntervals])
both_quickly = pytest.mark.parametrize(
    "intervals",
    [partial(BootstrapIntervals, n_resamples=79), partial(ConformalIntervals, cv=2)],
    ids=["bootstrap", "conformal"],
)


@both
def test_coverage_survives_outliers(intervals):
    scores = []
    for data in (DATA, DIRTY):
        band = intervals(RobustFPLSRegression()).fit(data.X, data.y).predict_interval(NEW.X)
        assert 0.93 < coverage(NEW.y, *band) < 0.97
        scores.append(interval_score(NEW.y, *band))
    assert scores[1] < 1.2 * scores[0]


@both_quickly
def test_bands_are_calibrated_on_good_points(intervals):
    spikes = 15 * (np.random.default_rng(0).random(DATA.response.shape) < 0.05)
    model = intervals(RobustFPLSRegression(8)).fit(DATA.X, FDataGrid(DATA.response + spikes, T))
    lower, upper = model.predict_interval(NEW.X)
    assert 0.93 < coverage(NEW.y, lower, upper) < 0.97
    assert values(upper - lower).max() < 3


@both_quickly
def test_other_levels(intervals):
    model = intervals(RobustFPLSRegression()).fit(DATA.X, DATA.y)
    assert coverage(NEW.y, *model.predict_interval(NEW.X, 0.5)) == pytest.approx(0.5, abs=0.04)
    with pytest.raises(ValueError, match="confidence_level"):
        model.predict_interval(NEW.X, 95)
    with pytest.raises(NotFittedError):
        intervals(RobustFPLSRegression()).predict_interval(NEW.X)


def test_simultaneous_band_covers_whole_curves_and_follows_the_spread():
    def spreading(data):
        return FDataGrid(data.signal + (data.response - data.signal) * (1 + 4 * unit(T)), T)

    model, covered = ConformalIntervals(RobustFPLSRegression(), simultaneous=True), []
    # The coverage of one band from 150 curves has a standard deviation of 0.02.
    for data in (problem(150, seed) for seed in (0, 2, 3, 4)):
        lower, upper = model.fit(data.X, spreading(data)).predict_interval(NEW.X)
        covered.append(coverage(spreading(NEW), lower, upper, simultaneous=True))
    assert 0.92 < np.mean(covered) < 0.98
    width = values(upper - lower)[0]
    assert 3.5 < width[-1] / width[0] < 6.5


def test_conformal_width_is_an_order_statistic_of_held_out_residuals():
    y = np.arange(10.0) ** 2
    held_out = np.abs(y - (y.sum() - y) / 9)
    model = ConformalIntervals(DummyRegressor(), adaptive=False, cv=LeaveOneOut())
    model.fit(np.zeros((10, 1)), y)
    lower, upper = model.predict_interval(np.zeros((1, 1)), 0.8)
    assert_allclose([lower[0], upper[0]], y.mean() + np.sort(held_out)[8] * np.array([-1, 1]))
    with pytest.raises(ValueError, match=r"Too few curves.*needs 19.*there are 10"):
        model.predict_interval(np.zeros((1, 1)))


@both_quickly
@pytest.mark.parametrize(
    "form", ["scalar", "matrix", "basis", "gaps", "irregular", "series", "vector"]
)
def test_bounds_take_the_form_of_y(intervals, form):
    convert = {
        "scalar": lambda y: values(y)[:, 3],
        "matrix": lambda y: values(y)[:, ::6],
        "basis": lambda y: y.to_basis(BSplineBasis((100, 124), 8)),
        "gaps": lambda y: with_gaps(y, 0.2),
        "irregular": lambda y: FDataIrregular.from_fdatagrid(with_gaps(y, 0.2)),
        "series": pd.Series,
        "vector": lambda y: y.concatenate(1000 * y, as_coordinates=True),
    }[form]
    y, y_new = convert(DATA.y), convert(NEW.y)
    model = intervals(RobustFPLSRegression(8, method="simpls")).fit(DATA.X, y)
    lower, upper = pickle.loads(pickle.dumps(model)).predict_interval(NEW.X)
    assert type(lower) is type(upper) is type(y)
    assert 0.9 < coverage(y_new, lower, upper) < 0.985


def test_a_basis_that_cannot_hold_a_band_warns():
    basis = CustomBasis(fdata=FDataGrid([np.sin(2 * np.pi * unit(T))], T))
    model = ConformalIntervals(RobustFPLSRegression(2)).fit(DATA.X, DATA.y.to_basis(basis))
    with pytest.warns(UserWarning, match="cannot represent the width"):
        model.predict_interval(NEW.X)


@both
@pytest.mark.parametrize(
    "estimator",
    [
        make_pipeline(FPCA(4), RobustFPLSRegression()),
        ForwardSelection(RobustFPLSRegression()),
        RobustFPCRegression(n_components_X=4, n_components_Y=3),
    ],
    ids=["pipeline", "selection", "rfpc"],
)
def test_around_other_estimators(intervals, estimator):
    model = intervals(estimator).fit(DIRTY.X[0], DIRTY.y)
    band = model.predict_interval(NEW.X[0])
    assert 0.9 < coverage(NEW.y, *band) < 0.98
    assert values(band[1] - band[0]).mean() < 8


@both
def test_zero_sample_weight_keeps_a_curve_out_of_the_band(intervals):
    model = intervals(LeastSquaresRegression(weight_basis_X=6))
    model.fit(DIRTY.X, DIRTY.y, sample_weight=np.arange(150) >= 30, groups=np.arange(150) // 2)
    lower, upper = model.predict_interval(NEW.X)
    assert values(upper - lower).mean() < 2


@pytest.mark.parametrize("method", ["guarded", "irsimpls"])
def test_the_papers_bootstrap_inherits_the_outliers_residuals(method):
    estimator = RobustFPLSRegression(6, method=method, n_starts=1, tol=1e-2)
    model = BootstrapIntervals(estimator, residuals="all", n_resamples=40, progress=False)
    lower, upper = model.fit(DIRTY.X, DIRTY.y).predict_interval(NEW.X)
    assert values(upper - model.predict(NEW.X)).mean() == pytest.approx(20, abs=1)
    assert values(model.predict(NEW.X) - lower).mean() < 1


def bootstrap_band(**settings):
    model = BootstrapIntervals(RobustFPLSRegression(4), n_resamples=45, **settings)
    return values(model.fit(DATA.X, DATA.y).predict_interval(DATA.X)[0])


@pytest.fixture(scope="module")
def serial_band():
    return bootstrap_band()


def test_workers_do_not_change_the_result(serial_band):
    assert_array_equal(bootstrap_band(n_jobs=2), serial_band)
    assert not np.allclose(bootstrap_band(random_state=1), serial_band)


def test_a_backend_that_returns_all_results_at_once(serial_band):
    with joblib.parallel_config(backend="multiprocessing"):
        assert_allclose(bootstrap_band(n_jobs=2), serial_band, rtol=1e-12)


def test_on_a_local_dask_cluster(serial_band):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        host="127.0.0.1", n_workers=1, threads_per_worker=2, dashboard_address="127.0.0.1:0"
    )
    with cluster, distributed.Client(cluster) as client, joblib.parallel_config(backend="dask"):
        found = bootstrap_band(n_jobs=-1)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
    assert_allclose(found, serial_band, rtol=1e-12)


@pytest.mark.parametrize("progress", [False, True])
def test_progress_bar(progress, monkeypatch, capsys):
    monkeypatch.setattr(parallel, "_SECONDS_BEFORE_PROGRESS", 0)
    bootstrap_band(progress=progress)
    assert ("45/45" in capsys.readouterr().err) == progress


def test_bootstrap_says_when_it_cannot_reach_the_level():
    data = problem(12)
    with pytest.warns(UserWarning, match="Too few curves"):
        BootstrapIntervals(RobustFPLSRegression(2)).fit(data.X, data.y).predict_interval(data.X)
    model = BootstrapIntervals(RobustFPLSRegression(2), n_resamples=20).fit(DATA.X, DATA.y)
    with pytest.warns(UserWarning, match="n_resamples=20 is too few.*at least 39"):
        model.predict_interval(data.X)


@pytest.mark.parametrize(
    ("name", "value"), [("n_resamples", 1), ("residuals", "oob"), ("n_jobs", 0)]
)
def test_bad_bootstrap_arguments(name, value):
    with pytest.raises(ValueError, match=name):
        BootstrapIntervals(RobustFPLSRegression(), **{name: value}).fit(DATA.X, DATA.y)


def test_bootstrap_refuses_a_foreign_regressor():
    with pytest.raises(TypeError, match="estimator must end in a regressor of this package"):
        BootstrapIntervals(DummyRegressor()).fit(DATA.x1, DATA.response)


def test_a_category_seen_once_does_not_stop_the_calibration():
    X = pd.DataFrame({"a": DATA.X[0], "b": DATA.X[1], "site": ["w"] + ["u"] * 149})
    band = ConformalIntervals(RobustFPLSRegression(8)).fit(X, DATA.y).predict_interval(X)
    assert 0.93 < coverage(DATA.y, *band) < 0.98


@pytest.mark.parametrize(
    "model",
    [
        BootstrapIntervals(RobustFPLSRegression()),
        ConformalIntervals(RobustFPLSRegression()),
        ConformalIntervals(RobustFPLSRegression(), cv=5),
        ConformalIntervals(Ridge(), cv=5),
    ],
    ids=["bootstrap", "conformal", "given folds", "foreign"],
)
def test_copies_of_a_curve_do_not_narrow_the_band(model):
    rng, rows = np.random.default_rng(0), np.tile(np.arange(40), 4)
    X = rng.normal(size=(1040, 25))
    # Forty residuals fix a quantile poorly, so coverage is averaged over six outputs.
    y = X @ rng.normal(size=(25, 6)) + rng.normal(size=(1040, 6))
    band = model.fit(X[rows], y[rows]).predict_interval(X[40:], 0.7)
    assert 0.65 < coverage(y[40:], *band) < 0.95


@both
def test_equal_counts_are_not_copies(intervals):
    rng = np.random.default_rng(0)
    X = rng.integers(3, size=(1600, 1)) * 1.0
    y = rng.poisson(20 + 5 * X[:, 0]) * 1.0
    band = intervals(LeastSquaresRegression()).fit(X[:800], y[:800]).predict_interval(X[800:], 0.8)
    assert 0.76 < coverage(y[800:], *band) < 0.86


@pytest.mark.parametrize(
    "model",
    [
        BootstrapIntervals(LeastSquaresRegression()),
        ConformalIntervals(LeastSquaresRegression()),
        ConformalIntervals(LeastSquaresRegression(), cv=10),
    ],
    ids=["bootstrap", "conformal", "given folds"],
)
def test_bands_hold_for_new_groups(model):
    rng, groups = np.random.default_rng(0), np.tile(np.arange(40), 5)
    X = rng.normal(size=(1040, 20))
    y = X.sum(axis=1) + rng.normal(size=1040)
    model.fit(X[groups], y[groups] + rng.normal(0, 0.05, 200), groups=groups)
    assert 0.7 < coverage(y[40:], *model.predict_interval(X[40:], 0.8)) < 0.95


def test_bootstrap_with_one_group_says_what_it_does():
    model = BootstrapIntervals(LeastSquaresRegression(), n_resamples=5)
    with pytest.warns(UserWarning, match="one group"):
        model.fit(DATA.x1[:, :2], DATA.response[:, 0], groups=np.zeros(150))


@pytest.mark.parametrize("residuals", ["trusted", "all"])
def test_bootstrap_refits_follow_the_sample_weights(residuals):
    x = np.random.default_rng(0).normal(size=(100, 1))
    light = np.arange(100) < 30
    model = BootstrapIntervals(LeastSquaresRegression(), residuals=residuals)
    model.fit(x, np.where(light, -1, 1) * x[:, 0], sample_weight=np.where(light, 1e-6, 1))
    assert_allclose(model.predict_interval([[100.0]], 0.9), 100, atol=6)
    assert_allclose(model.coef_interval(), 1, atol=0.01)


def test_conformal_folds_follow_the_sample_weights():
    x, light = np.random.default_rng(0).normal(size=(100, 1)), np.arange(100) < 30
    model = ConformalIntervals(LeastSquaresRegression(), adaptive=False)
    model.fit(x, np.where(light, -1, 1) * x[:, 0], sample_weight=np.where(light, 1e-6, 1))
    assert_allclose(model.predict_interval([[1.0]], 0.5), 1, atol=1e-4)


def test_bootstrap_refits_follow_the_fits_own_weights():
    x = np.resize([-1.0, 1.0], (200, 1)) + np.random.default_rng(0).normal(0, 0.3, (200, 1))
    y = x[:, 0] * (1 + np.random.default_rng(1).exponential(size=200))
    model = BootstrapIntervals(RobustFPLSRegression()).fit(x, y)
    slope, trusted = model.estimator_.coef_[0][0], ~model.estimator_.outliers_
    unweighted = np.polyfit(x[trusted, 0], y[trusted], 1)[0]
    of_refits = np.mean(model.predict_interval([[1e4]], 0.5)) / 1e4
    assert abs(of_refits - slope) < 0.2 * abs(unweighted - slope)


def test_bootstrap_counts_the_error_of_estimation_once():
    # Least squares with 30 columns and 100 rows: in-bag residuals are far too small, and
    # out-of-bag ones hold the error that the refits add again.
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 30))
    y = rng.normal(size=(300, 20))
    model = BootstrapIntervals(LeastSquaresRegression()).fit(X[:100], y[:100])
    covered = coverage(y[100:], *model.predict_interval(X[100:], 0.7))
    assert 0.69 < covered < 0.77


def test_refits_are_kept_in_their_smaller_form():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(30, 300)), rng.normal(size=(30, 50))
    for count, response, floats in [(2, y, 2000), (10, y[:, 0], 700)]:
        model = BootstrapIntervals(RobustFPLSRegression(count, method="simpls"), n_resamples=4)
        few, more = (
            len(pickle.dumps(model.set_params(n_resamples=n).fit(X, response))) for n in (4, 14)
        )
        assert more - few < 10 * 8 * floats


def test_conformal_counts_each_curve_once():
    X, y = (np.tile(rows[:10, :2], (3, 1)) for rows in (DATA.x1, DATA.response))
    model = ConformalIntervals(Ridge(), cv=RepeatedKFold(n_repeats=3, random_state=0))
    with pytest.raises(ValueError, match="there are 10"):
        model.fit(X, y).predict_interval(X)


def test_a_foreign_outlier_mask_is_not_trusted():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1200, 2))
    y = X.sum(axis=1) + rng.normal(size=1200)
    model = ConformalIntervals(HuberRegressor()).fit(X[:200], y[:200])
    assert 0.92 < coverage(y[200:], *model.predict_interval(X[200:])) < 0.98
