"""Time and memory of a fit on one thread, beside scikit-fda's FPLSRegression(10)."""

import argparse
import timeit
import tracemalloc

import numpy as np
import pandas as pd
from common import show
from skfda import FDataGrid
from skfda.ml.regression import FPLSRegression
from threadpoolctl import threadpool_limits

from skfda_robustpls import BootstrapIntervals, RobustFPLSRegression
from skfda_robustpls.datasets import make_five_predictors


def seconds(model, X, y, runs=1):
    return np.median(timeit.repeat(lambda: model.fit(X, y), number=1, repeat=runs))


def by_size(n_curves):
    data = make_five_predictors(n_curves, contamination=0.2, random_state=0)
    # The peer takes one predictor, so it gets the five end to end.
    joined = FDataGrid(np.hstack([data.X[name].array.data_matrix[..., 0] for name in data.X]))
    runs = 7 if n_curves < 1000 else 1
    tracemalloc.start()
    RobustFPLSRegression().fit(data.X, data.y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {
        "default, s": seconds(RobustFPLSRegression(), data.X, data.y, runs),
        "irsimpls, s": seconds(RobustFPLSRegression(method="irsimpls"), data.X, data.y),
        "FPLSRegression, s": seconds(FPLSRegression(10), joined, data.y, runs),
        "memory / input": peak / (joined.data_matrix.nbytes + data.y.data_matrix.nbytes),
    }


def wide(n_predictors, n_points):
    rng = np.random.default_rng(0)
    walks = rng.standard_normal((n_predictors + 1, 30, n_points)).cumsum(axis=2)
    X, y = [FDataGrid(x) for x in walks[1:]], FDataGrid(walks[1] + 0.3 * walks[0])
    return {
        f"{method}, s": seconds(
            RobustFPLSRegression(method=method, weight_basis_X=80, weight_basis_Y=80), X, y
        )
        for method in ("guarded", "irsimpls")
    }


def main():
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--quick", action="store_true", help="small samples only")
    quick = options.parse_args().quick
    sizes = (200,) if quick else (200, 10_000, 100_000)
    shapes = [(1, 500)] if quick else [(1, 5000), (50, 100), (50, 5000)]
    with threadpool_limits(1):
        show("By number of curves", pd.DataFrame({n: by_size(n) for n in sizes}).T)
        table = pd.DataFrame({shape: wide(*shape) for shape in shapes}).T
        show("30 curves, 80 basis functions, by predictors and points", table)
        data = make_five_predictors(contamination=0.2, random_state=0)
        fit, bootstrap = (
            seconds(model, data.X, data.y, 3)
            for model in (RobustFPLSRegression(), BootstrapIntervals(RobustFPLSRegression()))
        )
    print(f"\n200 bootstrap resamples cost {bootstrap / fit:.1f} default fits")


if __name__ == "__main__":
    main()
