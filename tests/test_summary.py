import numpy as np
import pandas as pd
import pytest
from problems import problem, random_curves, values
from skfda import FDataGrid
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import KFold, TimeSeriesSplit

from skfda_robustpls import RobustFPLSRegression, RobustNonlinearRegression

both = pytest.mark.parametrize("regressor", [RobustFPLSRegression, RobustNonlinearRegression])


@both
def test_figures_and_report(regressor):
    data, new = problem(300, noise=2), problem(1000, 1, noise=2)
    data.response[:10] += 40
    data.x1[[20, 30, 40], 7] = -999

    def frame(d):
        return pd.DataFrame({"a": d.X[0], "<b>": d.X[1], "site": list("uv") * (len(d.x1) // 2)})

    model = regressor().fit(frame(data), data.y, sample_weight=np.arange(300) < 295)
    summary = model.summary()
    assert (summary.n_used, summary.n_rejected, summary.n_repaired_points) == (285, 10, 3)
    assert summary.repaired_points.tolist() == [3, 0, 0, 0]
    assert summary.importances.to_dict() == dict(
        zip(frame(data), model.feature_importances_, strict=True)
    )
    assert summary.basis_sizes.tolist()[1:] == [31, 0, 25]
    errors = values(model.predict(frame(new))) - new.response
    assert summary.cv_r2 == pytest.approx(
        1 - np.mean(errors**2) / new.response.var(axis=0).mean(), abs=0.04
    )
    assert summary.beats_mean
    assert (summary.nonlinear_share is None) == (regressor is RobustFPLSRegression)
    assert "285 used, 10 rejected" in str(summary)
    assert f"{summary.cv_r2:.3f}" in repr(summary)
    assert "&lt;b&gt;" in summary._repr_html_()
    assert "no better" not in str(summary)


@both
def test_noise_is_not_flattered_by_the_tuning(regressor):
    found = []
    for seed in range(8):
        rng, s = np.random.default_rng(seed), np.linspace(0, 1, 20)
        X = [FDataGrid(random_curves(rng, 40, s, 8), s) for _ in range(4)]
        found.append(regressor().fit(X, rng.normal(size=40)).summary())
    assert np.mean([summary.cv_r2 for summary in found]) < 0.02
    assert sum("no better than the mean" in str(summary) for summary in found) >= 7


def test_the_luckiest_of_many_settings_is_not_taken_for_skill():
    found = []
    for seed in range(16):
        rng = np.random.default_rng(seed)
        X, y = FDataGrid(rng.normal(size=(25, 30))), rng.normal(size=25)
        found.append(RobustFPLSRegression().fit(X, y).summary().cv_r2)
    assert np.mean(found) < 0


@both
def test_groups_and_given_folds_decide_what_is_held_out(regressor):
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(40), 3)
    X, y = (rng.normal(size=(40, k))[groups] + 0.05 * rng.normal(size=(120, k)) for k in (60, 10))
    assert regressor(cv=KFold(20, shuffle=True, random_state=0)).fit(X, y).summary().cv_r2 > 0.8
    assert not regressor().fit(X, y, groups=groups).summary().beats_mean
    assert not regressor(cv=TimeSeriesSplit(4)).fit(X, y).summary().beats_mean


def test_components_and_penalties():
    data = problem(60, noise=3)
    model = RobustFPLSRegression(4, regularization_X=None).fit(data.X, data.y)
    summary = model.summary()
    assert (summary.n_components, summary.penalties["s"]) == (4, None)
    assert summary.penalties["t"] > 0
    assert model.fit(data.x1, data.response[:, 0]).summary().penalties == {}
    with pytest.raises(NotFittedError):
        RobustFPLSRegression().summary()


def test_r2_is_weighted_and_counts_what_the_basis_leaves_out():
    data, weights = problem(400, noise=0), np.tile([9, 1], 200)
    noise = (
        np.random.default_rng(1).normal(size=data.response.shape) * np.tile([2, 4], 200)[:, None]
    )
    data.response += noise
    model = RobustFPLSRegression(method="simpls", weight_basis_Y=5).fit(data.X, data.y, weights)
    deviations = data.response - np.average(data.response, axis=0, weights=weights)
    expected = 1 - np.sum(weights @ noise**2) / np.sum(weights @ deviations**2)
    assert model.summary().cv_r2 == pytest.approx(expected, abs=0.02)


def test_the_nonlinear_share_tells_a_bend_from_a_line():
    rng = np.random.default_rng(0)
    X, noise = rng.normal(size=(100, 3)), rng.normal(0, 0.1, 100)
    straight, bent = (
        RobustNonlinearRegression().fit(X, y + noise).summary().nonlinear_share
        for y in (X.sum(axis=1), X[:, 0] ** 2)
    )
    assert straight < 0.5
    assert bent > 0.9


def test_it_cautions_when_much_of_a_variable_was_set_aside():
    data = problem(100)
    data.x1[5, 7], data.response[3] = -999, data.response[3] + 50
    assert RobustFPLSRegression().fit(data.X, data.y).summary().cautions == ()
    data.x1[np.random.default_rng(0).random(data.x1.shape) < 0.15] = -999
    data.response[:25] += 50
    summary = RobustFPLSRegression().fit(data.X, data.y).summary()
    (repair, rejection), share = summary.cautions, summary.repaired_points["x0"] / data.x1.size
    assert f"repair took {share:.0%} of the points at which x0 varies" in repair
    assert "the rejected curves hold much of the variation of y (" in rejection
    assert repair in str(summary)
    assert rejection in summary._repr_html_()
