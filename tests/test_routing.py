"""Requests for metadata hold through this package's meta-estimators."""

from functools import partial

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.compose import TransformedTargetRegressor
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skfda_robustpls import (
    BootstrapIntervals,
    ConformalIntervals,
    ForwardSelection,
    RobustFPLSRegression,
)

RNG = np.random.default_rng(0)
X = RNG.normal(size=(48, 2))
Y = X[:, 0] + 0.2 * RNG.normal(size=48)
WEIGHTS, GROUPS = 1.0 * (np.arange(48) % 3 > 0), np.arange(48) // 4
FIRST_HALF = [(np.arange(24), np.arange(24, 48))]
INTERVALS = [partial(BootstrapIntervals, n_resamples=20), partial(ConformalIntervals, cv=2)]
both = pytest.mark.parametrize("wrap", INTERVALS, ids=["bootstrap", "conformal"])
every = pytest.mark.parametrize(
    "wrap", [*INTERVALS, ForwardSelection], ids=["bootstrap", "conformal", "selection"]
)


@pytest.fixture(autouse=True)
def routing_on():
    with sklearn.config_context(enable_metadata_routing=True):
        yield


def asking(**requests):
    return RobustFPLSRegression(1).set_fit_request(**requests)


def validated(model, cv=FIRST_HALF, **params):
    return cross_validate(model, X, Y, cv=cv, params=params, return_estimator=True)


def band(model):
    return model.predict_interval(X[:3], 0.8)


@every
@pytest.mark.parametrize("name", ["sample_weight", "trust"])
def test_the_requests_of_fit_and_score_are_seen_from_outside(wrap, name):
    model = wrap(asking(sample_weight=name).set_score_request(sample_weight=name))
    if sklearn.__version__.startswith(("1.6.", "1.7.")):
        # Their default scorer misses an inherited request, which must not pass in silence.
        complaint = (
            pytest.warns(UserWarning, match=r"set_score_request\(sample_weight='trust'\)")
            if name == "trust"
            else pytest.raises(UnsetMetadataPassedError)
        )
        with complaint:
            validated(model, **{name: WEIGHTS})
        model.set_score_request(sample_weight=name)
    found = validated(model, **{name: WEIGHTS})
    fitted = found["estimator"][0]
    assert not fitted.estimator_.weights_[:24:3].any()
    assert_allclose(found["test_score"], fitted.score(X[24:], Y[24:], WEIGHTS[24:]))
    assert found["test_score"] != fitted.score(X[24:], Y[24:])


@every
def test_a_request_on_the_wrapper_wins_and_none_at_all_is_refused(wrap):
    with pytest.raises(UnsetMetadataPassedError, match="groups"):
        validated(wrap(asking()), GroupKFold(2), groups=GROUPS)
    model = wrap(asking()).set_fit_request(sample_weight="trust")
    assert not validated(model, trust=WEIGHTS)["estimator"][0].estimator_.weights_[:24:3].any()
    model = wrap(asking(sample_weight=True)).set_fit_request(sample_weight=False)
    model.set_score_request(sample_weight=True)
    found = validated(model, sample_weight=WEIGHTS)
    assert found["estimator"][0].estimator_.weights_[:24:3].any()


@every
def test_direct_calls_need_no_request_and_unknown_names_are_refused(wrap):
    for inner in (asking(), asking(sample_weight="trust")):
        assert not wrap(inner).fit(X, Y, WEIGHTS, GROUPS).estimator_.weights_[::3].any()
    with pytest.raises(TypeError, match="trsut"):
        wrap(inner).fit(X, Y, trsut=WEIGHTS)
    sklearn.set_config(enable_metadata_routing=False)
    with pytest.raises(TypeError, match="enable_metadata_routing"):
        wrap(inner).fit(X, Y, trust=WEIGHTS)


@both
def test_bands_follow_aliases_and_declined_weights(wrap):
    expected = band(wrap(asking()).fit(X, Y, WEIGHTS, GROUPS))
    aliased = asking(sample_weight="trust", groups="site")
    for inner in (aliased, make_pipeline(aliased), TransformedTargetRegressor(aliased)):
        assert_allclose(band(wrap(inner).fit(X, Y, trust=WEIGHTS, site=list(GROUPS))), expected)
    declined = wrap(asking(sample_weight=False)).fit(X, Y, WEIGHTS)
    assert_allclose(band(declined), band(wrap(asking()).fit(X, Y)))


@both
def test_weights_for_another_step_do_not_weigh_the_bands(wrap):
    def fitted(request):
        scaler = StandardScaler().set_fit_request(sample_weight=True)
        return wrap(make_pipeline(scaler, asking(sample_weight=request))).fit(X, Y, WEIGHTS)

    assert_allclose(band(fitted("trust")), band(fitted(False)))


@both
def test_declined_groups_serve_the_bands_alone(wrap):
    model = wrap(asking(groups=False).set_params(cv=KFold(2)))
    fitted = validated(model, GroupKFold(2), groups=GROUPS)["estimator"][0]
    train = next(GroupKFold(2).split(X, Y, GROUPS))[0]
    assert_allclose(band(fitted), band(model.fit(X[train], Y[train], groups=GROUPS[train])))
    assert_allclose(fitted.predict(X), model.fit(X[train], Y[train]).predict(X))
    assert not np.allclose(band(fitted), band(model))


def test_an_alias_passes_through_nested_wrappers_and_a_search():
    search = GridSearchCV(ForwardSelection(asking(sample_weight="trust")), {}, cv=FIRST_HALF)
    model = INTERVALS[0](search).fit(X, Y, trust=WEIGHTS)
    assert not model.estimator_.best_estimator_.estimator_.weights_[::3].any()
