"""Coverage of 95% prediction bands and of bands for β, and how well forward selection chooses."""

from itertools import product

import numpy as np
import pandas as pd
from common import parser, run_all, show, split
from faults import ruin
from skfda import FDataGrid

from skfda_robustpls import (
    BootstrapIntervals,
    ConformalIntervals,
    ForwardSelection,
    RobustFPLSRegression,
    metrics,
)
from skfda_robustpls.datasets import make_five_predictors

BANDS = {
    "bootstrap": BootstrapIntervals(RobustFPLSRegression(), progress=False),
    "fixed": ConformalIntervals(RobustFPLSRegression(), adaptive=False),
    "adaptive": ConformalIntervals(RobustFPLSRegression()),
    "simultaneous": ConformalIntervals(RobustFPLSRegression(), simultaneous=True),
}
GRID = np.linspace(0, 1, 50)
WAVES = np.cos(np.pi * np.outer(np.arange(15), GRID)) / np.arange(1, 16)[:, None]
S, T = np.meshgrid(GRID, GRID, indexing="ij")
SURFACES = {
    "smooth": np.sin(np.pi * S) * (1 + T),
    "ridge": np.exp(-30 * (S - T) ** 2),
    "peak": np.exp(-((S - 0.3) ** 2 + (T - 0.6) ** 2) / 0.01),
    "step": 1.0 * (S < T),
    "none": 0 * S,
}
USUAL = {"n": 200, "r2": 0.7, "n_others": 0, "scalar": False, "outliers": 0.0}
SETTINGS = {
    "usual": {},
    "noisy": {"r2": 0.2},
    "precise": {"r2": 0.98},
    "40 curves": {"n": 40},
    "4 predictors": {"n_others": 3},
    "scalar y": {"scalar": True},
    "20% outliers": {"outliers": 0.2},
}


def log_normal(seed):
    """Return a split of curves whose noise is proportional to a log-normal level."""
    rng = np.random.default_rng(seed)
    level = np.exp(0.7 * rng.normal(size=(800, 1)))
    x = level + 0.3 * rng.normal(size=(800, 14)) @ WAVES[1:]
    noise = 0.5 * rng.normal(size=(800, 15)) @ WAVES + 0.5 * rng.normal(size=x.shape)
    y = FDataGrid(level * (2 + np.sin(3 * GRID)) * (1 + 0.2 * noise), GRID)
    X = pd.DataFrame({"x": FDataGrid(x, GRID)})
    return X[:200], X[200:], y[:200], y[200:]


def with_spikes(y, seed):
    values = y.data_matrix.copy()
    values[np.random.default_rng(seed).random(values.shape) < 0.03] += 8 * np.nanstd(values)
    return y.copy(data_matrix=values)


def with_half_missing(X):
    def cut(curves):
        values = curves.data_matrix.copy()
        values[:, values.shape[1] // 2 :] = np.nan
        return curves.copy(data_matrix=values)

    cuts = {name: cut(X[name].array) for name in X if isinstance(X[name].array, FDataGrid)}
    return pd.DataFrame(dict(X) | cuts, index=X.index)


def bands_on_one_split(name, kind, seed):
    X, X_test, y, y_test = log_normal(seed) if name == "log-normal" else split(name, seed)
    if kind == "offset":
        X, y, _ = ruin(X, y, kind, 0.2, seed)
    elif kind == "spikes":
        y = with_spikes(y, seed)
    records = []
    for label, model in BANDS.items():
        band, whole = model.fit(X, y).predict_interval(X_test), label == "simultaneous"
        scores = {
            "coverage": 100 * metrics.coverage(y_test, *band, simultaneous=whole),
            "score": metrics.interval_score(y_test, *band),
        }
        if kind == "clean" and not whole:
            order = np.argsort(model.predict(X_test).data_matrix.mean(axis=(1, 2)))
            for third, rows in zip(
                ("low", "middle", "high"), np.array_split(order, 3), strict=True
            ):
                scores[third] = 100 * metrics.coverage(*(c[rows] for c in (y_test, *band)))
            cut = model.predict_interval(with_half_missing(X_test))
            scores["half of X missing"] = 100 * metrics.coverage(y_test, *cut)
        records.append({"data": name, "kind": kind, "band": label} | scores)
    return records


def one_surface(setting, surface, seed):
    """The band for one predictor's surface; correlated others act through smooth ones."""
    n, r2, n_others, scalar, outliers = (USUAL | SETTINGS[setting]).values()
    rng, beta = np.random.default_rng(seed), SURFACES[surface]
    xs = (rng.normal(size=(1 + n_others, n, 15)) + rng.normal(size=(n, 15))) @ WAVES
    signal = np.trapezoid(xs[0][:, :, None] * beta, GRID, axis=1)
    noise = rng.normal(size=(n, 15)) @ WAVES + rng.normal(0, 0.5, signal.shape)
    y = signal + noise * np.sqrt((signal.var() or 1) * (1 - r2) / r2) / noise.std()
    y += sum(x @ SURFACES["smooth"] / 200 for x in xs[1:])
    X = pd.DataFrame({f"x{k}": FDataGrid(x, GRID) for k, x in enumerate(xs)})
    X, y, _ = ruin(X, FDataGrid(y, GRID), "mixed", outliers, seed)
    if scalar:
        y, beta = y.data_matrix[:, 30, 0], beta[:, 30]
    bounds = BANDS["bootstrap"].fit(X, y).coef_interval()
    lower, upper = (bound[0].data_matrix[0, ..., 0] for bound in bounds)
    excludes_zero = (lower > 0) | (upper < 0)
    shares = {"covered": (lower <= beta) & (beta <= upper)}
    if beta.any():
        shares["found"] = excludes_zero[beta >= 0.75 * beta.max()]
    figures = {name: 100 * share.mean() for name, share in shares.items()}
    return [{"setting": setting, "surface": surface} | figures]


def one_selection(seed):
    """Three of ten predictors act on y, through the paper's last three surfaces."""
    first, second = (make_five_predictors(noise=0, random_state=2 * seed + k) for k in (0, 1))
    X = pd.concat([first.X, second.X.add_prefix("idle_")], axis=1)
    rng, y = np.random.default_rng(seed), 0
    for name, beta in zip(("x3", "x4", "x5"), first.coef[2:], strict=True):
        y = y + X[name].array.data_matrix[..., 0] @ beta.data_matrix[0, ..., 0] / 100
    y = first.y.copy(data_matrix=y + rng.normal(0, 0.5, y.shape))
    X, y, _ = ruin(X, y, "mixed", 0.2, seed)
    chosen = X.columns[ForwardSelection(RobustFPLSRegression()).fit(X, y).support_]
    return [{"exact": chosen.tolist() == ["x3", "x4", "x5"]}]


def main():
    options = parser(__doc__).parse_args()
    n_splits, n_surfaces, n_selections = (1, 1, 2) if options.quick else (2, 4, 20)
    data = ("log-normal",) if options.quick else ("bike", "weather", "log-normal")
    settings = list(product(data, ("clean", "offset", "spikes"), range(n_splits)))
    runs = run_all(bands_on_one_split, settings, options.n_jobs, "bands")
    for figure in ("coverage", "score"):
        show(figure, runs.pivot_table(figure, ["data", "kind"], "band", sort=False), 1)
    parts = ["low", "middle", "high", "half of X missing"]
    by_part = runs.pivot_table(parts, ["data", "band"], sort=False)
    show("coverage on clean data, by third of the predicted level", by_part, 1)

    settings = list(product(SETTINGS, SURFACES, range(n_surfaces)))
    runs = run_all(one_surface, settings, options.n_jobs, "surfaces")
    for figure, title in [("covered", "of β inside its band"), ("found", "of β's top told from 0")]:
        show(f"percent {title}", runs.pivot_table(figure, "setting", "surface", sort=False), 0)

    runs = run_all(one_selection, [(s,) for s in range(n_selections)], options.n_jobs, "selection")
    print(f"\nExactly the active predictors in {runs['exact'].sum()} of {len(runs)} runs")


if __name__ == "__main__":
    main()
