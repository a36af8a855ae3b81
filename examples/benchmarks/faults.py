"""Ways to ruin training curves. Sizes are in standard deviations of the untouched curves."""

import numpy as np
import pandas as pd
from skfda import FDataGrid

GROSS = ("offset", "wave", "burst", "static", "drift", "miscalibrated", "code", "clump", "mixed")
SUBTLE = ("late", "mismatched")


def ruin(X, y, kind, share, seed):
    """Return X, y and the mask of the ruined curves."""
    rng = np.random.default_rng(seed)
    bad = rng.permutation(len(y)) < round(share * len(y))
    curves = {name: X[name].array for name in X if isinstance(X[name].array, FDataGrid)}
    xs = {name: x.data_matrix[..., 0].copy() for name, x in curves.items()}
    response = y.data_matrix[..., 0].copy()
    spreads = [np.nanstd(a, axis=0).mean() for a in (response, *xs.values())]
    kinds = GROSS[:-1] if kind == "mixed" else (kind,)
    for one, rows in zip(kinds, np.array_split(np.flatnonzero(bad), len(kinds)), strict=True):
        apply(one, response, list(xs.values()), spreads, rows, rng)
    ruined = {name: curves[name].copy(data_matrix=x) for name, x in xs.items()}
    return pd.DataFrame(dict(X) | ruined, index=X.index), y.copy(data_matrix=response), bad


def apply(kind, y, xs, spreads, rows, rng):
    size, (y_sd, *x_sds) = rng.uniform(3, 6, (len(rows), 1)), spreads
    t = np.linspace(0, 1, y.shape[1])
    if kind == "offset":  # the response is too high
        y[rows] += size * y_sd
    elif kind == "wave":  # it has an oscillation of mean zero
        y[rows] += size * y_sd * np.cos(6 * np.pi * t)
    elif kind == "burst":  # it has a narrow peak, each in its own place
        y[rows] += 3 * size * y_sd * np.exp(-(((t - rng.random((len(rows), 1))) / 0.05) ** 2))
    elif kind == "static":  # it has heavy white noise
        y[rows] += size * y_sd * rng.standard_normal(y[rows].shape)
    elif kind == "drift":  # it runs away towards its end
        y[rows] += 2 * size * y_sd * t**2
    elif kind == "miscalibrated":  # every predictor is too high, and the response unchanged
        for x, x_sd in zip(xs, x_sds, strict=True):
            x[rows] += size * x_sd
    elif kind == "code":  # one predictor holds -999 at three points
        for row in rows:
            x = xs[rng.integers(len(xs))]
            x[row, rng.integers(x.shape[1] - 3) + np.arange(3)] = -999
    elif kind == "clump":  # a tight group far from the rest, on which a fit can lean
        for a, shift in zip((y, *xs), (-4 * y_sd, *(4 * sd for sd in x_sds)), strict=True):
            mean = np.nanmean(a, axis=0)
            a[rows] = mean + shift + 0.05 * (a[rows] - mean)
    elif kind == "late":  # the response's clock is a fifth of the domain behind
        y[rows] = np.roll(y[rows], len(t) // 5, axis=1)
    elif kind == "mismatched":  # the response belongs to another sample
        y[rows] = y[np.roll(rows, 1)]
    else:
        raise ValueError(f"unknown kind {kind!r}")
