"""Dates and subjects in the index: forecasts follow each series."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from problems import rms
from records import HOURS, NOISE, last_week, panel, record, rows, step
from skfda import FDataGrid
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skfda_robustpls import FaultyPointImputer, RobustFPLSRegression, RobustFunctionalRegression
from skfda_robustpls._curves.reading import read_predictors
from skfda_robustpls._models.drift.smoothing import Record, local_fits
from skfda_robustpls._tables.calendar import Calendar
from skfda_robustpls.terms import Concurrent

STEADY, RISING = np.zeros(100), np.linspace(0, 5, 100)


def fit(days, *terms, **arguments):
    return RobustFunctionalRegression(*terms, **arguments).fit(days[["x"]], days["y"])


def error(model, days):
    return rms(rows(model.predict(days[["x"]])) - rows(days["signal"]))


@pytest.fixture(scope="module")
def stepped():
    past, future = last_week(panel(north=step(100, 28, 4), south=STEADY))
    return fit(past), past, future


def test_a_local_fit_is_an_exponentially_weighted_regression():
    rng, times = np.random.default_rng(0), np.arange(40.0)
    fitted = rng.normal(size=(40, 1))
    residuals = 3 + 0.5 * fitted + rng.normal(0, 1e-3, (40, 1))
    found = local_fits(Record(times, residuals, fitted, np.ones(40)), np.array([39]), [8])
    slope, intercept = np.polyfit(fitted[:, 0], residuals[:, 0], 1, w=2 ** (times / 16))
    assert found.gains[0, 0] == pytest.approx(slope, abs=1e-3)
    assert found.offsets[0, 0, 0] == pytest.approx(intercept, abs=5e-3)


def test_a_change_that_lasts_is_followed_in_its_own_series_alone(stepped):
    model, _, future = stepped
    assert error(model, future.loc[["north"]]) < NOISE / 2
    assert error(model, future.loc[["south"]]) < NOISE / 4


def test_the_summary_dates_a_change_and_calls_no_day_of_it_wrong(stepped):
    model, past, _ = stepped
    assert model.summary().changes == ("from 2024-03-13 in north",)
    assert "from 2024-03-13 in north" in repr(model.summary())
    assert not model.summary().cautions
    assert model.outliers_.sum() <= 1
    assert model.weights_[72:93].min() > 0.3
    assert (model.diagnose(past[["x"]], past["y"])["kind"] == "vertical outlier").sum() <= 3


def test_drift_can_be_turned_off_for_a_baseline(stepped):
    _, past, future = stepped
    model = fit(past, drift=False)
    saving = rows(future["signal"]) - rows(model.predict(future[["x"]]))
    assert saving[:7].mean() == pytest.approx(4, abs=0.1)
    assert not model.summary().follows_drift
    with pytest.raises(ValueError, match="drift"):
        fit(past, drift="yes")


@pytest.mark.parametrize(
    ("level", "n_days"), [(RISING, 1), (RISING, 3), (step(100, 50, 3), 5)], ids=["1", "3", "5"]
)
@pytest.mark.parametrize("fault", [-3, 1e30])
def test_a_few_faulty_days_are_not_followed(level, n_days, fault):
    past, future = last_week(record(level))
    clean = fit(past)
    rows(past["y"])[-n_days:] += fault
    model = fit(past)
    assert error(model, future) < error(clean, future) + 0.1 * 3
    assert model.summary().changes == clean.summary().changes


def test_a_change_of_slope_is_followed():
    past, future = last_week(record(STEADY, gain=1 + np.linspace(0, 1, 100)))
    assert error(fit(past), future) < 0.5 * error(fit(past, drift=False), future)


def test_a_steady_record_gets_no_correction():
    assert not any(fit(record(STEADY[:60], seed)).summary().follows_drift for seed in range(5))


def test_a_few_dozen_curves_are_enough():
    past, future = last_week(record(np.linspace(0, 8, 43)))
    assert error(fit(past), future) < 0.6 * error(fit(past, drift=False), future)


@pytest.mark.parametrize("regressor", [RobustFPLSRegression, RobustFunctionalRegression])
@pytest.mark.parametrize("cv", [None, 3])
def test_the_order_of_dated_rows_changes_nothing(regressor, cv):
    days, weights = panel(north=RISING[:30], south=-RISING[:30]), np.arange(60) % 7
    order = np.random.default_rng(0).permutation(60)
    one, other = (
        regressor(cv=cv).fit(days[["x"]].iloc[k], days["y"].iloc[k], weights[k])
        for k in (np.arange(60), order)
    )
    assert_allclose(*(rows(model.predict(days[["x"]])) for model in (one, other)), atol=1e-9)
    assert_allclose(one.weights_[order], other.weights_, atol=1e-9)


@pytest.mark.parametrize("left_out", [slice(0, 7), slice(70, 85)], ids=["before", "inside"])
def test_dates_before_or_inside_the_training_range(left_out):
    days = record(RISING)
    known, wanted = days.drop(days.index[left_out]), days.iloc[left_out]
    assert error(fit(known), wanted) < 0.5 * error(fit(known, drift=False), wanted)


def test_a_prediction_depends_on_its_own_row_alone(stepped):
    model, past, future = stepped
    X = pd.concat([future, past.iloc[::20]])[["x"]]
    together, restored = rows(model.predict(X)), pickle.loads(pickle.dumps(model))
    for row in (0, 8, 15, 18):
        assert_allclose(rows(restored.predict(X.iloc[[row]]))[0], together[row], atol=1e-9)


def test_a_new_series_gets_no_correction_and_an_unnamed_one_a_warning(stepped):
    model, _, future = stepped
    south = future.loc[["south"]]
    assert error(model, south.rename(index={"south": "west"})) < NOISE / 4
    assert error(model, future.loc[["north"]].swaplevel()) < NOISE / 2
    with pytest.warns(UserWarning, match="which series.*site"):
        assert error(model, future.loc["south"]) < NOISE / 4


@pytest.mark.parametrize(
    "convert",
    [
        lambda dates: dates.tz_localize("Europe/Berlin"),
        lambda dates: dates.to_period("D"),
        lambda dates: pd.Index(dates.date),
        lambda dates: dates.strftime("%Y-%m-%d"),
        lambda dates: dates - dates[0],
        lambda dates: pd.date_range("1990", periods=len(dates), freq="MS"),
        lambda dates: pd.bdate_range("2024", periods=len(dates)),
        lambda dates: pd.Index(1900 + np.arange(len(dates)), name="year"),
        lambda dates: pd.MultiIndex.from_arrays([dates.month.rename("month"), dates]),
    ],
    ids=["zone", "period", "date", "text", "elapsed", "months", "business", "years", "month too"],
)
def test_dates_of_every_kind_give_the_order(convert):
    days = record(step(63, 24, 4))
    days = days.set_axis(convert(days.index))
    assert error(fit(days.iloc[59::-1], [Concurrent("x")], drift=True), days.iloc[60:]) < NOISE


def test_a_column_of_labels_tells_series_apart_where_dates_repeat():
    past, future = (part.reset_index("site") for part in last_week(panel(a=RISING, b=-RISING)))
    model = RobustFunctionalRegression().fit(past[["x", "site"]], past["y"])
    assert rms(rows(model.predict(future[["x", "site"]])) - rows(future["signal"])) < 0.7


def test_new_rows_without_dates_follow_the_end():
    past, future = last_week(record(RISING))
    undated = future.reset_index(drop=True)
    assert error(fit(past.iloc[::-1]), undated) < 0.7
    assert error(fit(past.reset_index(drop=True)), undated) < 0.7


def test_stated_terms_follow_drift_only_on_request(stepped):
    _, past, future = stepped
    assert not fit(past, [Concurrent("x")]).summary().follows_drift
    model = fit(past, [Concurrent("x")], drift=True)
    parts = model.predict_terms(future[["x"]])
    assert parts.columns.tolist() == ["Concurrent(x)", "intercept", "drift"]
    assert_allclose(sum(rows(parts[name]) for name in parts), rows(model.predict(future[["x"]])))
    assert_allclose(rows(parts["drift"]).reshape(2, -1).mean(axis=1), [4, 0], atol=0.1)


@pytest.mark.parametrize("form", ["numbers", "two coordinates", "gaps"])
def test_other_forms_of_y(form):
    past, future = last_week(record(step(80, 28, 4)))
    y = rows(past["y"])
    y = {
        "numbers": y[:, 0],
        "two coordinates": FDataGrid(np.dstack([y, -100 * y]), HOURS),
        "gaps": FDataGrid(np.where(np.random.default_rng(0).random(y.shape) < 0.2, np.nan, y)),
    }[form]
    found = RobustFunctionalRegression().fit(past[["x"]], y).predict(future[["x"]])
    first = found if form == "numbers" else rows(found)[:, 0]
    assert rms(first - rows(future["signal"])[:, 0]) < NOISE


def test_one_change_among_many_short_series_is_found():
    levels = {f"site {k}": step(47, 21, 5 * (k == 7)) for k in range(25)}
    past, future = last_week(panel(**levels))
    model = fit(past, [Concurrent("x")], drift=True)
    assert model.summary().changes == ("from 2024-01-27 in site 7",)
    assert error(model, future) < NOISE / 4


def test_dates_are_read_through_pipelines_and_searches(stepped):
    _, past, future = stepped
    past, inner = past.sample(frac=1, random_state=0), RobustFunctionalRegression([Concurrent("x")])
    search = GridSearchCV(inner, {"drift": [False, True]}, cv=KFold(2))
    model = make_pipeline(FaultyPointImputer(), search).fit(past[["x"]], past["y"])
    assert error(model, future) < NOISE / 2


def test_y_gives_the_dates_that_a_transformer_has_dropped():
    past, future = last_week(record(RISING))
    newest_first = past.iloc[::-1]
    model = make_pipeline(StandardScaler(), RobustFunctionalRegression())
    model.fit(rows(newest_first["x"]), newest_first["y"])
    assert rms(rows(model.predict(rows(future["x"]))) - rows(future["signal"])) < 0.7


def calendar_of(index, **columns):
    X = pd.DataFrame({"x": FDataGrid(np.ones((len(index), 2))), **columns}).set_axis(index)
    return Calendar.of(read_predictors(X), None, np.arange(len(X)))


DATES = pd.date_range("2024", periods=120)


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(["a", pd.NA, *DATES.astype(str)], dtype=object),
        pd.Index([*DATES.date, "total"]),
        pd.Index([*DATES.astype(str), "2025-01-01T00:00+02:00"]),
        pd.Index(np.arange(120) % 52, name="week"),
    ],
    ids=["missing name", "total", "offset", "weeks of years"],
)
def test_an_index_that_only_looks_like_dates_is_taken_by_position(index):
    assert calendar_of(index) is None


def test_record_numbers_are_no_series_and_a_repeated_row_merges_none():
    assert calendar_of(pd.MultiIndex.from_arrays([range(120), DATES])).keys == [()]
    index, sites = DATES.append(DATES).append(DATES[:1]), ["a"] * 120 + ["b"] * 121
    assert calendar_of(index, site=sites).keys == [("a",), ("b",)]
