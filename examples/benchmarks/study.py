"""Rerun the study of Beyaztas and Shang, with this package's default beside their methods.

The airport weather is a stand-in for the paper's Oman data, which this project does not have.
"""

import time
from itertools import product
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from common import parser, run_all, show, simulate
from skfda.representation.basis import BSplineBasis
from sklearn.model_selection import ShuffleSplit, train_test_split

from skfda_robustpls import BootstrapIntervals, RobustFPLSRegression, datasets, metrics
from skfda_robustpls.baselines import LeastSquaresRegression, RobustFPCRegression

ERRORS = {"MAPE": metrics.mape, "MdAPE": metrics.mdape, "R2": metrics.pooled_r2}
BAND_ERRORS = {"CPD": metrics.coverage_probability_deviance, "score": metrics.interval_score}
# The paper does not give its outliers' process, so there are two readings of it.
CASES = {
    "clean": {},
    "outliers (0, 1, 1)": {"contamination": 0.2, "outlier_process": (0, 1, 1)},
    "outliers (5, 2, 2)": {"contamination": 0.2, "outlier_process": (5, 2, 2)},
}
WEATHER_BASIS = 6  # as for Oman


def methods(X, y, n_basis, n_components="auto"):
    """The paper's three on its basis, and the default, which chooses its own."""
    bases = {"weight_basis_X": n_basis, "weight_basis_Y": n_basis}
    simpls_count = least_tmape_count(X, y, bases) if n_components == "auto" else n_components
    return {
        "LS": LeastSquaresRegression(**bases),
        "SIMPLS": RobustFPLSRegression(simpls_count, method="simpls", **bases),
        "IRSIMPLS": RobustFPLSRegression(n_components, method="irsimpls", **bases),
        "default": RobustFPLSRegression(),
    }


def least_tmape_count(X, y, bases):
    """The paper's rule. Left to itself, "simpls" uses five folds and prefers a smoother fit."""
    halves = ShuffleSplit(1, test_size=0.5, random_state=0)
    search = RobustFPLSRegression(method="simpls", criterion="tmape", cv=halves, **bases)
    return int(search.fit(X, y).selection_.idxmin())


def compare(X, X_test, y, y_test, n_basis, observed, setting):
    """`observed` holds the test curves on which to judge bands, or None for no bands."""
    records = []
    for name, model in methods(X, y, n_basis).items():
        record = {"setting": setting, "method": name}
        if observed:
            residuals = "trusted" if name == "default" else "all"
            model = BootstrapIntervals(model, residuals=residuals, progress=False)
        predicted = model.fit(X, y).predict(X_test)
        record |= {key: error(y_test, predicted) for key, error in ERRORS.items()}
        if observed:
            band = model.predict_interval(observed[0])
            record |= {key: error(observed[1], *band) for key, error in BAND_ERRORS.items()}
            record["coverage"] = metrics.coverage(observed[1], *band)
        records.append(record)
    return records


def five_predictors(predictors, case, seed, with_bands):
    train = datasets.make_five_predictors(
        200, correlated=predictors == "correlated", random_state=2 * seed, **CASES[case]
    )
    test, observed = simulate(predictors, seed)[1], None
    if with_bands:
        # Bands are for curves as noisy as the training ones; they cover noiseless ones entirely.
        noisy = simulate(predictors, 1000 + seed)[0]
        observed = (noisy.X, noisy.y)
    return compare(train.X, test.X, train.y, test.y, 10, observed, f"{predictors}, {case}")


def timing(n_basis, seed):
    """One fit with five components, so that every method does the same job."""
    data, records = simulate("independent", seed)[0], []
    for name, model in methods(data.X, data.y, n_basis, 5).items():
        start = time.process_time()
        model.set_params(weight_basis_X=n_basis, weight_basis_Y=n_basis).fit(data.X, data.y)
        seconds = time.process_time() - start
        records.append({"setting": n_basis, "method": name, "seconds": seconds})
    return records


def against_rfpc(X, y, n_basis, outliers, setting):
    rfpc = RobustFPCRegression(weight_basis_X=n_basis, weight_basis_Y=n_basis)
    return [
        {
            "setting": setting,
            "method": name,
            "MSE": metrics.inlier_mse(y, model.fit(X, y).predict(X), outliers),
        }
        for name, model in ({"RFPC": rfpc} | methods(X, y, n_basis)).items()
    ]


def single_predictor(scenario, seed):
    data = datasets.make_single_predictor(scenario=scenario, random_state=seed)
    # The paper's 15 B-splines cannot follow these curves, so errors are taken after smoothing.
    X, y = (curves.to_basis(BSplineBasis((0, 1), 15)) for curves in (data.X, data.y))
    return against_rfpc(X, y, None, data.outliers, f"scenario {scenario}")


def weather_sample(seed):
    """As many curves as Oman has stations."""
    X, y = datasets.load_airport_weather(return_X_y=True)
    rows = np.random.default_rng(seed).choice(len(y), 66, replace=False)
    return X[["temperature", "dew_point"]].iloc[rows], y[rows]


def weather(seed, with_bands):
    parts = train_test_split(*weather_sample(seed), train_size=40, random_state=seed)
    return compare(*parts, WEATHER_BASIS, parts[1::2] if with_bands else None, "airport weather")


def weather_single(predictor, seed):
    X, y = weather_sample(seed)
    return against_rfpc(X[predictor], y, WEATHER_BASIS, np.zeros(len(y), bool), predictor)


def boxplots(runs, panels, n_columns, **options):
    """A panel for each pair of a setting and a measure, with a box for each method."""
    n_rows = len(panels) // n_columns
    figure, axes = plt.subplots(
        n_rows, n_columns, figsize=(3.6 * n_columns, 2.6 * n_rows), layout="constrained", **options
    )
    for ax, (setting, key) in zip(axes.flat, panels, strict=True):
        groups = runs[runs["setting"] == setting].groupby("method", sort=False)[key]
        ax.boxplot([values.dropna() for _, values in groups], flierprops={"markersize": 2})
        ax.set_xticklabels([name for name, _ in groups], fontsize="small")
        ax.set(title=setting, ylabel=key)
        if key == "MSE":
            ax.set_yscale("log")
            ax.yaxis.set_major_formatter("{x:g}")
            ax.yaxis.set_minor_formatter(lambda x, _: f"{x:g}" * (f"{x:e}"[0] in "1235"))
    return figure


def by_setting(key, n_columns):
    def plot(runs):
        panels = [(setting, key) for setting in runs["setting"].unique()]
        return boxplots(runs, panels, n_columns, sharey=True)

    return plot


def by_measure(runs):
    panels = list(product(runs["setting"].unique(), ("MAPE", "R2", *BAND_ERRORS)))
    return boxplots(runs, panels, len(panels))


def time_plot(runs):
    figure, ax = plt.subplots(layout="constrained")
    medians = runs.pivot_table("seconds", "setting", "method", "median", sort=False)
    medians.plot(ax=ax, logy=True, style=["o-", "s-", "^-", "d-"])
    ax.set(xlabel="basis functions", ylabel="CPU seconds")
    return figure


def experiments(n_runs):
    """Each part's task, settings and plot. Bands cost 200 refits, so few runs get them."""
    seeds, few = range(n_runs), range(max(1, n_runs // 6))
    return {
        "five-predictors": (
            five_predictors,
            [
                (predictors, case, seed, seed in few and predictors == "independent")
                for seed, predictors, case in product(seeds, ("independent", "correlated"), CASES)
            ],
            by_setting("MAPE", len(CASES)),
        ),
        "single-predictor": (single_predictor, list(product((1, 2), seeds)), by_setting("MSE", 2)),
        "weather": (weather, [(seed, seed in few) for seed in seeds], by_measure),
        "weather-single": (
            weather_single,
            list(product(("temperature", "dew_point"), few)),
            by_setting("MSE", 2),
        ),
        "time": (timing, list(product((10, 20, 40, 80), few)), time_plot),
    }


def main():
    options = parser(__doc__)
    options.add_argument("--runs", type=int, default=36, help="runs per setting; the paper has 250")
    options.add_argument("--only", nargs="+", choices=list(experiments(1)), help="parts to run")
    options.add_argument("--output", type=Path, default=Path("study-results"))
    options = options.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    plt.style.use("tableau-colorblind10")
    for name, (task, settings, plot) in experiments(1 if options.quick else options.runs).items():
        if options.only and name not in options.only:
            continue
        runs = run_all(task, settings, 1 if name == "time" else options.n_jobs, name)
        runs.to_csv(options.output / f"{name}.csv", index=False)
        plot(runs).savefig(options.output / f"{name}.png", dpi=80)
        show(f"{name}: medians", runs.groupby(["setting", "method"], sort=False).median(), 4)


if __name__ == "__main__":
    main()
