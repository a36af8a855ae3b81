"""Time and memory of a fit on one thread, beside scikit-fda's FPLSRegression(10)."""

import argparse
import timeit
import tracemalloc

import numpy as np
import pandas as pd
from common import show
from skfda import FDataGrid
from skfda.ml.regression import FPLSRegression
from sklearn.model_selection import GridSearchCV
from threadpoolctl import threadpool_limits

from skfda_robustpls import (
    BootstrapIntervals,
    ConformalIntervals,
    RobustFPLSRegression,
    RobustFunctionalRegression,
    permutation_test,
)
from skfda_robustpls.datasets import load_bike_sharing, make_five_predictors
from skfda_robustpls.tables import to_curves, to_table
from skfda_robustpls.terms import Concurrent, RandomCurve

REGRESSORS = {"linear": RobustFPLSRegression(), "general": RobustFunctionalRegression()}


def seconds(job, runs=1):
    return np.median(timeit.repeat(job, number=1, repeat=runs))


def peak_bytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def measure(X, y):
    # The peer takes one predictor, so it gets them end to end.
    joined = FDataGrid(np.hstack([X[name].array.data_matrix[..., 0] for name in X]))
    is_small, size = len(y) < 1000, joined.data_matrix.nbytes + y.data_matrix.nbytes
    runs, figures = 5 if is_small else 1, {}
    for name, model in REGRESSORS.items():
        figures[f"{name}, s"] = seconds(lambda model=model: model.fit(X, y), runs)
        if not is_small:
            figures[f"{name}, memory / input"] = peak_bytes(lambda m=model: m.fit(X, y)) / size
    figures["irsimpls, s"] = seconds(
        lambda: RobustFPLSRegression(method="irsimpls", criterion="tmse").fit(X, y)
    )
    figures["FPLSRegression, s"] = seconds(lambda: FPLSRegression(10).fit(joined, y), runs)
    if is_small:
        search = GridSearchCV(FPLSRegression(), {"n_components": range(1, 21)})
        figures["its grid search, s"] = seconds(lambda: search.fit(joined, y))
        # A search whose fits or scores fail only warns, and would look fast.
        assert np.isfinite(search.cv_results_["mean_test_score"]).all()
    return figures


def simulated(n_curves):
    data = make_five_predictors(n_curves, contamination=0.2, random_state=0)
    return data.X, data.y


def bike():
    X, y = load_bike_sharing(return_X_y=True)
    return X.drop(columns="working_day"), y


def spectra():
    """100 spectra of 700 points with narrow lines, from two instruments."""
    rng, grid = np.random.default_rng(0), np.linspace(0, 1, 700)
    lines = np.exp(-(((grid - rng.random((4, 10, 1))) / 0.003) ** 2)).sum(axis=1)
    signal = rng.random((100, 4)) @ lines
    x, y = (FDataGrid(signal + rng.normal(0, 0.003, signal.shape), grid) for _ in range(2))
    return pd.DataFrame({"first": x}), y


def bands_and_draws(n_days, n_draws):
    days = to_curves(load_bike_sharing().table, period="1D")[:n_days]
    X, y = days.drop(columns="rentals"), days["rentals"]
    model = RobustFunctionalRegression()
    bands = ConformalIntervals(model)
    fit, banded = seconds(lambda: model.fit(X, y), 3), seconds(lambda: bands.fit(X, y), 3)
    draws = seconds(lambda: to_table(bands.sample_y(X, n_draws)))
    print(f"ConformalIntervals on {n_days} days of bike rentals: {banded / fit:.1f} general fits")
    print(f"{n_draws} draws of those days, with to_table: {draws:.2f} s")


def subjects(count, size):
    """Return X, y and the labels of `count` subjects, who each add a curve to `size` responses."""
    data, who = make_five_predictors(count * size, random_state=0), np.arange(count).repeat(size)
    shapes = np.cos(np.pi * np.outer(range(3), data.y.grid_points[0]))
    own = np.random.default_rng(0).normal(0, 0.5, (count, 3)) @ shapes
    return data.X, data.y.copy(data_matrix=data.y.data_matrix + own[who, :, None]), who


def large_groups(count, size):
    X, y, who = subjects(count, size)
    for name, model in REGRESSORS.items():
        plain = seconds(lambda m=model: m.fit(X, y), 3)
        grouped = seconds(lambda m=model: m.fit(X, y, groups=who), 3)
        print(f"{count} groups of {size} curves: {grouped / plain:.1f} {name} fits without groups")


def random_curve(n_levels):
    X, y, who = subjects(n_levels, 4)
    # One cheap term beside it, as dear ones would hide its cost.
    terms, X = [Concurrent("x1")], X[["x1"]].assign(subject=who)
    plain = seconds(lambda: RobustFunctionalRegression(terms).fit(X, y), 3)
    mixed = seconds(lambda: RobustFunctionalRegression([*terms, RandomCurve("subject")]).fit(X, y))
    print(f"A RandomCurve of {n_levels} levels: {mixed:.2f} s, {mixed / plain:.1f} fits without it")


def main():
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--quick", action="store_true", help="small samples only")
    quick = options.parse_args().quick
    problems = {"200 curves": lambda: simulated(200)}
    if not quick:
        problems |= {f"{n} curves": lambda n=n: simulated(n) for n in (10_000, 100_000)}
        problems |= {"bike": bike, "spectra": spectra}
    with threadpool_limits(1):
        show("Fits", pd.DataFrame({name: measure(*make()) for name, make in problems.items()}), 3)
        (X, y), model = simulated(200), RobustFPLSRegression()
        fit = seconds(lambda: model.fit(X, y), 5)
        bootstrap = seconds(lambda: BootstrapIntervals(model, progress=False).fit(X, y))
        test = seconds(lambda: permutation_test(model, X, y, progress=False))
    print(f"\nIn default fits: bootstrap {bootstrap / fit:.1f}, permutation test {test / fit:.1f}")
    with threadpool_limits(1):
        bands_and_draws(*((60, 20) if quick else (365, 1000)))
        large_groups(10, 10 if quick else 300)
        random_curve(20 if quick else 500)


if __name__ == "__main__":
    main()
