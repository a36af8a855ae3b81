"""Stated terms against scikit-fda, and against R's mgcv, whose script is beside its numbers."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from skfda.ml.regression import HistoricalLinearRegression
from test_terms import at, curves, integral, surface, values_of, wander

from skfda_robustpls import RobustFunctionalRegression as Regression
from skfda_robustpls.terms import Concurrent, Historical, RandomCurve


def distance(found, reference):
    return np.linalg.norm(found - reference) / np.linalg.norm(reference)


def test_historical_agrees_with_scikit_fda():
    rng, term = np.random.default_rng(0), Historical(0)
    x = 10 * wander(rng, 80, reach=20)
    # scikit-fda integrates over the grid itself, which on T alone puts it 4% from the truth.
    t, y = np.arange(100.0, 131), integral(term, surface, x) + rng.normal(0, 0.1, x.shape)
    X, y = curves(at(t, x), t), curves(at(t, y), t)
    theirs = HistoricalLinearRegression(n_intervals=3).fit(X, y)
    ours = Regression([term]).fit(X, y)
    assert distance(values_of(ours.predict(X)), values_of(theirs.predict(X))) < 0.02
    past = t[:, None] < t
    found, reference = (values_of(own.coef_)[0][past] for own in (ours.terms_[0], theirs))
    assert distance(found, reference) < 0.05


def test_concurrent_and_random_curves_agree_with_mgcv():
    record = json.loads(Path(__file__).with_name("terms_mgcv.json").read_text("utf-8"))
    x, w, y = (curves(np.reshape(record[name], (-1, 12)), record["t"]) for name in "xwy")
    X = pd.DataFrame({"x": x, "w": w, "subject": record["subject"]})
    terms = [Concurrent("x"), Concurrent("w", nonlinear=True), RandomCurve("subject")]
    slope, bend, subjects = (term.coef_ for term in Regression(terms).fit(X, y).terms_)
    assert distance(values_of(slope)[0], record["slope"]) < 0.03
    found, reference = bend(record["at"]).ravel(), np.array(record["bend"])
    assert distance(found - found.mean(), reference - reference.mean()) < 0.03
    reference = np.reshape(record["curves"], (-1, 12))
    assert distance(values_of(subjects), reference - reference.mean(axis=0)) < 0.08
