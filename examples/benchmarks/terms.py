"""How much of a known effect the 95% bands of stated terms cover, and how well shares are found."""

from itertools import product

import numpy as np
import pandas as pd
from common import parser, run_all, show
from skfda import FDataGrid

from skfda_robustpls import BootstrapIntervals, RobustFunctionalRegression
from skfda_robustpls.terms import Concurrent, Historical, Lagged, RandomCurve, Whole

T = np.arange(24.0)
FINE = np.linspace(0, 23, 461)
N_CURVES, CURVES_EACH = 100, 5
N_RUNS = {"effects": 24, "subjects": 40}
DATA = ("clean", "wrong curves")
# Each term with its coefficient, as a function of the arguments of its `coef_`.
EFFECTS = {
    "Whole, number": (Whole("x"), lambda t: np.exp(-(((t - 10) / 4) ** 2))),
    "Whole, curve": (Whole("x"), lambda s, t: 0.15 * np.sin(s / 5) * np.cos(t / 7)),
    "Concurrent": (Concurrent("x"), lambda t: 1 + np.sin(t / 3)),
    "Concurrent, nonlinear": (Concurrent("x", nonlinear=True), lambda x: 2 * np.tanh(x)),
    "Lagged": (Lagged("x", 8), lambda u: 0.5 * u * np.exp(-u / 1.5)),
    "Historical": (Historical("x"), lambda s, t: 0.3 * np.cos(s / 6) * np.sin(t / 8) * (s <= t)),
}


def wander(rng, count, hours):
    covariance = np.exp(-np.abs(T[:, None] - T) / hours)
    return rng.normal(size=(count, len(T))) @ np.linalg.cholesky(covariance).T


def response(signal, data, rng):
    """Add errors that are not autoregressive; then perhaps shift curves and put in spikes."""
    count = len(signal)
    y = 5 + np.sin(T / 4) + signal + 0.3 * rng.normal(size=(count, 1))
    y += 0.4 * wander(rng, count, 3) + rng.normal(0, 0.2, y.shape)
    if data != "clean":
        y += 8 * (rng.random((count, 1)) < 0.1) + 12 * (rng.random(y.shape) < 0.005)
    return FDataGrid(y, T)


def signal_of(name, x):
    truth = EFFECTS[name][1]
    if name == "Whole, number":
        return x[:, :1] * truth(T)
    if name.startswith("Concurrent"):
        return x * truth(T) if name == "Concurrent" else truth(x)
    s = np.linspace(-8, 23, 621) if name == "Lagged" else FINE
    lags = T - s[:, None]
    beta = truth(lags) * (lags >= 0) * (lags <= 8) if name == "Lagged" else truth(s[:, None], T)
    fine = np.array([np.interp(s, T, row) for row in x])
    return np.trapezoid(fine[..., None] * beta, s, axis=1)


def bands(terms, X, y, groups=None):
    model = BootstrapIntervals(RobustFunctionalRegression(terms), progress=False)
    lower, upper = model.fit(X, y, groups=groups).coef_interval()
    return model.estimator_, lower, upper


def record(lower, upper, truth):
    """Points at which a coefficient is zero by definition do not count."""
    lower, upper = lower.data_matrix[..., 0], upper.data_matrix[..., 0]
    free = lower < upper
    covered = (lower <= truth) & (truth <= upper)
    return {"covered, %": 100 * covered[free].mean(), "width": (upper - lower)[free].mean()}


def effect_run(name, data, seed):
    rng, (term, truth) = np.random.default_rng(seed), EFFECTS[name]
    x = wander(rng, N_CURVES, 3)
    X = pd.DataFrame({"x": x[:, 0] if name == "Whole, number" else FDataGrid(x, T)})
    model, (lower,), (upper,) = bands([term], X, response(signal_of(name, x), data, rng))
    values = truth(*np.meshgrid(*lower.grid_points, indexing="ij"))
    if name == "Concurrent, nonlinear":
        values -= truth(x[~model.outliers_]).mean()
    return [{"effect": name, "data": data, **record(lower, upper, values)}]


def subjects_run(count, with_curves, data, seed):
    """Half of the subjects are treated. Subjects differ most in the middle of the day."""
    rng, who = np.random.default_rng(seed), np.repeat(np.arange(count), CURVES_EACH)
    spread, effect = 0.3 + 0.6 * np.sin(np.pi * T / 23), np.exp(-(((T - 12) / 5) ** 2))
    shapes = np.cos(np.outer(range(3), np.pi * T / 23))
    own = rng.normal(size=(count, 3)) @ (spread * shapes / np.linalg.norm(shapes, axis=0))
    X = pd.DataFrame({"treated": who % 2, "subject": who})
    y = response(own[who] + (who % 2)[:, None] * effect, data, rng)
    terms = [Whole("treated"), *[RandomCurve("subject")] * with_curves]
    model, lower, upper = bands(terms, X, y, groups=who)
    found = {"subjects": count, "RandomCurve": with_curves, "data": data}
    found |= record(lower[0], upper[0], effect)
    if with_curves:
        between = np.mean(spread**2)
        found["share found"] = model.terms_[1].variance_share_
        found["true share"] = between / (between + 0.3**2 + 0.4**2 + 0.2**2)
        found["own curves covered, %"] = record(lower[1], upper[1], own)["covered, %"]
    return [found]


def report(title, runs, by):
    grouped = runs.groupby(by, sort=False)
    table = grouped.mean()
    table.insert(1, "±", grouped["covered, %"].sem())
    show(title, table)


def main():
    options = parser(__doc__).parse_args()
    seeds = {name: range(1 if options.quick else count) for name, count in N_RUNS.items()}
    settings = list(product(EFFECTS, DATA, seeds["effects"]))
    runs = run_all(effect_run, settings, options.n_jobs, "effects")
    report(f"95% bands of each effect, from {N_CURVES} curves", runs, ["effect", "data"])
    settings = list(product((12, 40), (False, True), DATA, seeds["subjects"]))
    runs = run_all(subjects_run, settings, options.n_jobs, "subjects")
    title = "95% bands of a treatment that is constant within subjects, with groups"
    report(title, runs, ["subjects", "RandomCurve", "data"])


if __name__ == "__main__":
    main()
