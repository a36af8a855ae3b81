"""Records as they come: late clocks, blank and text columns, odd names, and rows still to add."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skfda import FDataGrid
from test_tables import BERLIN, assert_same, grid, matrix, series, visits

from skfda_robustpls import RobustFPLSRegression, RobustFunctionalRegression
from skfda_robustpls.tables import previous, to_curves, to_table
from skfda_robustpls.terms import Concurrent, Whole


def meters(**options):
    parts = {"a": series(**options), "b": series(**options) + 1000}
    return pd.concat(parts, names=["meter"])


@pytest.mark.parametrize(
    ("start", "freq", "seconds", "zone"),
    [
        ("2024-05-01", "h", (0, 5), None),
        ("2024-05-01", "15min", (-20, 20), None),
        ("2024-05-01 00:51", "h", (0, 9), None),
        ("2024-10-25", "h", (1, 90), BERLIN),
    ],
)
def test_readings_a_little_off_their_schedule_are_on_it(start, freq, seconds, zone):
    table = meters(start=start, periods=200, freq=freq, tz=zone).reset_index()
    late = pd.to_timedelta(np.random.default_rng(0).integers(*seconds, len(table)), unit="s")
    found, expected = (
        to_table(to_curves(own, time="time", by="meter", period="1D")["load"])
        for own in (table.assign(time=table["time"] + late), table)
    )
    assert_same(found, expected)


def test_many_late_meters_do_not_make_a_schedule_of_seconds():
    table = pd.concat(dict.fromkeys(range(20), series()), names=["meter"]).reset_index()
    table["time"] += pd.to_timedelta(np.random.default_rng(0).integers(0, 5, len(table)), unit="s")
    assert_array_equal(
        grid(to_curves(table, time="time", by="meter", period="1D")["load"]), range(24)
    )


def test_times_that_are_kept_every_day_are_not_moved():
    table = series()
    table.index += pd.to_timedelta(3 * (table.index.hour == 9), unit="min")
    assert_same(to_table(to_curves(table, period="1D")["load"]), table["load"])


@pytest.mark.parametrize("time", ["10:17:00", "10:00:02", "23:40:00"])
def test_a_stray_reading_is_left_out_with_a_warning(time):
    table = series(periods=240)
    stray = pd.DataFrame({"load": -1.0}, pd.DatetimeIndex([f"2024-05-03 {time}"], name="time"))
    with pytest.warns(UserWarning, match=f"'load' has 1 reading.*2024-05-03 {time}"):
        days = to_curves(pd.concat([table, stray]), period="1D")
    assert_same(to_table(days["load"]), table["load"])


def test_a_rare_point_in_step_is_no_stray():
    years = to_curves(series("2021", 6 * 365 + 1, "D"), period="YS")
    assert len(grid(years["load"])) == 366


@pytest.mark.parametrize("step", ["1h", "15min"])
def test_times_that_end_their_intervals_repeat_at_a_clock_change(step):
    table = series("2024-11-02", 200, step, "America/New_York")
    table.index = table.index.tz_localize(None) + pd.Timedelta(step)
    back = to_table(to_curves(table, period="1D")["load"]).dropna()
    assert_same(back, table["load"].groupby("time").mean())


def test_business_days_skip_weekends():
    table = series("2024-05-02", 24 * 6, tz=BERLIN)  # from a Thursday
    with pytest.warns(UserWarning, match="48 row.*weekends"):
        column = to_curves(table, period="B")["load"]
    assert_array_equal(matrix(previous(column))[:, 0], [np.nan, 0, 24, 96])
    assert_same(to_table(column), table["load"][table.index.day_of_week < 5])
    with pytest.raises(ValueError, match="bdate_range"):
        previous(column.asfreq("D"))


@pytest.mark.parametrize(
    ("levels", "names"),
    [
        (["clear", "rain"], ["rain"]),
        ([None, "rain"], ["rain"]),
        ([np.nan, 1.0], ["sky"]),
        (["snow", "clear", "rain"], ["clear", "rain", "snow"]),
    ],
)
def test_labels_that_vary_become_curves_of_0_and_1(levels, names):
    sky = pd.Series(levels).sample(96, replace=True, random_state=0).to_numpy()
    curves = to_curves(series().assign(sky=sky), period="1D")["sky"].array
    assert list(curves.coordinate_names) == names
    expected = [sky == (1 if name == "sky" else name) for name in names]
    assert_array_equal(curves.data_matrix.reshape(96, -1).T, expected)


def test_subjects_that_by_does_not_name_are_refused():
    with pytest.raises(ValueError, match=r"'meter' has two different readings, '.' and '.'.*in by"):
        to_curves(meters().reset_index(), time="time", period="1D")


@pytest.mark.parametrize("marks", [[1.0], [True], ["holiday"], ["Easter", "May Day"]])
@pytest.mark.parametrize("terms", [None, [Concurrent("x"), Whole("off")]], ids=["pls", "stated"])
def test_a_blank_beside_marks_is_a_value(marks, terms):
    rng, is_off = np.random.default_rng(0), np.arange(48) % 4 == 1
    x, off = rng.normal(size=(48, 1)) + np.zeros(6), pd.Series([None] * 48, dtype=object)
    off[is_off] = np.resize(marks, 12).tolist()
    y = x - 3 * is_off[:, None] + 0.05 * rng.normal(size=x.shape)
    X = pd.DataFrame({"x": FDataGrid(x), "off": off.infer_objects()})
    model = RobustFunctionalRegression(terms) if terms else RobustFPLSRegression()
    model = pickle.loads(pickle.dumps(model.fit(X, FDataGrid(y))))
    assert_allclose(model.predict(X).data_matrix[..., 0], y, atol=0.3)
    assert X["off"].isna().sum() == 36
    for blank in (None, np.nan):
        assert_allclose(model.predict(X[:1].assign(off=blank)).data_matrix[0, :, 0], y[0], atol=0.3)


@pytest.fixture(params=["grid", "irregular"])
def days(request):
    if request.param == "grid":
        return to_curves(meters(), by="meter", period="1D")
    table = visits(4).assign(t=lambda t: t["id"] + t["age"])[["t", "dose"]]
    table = pd.concat({"a": table, "b": table.add([0.001, 1000])}, names=["meter"])
    return to_curves(table.rename(columns={"dose": "load"}), time="t", by="meter", period=1)


def test_pandas_adds_and_moves_rows(days):
    days, known = pickle.loads(pickle.dumps(days)), days.iloc[[0, 1, 2, 4, 5, 6]].copy()
    is_new = [False, False, False, True] * 2
    joined = pd.concat([pd.DataFrame(index=days.index[is_new]), known]).sort_index()
    for longer in (known.reindex(days.index), joined, days[[]].join(known)):
        assert longer["load"].isna().tolist() == is_new
        assert longer.dropna().index.equals(known.index)
        assert_same(
            to_table(previous(longer["load"])).dropna(), to_table(previous(days["load"])).dropna()
        )
    assert days["load"].shift(-2).isna().tolist() == [False] * 6 + [True] * 2
    by_rows = days.groupby("meter")["load"].shift()
    assert_same(to_table(by_rows).dropna(), to_table(previous(days["load"])).dropna())


def test_loc_adds_an_empty_row():
    days = to_curves(series().assign(fee=1.0), period="1D")
    days.loc[pd.Timestamp("2024-05-05")] = np.nan
    assert days["load"].isna().tolist() == [False] * 4 + [True]
    assert_same(to_table(days["load"]).dropna(), series()["load"])


def test_columns_of_curves_add_and_compare_as_scikit_fdas_do(days):
    load = days["load"]
    assert_same(to_table(3 * load - load / 2), 2.5 * to_table(load))
    assert (load == load.copy()).all()
    assert load.equals(load.copy())


def test_a_column_on_a_grid_is_still_scikit_fdas():
    curves = to_curves(series(), period="1D")["load"].array
    plain = FDataGrid(curves.data_matrix, curves.grid_points, domain_range=(0, 24))
    assert (curves == plain).all()
    assert (plain == curves).all()
    assert_array_equal(curves.shift(1).data_matrix, plain.shift(1).data_matrix)


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (meters(start="2024-10-24", periods=145, tz=BERLIN), {"by": "meter", "period": "1D"}),
        (series("2022-10", 48, "MS"), {"period": "YS-OCT"}),
        (series("2024-01-07", 28, "D"), {"period": "W-SAT"}),
        (series("2024-05-02", 200).query("time.dt.day_of_week < 5"), {"period": "B"}),
        (series().set_axis(range(96)), {"period": 24}),
    ],
)
def test_curves_that_look_ahead_keep_their_own_times(table, options):
    column = to_curves(table, **options)["load"]
    ahead = previous(column, -2).dropna()
    for back in (to_table(ahead), to_table(ahead.array, ahead.index)):
        assert_same(back, to_table(column)[back.index])
    assert to_table(previous(column)).index.equals(to_table(column).index)
    assert previous(previous(column), -1).array.argument_names == column.array.argument_names


def test_a_forecast_is_dated_as_its_response_and_the_model_names_no_column():
    table = series(periods=240)
    days = to_curves(table + np.random.default_rng(0).normal(size=(240, 1)), period="1D")
    model = RobustFPLSRegression().fit(days[:-1], previous(days["load"], -1)[:-1])
    assert b"_tables" not in pickle.dumps(model)
    for forecast in (model.predict(days[-1:]), model.predict(days[-1:]).array):
        assert list(to_table(forecast).index) == list(series("2024-05-11", 24).index)


@pytest.mark.parametrize(
    "name", [0, "", " t ", "`0`", "t (hours elapsed)", "t (days since 2020-01-01)", "t [day +1]"]
)
@pytest.mark.parametrize("times", [[0, 7, 30], pd.date_range("2024", periods=3)])
def test_the_name_of_the_times_is_only_a_name(name, times):
    table = pd.DataFrame({"id": np.repeat([1, 2], 3), name: [*times] * 2, "collect": range(6)})
    back = to_table(to_curves(table, time=name, by="id")["collect"]).reset_index()
    assert back.to_dict("list") == table.to_dict("list")


def test_days_in_another_zone_are_not_misdated():
    with pytest.raises(ValueError, match="do not start on its clock, that of UTC"):
        to_table(to_curves(series(tz=BERLIN), period="1D").tz_convert("UTC"))


def test_arrow_times_keep_their_zone():
    pytest.importorskip("pyarrow")
    table = series(tz=BERLIN).reset_index().convert_dtypes(dtype_backend="pyarrow")
    assert str(to_table(to_curves(table, time="time", period="1D")["load"]).index.tz) == BERLIN


def test_long_ids_are_never_merged():
    ids = [2**60 + 1, 2**60 + 1, 2**60 + 2, 2**60 + 2, None]
    table = {"id": ids, "week": [0, 2, 1, 3, None], "weight": [1.0, 2, 3, 4, None]}
    assert to_curves(pl.DataFrame(table), time="week", by="id").index.tolist() == ids[1:3]
    with pytest.raises(ValueError, match="'id' holds floats too large"):
        to_curves(pd.DataFrame(table), time="week", by="id")


@pytest.mark.parametrize("kind", ["M8[s]", str])
def test_dates_stored_as_categories_are_dates(kind):
    table = series()
    table["date"] = table.index.normalize().astype(kind).astype("category")
    assert_array_equal(
        matrix(previous(to_curves(table, by="date")["load"]))[:, 0], [np.nan, 0, 24, 48]
    )
