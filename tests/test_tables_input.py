"""A table is read in the one way that it can be, or refused with the cause."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from skfda.representation.basis import MonomialBasis

from skfda_robustpls.tables import previous, to_curves, to_table

TIMES = pd.date_range("2024-03-12 00:30", periods=4, freq="12h")
TABLE = pd.DataFrame({"time": TIMES, "load": [1.0, 2, 3, 4]})


def days(table=TABLE, **options):
    return to_curves(table, **{"time": "time", "period": "1D", **options})


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S",
        " %Y/%m/%d  %H:%M ",
        "%d.%m.%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d %b %Y, %H:%M",
        "%A, %B %d, %Y %I:%M%p",
        "%Y-%m-%d %H:%M:%S.000Z",
        "%Y-%m-%d %H:%M-0330",
    ],
)
def test_text_that_has_one_reading(form):
    back = to_table(days(TABLE.assign(time=TIMES.strftime(form)))["load"])
    assert list(back.index.tz_localize(None)) == list(TIMES)
    offset = {"Z": pd.Timedelta(0), "0": pd.Timedelta(minutes=-210)}.get(form[-1])
    assert back.index[0].utcoffset() == offset


def test_times_of_day_as_text():
    table = TABLE.assign(date=TIMES.date, time=["9:30", "10:15"] * 2)
    assert_array_equal(
        days(table, by="date", period=None)["load"].array.grid_points[0], [9.5, 10.25]
    )


def test_blank_rows_repeated_rows_and_boxed_numbers_change_nothing():
    table = TABLE.assign(load=[Decimal(1), 2, 3.0, 4], fee=pd.array([None, 7, None, None]))
    frame = days(pd.concat([table, table.iloc[1:3]], ignore_index=True).reindex(range(8)))
    assert_array_equal(frame["load"].array.data_matrix[..., 0], [[1, 2], [3, 4]])
    assert frame["fee"].tolist() == [7, pd.NA]


def test_polars_categories_and_nulls():
    codes = pl.Series(["1", "1", "2", "2"], dtype=pl.Categorical)
    frame = days(pl.DataFrame({"time": TIMES.values, "load": [1, None, 3, 4], "code": codes}))
    assert_array_equal(frame["load"].array.data_matrix[..., 0], [[1, np.nan], [3, 4]])
    assert frame["code"].tolist() == ["1", "2"]


@pytest.mark.parametrize(
    ("column", "values", "cause"),
    [
        ("time", ["01/02/2024 0:00", "01/02/2024 12:00"] * 2, "day first or the month first"),
        ("time", ["13/02/2024", "02/14/2024"] * 2, "mixes dates.*13/02/2024.*02/14/2024"),
        ("time", ["13.02.24 0:00", "14.02.24 12:00"] * 2, "the month or the year first"),
        ("time", ["2024-13-01 1:00 PM"] * 4, "no date"),
        ("time", ["2024-01-01 01:00", "now"] * 2, "'now', which is no date"),
        ("time", ["2024-01-01 01:00 CST"] * 4, "no date"),
        ("time", ["2024-01-01 01:00", "2024-01-01 02:00Z"] * 2, "with a zone"),
        ("time", ["2024-01-01 01:00+01:00", "2024-01-01 02:00-05:00"] * 2, "no one time zone"),
        ("time", ["1", "2", "3", "4"], "numbers stored as text"),
        ("time", [45000, 45000.5, 45001, 45001.5], "period must be a number"),
        ("time", [0, 1, 2, np.inf], "infinite"),
        ("time", [*TIMES[:3], pd.NaT], "empty in 1 rows.*position 3"),
        ("time", pd.date_range("2024", periods=4), "one time in each sample"),
        ("load", ["1,5", "2,5", "3,5", "4,5"], "numbers stored as text, such as '1,5'"),
        ("load", ["1.5", "2", "n.a.", "4"], "numbers stored as text, such as 'n.a.'"),
        ("load", ["$1,200", "$1,200", "$900", "$900"], "numbers stored as text"),
        ("load", TIMES, "neither numbers nor at most 20 labels"),
        ("load", [1j, 2, 3, 4], "real number"),
        ("load", [[1], [2], [3], [4]], "real number"),
    ],
)
def test_ambiguous_columns_are_refused_by_name(column, values, cause):
    with pytest.raises(ValueError, match=f"Column '{column}'.*{cause}"):
        days(TABLE.assign(**{column: values}))


@pytest.mark.parametrize(
    ("time", "zone", "n_readings"),
    [("2024-10-27 02:00", "UTC", 2), ("2024-10-23 02:00", None, 2), ("2024-10-27 02:00", None, 3)],
)
def test_different_readings_at_one_time_are_refused(time, zone, n_readings):
    times = pd.DatetimeIndex([time] * n_readings + ["2024-10-27 08:00"], tz=zone)
    with pytest.raises(ValueError, match=f"'load' has two different readings, 0.0 and 1.0.*{time}"):
        days(pd.DataFrame({"time": times, "load": range(len(times))}))


@pytest.mark.parametrize("period", ["1m", "24", "0h", "-1D", "2B", "C", 0, np.nan, True, [1]])
def test_unclear_periods_are_refused(period):
    with pytest.raises(ValueError, match="period must be a positive"):
        days(period=period)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: days(period=None), "Say what a sample is"),
        (lambda: days(period=24), "period needs a unit"),
        (lambda: days(time=None), "Pass time"),
        (lambda: days(time="Time"), "time names 'Time'"),
        (lambda: days(by="time"), "different columns"),
        (lambda: days(TABLE[:0]), "no rows"),
        (lambda: days(TABLE[["time"]]), "no column of readings"),
        (lambda: days(TABLE[["time", "load", "load"]]), "several columns"),
        (lambda: days(TABLE.to_numpy()), "must be a DataFrame"),
        (lambda: days(days(), time="day", period="W"), "already holds curves"),
        (lambda: days(TABLE.assign(id=["a", "A ", "b", "b"]), by="id"), "'id'.*'a' and 'A '"),
        (lambda: days(TABLE.assign(id=[*map(str, TIMES[:3]), "Total"]), by="id"), "'id'.*'Total'"),
        (lambda: days(TABLE.assign(id=["a", None, "b", "b"]), by="id"), "'id' is empty"),
        (lambda: days(TABLE.assign(id=[1, 1, 2, 2]), by="id", period=None), "how they line up"),
        (lambda: previous(days()["load"].array), "one column"),
        (lambda: previous(days()["load"], 0.5), "whole number"),
        (lambda: previous(days()["load"].reset_index(drop=True)), "no periods in its index"),
        (lambda: previous(days()["load"].iloc[[0, 0]]), "several samples"),
        (lambda: previous(pd.Series(1, pd.to_datetime(["2024-01-01", "2024-01-08"]))), "how long"),
        (lambda: to_table(TABLE), "holds no curves"),
        (lambda: to_table(days()["load"], TIMES), "each of the 2 curves"),
        (lambda: to_table(days()["load"], [0, 1]), "start of each day"),
        (lambda: to_table((days()["load"], days(period="W")["load"])), "differ"),
        (lambda: to_table(days()["load"].array.to_basis(MonomialBasis(n_basis=1))), "to_grid"),
    ],
)
def test_misuse_is_named(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()
