"""What robustness costs where nothing is wrong, and what the general model gains or costs."""

import sys
from itertools import product
from pathlib import Path

import numpy as np
from common import DATA_SETS, parser, run_all, show, split
from faults import ruin
from skfda import FDataGrid
from sklearn.linear_model import RidgeCV

from skfda_robustpls import RobustFPLSRegression, RobustFunctionalRegression
from skfda_robustpls.metrics import trimmed_rmse

sys.path.append(str(Path(__file__).parents[2] / "tests"))
import genuine_cases as cases

MAKERS = (*cases.GROUPS, cases.narrow_peaks, cases.one_telling_line, cases.few_visits)


def rows(data):
    return data.data_matrix[..., 0] if isinstance(data, FDataGrid) else data


def one_case(name, seed):
    make = getattr(cases, name)
    (X, y, _), (X_new, y_new, _) = (make(np.random.default_rng(2 * seed + k)) for k in (0, 1))

    def error(predicted):
        return np.sqrt(np.mean((rows(predicted) - rows(y_new)) ** 2))

    model = RobustFPLSRegression().fit(X, y)
    errors = {
        "linear": error(model.predict(X_new)),
        "general": error(RobustFunctionalRegression().fit(X, y).predict(X_new)),
        "simpls": error(RobustFPLSRegression(method="simpls").fit(X, y).predict(X_new)),
    }
    if not np.isnan(rows(X)).any():
        ridge = RidgeCV(np.logspace(-6, 3, 19)).fit(rows(X), rows(y))
        errors["ridge"] = error(ridge.predict(rows(X_new)))
    return [{"case": name, "rejected, %": 100 * model.outliers_.mean()} | errors]


def one_split(name, seed):
    X, X_test, y, y_test = split(name, seed)

    def error(model, X, y):
        return trimmed_rmse(y_test, model.fit(X, y).predict(X_test), trim=0)

    linear, ruined = error(RobustFPLSRegression(), X, y), ruin(X, y, "mixed", 0.2, seed)[:2]
    errors = {
        "auto": error(RobustFunctionalRegression(), X, y),
        "quadratic": error(RobustFunctionalRegression("quadratic"), X, y),
        "auto, 20% mixed faults": error(RobustFunctionalRegression(), *ruined),
    }
    return [{"data": name} | {label: value / linear for label, value in errors.items()}]


def main():
    options = parser(__doc__).parse_args()
    seeds, names = range(1 if options.quick else 5), [make.__name__ for make in MAKERS]
    table = run_all(one_case, list(product(names, seeds)), options.n_jobs, "cases")
    table = table.groupby("case", sort=False).mean()
    ratios = table[["linear", "general"]].div(table[["simpls", "ridge"]].min(axis=1), axis=0)
    show("Error over the better of simpls and ridge", ratios.join(table["rejected, %"]))
    table = run_all(one_split, list(product(DATA_SETS, seeds)), options.n_jobs, "splits")
    show(
        "The general model's error over that of the clean linear fit",
        table.groupby("data", sort=False).mean(),
    )


if __name__ == "__main__":
    main()
