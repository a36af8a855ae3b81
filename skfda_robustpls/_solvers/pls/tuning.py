"""Choice of the component count, the two roughness penalties and the predictors' scales."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array, block_slices, reciprocal, row_norms
from ..._numerics.scale import block_scales
from .criteria import CrossValidation, FoldPath, pair_counts
from .importance import contribution_shares
from .parsimony import excess_errors, first_best, roughness, shares_of
from .setting import Setting
from .simpls import Simpls, simpls_fits

# Penalties multiply the integrated squared second derivative, on a domain of length 1. The
# heaviest leaves little but straight lines, and the lightest touches only the finest detail.
_HEAVIEST_PENALTY, _N_X_PENALTIES, _N_Y_PENALTIES = 0.1, 7, 14
_PATH_LENGTH, _LONGEST_PATH = 20, 160
_MIN_RELEVANCE = 0.02
# The last components are dropped while they are in less than this share of the average, or
# add less to the fit than this share of what one parameter fitted to noise would.
_NEGLIGIBLE_SHARE = 0.1


class Roughness(NamedTuple):
    """Diagonal penalties on coordinates: `fixed`, plus a multiple of `tuned` to be chosen."""

    fixed: Array
    tuned: Array

    def multipliers(self, count: int, used: Array | bool = True) -> Array:
        """Return 0, and `count` rising multipliers if they make a difference."""
        roughest = np.max(self.tuned * used)
        if roughest <= 1:
            return np.zeros(1)
        lightest = min(10 / roughest, _HEAVIEST_PENALTY / 100)
        return np.r_[0, np.geomspace(lightest, _HEAVIEST_PENALTY, count)]

    def shrinkages(self, multipliers: Array | float) -> Array:
        """Return 1 / (1 + penalty), a row per multiplier."""
        return 1 / (1 + self.fixed + np.multiply.outer(multipliers, self.tuned))


class _Paths(NamedTuple):
    """Paths of some X penalties, and their errors under the best Y penalty."""

    penalties: Array
    paths: list[FoldPath]
    errors: Array  # (penalties, counts, rows)
    criterion: Array


@dataclass(frozen=True)
class Search:
    """What may vary. Without a `fixed_count`, the number of components does too.

    With `averages_counts` the fit is an average over counts, which is steadier than any one: each
    component is shrunk to the share of the counts that include it, and for the mean square of Y's
    `noise`.
    """

    sizes: Sequence[int]
    x_roughness: Roughness
    y_roughness: Roughness
    fixed_count: int | None
    max_components: int | None
    averages_counts: bool = False
    noise: float = 0.0

    def select_by_cv(self, cv: CrossValidation, rescale: bool) -> Setting:
        """Choose a setting under fixed weights.

        With `rescale`, a first fit measures what each predictor contributes and a second
        search scales the predictors by it, so that idle ones cost fewer components.
        """
        scale = self._unit_scale(cv)
        penalties = self.x_roughness.multipliers(_N_X_PENALTIES, scale > 0)
        length = _PATH_LENGTH
        if rescale and len(self.sizes) > 1:
            relevance, count = self._relevance(cv, scale, penalties[::3])
            scale, length = scale * np.repeat(relevance, self.sizes), min(length, 4 + 2 * count)
        if self.fixed_count is None:
            return self._choose(cv, scale, self._whole_path(cv, scale, penalties, length))
        if len(penalties) == len(self._y_penalties) == 1:
            return self.untuned(scale, self.fixed_count)
        length = supported_count(cv, min(self.fixed_count, _LONGEST_PATH))
        fits = self._begin(cv, scale, penalties)
        return self._choose(cv, scale, self._try(cv, fits, penalties, length))

    def untuned(self, scale: Array, n_components: int) -> Setting:
        """Return the setting that has the given penalties and no others."""
        x_scale, y_shrinkage = self._scales(scale, 0.0), self.y_roughness.shrinkages(0.0)
        return Setting(x_scale, y_shrinkage, n_components, penalties=(0.0, 0.0))

    @property
    def _shrinks(self) -> bool:
        return self.averages_counts and self.fixed_count is None

    @cached_property
    def _y_penalties(self) -> Array:
        return self.y_roughness.multipliers(_N_Y_PENALTIES)

    def _unit_scale(self, cv: CrossValidation) -> Array:
        mean, variance = cv.moments.x_mean[0], cv.moments.x_variance[0]
        return block_scales(mean, variance, self.sizes)

    def _scales(self, scale: Array, penalties: Array | float) -> Array:
        return scale * np.sqrt(self.x_roughness.shrinkages(penalties))

    def _relevance(self, cv: CrossValidation, scale: Array, penalties: Array) -> tuple[Array, int]:
        """Each predictor's part in a first fit, over the largest; and that fit's components."""
        longest, fits = self.max_components or _PATH_LENGTH, self._begin(cv, scale, penalties)
        for length in (min(longest, _PATH_LENGTH // 2), longest):
            i, k = first_best(self._try(cv, fits, penalties, supported_count(cv, length)).criterion)
            if k + 2 < length:
                break
        (fit,) = simpls_fits(cv.moments, self._scales(scale, penalties[i]), k + 1, exact=False)
        shares = contribution_shares(cv.moments, fit.coef, self.sizes)
        return (shares / shares.max()).clip(_MIN_RELEVANCE) if shares.any() else shares + 1, k + 1

    def _begin(self, cv: CrossValidation, scale: Array, penalties: Array) -> Simpls:
        return cv.begin(self._scales(scale, penalties), self.noise * self._shrinks)

    def _try(self, cv: CrossValidation, fits: Simpls, penalties: Array, length: int) -> _Paths:
        paths = cv.paths(fits, length)
        shrinkages = self.y_roughness.shrinkages(self._y_penalties)
        errors = cv.errors_by_count(paths, shrinkages[0])
        if len(shrinkages) > 1:
            i, k = first_best(cv.criterion(errors))
            (j,) = first_best(
                cv.criterion(cv.errors_by_shrinkage(paths, i, np.ones(k + 1), shrinkages))
            )
            errors = cv.errors_by_count(paths, shrinkages[j]) if j else errors
        return _Paths(penalties, paths, errors, cv.criterion(errors))

    def _whole_path(
        self, cv: CrossValidation, scale: Array, penalties: Array, length: int
    ) -> _Paths:
        """Try up to `max_components`; without one, go on while the error still falls."""
        longest = supported_count(cv, self.max_components or _LONGEST_PATH)
        length = longest if self.max_components else min(longest, length)
        fits = self._begin(cv, scale, penalties)
        while True:
            tried = self._try(cv, fits, penalties, length)
            if length == longest:
                return tried
            # Long paths are slow, so each doubling must be earned, and only the best go on.
            # A path that lags may yet win, so each is credited with its last quarter's fall again.
            least = tried.criterion.min(axis=1)
            hoped = 2 * least - tried.criterion[:, : -length // 4].min(axis=1)
            if hoped.min() >= 0.99 * least.min():
                return tried
            best = np.argsort(hoped)[: max(1, len(least) // 2 - 1)]
            kept = np.union1d(best, least.argmin())
            fits.keep(kept)
            penalties, length = penalties[kept], min(2 * length, longest)

    def _choose(self, cv: CrossValidation, scale: Array, tried: _Paths) -> Setting:
        """Take the penalty in s and its counts, and then the penalty in t."""
        first = 0 if self.fixed_count is None else tried.errors.shape[1] - 1
        errors, criterion = tried.errors[:, first:], tried.criterion[:, first:]
        excess = excess_errors(cv, errors)
        shares = shares_of(excess, self._roughness_in_s(cv, tried.paths)[:, first:])
        if self._shrinks:
            # Late components change little, so a long run of them counts as few settings.
            (i,) = first_best(-(shares**2) @ (1 / np.arange(1, errors.shape[1] + 1)))
            support = np.cumsum(shares[i, ::-1])[::-1] / shares[i].sum()
            taper = _without_idle_tail(support, tried.paths, i, self.noise / cv.moments.n_rows[0])
        else:
            i, k = first_best(-shares * (excess <= 0.5))
            taper = np.ones(first + k + 1)
        shrinkages = self.y_roughness.shrinkages(self._y_penalties)
        in_t = cv.errors_by_shrinkage(tried.paths, i, taper, shrinkages)
        (j,) = first_best(cv.criterion(in_t))

        per_count = errors[criterion.argmin(axis=0), np.arange(errors.shape[1])]
        return Setting(
            x_scale=self._scales(scale, tried.penalties[i]),
            y_shrinkage=shrinkages[j] if taper.min() == 1 else np.outer(taper, shrinkages[j]),
            n_components=self.fixed_count or len(taper),
            counts=first + np.arange(len(per_count)) + 1,
            errors=criterion.min(axis=0),
            standard_errors=cv.standard_errors(per_count, errors[first_best(criterion)]),
            error_of_the_mean=float(cv.criterion(cv.errors_of_the_mean())),
            penalties=(float(tried.penalties[i]), float(self._y_penalties[j])),
            noise=self.noise * self._shrinks,
            optimism=_optimism(
                cv, errors.reshape(-1, errors.shape[-1]), float(cv.criterion(in_t[j]))
            ),
        )

    def _roughness_in_s(self, cv: CrossValidation, paths: list[FoldPath]) -> Array:
        """The roughness of β for (penalties, counts), on average over some folds."""
        scale = self._unit_scale(cv)
        metrics = np.array([np.ones(len(scale)), self.x_roughness.tuned]) * reciprocal(scale) ** 2
        norms = []
        for path in paths[:5]:
            overlap = path.x_weights * metrics[:, None, None] @ path.x_weights.swapaxes(1, 2)
            overlap *= path.y_loadings @ path.y_loadings.swapaxes(1, 2)
            norms.append(np.vecdot(overlap, pair_counts(overlap.shape[-1])).cumsum(axis=-1))
        size, curvature = np.mean(norms, axis=0)
        return roughness(size, curvature, cv.y_variance)


def supported_count(cv: CrossValidation, n_components: int) -> int:
    """Return the count, or as many components as the folds can have."""
    labels = cv.units.copies
    n_rows = max(int(np.count_nonzero(np.bincount(labels[train]))) for train, _ in cv.folds)
    return max(1, min(n_components, cv.X.shape[1], n_rows - 1))


def _without_idle_tail(taper: Array, paths: list[FoldPath], scaling: int, noise: float) -> Array:
    added = taper**2 * np.mean([row_norms(path.y_loadings[scaling]) ** 2 for path in paths], axis=0)
    from_here = np.cumsum(added[::-1])[::-1]
    needed = (taper >= _NEGLIGIBLE_SHARE) & (from_here >= _NEGLIGIBLE_SHARE * noise)
    return taper[: max(1, int(needed.sum()))]


def _optimism(cv: CrossValidation, errors: Array, chosen: float) -> float:
    """The error when each fold gets the setting that the other rows prefer, over `chosen`."""
    honest = np.empty(errors.shape[1])
    for rows, places in zip(
        cv.scored, block_slices([len(rows) for rows in cv.scored]), strict=True
    ):
        others = ~np.isin(cv.tested, rows)
        if not others.any():
            return 1.0
        honest[places] = errors[cv.criterion(errors, others).argmin(), places]
    return max(1.0, float(cv.criterion(honest)) / chosen) if chosen > 0 else 1.0
