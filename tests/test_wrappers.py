"""The meta-estimators around scikit-learn's own wrappers."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from problems import problem, values
from skfda import FDataGrid
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import VotingRegressor
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skfda_robustpls import (
    BootstrapIntervals,
    ConformalIntervals,
    ExtrapolationWarning,
    ForwardSelection,
    RobustFPLSRegression,
)
from skfda_robustpls.baselines import LeastSquaresRegression
from skfda_robustpls.metrics import coverage

RNG = np.random.default_rng(0)
X = RNG.normal(size=(600, 2))
Y = X.sum(axis=1) + 0.2 * RNG.normal(size=600)
WEIGHTS = np.arange(60) > 9
BOOTSTRAP, CONFORMAL = (
    partial(BootstrapIntervals, n_resamples=60),
    partial(ConformalIntervals, cv=2),
)
both = pytest.mark.parametrize("intervals", [BOOTSTRAP, CONFORMAL], ids=["bootstrap", "conformal"])


def logged(regressor):
    return TransformedTargetRegressor(regressor, func=np.log, inverse_func=np.exp)


@both
def test_outliers_and_weights_are_known_through_a_transformed_target(intervals):
    dirty = np.exp(Y[:150] + 5 * (np.arange(150) < 30))
    model = intervals(logged(RobustFPLSRegression())).fit(X[:150], dirty, np.arange(150) > 4)
    lower, upper = model.predict_interval(X[150:], 0.8)
    assert lower.shape == (450,)
    assert 0.72 < coverage(np.exp(Y[150:]), lower, upper) < 0.88
    assert np.median(upper / lower) < 2
    assert not model.estimator_.regressor_.weights_[:5].any()


def test_sample_weight_reaches_a_pipeline_inside_a_search():
    pipeline = make_pipeline(StandardScaler(), RobustFPLSRegression())
    search = GridSearchCV(pipeline, {"robustfplsregression__n_components": [2]}, cv=2)
    model = BOOTSTRAP(search).fit(X[:60], Y[:60], sample_weight=WEIGHTS)
    assert not model.estimator_.best_estimator_[-1].weights_[:10].any()


def test_sample_weight_that_nothing_takes_is_refused():
    with pytest.raises(ValueError, match="sample_weight is given"):
        ConformalIntervals(KNeighborsRegressor()).fit(X[:60], Y[:60], sample_weight=WEIGHTS)


@both
def test_metadata_routing_follows_the_requests(intervals):
    with sklearn.config_context(enable_metadata_routing=True):
        scaler = StandardScaler().set_fit_request(sample_weight=True)
        regressor = RobustFPLSRegression(2).set_fit_request(sample_weight=True)
        model = intervals(make_pipeline(scaler, regressor))
        with pytest.raises(UnsetMetadataPassedError, match="groups"):
            model.fit(X[:60], Y[:60], groups=np.arange(60) // 2)
        regressor.set_fit_request(groups=False)
        model.fit(X[:60], Y[:60], sample_weight=WEIGHTS, groups=np.arange(60) // 2)
    assert_allclose(model.estimator_[0].mean_, X[10:60].mean(axis=0))
    assert not model.estimator_[1].weights_[:10].any()


@pytest.mark.parametrize("wrapper", [BOOTSTRAP, CONFORMAL, ForwardSelection])
def test_features_seen_in_fit(wrapper):
    model = wrapper(RobustFPLSRegression(1))
    assert not hasattr(model, "n_features_in_")
    model.fit(pd.DataFrame({"a": X[:30, 0], "idle": X[30:60, 0]}), X[:30, 0])
    assert (model.n_features_in_, model.feature_names_in_.tolist()) == (2, ["a", "idle"])
    model.fit(X[:30, :1], Y[:30])
    assert model.n_features_in_ == 1
    assert not hasattr(model, "feature_names_in_")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "model",
    [
        BOOTSTRAP(RobustFPLSRegression()),
        CONFORMAL(make_pipeline(StandardScaler(), RobustFPLSRegression())),
        CONFORMAL(VotingRegressor([("hidden", RobustFPLSRegression())])),
    ],
    ids=["bootstrap", "conformal", "opaque"],
)
def test_extrapolation_is_said_once_and_only_of_new_curves(model):
    model.fit(np.r_[X[:60], [[500, 500]]], np.r_[Y[:60], 0])
    with pytest.warns(ExtrapolationWarning, match="1 sample") as caught:
        model.predict_interval([[0, 0], [-300, 300]], 0.9)
    assert len(caught) == 1


def test_a_categorical_in_a_list_stays_one_in_folds():
    data, level = problem(80), RNG.integers(1, 4, 80)
    X = [*data.X, pd.Categorical(level)]
    y = FDataGrid(data.response + 10 * (level == 2)[:, None], data.y.grid_points)
    model = ConformalIntervals(LeastSquaresRegression(weight_basis_X=6)).fit(X, y)
    lower, upper = model.predict_interval(X)
    assert values(upper - lower).mean() < 2.5
