"""Tables become curves, and come back, with each reading at its own time."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skfda import FDataGrid
from sklearn.model_selection import TimeSeriesSplit, train_test_split

from skfda_robustpls import ConformalIntervals, RobustFPLSRegression
from skfda_robustpls.tables import previous, to_curves, to_table

BERLIN = "Europe/Berlin"


def series(start="2024-05-01", periods=96, freq="h", tz=None):
    times = pd.date_range(start, periods=periods, freq=freq, tz=tz, name="time")
    return pd.DataFrame({"load": np.arange(periods, dtype=float)}, times)


def visits(n_subjects=30, n_visits=8):
    rng = np.random.default_rng(0)
    subject = np.repeat(np.arange(n_subjects), n_visits)
    age, size = rng.random(len(subject)), rng.normal(size=n_subjects)[subject]
    return pd.DataFrame({"id": subject, "age": age, "dose": size + age, "level": 2 * size - age})


def matrix(column):
    return column.array.data_matrix[..., 0]


def grid(column):
    return column.array.grid_points[0]


def assert_same(found, expected):
    assert found.index.names == expected.index.names
    assert list(map(str, found.index)) == list(map(str, expected.index))
    assert_allclose(found, expected)


def test_shuffled_rows_with_gaps_match_a_pivot_and_are_left_alone():
    table = series().sample(frac=0.8, random_state=0)
    before = table.copy()
    days = to_curves(table, period="1D")
    wide = table.pivot_table("load", table.index.normalize(), table.index.hour)
    assert_array_equal(matrix(days["load"]), wide)
    assert_array_equal(grid(days["load"]), wide.columns)
    assert list(days.index) == list(wide.index)
    matrix(days["load"])[:] = 0
    pd.testing.assert_frame_equal(table, before)


def test_each_column_has_its_own_rate_or_stays_plain():
    table = series(periods=48)
    hour, day = table.index.hour, table.index.day
    table["wind"] = table["load"].where(hour % 6 == 0)
    table["fee"] = table["load"].where((hour == 12) & (day == 2))
    table["open"], table["holiday"], table["shift"] = (
        hour > 7,
        day == 1,
        np.where(day == 1, "a", "b"),
    )
    table["zone"], table["unknown"] = pd.Categorical(np.where(day == 1, "01", "02")), np.nan
    days = to_curves(table, period="1D")
    assert_array_equal(grid(days["wind"]), [0, 6, 12, 18])
    assert_array_equal(matrix(days["wind"]), [[0, 6, 12, 18], [24, 30, 36, 42]])
    assert_array_equal(matrix(days["open"]).sum(axis=1), [16, 16])
    assert_array_equal(matrix(days["unknown"]), np.full((2, 24), np.nan))
    assert_array_equal(days["fee"], [np.nan, 36])
    assert days[["holiday", "shift", "zone"]].values.tolist() == [
        [True, "a", "01"],
        [False, "b", "02"],
    ]
    assert (days["holiday"].dtype, days["zone"].dtype) == (bool, "category")
    back = to_table(days)
    assert_same(back[["load", "wind"]], table[["load", "wind"]])
    assert list(back["shift"]) == list(table["shift"])


@pytest.mark.parametrize(
    ("zone", "date", "hour", "n_hours"),
    [
        (BERLIN, "2024-03-31", 2, 23),
        (BERLIN, "2024-10-27", 2, 25),
        ("America/Sao_Paulo", "2017-10-15", 0, 23),
        ("America/Havana", "2023-11-05", 0, 25),
    ],
)
def test_clock_changes_keep_the_hour_and_the_timestamps(zone, date, hour, n_hours):
    table = series(pd.Timestamp(date) - pd.Timedelta(days=1), 2 * (48 + n_hours), "30min", zone)
    days = to_curves(table.iloc[::-1], period="1D")
    assert_array_equal(matrix(days["load"])[:, 16], table["load"].at_time("08:00"))
    changed = table["load"].at_time(f"{hour}:00")
    assert_array_equal(matrix(days["load"])[1, 2 * hour], changed[1:-1].mean())
    assert_array_equal(matrix(previous(days["load"]))[1:], matrix(days["load"])[:-1])
    expected = table["load"].groupby(table.index.tz_localize(None)).transform("mean")
    assert_same(to_table(days["load"]), expected)


@pytest.mark.parametrize(
    ("zone", "date", "starts_in_utc"),
    [
        # Midnight comes twice: at UTC-4, and an hour later at UTC-5.
        ("America/Havana", "2023-11-04", ["11-04 04:00", "11-05 04:00", "11-06 05:00"]),
        # Midnight never comes: the clock goes from UTC-3 to one o'clock at UTC-2.
        ("America/Sao_Paulo", "2017-10-14", ["10-14 03:00", "10-15 03:00", "10-16 02:00"]),
    ],
)
def test_a_day_is_labelled_by_its_first_instant(zone, date, starts_in_utc):
    days = to_curves(series(date, 70, tz=zone), period="1D")
    assert list(days.index.tz_convert("UTC").strftime("%m-%d %H:%M")) == starts_in_utc


@pytest.mark.parametrize("form", ["no zone", "text", "objects", "polars", "date column"])
def test_a_long_day_reads_alike_in_every_form(form):
    aware = series("2024-10-26", 73, tz=BERLIN)
    table, options = aware.reset_index(), {"period": "1D"}
    if form == "no zone":
        table["time"] = aware.index.tz_localize(None)
    elif form == "text":
        table["time"] = aware.index.astype(str)
    elif form == "objects":
        table["time"] = pd.Series([pd.Timestamp(str(time)) for time in aware.index], dtype=object)
    elif form == "polars":
        table = pl.DataFrame(
            {"time": aware.index.tz_convert(None).to_numpy(), "load": np.arange(73.0)}
        )
        table = table.with_columns(
            pl.col("time").dt.replace_time_zone("UTC").dt.convert_time_zone(BERLIN)
        )
    else:
        table["date"], options = aware.index.date, {"by": "date"}
    days = to_curves(table, time="time", **options)
    assert_array_equal(matrix(days["load"]).ravel(), np.r_[0:26, 26.5, 28:73])
    if form != "no zone":
        assert list(map(str, to_table(days["load"]).index)) == list(map(str, aware.index))


def test_a_date_and_an_hour_may_repeat_only_at_a_clock_change():
    times = series("2024-10-26", 73, tz=BERLIN).index
    table = pd.DataFrame({"date": times.date, "hour": times.hour, "load": np.arange(73.0)})
    days = to_curves(table, time="hour", by="date")
    assert_array_equal(matrix(days["load"]).ravel(), np.r_[0:26, 26.5, 28:73])
    table["date"] -= pd.Timedelta(days=3).to_pytimedelta()
    with pytest.raises(ValueError, match="two different readings"):
        to_curves(table, time="hour", by="date")


@pytest.mark.parametrize(
    ("times", "period", "first", "points"),
    [
        (pd.date_range("2024", periods=12, freq="15min"), "1h", "2024-01-01", [0, 15, 30]),
        (pd.date_range("2024", periods=12, freq="250ms"), "1s", "2024-01-01", [0, 0.25, 0.5]),
        (pd.date_range("1600", periods=12, freq="2h", unit="s"), "6h", "1600-01-01", [0, 2, 4]),
        (pd.date_range("2024-01-08", periods=21), "W", "2024-01-08", [0, 1, 2]),
        (pd.date_range("2024-01-07", periods=21), "W-SAT", "2024-01-07", [0, 1, 2]),
        (pd.date_range("2024-01-01", "2024-04-30"), "M", "2024-01-01", [0, 1, 2]),
        (pd.date_range("2022-10-01", "2025-09-30"), "YS-OCT", "2022-10-01", [0, 1, 2]),
        (pd.date_range("2023", periods=36, freq="MS"), "YS", "2023-01-01", [0, 1, 2]),
        (pd.date_range("2023", periods=36, freq="ME"), "QE", "2023-01-01", [0, 1, 2]),
        (pd.period_range("2023", periods=36, freq="M"), "year", "2023-01-01", [0, 1, 2]),
        (
            pd.period_range("2024", periods=72, freq="h"),
            pd.Timedelta("24h"),
            "2024-01-01",
            [0, 1, 2],
        ),
        (pd.timedelta_range(0, periods=9, freq="8h"), "1 day", "0 days", [0, 8, 16]),
        (pd.Index(np.arange(-24, 48)), 24, "-24", [0, 1, 2]),
        (pd.Index(np.arange(90) / 10), 0.3, "0.0", [0, 0.1, 0.2]),
    ],
)
def test_periods_have_their_units_and_come_back(times, period, first, points):
    load = pd.Series(np.arange(len(times), dtype=float), times.rename("t"), name="load")
    column = to_curves(load, period=period)["load"]
    assert str(column.index[0]).startswith(first)
    assert_allclose(grid(column)[:3], points)
    assert_array_equal(matrix(previous(column))[1:], matrix(column)[:-1])
    assert previous(column.iloc[::2]).isna().all()
    back = to_table(column)
    if times.dtype == float:
        assert_allclose(back.index, times)
        back.index = load.index
    assert_same(back, load)


@pytest.mark.parametrize(
    ("times", "points"),
    [
        (pd.Index([0.5, 1, 4]), [0.5, 1, 4]),
        (pd.to_timedelta(["1s", "2s", "4s"]), [1, 2, 4]),
        (pd.to_timedelta(["1h", "2h", "4h"]), [1, 2, 4]),
        (pd.date_range("2024-10-27 01:00", periods=3, freq="h", tz=BERLIN), [0, 1, 2]),
        (pd.date_range("2024-10-26", periods=3, tz=BERLIN), [0, 1, 2]),
        (pd.period_range("2024-01", periods=3, freq="M"), [0, 1, 2]),
    ],
)
def test_a_panel_shares_one_axis_and_comes_back(times, points):
    index = pd.MultiIndex.from_product([["a", "b"], [1, 2], times], names=["site", "run", "t"])
    load = pd.Series(np.arange(12.0), index, name="load")
    column = to_curves(load.iloc[::-1], by=["site", "run"])["load"]
    assert_array_equal(grid(column), points)
    assert_same(to_table(column), load)


@pytest.mark.skipif(pd.__version__ < "3", reason="it fails on some of dateutil's zone files")
def test_a_panel_keeps_a_zone_from_dateutil():
    table = series("2024-10-26", 3, "D", f"dateutil/{BERLIN}").assign(site="a")
    back = to_table(to_curves(table, by="site")["load"])
    assert list(map(str, back["a"].index)) == list(map(str, table.index))


def test_previous_goes_by_the_calendar_within_each_subject():
    parts = {"a": series().drop(series().index[24:48]), "b": series("2024-05-05", 48) + 100}
    table = pd.concat(parts, names=["meter"]).reset_index()
    day = table["time"].dt.day
    table["fee"], table["odd"], table["kind"] = day, day % 2 == 1, day.map("k{}".format)
    days = to_curves(table, time="time", by="meter", period="1D")
    days = pickle.loads(pickle.dumps(days.iloc[[4, 2, 0, 3, 1]]))  # b6, a4, a1, b5, a3
    nan = np.nan
    assert_array_equal(matrix(previous(days["load"]))[:, 8], [108, 56, nan, nan, nan])
    assert_array_equal(previous(days["fee"]), [5, 3, nan, nan, nan])
    assert_array_equal(previous(days["fee"], 2), [nan, nan, nan, nan, 1])
    assert_array_equal(previous(days["fee"], -1), [nan, nan, nan, 6, 4])
    assert previous(days["kind"]).fillna("").tolist() == ["k5", "k3", "", "", ""]
    assert previous(days["odd"]).dtype == "boolean"


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%d-%b-%Y", "%B %d, %Y"])
def test_previous_reads_dates_and_years_given_as_by(form):
    dates = pd.to_datetime(["2024-04-30", "2024-05-01", "2024-05-03"]).strftime(form)
    table = pd.DataFrame({"date": np.repeat(dates, 2), "t": [0, 1] * 3, "fee": [1, 1, 2, 2, 3, 3]})
    table["year"] = np.repeat([2020, 2021, 2023], 2)
    for by in ("date", "year"):
        assert_array_equal(previous(to_curves(table, time="t", by=by)["fee"]), [np.nan, 1, np.nan])


def test_previous_of_irregular_curves():
    table = visits().assign(t=lambda t: t["id"] + t["age"]).query("id != 5")
    column = to_curves(table[["t", "dose"]], time="t", period=1)["dose"]
    before = previous(column)
    assert_array_equal(before.loc[4].values[:, 0], table.query("id == 3").sort_values("t")["dose"])
    assert [day for day, curve in before.items() if np.isnan(curve.values).all()] == [0, 6]


def test_forecasts_and_bands_have_the_tables_timestamps():
    table = series("2024-09-01", 57 * 24 + 1, tz=BERLIN)
    rng = np.random.default_rng(0)
    table["heat"] = rng.normal(size=57)[pd.factorize(table.index.date)[0]] * (1 + table.index.hour)
    truth = 50 + 2 * table["heat"].loc["2024-10-27"]
    table["load"] = (50 + 2 * table["heat"] + rng.normal(0, 0.1, len(table))).drop(truth.index)
    days = to_curves(table, period="1D")
    days["yesterday"] = previous(days["load"])
    days = pickle.loads(pickle.dumps(days))
    known, tomorrow = days.dropna(subset="load"), days[days["load"].isna()].drop(columns="load")
    X, y = known.drop(columns="load"), known["load"]
    model = ConformalIntervals(RobustFPLSRegression(), cv=2).fit(X, y)

    predicted = model.predict(tomorrow)
    for forecast in (to_table(predicted), to_table(predicted.array)):
        assert list(map(str, forecast.index)) == list(map(str, truth.index))
        assert_allclose(forecast, truth, atol=1)
    bounds = model.predict_interval(tomorrow, 0.9)
    band = to_table(bounds)
    assert ((band["lower"] < forecast) & (forecast < band["upper"])).all()
    assert_same(to_table(bounds[1], tomorrow.index), band["upper"])
    for part in (
        train_test_split(y, random_state=0)[1],
        y.iloc[next(TimeSeriesSplit().split(y))[1]],
    ):
        back = to_table(part.array, part.index)
        assert len(back) == 24 * len(part)
        assert_same(back, table["load"][back.index])


def test_subjects_with_their_own_times_are_split_and_predicted_at_them():
    table = visits()
    truth = table.set_index(["id", "age"])["level"].sort_index()
    table.loc[table["id"] >= 27, "level"] = np.nan
    frame = to_curves(table.sample(frac=1, random_state=0), time="age", by="id")
    assert_same(to_table(frame["level"]).dropna(), truth.loc[:26])
    train, new = train_test_split(frame, test_size=3, shuffle=False)
    predicted = RobustFPLSRegression().fit(train[["dose"]], train["level"]).predict(new[["dose"]])
    found = to_table(predicted, new["level"])
    assert found.index.equals(truth.loc[27:].index)
    assert_allclose(found, truth.loc[27:], atol=0.3)


def test_irregular_data_never_fill_a_grid():
    table = visits(300, 100)
    tracemalloc.start()
    to_table(to_curves(table, time="age", by="id"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 300 * len(table) / 5


def test_other_curves_are_indexed_by_sample_and_point():
    values = np.arange(8.0).reshape(2, 2, 2)
    table = to_table(FDataGrid(values, [0, 0.5], coordinate_names=["u", "v"]))
    assert table.loc[(1, 0.5)].to_dict() == {"u": 6, "v": 7}
    assert not np.shares_memory(to_table(FDataGrid(values[0])).to_numpy(), values)
