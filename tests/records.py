"""Daily records of one or several sites, with y = x + a level + noise."""

import numpy as np
import pandas as pd
from problems import random_curves
from skfda import FDataGrid

HOURS, NOISE = np.arange(12.0), 0.2


def record(level, seed=0, gain=1, freq="D"):
    """`level` and `gain` have an entry a day. The frame holds x, y and y's signal."""
    rng, n = np.random.default_rng(seed), len(level)
    x = random_curves(rng, n, HOURS)
    signal = np.reshape(gain, (-1, 1)) * x + np.reshape(level, (-1, 1))
    columns = {"x": x, "y": rng.normal(signal, NOISE), "signal": signal}
    frame = pd.DataFrame({name: FDataGrid(rows, HOURS) for name, rows in columns.items()})
    return frame.set_axis(pd.date_range("2024-01-01", periods=n, freq=freq, name="day"))


def panel(**levels):
    parts = {site: record(level, seed) for seed, (site, level) in enumerate(levels.items())}
    return pd.concat(parts, names=["site"])


def last_week(days):
    """The rows before each site's last seven dates, and those."""
    dates = days.index.get_level_values("day")
    is_last = dates.isin(dates.unique().sort_values()[-7:])
    return days[~is_last], days[is_last]


def step(n, before_end, size):
    return size * (np.arange(n) >= n - before_end)


def rows(curves):
    return getattr(curves, "array", curves).data_matrix[..., 0]
