"""The trust in each curve, such that a subject's own level is no outlier.

With a random curve, a visit is judged against its subject's other visits. One that has none, or
whose predictors are themselves wrong, is judged against all subjects, as in any other model.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._curves.levels import level_codes
from ..._numerics.arrays import Array, row_norms
from ..._numerics.folds import Fold, fold_of_each
from ..._trust.contrasts import ORDINARY, QUANTILE, contrasts, median_polish
from ..._trust.reweighting import reweighed
from ..._trust.sample import Rows
from ..._trust.weighting import Weighting
from ..recipe import Recipe
from ..training import Training
from .model import in_bases
from .points import Choice, Points
from .samples import Samples

# Fewer repeated visits than this give no scale.
_FEWEST_REPEATS = 8


class Screening:
    """The `first` weights, by linear pilots, and those that a model's residuals then lead to."""

    def __init__(self, recipe: Recipe, data: Training) -> None:
        self.levels = level_codes(data.x_codec, data.predictors)
        self._data = data
        self.first = self._among = recipe.screen(data)
        distinct, self._sets = np.unique(data.units.copies, return_inverse=True)
        levels, is_repeat = [codes[distinct] for codes in self.levels], bool(self.levels)
        for codes in levels:
            is_repeat &= (codes >= 0) & (np.bincount(codes + 1)[codes + 1] > 1)
        self._within: Weighting | None = None
        if np.sum(is_repeat) < _FEWEST_REPEATS:
            return
        residuals = self._among.residuals[distinct]
        curves = median_polish(residuals, levels)
        found, is_alone = contrasts(residuals - sum(curves), levels, curves)
        self._repeats = np.flatnonzero(np.asarray(is_repeat)[self._sets])
        levelled = replace(data, Y=data.Y + (found - residuals)[self._sets])
        self._rows = _some(levelled.rows, self._repeats)
        self._within = recipe.weigher.screen(self._rows, recipe.seed)
        self.first = self._merged(self._among, self._within, residuals, found, is_alone)

    def again(
        self,
        samples: Samples,
        tried: tuple[Points, list[Fold], Choice],
        residuals: tuple[Array, Array],
        gap_error: Array,
    ) -> Weighting:
        """Return the weights after a choice, which with a random curve is made on all rows."""
        if not self.levels:
            return reweighed(self._data.rows, self.first, *residuals, gap_error)
        whole, found, is_alone = _held_out(samples, *tried)
        remainder = residuals[1]
        among = reweighed(self._data.rows, self._among, whole[self._sets], remainder, gap_error)
        if self._within is None:
            return among
        parts = (part[self._repeats] for part in (found[self._sets], remainder, gap_error))
        within = reweighed(self._rows, self._within, *parts)
        return self._merged(among, within, whole, found, is_alone)

    def _merged(
        self, among: Weighting, within: Weighting, whole: Array, found: Array, is_alone: Array
    ) -> Weighting:
        """The last three have a row for each set of copies."""
        # A subject's curve would hide the error of a predictor that is wrong at all its visits.
        is_wrong = self._among.far & self._among.outliers
        taken, fields = ~(is_alone[self._sets] | is_wrong)[self._repeats], {}
        for name in ("weights", "outliers", "scoring"):
            fields[name] = getattr(among, name).copy()
            fields[name][self._repeats[taken]] = getattr(within, name)[taken]
        if not is_alone.all():
            # Each subject counts once here, or a few with many visits would set the spread.
            one_each = np.unique(max(self.levels, key=np.max), return_index=True)[1]
            sizes = row_norms(whole)[self._sets]
            noise = np.quantile(row_norms(found[~is_alone]), QUANTILE)
            spread = np.sqrt(max(np.quantile(sizes[one_each], QUANTILE) ** 2 - noise**2, 0))
            spared = is_alone[self._sets] & (sizes < ORDINARY * spread)
            spared &= fields["outliers"] & ~self._among.far
            fields["outliers"][spared] = False
            fields["weights"][spared] = fields["scoring"][spared] = 1
            # No curve takes up the level of a row without a label, so to the fit that is noise.
            is_unnamed = np.any([codes < 0 for codes in self.levels], axis=0)
            fields["weights"][is_unnamed] *= noise**2 / (noise**2 + spread**2) if noise else 1
        return among._replace(**fields)


def _some(rows: Rows, kept: Array) -> Rows:
    gap_error = rows.gap_error
    return rows._replace(
        X=rows.X[kept],
        Y=rows.Y[kept],
        remainder=rows.remainder[kept],
        units=rows.units.take(kept),
        gap_error=gap_error and (lambda coef: gap_error(coef)[kept]),
        coded=np.broadcast_to(rows.coded, len(rows.X))[kept],
    )


def _held_out(
    samples: Samples, points: Points, folds: list[Fold], choice: Choice
) -> tuple[Array, Array, Array]:
    """Residuals with the random curves left in, their contrasts, and the rows that have none."""
    X, numbers = points.X, fold_of_each(folds, len(points.X))
    whole, found = np.empty((2, len(X), samples.data.Y.shape[1]))
    is_alone, effects = np.empty(len(X), dtype=bool), choice.fold_fits[0].fits[0].design.levels
    levels = [effect.codes(X) for effect in effects.values()]
    # Folds differ in what they call the intercept, so rows are compared under one fit at a time.
    for number, fit in enumerate(choice.fold_fits):
        residuals = in_bases(samples.y, points.Y - fit.predict(X), points.seen)[0]
        curves = [fit.part(index - 1, X) @ samples.y.to_smooth for index in effects]
        rows = numbers == number
        whole[rows] = (residuals + sum(curves))[rows]
        found[rows], is_alone[rows] = (part[rows] for part in contrasts(residuals, levels, curves))
    return whole, found, is_alone
