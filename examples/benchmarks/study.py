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
from sklearn.model_selection import train_test_split

from skfda_robustpls import BootstrapIntervals, RobustFPLSRegression, datasets, metrics
from skfda_robustpls.baselines import LeastSquaresRegression, RobustFPCRegression

ERRORS = {"MAPE": metrics.mape, "MdAPE": metrics.mdape, "R2": metrics.pooled_r2}
BAND_ERRORS = {"CPD": metrics.coverage_probability_deviance, "score": metrics.interval_score}
SCENARIOS = list(product(("independent", "correlated"), ("clean", "contaminated")))


def methods(n_basis, n_components="auto"):
    """The paper's three on its basis, and the default, which chooses its own."""
    bases = {"weight_basis_X": n_basis, "weight_basis_Y": n_basis}
    return {
        "LS": LeastSquaresRegression(**bases),
        "SIMPLS": RobustFPLSRegression(n_components, method="simpls", **bases),
        "IRSIMPLS": RobustFPLSRegression(n_components, method="irsimpls", **bases),
        "default": RobustFPLSRegression(),
    }


def compare(X, X_test, y, y_test, n_basis, observed, setting):
    """`observed` holds the test curves on which to judge bands, or None for no bands."""
    records = []
    for name, model in methods(n_basis).items():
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
    train, test = simulate(predictors, seed, 0.2 * (case == "contaminated"))
    observed = None
    if with_bands:
        # Bands are for curves as noisy as the training ones; they cover noiseless ones entirely.
        noisy = simulate(predictors, 1000 + seed)[0]
        observed = (noisy.X, noisy.y)
    return compare(train.X, test.X, train.y, test.y, 10, observed, f"{predictors}, {case}")


def responses_only(predictors, seed):
    """The outliers' responses beside their untouched predictors: no leverage."""
    (clean, test), (dirty, _) = simulate(predictors, seed), simulate(predictors, seed, 0.2)
    return compare(clean.X, test.X, dirty.y, test.y, 10, None, predictors)


def timing(n_basis, seed):
    """One fit with five components, so that every method does the same job."""
    data, records = simulate("independent", seed)[0], []
    for name, model in methods(n_basis, 5).items():
        start = time.perf_counter()
        model.set_params(weight_basis_X=n_basis, weight_basis_Y=n_basis).fit(data.X, data.y)
        records.append({"setting": n_basis, "method": name, "seconds": time.perf_counter() - start})
    return records


def against_rfpc():
    return {"RFPC": RobustFPCRegression()} | methods(None)


def in_sample(models, X, y, outliers, setting):
    return [
        {
            "setting": setting,
            "method": name,
            "MSE": metrics.inlier_mse(y, model.fit(X, y).predict(X), outliers),
        }
        for name, model in models.items()
    ]


def single_predictor(scenario, n_basis, seed):
    data = datasets.make_single_predictor(scenario=scenario, random_state=seed)
    # The paper's 15 B-splines cannot follow these curves, so errors are taken after smoothing.
    X, y = (curves.to_basis(BSplineBasis((0, 1), n_basis)) for curves in (data.X, data.y))
    setting = f"scenario {scenario}, {n_basis} B-splines"
    return in_sample(against_rfpc(), X, y, data.outliers, setting)


def weather_sample(seed):
    """As many curves as Oman has stations."""
    X, y = datasets.load_airport_weather(return_X_y=True)
    rows = np.random.default_rng(seed).choice(len(y), 66, replace=False)
    return X[["temperature", "dew_point"]].iloc[rows], y[rows]


def weather(seed, with_bands):
    parts = train_test_split(*weather_sample(seed), train_size=40, random_state=seed)
    return compare(*parts, None, parts[1::2] if with_bands else None, "airport weather")


def weather_single(predictor, seed):
    X, y = weather_sample(seed)
    return in_sample(against_rfpc(), X[predictor], y, np.zeros(len(y), bool), predictor)


def boxplots(runs):
    figures = [key for key in (*ERRORS, *BAND_ERRORS, "MSE") if key in runs]
    settings = runs["setting"].unique()
    shape = (len(figures), len(settings)) if len(settings) > 1 else (1, len(figures))
    figure, axes = plt.subplots(
        *shape, figsize=(3.6 * shape[1], 2.6 * shape[0]), layout="constrained", squeeze=False
    )
    for ax, (key, setting) in zip(axes.flat, product(figures, settings), strict=True):
        groups = runs[runs["setting"] == setting].groupby("method", sort=False)[key]
        ax.boxplot([values.dropna() for _, values in groups], flierprops={"markersize": 2})
        ax.set_xticklabels([name for name, _ in groups], fontsize="small")
        ax.set(title=setting, ylabel=key, yscale="log" if key == "MSE" else "linear")
    return figure


def time_plot(runs):
    figure, ax = plt.subplots(layout="constrained")
    medians = runs.pivot_table("seconds", "setting", "method", "median", sort=False)
    medians.plot(ax=ax, logy=True, style=["o-", "s-", "^-", "d-"])
    ax.set(xlabel="basis functions", ylabel="seconds")
    return figure


def experiments(quick):
    """Each part's task, settings and plot. Bands cost 200 refits, so fewer runs get them."""
    n_main, n_other, n_bands, n_timed = (2, 2, 1, 1) if quick else (250, 100, 20, 5)
    sizes = (10, 80) if quick else range(10, 90, 10)
    return {
        "five-predictors": (
            five_predictors,
            [(*s, seed, seed < n_bands) for seed in range(n_main) for s in SCENARIOS],
            boxplots,
        ),
        "responses-only": (
            responses_only,
            list(product(("independent", "correlated"), range(n_bands))),
            boxplots,
        ),
        "time": (timing, list(product(sizes, range(n_timed))), time_plot),
        "single-predictor": (
            single_predictor,
            list(product((1, 2), (15, 30), range(n_other))),
            boxplots,
        ),
        "weather": (weather, [(seed, seed < n_bands) for seed in range(n_other)], boxplots),
        "weather-single": (
            weather_single,
            list(product(("temperature", "dew_point"), range(n_bands))),
            boxplots,
        ),
    }


def main():
    options = parser(__doc__)
    options.add_argument("--only", nargs="+", choices=list(experiments(True)), help="parts to run")
    options.add_argument("--output", type=Path, default=Path("study-results"))
    options = options.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    plt.style.use("tableau-colorblind10")
    for name, (task, settings, plot) in experiments(options.quick).items():
        if options.only and name not in options.only:
            continue
        runs = run_all(task, settings, 1 if name == "time" else options.n_jobs, name)
        runs.to_csv(options.output / f"{name}.csv", index=False)
        plot(runs).savefig(options.output / f"{name}.png", dpi=80)
        show(f"{name}: medians", runs.groupby(["setting", "method"], sort=False).median(), 4)


if __name__ == "__main__":
    main()
