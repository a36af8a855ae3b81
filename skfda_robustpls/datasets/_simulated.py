"""The two simulation designs of Beyaztas and Shang."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline
from skfda import FDataGrid
from sklearn.utils import Bunch

from .._arguments import check_between, check_choice, check_count, seed_from
from .._numerics.arrays import Array, trapezoid_weights

# The paper does not give the error process.
_ERROR_SD = 0.1


def make_five_predictors(
    n_samples: int = 200,
    *,
    correlated: bool = False,
    contamination: float = 0.0,
    noise: float = 2.0,
    outlier_process: tuple[float, float, float] = (5, 2, 2),
    random_state: Any = None,
) -> Bunch:
    """Simulate the paper's model with five predictors, at 100 points of [0, 1].

    Each predictor is 10 plus a Gaussian process with covariance exp(-100 (s - s')²), and the
    error is 0.1 times such a process. An outlier has an Ornstein-Uhlenbeck path with a standard
    normal start added to each predictor, and its response follows other surfaces.

    Args:
        n_samples: The number of curves.
        correlated: Make each predictor a moving sum of five out of nine processes.
        contamination: The share of outliers.
        noise: The standard deviation of the noise on every observed value. The paper has 2
            for training curves and 0 for test curves.
        outlier_process: The mean, rate and volatility of the outliers' paths, which the paper
            does not give. The default moves their predictors far from the rest; ``(0, 1, 1)``
            only makes them more variable. A rate of 0 gives Brownian motion.
        random_state: The seed.

    Returns:
        A ``Bunch`` with ``X`` (a DataFrame of curves), ``y``, ``coef`` (the true surfaces) and
        ``outliers`` (a mask).
    """
    check_choice("correlated", correlated, (False, True))
    check_between("noise", noise, 0, np.inf, or_low=True)
    process = _read_process(outlier_process)
    rng, outliers = _start(n_samples, contamination, random_state)
    grid = np.linspace(0, 1, 100)
    values, axes = np.linalg.eigh(np.exp(-100 * np.subtract.outer(grid, grid) ** 2))
    root = axes * np.sqrt(values.clip(0)) @ axes.T

    def processes(count: int) -> Array:
        return rng.standard_normal((count, n_samples, len(grid))) @ root

    if correlated:
        shared = processes(9)
        X = 10 + np.array([shared[m : m + 5].sum(axis=0) for m in range(5)]) / np.sqrt(5)
    else:
        X = 10 + processes(5)
    y = _ERROR_SD * processes(1)[0]
    X[:, outliers] += _ornstein_uhlenbeck(rng, (5, int(outliers.sum())), grid, *process)
    surfaces, altered = _five_surfaces(grid)
    for rows, betas in ((~outliers, surfaces), (outliers, altered)):
        y[rows] += sum(x[rows] * trapezoid_weights(grid) @ b for x, b in zip(X, betas, strict=True))

    def observed(curves: Array, name: str, argument: str) -> FDataGrid:
        return _curves(curves + noise * rng.standard_normal(curves.shape), grid, name, argument)

    return Bunch(
        X=pd.DataFrame({f"x{m}": observed(x, f"x{m}", "s") for m, x in enumerate(X, start=1)}),
        y=observed(y, "y", "t"),
        coef=[_surface(beta, grid) for beta in surfaces],
        outliers=outliers,
    )


def make_single_predictor(
    n_samples: int = 200,
    *,
    scenario: int = 1,
    contamination: float = 0.2,
    random_state: Any = None,
) -> Bunch:
    """Simulate the single-predictor model of Hullait et al., at 200 points of [0, 1].

    X and y each vary along three functions, linked by a random 3 × 3 matrix. That matrix and
    the outliers' departure from it are drawn once per data set.

    Args:
        n_samples: The number of curves.
        scenario: 1 gives the outliers a perturbed matrix; 2 gives their responses a bump, a
            cubic B-spline on a random tenth of the domain.
        contamination: The share of outliers.
        random_state: The seed.

    Returns:
        A ``Bunch`` with ``X``, ``y``, ``coef`` (a list with the true surface) and ``outliers``.
    """
    if scenario not in (1, 2):
        raise ValueError(f"scenario must be 1 or 2, not {scenario!r}.")
    rng, outliers = _start(n_samples, contamination, random_state)
    grid = np.linspace(0, 1, 200)
    angle = np.pi * grid
    x_modes = np.sqrt(2) * np.array([np.sin(angle), np.sin(7 * angle), np.cos(7 * angle)])
    y_modes = np.sqrt(2) * np.array([np.sin(12 * angle), np.sin(5 * angle), np.cos(2 * angle)])
    centred = rng.standard_normal((n_samples, 3)) * np.sqrt([40, 10, 1]) @ x_modes
    beta = x_modes.T @ rng.uniform(-3, 3, (3, 3)) @ y_modes
    errors = rng.normal(0, np.sqrt(0.1), (n_samples, 4)) @ np.vstack([y_modes, np.ones_like(grid)])

    if scenario == 1:
        departure = rng.normal(0, np.sqrt(0.5), (3, 3)) @ y_modes
    else:
        knots = rng.uniform(0, 0.9) + np.linspace(0, 0.1, 5)
        bump = np.nan_to_num(BSpline.basis_element(knots, extrapolate=False)(grid))
        departure = np.outer(rng.normal(2, 1, 3), bump)
    integrand = centred * trapezoid_weights(grid)
    y = 60 * np.exp(-((grid - 1) ** 2)) + integrand @ beta + errors
    y[outliers] += integrand[outliers] @ x_modes.T @ departure
    return Bunch(
        X=_curves(2 - 10 * (grid - 0.5) ** 2 + centred, grid, "x", "s"),
        y=_curves(y, grid, "y", "t"),
        coef=[_surface(beta, grid)],
        outliers=outliers,
    )


def _start(
    n_samples: int, contamination: float, random_state: Any
) -> tuple[np.random.Generator, Array]:
    check_count("n_samples", n_samples)
    check_between("contamination", contamination, 0, 1, or_low=True)
    rng = np.random.default_rng(seed_from(random_state))
    return rng, rng.permutation(n_samples) < round(contamination * n_samples)


def _five_surfaces(grid: Array) -> tuple[list[Array], list[Array]]:
    """The surfaces of the regular curves, and those of the outliers."""
    s, t = grid[:, None], grid[None, :]
    ridge = np.exp(-5 * (t - 0.5) ** 2)
    regular = [
        (1 - s) ** 2 * (t - 0.5) ** 2,
        np.exp(-3 * (s - 1) ** 2) * ridge,
        (np.exp(-5 * (s - 0.5) ** 2) + 8 * np.exp(-5 * (s - 1.5) ** 2)) * ridge,
        np.sin(1.5 * np.pi * s) * np.sin(np.pi * t),
        np.sqrt(s * t),
    ]
    return regular, [
        regular[0],
        np.exp(-3 * (s - 1) ** 2 - 3 * (t - 0.5) ** 2),
        (6 * np.exp(-5 * (s + 0.5) ** 2) + 4 * np.exp(-5 * (s - 1.5) ** 2)) * ridge,
        6 * np.cos(6 * np.pi * s) * np.cos(np.pi * t),
        regular[4],
    ]


def _read_process(process: Any) -> tuple[float, float, float]:
    # A set or a dict has no order to read, and a string no numbers.
    entries = process.tolist() if isinstance(process, np.ndarray) else process
    if not isinstance(entries, tuple | list) or len(entries) != 3:
        raise ValueError(
            f"outlier_process must be three numbers, (mean, rate, volatility), not {process!r}."
        )
    mean, rate, volatility = entries
    check_between("The mean in outlier_process", mean, -np.inf, np.inf)
    check_between("The rate in outlier_process", rate, 0, np.inf, or_low=True)
    check_between("The volatility in outlier_process", volatility, 0, np.inf, or_low=True)
    return float(mean), float(rate), float(volatility)


def _ornstein_uhlenbeck(
    rng: np.random.Generator,
    shape: tuple[int, int],
    grid: Array,
    mean: float,
    rate: float,
    volatility: float,
) -> Array:
    """Paths drawn from the exact transition law on an even grid."""
    step = grid[1] - grid[0]
    decay = np.exp(-rate * step)
    # The formula loses its digits as the rate nears 0, where its limit is Brownian motion's.
    variance = (1 - decay**2) / (2 * rate) if rate * step > 1e-8 else step
    step_sd = volatility * np.sqrt(variance)
    paths = rng.standard_normal((*shape, len(grid)))
    for k in range(1, len(grid)):
        paths[..., k] = mean + decay * (paths[..., k - 1] - mean) + step_sd * paths[..., k]
    return paths


def _curves(values: Array, grid: Array, name: str, argument: str) -> FDataGrid:
    return FDataGrid(values, grid, argument_names=(argument,), coordinate_names=(name,))


def _surface(values: Array, grid: Array) -> FDataGrid:
    return FDataGrid(values[None], [grid, grid], argument_names=("s", "t"))
