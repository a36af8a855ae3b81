"""What the benchmarks share: their options, parallel runs, data splits and tables."""

import argparse
import warnings

import pandas as pd
from joblib import Parallel, delayed
from sklearn.model_selection import train_test_split
from threadpoolctl import threadpool_limits
from tqdm.auto import tqdm

from skfda_robustpls import datasets

DATA_SETS = ("independent", "correlated", "bike", "weather")


def parser(description):
    options = argparse.ArgumentParser(description=description)
    options.add_argument("--quick", action="store_true", help="a few runs, to see that it works")
    options.add_argument("--n-jobs", type=int, default=-1, help="processes; all cores by default")
    return options


def run_all(task, settings, n_jobs, title):
    """Call `task` with each tuple of settings, and gather the records that it returns."""
    runs = Parallel(n_jobs, return_as="generator")(delayed(quietly)(task, *s) for s in settings)
    return pd.DataFrame([row for rows in tqdm(runs, title, len(settings)) for row in rows])


def quietly(task, *arguments):
    # Runs near breakdown warn by design; the tables report what came of them.
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore", UserWarning)
        return task(*arguments)


def split(name, seed):
    """Return X_train, X_test, y_train and y_test, with no planted outliers."""
    if name == "bike":
        X, y = datasets.load_bike_sharing(return_X_y=True)
    elif name == "weather":
        X, y = datasets.load_airport_weather(airport="JFK", return_X_y=True)
    else:
        train, test = simulate(name, seed)
        return train.X, test.X, train.y, test.y
    return train_test_split(X, y, test_size=0.3, random_state=seed)


def simulate(name, seed, contamination=0.0):
    """Return the paper's 200 noisy training curves and 300 noiseless test curves."""
    correlated = name == "correlated"
    train = datasets.make_five_predictors(
        200, correlated=correlated, contamination=contamination, random_state=2 * seed
    )
    test = datasets.make_five_predictors(
        300, correlated=correlated, noise=0, random_state=2 * seed + 1
    )
    return train, test


def show(title, table, digits=2):
    text = table.to_string(float_format=lambda value: f"{value:.{digits}f}")
    print(f"\n{title}\n{text}")
