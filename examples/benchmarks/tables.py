"""Time and memory of to_curves, previous and to_table on ten million shuffled rows."""

import argparse
import time
import tracemalloc

import numpy as np
import pandas as pd
from common import show

from skfda_robustpls.tables import previous, to_curves, to_table

ZONE = "Europe/Berlin"


def series(n_rows, rng):
    """One meter, read every minute."""
    times = pd.date_range("2005-01-01", periods=n_rows, freq="min", tz=ZONE)
    return pd.DataFrame({"time": times, "load": rng.normal(size=n_rows)}), {"period": "1D"}


def panel(n_rows, rng):
    """Meters read every hour for 10,000 hours, each with a tariff."""
    hours = pd.date_range("2023-01-01", periods=10_000, freq="h", tz=ZONE)
    meter, hour = np.divmod(np.arange(n_rows), len(hours))
    columns = {"meter": meter, "time": hours[hour], "tariff": meter % 3}
    table = pd.DataFrame({**columns, "load": rng.normal(size=n_rows)})
    return table, {"by": "meter", "period": "1D"}


def text(n_rows, rng):
    """The panel with its times as read_csv leaves them: text, with offsets from UTC."""
    table, options = panel(n_rows, rng)
    codes, distinct = pd.factorize(table["time"])
    return table.assign(time=distinct.astype(str)[codes]), options


def irregular(n_rows, rng):
    """A hundred readings of each subject, at times that no other has."""
    columns = {"subject": np.arange(n_rows) // 100, "time": rng.random(n_rows)}
    return pd.DataFrame({**columns, "load": rng.normal(size=n_rows)}), {"by": "subject"}


def timed(job, *arguments, **options):
    start = time.perf_counter()
    result = job(*arguments, **options)
    return result, time.perf_counter() - start


def measure(make, n_rows):
    table, options = make(n_rows, np.random.default_rng(0))
    table, figures = table.sample(frac=1, random_state=0, ignore_index=True), {}
    frame, figures["to_curves, s"] = timed(to_curves, table, time="time", **options)
    if "period" in options:
        _, figures["previous, s"] = timed(previous, frame["load"])
    back, figures["to_table, s"] = timed(to_table, frame["load"])
    figures |= {"samples": len(frame), "readings back": back.count()}
    del frame, back
    tracemalloc.start()
    to_curves(table, time="time", **options)
    figures["to_curves, peak bytes a row"] = tracemalloc.get_traced_memory()[1] / n_rows
    tracemalloc.stop()
    return figures


def main():
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--quick", action="store_true", help="100,000 rows only")
    n_rows = 100_000 if options.parse_args().quick else 10_000_000
    tables = {make.__name__: measure(make, n_rows) for make in (series, panel, text, irregular)}
    show(f"{n_rows:,} rows", pd.DataFrame(tables))


if __name__ == "__main__":
    main()
