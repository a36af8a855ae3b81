"""Held-out coverage of 95% bands, and how often forward selection finds the active predictors."""

from itertools import product

import numpy as np
import pandas as pd
from common import parser, run_all, show, split
from faults import ruin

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
    "conformal": ConformalIntervals(RobustFPLSRegression()),
    "simultaneous": ConformalIntervals(RobustFPLSRegression(), simultaneous=True),
}


def bands_on_one_split(name, kind, seed):
    X, X_test, y, y_test = split(name, seed)
    if kind != "clean":
        X, y, _ = ruin(X, y, kind, 0.2, seed)
    records = []
    for label, model in BANDS.items():
        band = model.fit(X, y).predict_interval(X_test)
        covered = metrics.coverage(y_test, *band, simultaneous=label == "simultaneous")
        scores = {"coverage": 100 * covered, "score": metrics.interval_score(y_test, *band)}
        records.append({"data": name, "kind": kind, "band": label} | scores)
    return records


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
    n_splits, n_selections = (1, 2) if options.quick else (5, 50)
    settings = list(product(("bike", "weather"), ("clean", "offset", "burst"), range(n_splits)))
    runs = run_all(bands_on_one_split, settings, options.n_jobs, "bands")
    for figure in ("coverage", "score"):
        show(figure, runs.pivot_table(figure, ["data", "kind"], "band", sort=False), 1)
    runs = run_all(one_selection, [(s,) for s in range(n_selections)], options.n_jobs, "selection")
    print(f"\nExactly the active predictors in {runs['exact'].sum()} of {len(runs)} runs")


if __name__ == "__main__":
    main()
