"""Test error with faulty points in every curve variable, in training and in the new predictors.

Errors are relative to the default's on the same data without faults. "Told" is the default
given NaN at exactly the faulty points: the most that finding them could achieve.
"""

from itertools import product

import numpy as np
import pandas as pd
from common import parser, run_all, show, split
from skfda import FDataGrid

from skfda_robustpls import RobustFPLSRegression

SCATTERED = ("spikes", "codes", "decimal")
STRETCHED = ("offset", "static", "saturation", "drift", "ends")


def spoil(a, kind, share, rng):
    """Return curves with this share of their points faulty, in spots or in quarters of a curve."""
    (n, width), sd = a.shape, np.nanstd(a, axis=0).mean()
    length = width // 4 if share > 0.1 else width // 8
    starts = rng.integers(width - length + 1, size=(n, 1))
    if kind == "ends":
        starts = rng.choice([0, width - length], (n, 1))
    offset = np.arange(width) - starts
    hit = (offset >= 0) & (offset < length) & (rng.random((n, 1)) < share * width / length)
    if kind in SCATTERED:
        hit = rng.random(a.shape) < share
    size = sd * rng.uniform(5, 10, (n, 1)) * rng.choice([-1, 1], (n, 1))
    wrong = {
        "spikes": a + size * rng.choice([-1, 1], a.shape),
        "codes": rng.choice([-999.0, 9999.0], a.shape),
        "decimal": 10 * a,
        "offset": a + size,
        "static": a + size * rng.standard_normal(a.shape),
        "saturation": np.nanmax(a) + sd,
        "drift": a + size * (offset + 1) / length,
        "ends": a + size,
    }[kind]
    return np.where(hit & ~np.isnan(a), wrong, a)


def versions(curves, kind, share, rng):
    """Return the curves with faults, and with NaN in their place."""
    clean = curves.data_matrix[..., 0]
    faulty = spoil(clean, kind, share, rng)
    return [curves.copy(data_matrix=a) for a in (faulty, np.where(faulty == clean, clean, np.nan))]


def frame_versions(X, kind, share, rng):
    names = [name for name in X if isinstance(X[name].array, FDataGrid)]
    pairs = {name: versions(X[name].array, kind, share, rng) for name in names}
    return [
        pd.DataFrame(dict(X) | {name: pair[which] for name, pair in pairs.items()}, index=X.index)
        for which in (0, 1)
    ]


def error(model, X, y):
    squares = (model.predict(X).data_matrix - y.data_matrix) ** 2
    return np.sqrt(np.nanmean(squares, axis=1)).mean()


def detection(model, faulty, told):
    """Return the shares of the planted points that are listed, and of the listed that were."""
    listed = set(model.faulty_points(faulty)[["sample", "variable", "position"]].itertuples(False))
    planted, n_points = set(), 0
    for name in (name for name in told if isinstance(told[name].array, FDataGrid)):
        given, marked = (X[name].array.data_matrix[..., 0] for X in (faulty, told))
        rows, columns = np.nonzero(np.isnan(marked) & ~np.isnan(given))
        positions = told[name].array.grid_points[0][columns]
        planted |= {(s, name, p) for s, p in zip(told.index[rows], positions, strict=True)}
        n_points += given.size
    return {
        "found": len(listed & planted) / len(planted) if planted else np.nan,
        "listed wrongly": len(listed - planted) / n_points,
    }


def run(name, seed, settings):
    X, X_new, y, y_new = split(name, seed)
    best, records = error(RobustFPLSRegression().fit(X, y), X_new, y_new), []
    for kind, share in settings:
        rng = np.random.default_rng(seed)
        xs, news = (frame_versions(frame, kind, share, rng) for frame in (X, X_new))
        ys = versions(y, kind, share, rng)
        model = RobustFPLSRegression().fit(xs[0], ys[0])
        errors = {
            "default": error(model, news[0], y_new),
            "told": error(RobustFPLSRegression().fit(xs[1], ys[1]), news[1], y_new),
            "no repair": error(
                RobustFPLSRegression(repair=False).fit(xs[0], ys[0]), news[0], y_new
            ),
        }
        records.append(
            {"data": name, "kind": kind if share else "none", "share": f"{share:4.0%}"}
            | {label: value / best for label, value in errors.items()}
            | {f"% {label}": 100 * value for label, value in detection(model, *news).items()}
        )
    return records


def main():
    options = parser(__doc__).parse_args()
    kinds, shares = (*SCATTERED, *STRETCHED), (0.02, 0.08, 0.2)
    names, seeds = ("independent", "bike", "weather"), range(2)
    if options.quick:
        kinds, shares, names, seeds = ("spikes", "offset"), (0.08,), ("bike",), range(1)
    settings = [("spikes", 0.0), *product(kinds, shares)]
    jobs = [(name, seed, settings) for name, seed in product(names, seeds)]
    results = run_all(run, jobs, options.n_jobs, "faulty points")
    for keys in (["kind", "share"], ["data", "share"]):
        table = results.groupby(keys, sort=False).mean(numeric_only=True)
        show(
            f"Error over that without faults, and the listing of new predictors, by {keys[0]}",
            table,
        )


if __name__ == "__main__":
    main()
