"""Whether a model, and each of its predictors, does better than chance."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._arguments import check_count, read_groups, seed_from
from .._curves.blocks import CategoryBlock
from .._models.base import model_of
from .._models.general.model import GeneralModel
from .._models.pls_model import RobustModel
from .._models.robust import RobustRegressor
from .._numerics.arrays import Array, block_slices
from .._numerics.copies import copy_labels
from .._numerics.units import group_codes
from .candidates import candidates_of
from .parallel import check_workers, for_each_seed, progress_bar
from .past import held_back, known_at_times
from .routing import received
from .significance.adjustment import huber_adjustment
from .significance.features import on_one_scale
from .significance.leverage import not_far, relative_distances
from .significance.score_test import ScoreTest, conclude

_WHOLE_MODEL = "all"
# Fewer groups have too few patterns of signs for a p-value under 0.05.
_FEWEST_GROUPS = 6


def permutation_test(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    n_permutations: int = 199,
    groups: Any = None,
    n_jobs: int | None = None,
    progress: bool = True,
    random_state: Any = 0,
) -> pd.DataFrame:
    """Test whether X predicts y at all, and whether each predictor adds to the others.

    The estimator is fitted once, to repair points and reject outliers. Each test then takes
    what the other predictors explain out of both y and the tested predictor, and compares the
    correlation of what is left with that of residuals with random signs. With a nonlinear
    regressor it also looks for, and allows for, bends and interactions. The levels of a
    ``RandomCurve`` are not tested, and serve as ``groups`` if there are none. Under
    ``past_only``, y is tested at twelve times, each against what is known of X by then.

    Args:
        estimator: One of the two robust regressors, or a Pipeline that ends in one. The
            Pipeline's transformers are fitted without y, and their outputs are the predictors.
        X: The predictors. A table of plain numbers has one per column.
        y: The responses.
        n_permutations: The number for each test. No p-value is under 1 / (n_permutations + 1).
        groups: A label per curve, where curves with one label are not independent. The
            residuals of a whole group then change sign together.
        n_jobs: The number of joblib workers. It does not change the result.
        progress: Show a progress bar once the tests have run for two seconds.
        random_state: The seed of the permutations.

    Returns:
        A row per predictor and a last one, ``"all"``, for the model. ``statistic`` is how many
        standard deviations the correlation lies above those of the permutations. ``p_value``
        is not corrected for the number of rows.

    Examples:
        >>> from skfda_robustpls import RobustFPLSRegression, permutation_test
        >>> from skfda_robustpls.datasets import load_bike_sharing
        >>> X, y = load_bike_sharing(return_X_y=True)
        >>> result = permutation_test(RobustFPLSRegression(), X, y, n_permutations=99)
        >>> result.loc[["temperature", "all"], "p_value"].tolist()
        [0.01, 0.01]
    """
    check_count("n_permutations", n_permutations)
    check_workers(n_jobs, progress)
    rng = np.random.default_rng(seed_from(random_state))
    regressor, X = _past_transformers(estimator, X)
    asked = received(regressor, {"groups": groups}).get("groups")
    model = model_of(clone(regressor).fit(X, y, groups=asked))
    assert isinstance(model, RobustModel)
    coding = model.coding if held_back(model.coding).any() else model.pls.coding
    predictors = coding.encode_x(X)
    names, candidates = candidates_of(coding.x)
    # A subject's own curve is no effect to test, but ties its samples together.
    for index, block in reversed(list(enumerate(coding.x.blocks))):
        if isinstance(block, CategoryBlock) and block.is_open:
            labels = block.codes(predictors.table.variables[index])
            groups = np.where(labels < 0, np.nan, labels) if groups is None else groups
            del names[index], candidates[index]
    if not names:
        raise ValueError("estimator has random curves alone, and so no effect to test.")
    if _WHOLE_MODEL in names:
        raise ValueError(
            f"X has a predictor named {_WHOLE_MODEL!r}, as the model's row is. Rename it."
        )

    trusted = ~model.outliers
    Y = coding.encode_y(y, predictors).Y
    rows = np.unique(copy_labels(predictors.X, Y))
    distances = [relative_distances(predictors.X[np.ix_(rows, part)]) for part in candidates]
    rows = rows[trusted[rows] | not_far(np.array(distances))]
    parts, Y = on_one_scale(predictors.X[rows], candidates), Y[rows]
    if groups is not None:
        groups = group_codes(np.asarray(read_groups(groups, len(trusted))))[rows]
        _check_enough(len(np.unique(groups[trusted[rows]])))

    views = [(np.hstack(parts), Y)]
    if isinstance(model, GeneralModel) and held_back(coding).any():
        views = [
            (np.hstack(on_one_scale(predictors.X[rows] * known, candidates)), Y[:, then])
            for known, then in known_at_times(model)
        ]
    tests = _tests(parts, Y, views, groups, trusted[rows], model.can_bend)
    seeds, n_tests = rng.integers(2**31 - 1, size=n_permutations), len(parts) + (len(parts) > 1)
    with progress_bar("Permutations", n_tests * len(seeds), progress) as bar:
        results = [
            conclude(test.observed(), for_each_seed(test.permuted, seeds, n_jobs, bar))
            for test in tests
        ]
    index = pd.Index([*names, _WHOLE_MODEL], name="predictor", tupleize_cols=False)
    # The test of a lone predictor is that of the model.
    return pd.DataFrame(
        results * 2 if len(parts) == 1 else results, index, ["statistic", "p_value"]
    )


class _Summed(NamedTuple):
    """Tests on the same rows. They share their signs, so they need not be independent."""

    tests: list[ScoreTest]

    def observed(self) -> Array:
        return np.sum([test.observed() for test in self.tests], axis=0)

    def permuted(self, seeds: Array) -> list[Array]:
        return list(np.sum([test.permuted(seeds) for test in self.tests], axis=0))


def _tests(
    parts: list[Array],
    Y: Array,
    views: list[tuple[Array, Array]],
    groups: Array | None,
    trusted: Array,
    nonlinear: bool,
) -> Iterator[_Summed]:
    """Each predictor's, if there are several, and then the model's, summed over the `views`."""

    def test(columns: slice, rows: Array) -> _Summed:
        if not trusted[rows].all():
            # The fit rejects by its own residuals, so it spares the rows that agree with a chance
            # effect. A row returns if, without that effect, it fits as well as a trusted one.
            weights = huber_adjustment(np.delete(X[rows], columns, axis=1), Y[rows])[1]
            rows = rows[weights >= weights[trusted[rows]].min()]
        codes = None if groups is None else group_codes(groups[rows])
        sides = ((x[rows, columns], np.delete(x[rows], columns, axis=1), y[rows]) for x, y in views)
        return _Summed([ScoreTest.of(*each, codes, nonlinear) for each in sides])

    X = np.hstack(parts)
    if len(parts) > 1:
        distances = np.array([relative_distances(part) for part in parts])
        for index, columns in enumerate(block_slices([part.shape[1] for part in parts])):
            rows = np.flatnonzero(not_far(np.delete(distances, index, axis=0)))
            yield test(columns, rows)
    yield test(slice(None), np.arange(len(X)))


def _past_transformers(estimator: Any, X: Any) -> tuple[RobustRegressor, Any]:
    if isinstance(estimator, RobustRegressor):
        return estimator, X
    if not isinstance(estimator, Pipeline):
        raise TypeError(
            "estimator must be a RobustFPLSRegression, a RobustFunctionalRegression or a Pipeline "
            f"that ends in one, not {estimator!r}. A search or a selection would choose what "
            "fits y by chance, so pass the regressor inside it."
        )
    for name, step in estimator.steps[:-1]:
        try:
            X = X if step in (None, "passthrough") else clone(step).fit_transform(X, None)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"estimator: the step {name!r} fails when fitted without y. A step that learns "
                f"from y would make any X look significant, so none is given it. {error}"
            ) from error
    return _past_transformers(estimator[-1], X)


def _check_enough(n_groups: int) -> None:
    if n_groups < _FEWEST_GROUPS:
        warnings.warn(
            f"groups has {n_groups} label(s) among the trusted curves. With fewer than "
            f"{_FEWEST_GROUPS}, no effect can be significant at the 5% level.",
            UserWarning,
            stacklevel=3,
        )
