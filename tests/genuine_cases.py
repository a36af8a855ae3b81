"""Data in which nothing is wrong, though a robust fit may think so.

Each maker returns X, y and the mask of the unusual minority. A seed changes the samples alone.
"""

import numpy as np
from skfda import FDataGrid

HOURS, UNIT = np.arange(24.0), np.linspace(0, 1, 40)
LAGGED = np.triu(np.exp(-np.abs(HOURS[:, None] - HOURS) / 4)) / 4


def bump(points, centre, width):
    return np.exp(-(((points - centre) / width) ** 2))


def smooth_pair(rng, n):
    factors = rng.normal(size=(n, 3)) * [2, 1, 0.5]
    x = factors @ np.cos(np.pi * np.outer(range(3), UNIT))
    y = factors @ [1 + UNIT, np.sin(3 * UNIT), UNIT**2]
    return x + rng.normal(0, 0.1, x.shape), y + rng.normal(0, 0.1, y.shape)


def second_instrument(rng, n=150):
    """A fifth of the curves carry a line that has nothing to do with y."""
    (x, y), minority = smooth_pair(rng, n), np.arange(n) % 5 == 0
    x[minority] += 25 * bump(UNIT, 0.3, 0.15) * np.sin(25 * UNIT)
    return FDataGrid(x, UNIT), FDataGrid(y, UNIT), minority


def extra_ingredient(rng, n=150):
    """A tenth of the curves vary in a way that the others don't, and y follows."""
    (x, y), minority = smooth_pair(rng, n), np.arange(n) % 10 == 0
    amount = (minority * rng.normal(8, 2, n))[:, None]
    x, y = x + amount * np.sin(6 * np.pi * UNIT), y + amount * np.cos(2 * UNIT)
    return FDataGrid(x, UNIT), FDataGrid(y, UNIT), minority


def wet_days(rng, n=200, growth=0.0):
    """Most days are dry. With `growth`, the gauge's noise is proportional to the flow."""
    wet = np.arange(n) % 3 == 0
    x = (wet * rng.gamma(3, 1.5, n))[:, None] * bump(HOURS, rng.uniform(2, 20, (n, 1)), 3)
    y = 2 + x @ LAGGED * (1 + growth * rng.normal(size=x.shape)) + rng.normal(0, 0.05, x.shape)
    return FDataGrid(x, HOURS), FDataGrid(y, HOURS), wet


def noisy_wet_days(rng, n=200):
    return wet_days(rng, n, growth=0.1)


def cloudy_days(rng, n=150):
    """Clear days are all but equal, and differ mostly by the sensor's noise."""
    cloudy = np.arange(n) % 4 == 0
    clouds = 0.5 + 0.2 * np.tanh(rng.normal(size=(n, 3)) @ np.cos(np.outer(range(3), HOURS) / 3))
    x = bump(HOURS, 12, 5) * rng.normal(1, 0.03, (n, 1)) * (1 - cloudy[:, None] * clouds)
    x, y = (a + rng.normal(0, 0.02, x.shape) for a in (x, x @ LAGGED))
    return FDataGrid(x, HOURS), FDataGrid(y, HOURS), cloudy


def small_class(rng, n=120):
    """A one-hot response; the third class is the smallest."""
    label = np.array([0, 1, 0, 1, 2])[np.arange(n) % 5]
    x = bump(UNIT, 0.25 * (1 + label[:, None]), 0.1) + rng.normal(0, 0.1, (n, len(UNIT)))
    return FDataGrid(x, UNIT), np.eye(3)[label], label == 2


GROUPS = (second_instrument, extra_ingredient, wet_days, noisy_wet_days, cloudy_days, small_class)


def narrow_peaks(rng, n=60, n_points=300):
    """Spectra with lines two points wide, and the same from a second instrument."""
    grid, fixed = np.linspace(0, 1, n_points), np.random.default_rng(0)
    lines = bump(grid, fixed.uniform(0.05, 0.95, (3, 6, 1)), 2 / n_points).sum(axis=1)
    signal = rng.random((n, 3)) @ lines
    x, y = (gain * signal + rng.normal(0, 0.005, signal.shape) for gain in (1, 0.8))
    return FDataGrid(x, grid), FDataGrid(y, grid), np.zeros(n, dtype=bool)


def one_telling_line(rng, n=100):
    """y is the strength of a doublet that a smooth basis averages away."""
    grid, strength = np.linspace(0, 1, 200), rng.normal(size=n)
    x = rng.normal(size=(n, 4)) @ np.cos(np.pi * np.outer(range(4), grid))
    x[:, 80:83] += 0.1 * strength[:, None] * [1, -2, 1]
    x += rng.normal(0, 0.01, x.shape)
    return FDataGrid(x, grid), strength + rng.normal(0, 0.05, n), np.zeros(n, dtype=bool)


def few_visits(rng, n=200):
    """A fifth of the subjects are seen twice, and the others twelve times."""
    (x, y), sparse = smooth_pair(rng, n), np.arange(n) % 5 == 0
    seen = rng.random(x.shape).argsort(axis=1) < np.where(sparse, 2, 12)[:, None]
    return FDataGrid(np.where(seen, x, np.nan), UNIT), FDataGrid(y, UNIT), sparse
