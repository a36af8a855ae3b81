"""Released models find the same faults in new curves, and give the same predictions and bands.

The faults come in all sizes, so that some lie close to each threshold of the detector. The curves
are drawn from `RandomState`, whose stream NumPy keeps fixed; a change to how they are drawn
invalidates the saved results.

After a change of format, `python tests/test_pickled_behaviour.py NAME` adds
tests/pickles/behaviour/NAME.pickle.gz.
"""

import gzip
import pickle
import sys
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from skfda import FDataGrid, FDataIrregular

from skfda_robustpls import (
    BootstrapIntervals,
    ConformalIntervals,
    FaultyPointImputer,
    RobustFPLSRegression,
    RobustFunctionalRegression,
)
from skfda_robustpls.terms import Concurrent, Historical, Lagged, Whole

FOLDER = Path(__file__).with_name("pickles") / "behaviour"
FAULTS = (
    *("spikes", "stretch", "static", "stuck", "drift", "bell", "stretch on a bell", "ragged"),
    *("level", "code", "mostly codes", "none"),
)
# Per sensor: its number of points, its noise, and how many new curves it reads.
SENSORS = {
    "smooth": (48, 0.02, 1200),
    "exact": (64, 0.002, 1200),
    "noisy": (40, 0.6, 1200),
    "fine": (120, 0.2, 600),
    "white": (30, 4.0, 3000),
    "short": (10, 0.2, 600),
    "long": (420, 0.3, 120),
}
DEAD = [7, 8]


def on_grid(rows):
    return FDataGrid(rows, np.linspace(0, 1, rows.shape[1]))


def clean(rng, n, width, noise):
    t = np.linspace(0, 1, width)
    waves = sum(rng.normal(size=(n, 1)) * np.cos(np.pi * k * t) for k in range(4)) / 1.5
    return np.sin(5 * t) + (1 + t / 2) * (waves + noise * rng.normal(size=(n, width)))


def spoil(rng, row, fault):
    """Put a fault, or a smooth feature that might pass for one, into the row."""
    width = len(row)
    size = rng.choice([-1, 1]) * np.exp(rng.uniform(0, 3))
    length = rng.randint(2, width // 2)
    start = np.clip(rng.randint(-2, width - length + 3), 0, width - length)
    part, index = row[start : start + length], np.arange(width)
    if fault == "spikes":
        count = rng.randint(1, 5)
        row[rng.choice(width, count, replace=False)] += size * rng.uniform(0.3, 1, count)
    elif fault == "stretch":
        part += size
    elif fault == "static":
        part += size * rng.normal(size=length)
    elif fault == "stuck":
        part[: rng.randint(5, 9)] = np.median(row) + np.sign(size) * rng.uniform(2, 5) * row.std()
    elif fault == "drift":
        row[-length:] += size * np.linspace(0, 1, length + 1)[1:] ** rng.uniform(0.7, 1.5)
    elif fault in ("bell", "stretch on a bell"):
        row += size * np.exp(-(((index - start) / rng.uniform(0.5, length)) ** 2))
        if fault != "bell":
            part[: rng.randint(1, 6)] += size * rng.uniform(-2, 2)
    elif fault == "ragged":
        part += size * (rng.uniform(size=length) < 0.7) * rng.uniform(0.7, 1.3, length)
    elif fault == "level":
        row += size
        part += rng.normal(0, 5)
    elif fault == "code":
        part[:3] = rng.choice([-999, 9999, 1e20])
    elif fault == "mostly codes":
        places, code = rng.permutation(width), rng.choice([-999, 30])
        row[places[: int(width * rng.uniform(0.4, 0.9))]] = code
        row[places[:2]] = code * rng.uniform(5, 15, 2)


def spoiled(rng, rows):
    """Each kind of fault in turn, and in some rows a second one."""
    rows = rows.copy()
    for number, row in enumerate(rows):
        if rng.uniform() < 0.3:
            spoil(rng, row, FAULTS[rng.randint(8)])
        spoil(rng, row, FAULTS[number % len(FAULTS)])
    return rows


def with_gaps(rng, rows, share):
    return np.where(rng.uniform(size=rows.shape) < share, np.nan, rows)


def irregular(rng, rows):
    """From a few of each row's points to nearly all, moved off the grid."""
    t = np.linspace(0, 1, rows.shape[1])
    kept = rng.uniform(size=rows.shape) < rng.uniform(0.1, 1, (len(rows), 1))
    kept[:, [1, -2]] = True
    points = (t + rng.uniform(-0.3, 0.3, rows.shape) * t[1]).clip(0, 1)
    starts = np.r_[0, kept.sum(axis=1).cumsum()[:-1]]
    return FDataIrregular(starts, points[kept], rows[kept], domain_range=(0, 1))


def other_forms(rng, rows):
    """The rows with gaps, on a coarser grid, and as irregular curves."""
    coarse = on_grid(rows).copy(
        data_matrix=rows[:, ::2], grid_points=np.linspace(0, 1, rows.shape[1])[::2]
    )
    return [on_grid(with_gaps(rng, rows, 0.15)), coarse, irregular(rng, rows)]


def days(rng, n):
    """Two curves, one with dead channels, a number, and a response whose level drifts."""
    a, b, dose = clean(rng, n, 20, 0.1), clean(rng, n, 20, 0.3), rng.uniform(size=n)
    level = dose + 3 * np.linspace(0, 1, n) ** 2
    y = a + b.cumsum(axis=1) / 12 + level[:, None] + rng.normal(0, 0.1 + 0.2 * dose, (20, n)).T
    b[:, DEAD] = 1e20
    return a, b, dose, y


def frame(a, b, dose):
    return pd.DataFrame({"a": pd.Series(a), "b": pd.Series(b), "dose": dose})


def echoes(rng, n, is_new):
    """A response that follows X, and two tables on either side of the widest that a witness reads.

    New responses have abrupt stretches, of which X foretells from nothing to all.
    """
    x, tables = clean(rng, n, 36, 0.05), [rng.normal(size=(n, width)) for width in (50, 51)]
    y = x + clean(rng, n, 36, 0.3) / 4
    for row in range(n * is_new):
        start, length, size = rng.randint(3, 28), rng.randint(1, 7), np.exp(rng.uniform(0, 2.5))
        y[row, start : start + length] += size
        bell = np.exp(-(((np.arange(36) - start - length / 2) / 4) ** 2))
        x[row] += rng.uniform(0, 1.5) * size * bell
    return [on_grid(x), *tables], on_grid(y)


def fit_models():
    rng, models = np.random.RandomState(0), {}
    for name, (width, noise, _) in SENSORS.items():
        models[name] = FaultyPointImputer().fit(on_grid(clean(rng, 80, width, noise)))
    small = partial(RobustFPLSRegression, weight_basis_X=5, weight_basis_Y=4)
    models["witness"] = small(2, weight_basis_X=None).fit(*echoes(rng, 200, is_new=False))

    a, b, dose, y = days(rng, 110)
    a[::17, 5], y[::19, 11] = -999, 40
    X, y = frame(on_grid(with_gaps(rng, a, 0.03)), on_grid(b), dose), on_grid(y)
    general = RobustFunctionalRegression
    terms = [Concurrent("a", nonlinear=True), Historical("b", 0.2), Whole("dose")]
    bootstrap = partial(BootstrapIntervals, n_resamples=20, progress=False)
    unfitted = {
        "drift": general(),
        "past only": general([Concurrent("a"), Lagged("b", 0.1)], past_only=True),
        "adaptive band": ConformalIntervals(small(4)),
        "simultaneous band": ConformalIntervals(small(4), simultaneous=True),
        "fixed band": ConformalIntervals(small(4, repair=True), adaptive=False),
        "linear bootstrap": bootstrap(small(4)),
        "terms bootstrap": bootstrap(general(terms)),
    }
    return models | {name: model.fit(X, y) for name, model in unfitted.items()}


def digest(result):
    """A sum over each sample's numbers, to which every number contributes."""
    if isinstance(result, FDataIrregular):
        parts = np.split(result.values.ravel(), result.start_indices[1:])
        return np.hstack([digest(part[None]) for part in parts])
    rows = np.asarray(getattr(result, "data_matrix", getattr(result, "coefficients", result)))
    # Codes that were not repaired must not drown the other values.
    rows = np.arcsinh(rows.reshape(len(rows), -1))
    return rows @ (2 + np.cos(np.arange(rows.shape[1])))


def listing(points):
    """Where the faulty points are, and per sample a sum over what was expected there."""
    sample = points["sample"].to_numpy(int)
    return {
        "samples": sample.astype(np.int16),
        "variables": np.array([ord(str(name)[-1]) for name in points["variable"]], np.uint8),
        "positions": np.rint(1000 * points["position"].to_numpy()).astype(np.int16),
        "expected": np.bincount(sample, np.arcsinh(points["expected"])),
    }


def labelled(prefix, results):
    return {f"{prefix}: {key}": value for key, value in results.items()}


@cache
def sensor_curves(name):
    rng, (width, noise, n) = np.random.RandomState(1), SENSORS[name]
    # Some curves are far calmer or rougher than those of training.
    factors = np.exp(rng.uniform(-4, 1.5, (n, 1)) * (rng.uniform(size=(n, 1)) < 0.5))
    rows = spoiled(rng, clean(rng, n, width, noise * factors))
    return [on_grid(rows), *other_forms(rng, rows[:120])]


@cache
def new_days(n):
    rng = np.random.RandomState(2)
    a, b, dose, y = days(rng, n)
    a, b, y = spoiled(rng, a), spoiled(rng, b[::-1])[::-1], np.roll(y, 5, axis=0)
    y = np.roll(spoiled(rng, y), -5, axis=0)
    # A first point has no earlier one to be judged by.
    a[::5, 0] += rng.uniform(5, 25, len(a[::5]))
    forms = [on_grid(a), *other_forms(rng, a)]
    return [frame(form, on_grid(b), dose) for form in forms], on_grid(with_gaps(rng, y, 0.05))


def behaviour(name, model):
    """A dictionary of arrays."""
    results = {}
    if name in SENSORS:
        for number, X in enumerate(sensor_curves(name)):
            results |= labelled(number, listing(model.faulty_points(X)))
            results[f"{number}: transform"] = digest(model.transform(X[:60]))
        return results
    if name == "witness":
        X, y = echoes(np.random.RandomState(3), 800, is_new=True)
        return listing(model.faulty_points(X, y))

    forms, y = new_days(240 if name == "past only" else 24)
    inner = getattr(model, "estimator_", model)
    for number, X in enumerate(forms):
        found = {"predict": digest(model.predict(X))}
        if inner is model:
            found |= listing(model.faulty_points(X, y))
        else:
            found["band"] = np.array([digest(side) for side in model.predict_interval(X, 0.8)])
        results |= labelled(number, found)
    results["diagnose"] = (
        inner.diagnose(forms[0], y).select_dtypes(["number", "bool"]).to_numpy(float)
    )
    if isinstance(model, BootstrapIntervals):
        lower, upper = model.coef_interval(0.8)
        results["coef_interval"] = np.hstack([digest(bound) for bound in (*lower, *upper)])
    if name == "terms bootstrap":
        effects = inner.predict_terms(forms[0])
        results["terms"] = np.array([digest(effects[term].array) for term in effects])
    if name == "drift":
        results["follows_drift"] = np.array(model.summary().follows_drift)
    return results


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.gz")), ids=lambda path: path.name)
def test_released_models(path):
    for name, (model, expected) in pickle.loads(gzip.decompress(path.read_bytes())).items():
        found = behaviour(name, pickle.loads(pickle.dumps(model)))
        for key, before in expected.items():
            assert_allclose(found[key], before, rtol=1e-7, atol=1e-9, err_msg=f"{name}, {key}")


if __name__ == "__main__":
    fitted = {name: (model, behaviour(name, model)) for name, model in fit_models().items()}
    assert fitted["drift"][1]["follows_drift"]
    with gzip.open(FOLDER / f"{sys.argv[1]}.pickle.gz", "xb") as file:
        pickle.dump(fitted, file, protocol=4)
