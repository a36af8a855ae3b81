"""Test error and time beside ridge regression and boosted trees, on the bundled data."""

import time

import numpy as np
import pandas as pd
from common import parser, run_all, show
from faults import ruin
from flattened import boosted_trees, ridge
from sklearn.model_selection import KFold, TimeSeriesSplit

from skfda_robustpls import RobustFPLSRegression, RobustFunctionalRegression
from skfda_robustpls.datasets import load_airport_weather, load_bike_sharing
from skfda_robustpls.tables import previous, to_curves

TASKS = (
    "rentals from weather",
    "tomorrow's rentals",
    "humidity from weather",
    "tomorrow's temperature",
    "wind from two other airports",
)


def ours(regressor):
    return lambda X, y, X_new: regressor().fit(X, y).predict(X_new).data_matrix[..., 0]


MODELS = {
    "general": ours(RobustFunctionalRegression),
    "linear": ours(RobustFPLSRegression),
    "ridge": ridge,
    "boosted trees": boosted_trees,
}


def weather_at(airport):
    table = load_airport_weather(airport=airport).table.drop(columns="airport")
    return to_curves(table, period="1D")


def load(task):
    """Return X, y and splits. Forecasts are tested on later days, the rest on whole weeks."""
    days = to_curves(load_bike_sharing().table, period="1D")
    days = days if "rentals" in task else weather_at("JFK")
    target = next(name for name in days if name in task)
    y, X = days[target], days.drop(columns=target)
    if task == "tomorrow's rentals":
        X["yesterday"], X["last week"] = previous(y), previous(y, 7)
    elif task == "tomorrow's temperature":
        X = pd.DataFrame({name: previous(days[name]) for name in days})
    elif task == "wind from two other airports":
        X = pd.DataFrame({name: weather_at(name)["wind"] for name in ("EWR", "LGA")})
    whole = X.notna().all(axis=1) & y.notna()
    X, y = X[whole], y[whole].array
    if "tomorrow" in task:
        return X, y, list(TimeSeriesSplit(6, test_size=28).split(X))
    weeks = np.arange(len(X)) // 7
    folds = KFold(4, shuffle=True, random_state=0).split(np.unique(weeks))
    return X, y, [tuple(np.flatnonzero(np.isin(weeks, own)) for own in fold) for fold in folds]


def run(task, share, n_splits):
    (X, y, splits), rows = load(task), []
    for seed, (train, test) in enumerate(splits[:n_splits]):
        X_train, y_train, _ = ruin(X.iloc[train], y[train], "mixed", share, seed)
        for name, model in MODELS.items():
            start = time.process_time()
            misses = model(X_train, y_train, X.iloc[test]) - y[test].data_matrix[..., 0]
            seconds, error = time.process_time() - start, np.sqrt(np.nanmean(misses**2, axis=1))
            rows.append({"model": name, "error": error.mean(), "s": seconds})
    return [row | {"task": task, "share": share} for row in rows]


def main():
    options = parser(__doc__).parse_args()
    settings = [(task, share, 1 if options.quick else None) for task in TASKS for share in (0, 0.2)]
    runs = run_all(run, settings, options.n_jobs, "tasks")
    errors = runs.pivot_table("error", ["share", "task"], "model", sort=False)
    rivals = errors.loc[0, ["ridge", "boosted trees"]].min(axis=1)
    show("Error over the better rival's on clean data", errors.div(rivals, axis=0, level="task"))
    clean = runs[runs["share"] == 0]
    show("Seconds to fit and predict", clean.pivot_table("s", "task", "model", sort=False), 3)


if __name__ == "__main__":
    main()
