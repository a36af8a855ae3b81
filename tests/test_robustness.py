"""What the robust methods do with bad training curves."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from problems import S1, S2, T, problem, respond, rms, unit, values

from skfda_robustpls import RobustFPLSRegression
from skfda_robustpls.datasets import make_five_predictors

NEW = problem(300, seed=99)


def spoil(data, kind, rows):
    if kind == "shift":
        data.response[rows] += 20
    elif kind == "wave":
        data.response[rows] += 4 * np.sin(4 * np.pi * unit(T))
    elif kind == "ripple":  # too fast for the response's basis
        data.response[rows] += 4 * (-1) ** np.arange(len(T))
    elif kind == "spike":
        data.response[rows, 10:12] += 10
    elif kind == "leverage":
        data.x1[rows] += 8
    elif kind == "sentinel":
        data.x2[rows, 5:12] = -999
    elif kind == "fill value":
        data.x1[rows, 3], data.response[rows, 7] = 9.97e36, 9.97e36
    elif kind == "cluster":
        for array, offset in ((data.x1, 7), (data.x2, 7), (data.response, -20)):
            array[rows] = offset + 0.9 * np.median(array, axis=0) + 0.1 * array[rows]
    elif kind == "stuck":
        data.x1[rows], data.x2[rows], data.response[rows] = 0, 0, 0
    else:
        for part, other in zip(np.array_split(rows, len(KINDS) - 1), KINDS, strict=False):
            spoil(data, other, part)
    return data


KINDS = ("shift", "wave", "ripple", "spike", "leverage", "sentinel", "cluster", "stuck")
KINDS += ("fill value", "mixed")


@cache
def error_without_the_first(count):
    data = problem(120)
    return NEW.error(RobustFPLSRegression().fit([x[count:] for x in data.X], data.y[count:]))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n_bad", [24, 48], ids=["20%", "40%"])
def test_default_matches_a_fit_to_the_untouched_curves(kind, n_bad):
    data = spoil(problem(120), kind, np.arange(n_bad))
    model = RobustFPLSRegression().fit(data.X, data.y)
    assert NEW.error(model) < 1.3 * error_without_the_first(n_bad)
    is_repaired = model.diagnose(data.X, data.y)["repaired_points"].to_numpy() > 0
    may_be_repaired = kind in ("spike", "sentinel", "fill value", "mixed")
    assert (model.outliers_ | is_repaired & may_be_repaired)[:n_bad].mean() >= 0.95
    assert model.outliers_[n_bad:].mean() <= 0.02
    assert ((model.weights_ >= 0) & (model.weights_ <= 1)).all()


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "guarded"},
        {"method": "irsimpls", "max_components": 9},
        {"method": "irsimpls", "n_components": 8, "raf": "negative_exponential"},
        {"method": "irsimpls", "n_components": 8, "raf": "symmetric_chi_squared"},
        {"method": "simpls"},
    ],
    ids=str,
)
def test_shifted_responses_break_only_the_classical_fit(settings):
    clean, dirty = problem(150), spoil(problem(150), "shift", np.arange(30))
    before, after = (
        NEW.error(RobustFPLSRegression(**settings).fit(d.X, d.y)) for d in (clean, dirty)
    )
    assert after > 10 * before if settings["method"] == "simpls" else after < 1.5 * before


@pytest.mark.parametrize("method", ["guarded", "irsimpls"])
def test_samples_larger_than_the_search_subsample(method):
    data = spoil(problem(4000), "shift", np.arange(0, 4000, 5))
    model = RobustFPLSRegression(8, method=method, n_starts=2).fit(data.X, data.y)
    assert model.outliers_[::5].all()
    assert model.outliers_.sum() < 820
    assert NEW.error(model) < 0.05


def test_good_leverage_curves_cost_nothing():
    data, plain = problem(120), problem(120)
    data.x1[:12] = 5 + 5 * (data.x1[:12] - 5)
    data.response[:12] += respond(data.x1[:12], data.x2[:12]) - data.signal[:12]
    model = RobustFPLSRegression().fit(data.X, data.y)
    assert NEW.error(model) < 1.1 * NEW.error(RobustFPLSRegression().fit(plain.X, plain.y))
    assert model.outliers_[:12].sum() <= 1


def test_rejecting_nearly_half_warns():
    data = spoil(problem(100), "shift", np.arange(46))
    with pytest.warns(UserWarning, match="46 of 100 curves were rejected"):
        RobustFPLSRegression().fit(data.X, data.y)


@pytest.mark.parametrize("encode", [bool, float, str])
@pytest.mark.parametrize("effect", [0, 30])
def test_a_rare_level_is_no_outlier(encode, effect):
    data = spoil(problem(120), "shift", np.arange(100, 120))
    rare = np.arange(120) < 5
    data.response[rare] += effect
    X = pd.DataFrame({"a": data.X[0], "b": data.X[1], "rare": rare.astype(encode)})
    model = RobustFPLSRegression().fit(X, data.y)
    assert np.flatnonzero(model.outliers_).tolist() == list(range(100, 120))
    assert rms(values(model.predict(X))[rare] - data.signal[rare] - effect) < 0.3
    assert (model.diagnose(X, data.y)["kind"][rare] == "regular").all()


class TestDiagnose:
    @staticmethod
    def planted(seed):
        data = problem(150, seed)
        data.x1[:2] = 5 + 8 * np.cos(np.pi * unit(S1))
        data.response[:2] += respond(data.x1[:2], data.x2[:2]) - data.signal[:2]
        data.response[2:4] += 5
        data.x2[4:6] += 8 * np.cos(2 * np.pi * unit(S2))
        data.x1[6:8, 20:23] = -999
        index = [f"day {k}" for k in range(150)]
        return pd.DataFrame({"a": data.X[0], "b": data.X[1]}, index=index), data.y

    @pytest.mark.parametrize("seed", [0, 1], ids=["training curves", "new curves"])
    def test_each_kind_and_its_culprit(self, seed):
        model = RobustFPLSRegression(repair=False).fit(*self.planted(0))
        X, y = self.planted(seed)
        table = model.diagnose(X, y)
        assert table.index.equals(X.index)
        kinds = ["good leverage", "vertical outlier", "bad leverage", "bad leverage"]
        assert table["kind"].iloc[:8].tolist() == np.repeat(kinds, 2).tolist()
        assert table["predictor"].iloc[:8:2].fillna("").tolist() == ["a", "", "b", "a"]
        assert (table["kind"].iloc[8:] == "regular").mean() > 0.97

        without_y = model.diagnose(X)
        assert "residual_distance" not in without_y
        assert without_y["kind"].iloc[:8:2].tolist() == ["leverage", "regular", *["leverage"] * 2]

    def test_cutoffs_hold_for_new_curves_with_more_coordinates_than_curves(self):
        data, new = problem(25, x_noise=0.5), problem(300, seed=1, x_noise=0.5)
        model = RobustFPLSRegression(15, weight_basis_X=30).fit(data.X, data.y)
        assert (model.diagnose(new.X, new.y)["kind"] == "regular").mean() > 0.95


def with_number(number, effect, seed=0):
    data = problem(len(number), seed)
    data.response += effect * number[:, None]
    return [*data.X, number], data.y


@pytest.mark.parametrize("zero_share", [0, 0.3, 0.45, 0.7])
def test_skewed_and_mostly_zero_numbers_keep_their_informative_rows(zero_share):
    rng = np.random.default_rng(0)
    rain = rng.lognormal(size=200) * (rng.random(200) >= zero_share)
    model = RobustFPLSRegression().fit(*with_number(rain, 3))
    assert model.outliers_.mean() <= 0.02
    assert rms(model.coef_[2](T) - 3) < 0.1


@pytest.mark.parametrize(("zero_share", "n_coded"), [(0.7, 1), (0, 60)])
def test_missing_value_codes_in_a_numeric_column(zero_share, n_coded):
    rng = np.random.default_rng(0)
    X, y = with_number(rng.exponential(size=200) * (rng.random(200) >= zero_share), 3)
    X[2][:n_coded] = -999
    model = RobustFPLSRegression().fit(X, y)
    assert np.flatnonzero(model.outliers_).tolist() == list(range(n_coded))
    assert model.diagnose(X).loc[0, ["kind", "predictor"]].tolist() == ["leverage", "x2"]


def test_a_distant_group_on_the_model_is_kept():
    number = np.random.default_rng(5).normal(0, 0.1, 200) + 5 * (np.arange(200) < 60)
    model = RobustFPLSRegression().fit(*with_number(number, 4))
    assert model.outliers_.mean() <= 0.02
    assert rms(model.coef_[2](T) - 4) < 0.05


def test_a_labelled_group_may_lie_anywhere():
    data, group = problem(200), np.arange(200) < 70
    data.x1[group] += 50
    model = RobustFPLSRegression().fit([*data.X, group], data.y)
    assert model.outliers_.mean() <= 0.02
    assert rms(values(model.predict([*data.X, group])) - data.signal) < 0.15


def test_column_units_hide_no_outlier_and_change_no_prediction():
    data = problem(100)
    X, y = np.c_[data.x1[:, ::10], data.x2[:, ::10]], data.response[:, [3, 20]]
    y[:15, 0] += 10
    expected = RobustFPLSRegression(3).fit(X, y).predict(X)
    X[:, 0] *= 1e9
    model = RobustFPLSRegression(3).fit(X, y * [1, 1e6])
    assert model.outliers_[:15].all()
    assert rms(model.predict(X) / [1, 1e6] - expected) < 1e-6
    assert rms((X @ model.coef_[0] + model.intercept_) / [1, 1e6] - expected) < 1e-6


def test_a_response_that_is_nearly_always_one_value_warns():
    data = problem(100)
    y = np.maximum(data.response[:, 5] - np.quantile(data.response[:, 5], 0.97), 0)
    with pytest.warns(UserWarning, match="the model is a constant"):
        RobustFPLSRegression().fit(data.X, y)


@pytest.mark.parametrize("seed", [6, 18, 42])
def test_a_conflicting_group_does_not_get_in_piece_by_piece(seed):
    data = make_five_predictors(contamination=0.2, random_state=seed)
    assert RobustFPLSRegression().fit(data.X, data.y).outliers_[data.outliers].all()
