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
    RobustFPLSRegression,
    RobustFunctionalRegression,
    permutation_test,
)
from skfda_robustpls.datasets import load_bike_sharing, make_five_predictors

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


def main():
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--quick", action="store_true", help="the smallest sample only")
    problems = {"200 curves": lambda: simulated(200)}
    if not options.parse_args().quick:
        problems |= {f"{n} curves": lambda n=n: simulated(n) for n in (10_000, 100_000)}
        problems |= {"bike": bike, "spectra": spectra}
    with threadpool_limits(1):
        show("Fits", pd.DataFrame({name: measure(*make()) for name, make in problems.items()}), 3)
        (X, y), model = simulated(200), RobustFPLSRegression()
        fit = seconds(lambda: model.fit(X, y), 5)
        bootstrap = seconds(lambda: BootstrapIntervals(model, progress=False).fit(X, y))
        test = seconds(lambda: permutation_test(model, X, y, progress=False))
    print(f"\nIn default fits: bootstrap {bootstrap / fit:.1f}, permutation test {test / fit:.1f}")


if __name__ == "__main__":
    main()
