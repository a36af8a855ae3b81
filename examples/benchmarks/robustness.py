"""Test error with ruined training curves, over that of a fit to the untouched ones alone."""

from itertools import product

import numpy as np
from common import DATA_SETS, parser, run_all, show, split
from faults import GROSS, SUBTLE, ruin

from skfda_robustpls import RobustFPLSRegression
from skfda_robustpls.metrics import trimmed_rmse

SHARES = (0.2, 0.3, 0.4, 0.45)


def one_split(name, share, seed):
    X, X_test, y, y_test = split(name, seed)

    def error(model):
        return trimmed_rmse(y_test, model.predict(X_test), trim=0)

    reference = None
    records = []
    for kind in GROSS + SUBTLE:
        X_bad, y_bad, bad = ruin(X, y, kind, share, seed)
        # The seed alone decides which curves are ruined, so one reference serves every kind.
        reference = reference or error(RobustFPLSRegression().fit(X, y, sample_weight=~bad))
        model = RobustFPLSRegression().fit(X_bad, y_bad)
        classical = (
            RobustFPLSRegression(method="simpls").fit(X_bad, y_bad) if share == 0.2 else None
        )
        repaired = model.diagnose(X_bad, y_bad)["repaired_points"].to_numpy() > 0
        records.append(
            {
                "data": name,
                "share": share,
                "kind": kind,
                "default": error(model) / reference,
                "simpls": error(classical) / reference if classical else np.nan,
                "found": 100 * (model.outliers_ | repaired)[bad].mean(),
                "false": 100 * model.outliers_[~bad].mean(),
            }
        )
    return records


def main():
    options = parser(__doc__).parse_args()
    shares, seeds = ((0.2,), range(1)) if options.quick else (SHARES, range(3))
    runs = run_all(one_split, list(product(DATA_SETS, shares, seeds)), options.n_jobs, "splits")
    cells = runs.groupby(["data", "share", "kind"], sort=False).mean().reset_index()
    gross, fifth = cells[cells["kind"].isin(GROSS)], cells[cells["share"] == 0.2]

    def table(rows, values, index, summary="mean"):
        return rows.pivot_table(values, index, "data", summary, sort=False)

    show("Error ratio at 20%", table(fifth, ["default", "simpls"], "kind"))
    show("Percent of ruined curves rejected or repaired at 20%", table(fifth, "found", "kind"), 1)
    show("Percent of other curves rejected", table(gross, "false", "share"), 1)
    show("Error ratio of the worst gross kind", table(gross, "default", "share", "max"))
    show("Error ratio on the worst data set", cells.pivot_table("default", "kind", "share", "max"))


if __name__ == "__main__":
    main()
