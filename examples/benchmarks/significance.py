"""How often `permutation_test` rejects at the 5% level, where it should not and where it should."""

import time
from itertools import product

import numpy as np
from common import parser, run_all, show
from faults import ruin

from skfda_robustpls import RobustFPLSRegression, RobustFunctionalRegression, permutation_test
from skfda_robustpls.datasets import make_five_predictors

# Neighbouring predictors have a correlation of 0.8 before their noise. The third and fifth act.
ROLES = {"x1": "idle", "x2": "idle", "x3": "weak", "x4": "idle", "x5": "strong", "all": "model"}
WEAK_EFFECT = 0.35
MODELS = {"linear": RobustFPLSRegression(), "general": RobustFunctionalRegression()}
# Runs with and without an effect, on clean data and again with 20% of mixed faults.
N_RUNS = {"linear": (90, 500), "general": (15, 500)}


def problem(kind, seed, effect, bends=False):
    """Return 200 curves whose noise grows with the first predictor; a fifth may be ruined."""
    data, rng = (
        make_five_predictors(200, correlated=True, random_state=seed),
        np.random.default_rng(seed),
    )
    xs = [data.X[name].array.data_matrix[..., 0] - 10 for name in data.X]
    betas = [beta.data_matrix[0, ..., 0] / 100 for beta in data.coef]
    signal = WEAK_EFFECT * xs[2] @ betas[2] + xs[4] @ betas[4]
    if bends:
        signal = signal + 0.5 * xs[4].mean(axis=1)[:, None] ** 2
    t = data.y.grid_points[0]
    noise = rng.normal(size=signal.shape) + rng.normal(0, 0.15, (200, 3)) @ np.cos(
        np.pi * np.outer(range(3), t)
    )
    y = data.y.copy(data_matrix=effect * signal + noise * np.exp(0.5 * xs[0].mean(axis=1)[:, None]))
    return (data.X, y) if kind == "clean" else ruin(data.X, y, kind, 0.2, seed)[:2]


def one_run(model, kind, seed, effect):
    X, y = problem(kind, seed, effect, bends=model == "general")
    result = permutation_test(
        MODELS[model], X, y, n_permutations=59, progress=False, random_state=seed
    )
    roles = ROLES if effect else {"all": "model, no effect"}
    return [
        {"model": model, "data": kind, "row": role, "rejected": result["p_value"][name] <= 0.05}
        for name, role in roles.items()
    ]


def cost_in_fits():
    X, y = problem("clean", 0, 1)
    seconds = []
    for job in (
        RobustFPLSRegression().fit,
        lambda X, y: permutation_test(RobustFPLSRegression(), X, y),
    ):
        start = time.process_time()
        for _ in range(3):
            job(X, y)
        seconds.append(time.process_time() - start)
    return [{"fits": seconds[1] / seconds[0]}]


def main():
    options = parser(__doc__).parse_args()
    settings = [
        (model, kind, seed, effect)
        for model, kind in product(MODELS, ("clean", "mixed"))
        for effect, n_runs in zip((1, 0), N_RUNS[model], strict=True)
        for seed in range(1 if options.quick else n_runs)
    ]
    runs = run_all(one_run, settings, options.n_jobs, "tests")
    rejected = runs.groupby(["model", "row", "data"], sort=False)["rejected"]
    show("Rejections at the 5% level, in percent", 100 * rejected.mean().unstack(), 1)
    error = 100 * np.sqrt(0.05 * 0.95 / rejected.size().unstack())
    show("The standard error of such a figure if it should be 5", error, 1)
    fits = run_all(cost_in_fits, [()], 1, "cost")["fits"].item()
    print(f"\n199 permutations for each of six rows cost {fits:.1f} default fits")


if __name__ == "__main__":
    main()
