"""The steps of a partial least squares fit, for every estimator that needs some of them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._numerics.arrays import Array, row_norms
from .._numerics.folds import Fold, repeats_for
from .._paper.irsimpls import mad_scales
from .._paper.selection import choose_count
from .._solvers.pls.importance import contribution_shares, vip_rows
from .._solvers.pls.moments import Moments
from .._solvers.pls.setting import Setting
from .._solvers.pls.simpls import Components
from .._solvers.pls.tuning import Roughness, Search
from .._trust.weighting import Weighting, equal_weighting
from .assessing import assess, trusted_weights
from .criterion import cross_validation
from .interface import LinearMap
from .pls_model import PLSModel
from .refinement import finer_bases
from .training import Training, encode, observe, without_faults
from .weigher import Weigher


@dataclass(frozen=True)
class Recipe:
    """Checked arguments of `RobustFPLSRegression`; the pairs are for X and y."""

    seed: int
    cv: Any = None
    n_components: int | str | None = "auto"
    max_components: int | None = None
    bases: tuple[Any, Any] = (None, None)
    regularizations: tuple[Any, Any] = ("auto", "auto")
    criterion: str = "auto"
    trim: float = 0.2
    weigher: Weigher = field(default_factory=Weigher)
    repair: bool | str = "auto"

    def __post_init__(self) -> None:
        # Folds are read more than once, which a generator would not survive.
        if isinstance(self.cv, Iterator):
            object.__setattr__(self, "cv", list(self.cv))

    def prepare(self, X: Any, y: Any, sample_weight: Any, groups: Any) -> Training:
        """Check the data and turn them into coordinates."""
        method = self.weigher.method
        x_penalty, y_penalty = (
            None if isinstance(given, str) and given == "auto" and method != "guarded" else given
            for given in self.regularizations
        )
        observed = observe(X, y, sample_weight, groups)
        is_automatic = self.repair == "auto"
        if method == "guarded" if is_automatic else self.repair:
            observed = without_faults(observed, spares_signal=is_automatic)
        options = ((x_penalty, y_penalty), method != "simpls")
        data = encode(observed, self.bases, *options)
        finer = finer_bases(data, self.bases)
        return data if finer is None else encode(observed, finer, *options)

    def screen(self, data: Training) -> Weighting:
        """Return the guarded method's weights, whatever the method is."""
        return self.weigher.screen(data.rows, self.seed)

    def folds(self, data: Training, weights: Array) -> list[Fold]:
        """Return the folds over the rows that have weight."""
        rows = np.flatnonzero(weights)
        n_repeats = repeats_for(data.units.take(rows), data.X.shape[1])
        return data.splitter(self.cv, self.seed).folds(rows, n_repeats)

    def search(self, data: Training) -> Search:
        """Return what cross-validation may vary."""
        count = self.n_components or min(data.X.shape)
        return Search(
            data.x_codec.sizes,
            Roughness(*data.x_codec.penalties()),
            Roughness(*data.y_codec.penalties()),
            None if isinstance(count, str) else int(count),
            self.max_components,
            averages_counts=self.weigher.method == "guarded",
        )

    def fit(self, data: Training) -> tuple[PLSModel, Weighting]:
        """Weigh the curves, tune, and fit."""
        if self.weigher.method == "irsimpls":
            weighting, setting = self._by_irsimpls(data)
        else:
            guarded = self.weigher.method == "guarded"
            weighting = self.screen(data) if guarded else equal_weighting(len(data.X))
            setting = self.tune(data, weighting)
        return self.fit_and_assess(data, weighting, setting), weighting

    def tune(self, data: Training, weighting: Weighting) -> Setting:
        """Choose the components and penalties under fixed curve weights."""
        weights, method = weighting.weights * data.sample_weight, self.weigher.method
        folds = self.folds(data, weights)
        cv = cross_validation(data, weights, folds, self.criterion, method, self.trim)
        search = self.search(data)
        if weighting.scoring is not None:
            cv = replace(cv, scoring=weighting.scoring * data.sample_weight)
            noise = np.average(row_norms(weighting.residuals) ** 2, weights=weights)
            # A copy adds a row and no evidence.
            search = replace(search, noise=noise * len(weights) / len(np.unique(data.units.copies)))
        return search.select_by_cv(cv, rescale=method == "guarded")

    def components(self, data: Training, weighting: Weighting, setting: Setting) -> Components:
        """Return the bare fit under these weights and this setting."""
        return setting.fits(Moments(data.X, data.Y, weighting.weights * data.sample_weight))[0]

    def fit_and_assess(self, data: Training, weighting: Weighting, setting: Setting) -> PLSModel:
        """Fit under these weights and this setting."""
        weights, sizes = weighting.weights * data.sample_weight, data.x_codec.sizes
        moments = Moments(data.X, data.Y, weights)
        (fit,) = setting.fits(moments)
        given_folds = (
            None if self.cv is None else self.folds(data, trusted_weights(data, weighting))
        )
        return PLSModel(
            coding=data.coding,
            weights=data.for_all_samples(weighting.weights),
            outliers=data.for_all_samples(weighting.outliers),
            linear=LinearMap(fit.x_mean, fit.y_mean, fit.coef),
            components=fit,
            setting=setting,
            assessment=assess(data, weighting, setting, fit, given_folds),
            vip_rows=vip_rows(fit, moments, sizes),
            importances=contribution_shares(moments, fit.coef, sizes),
            weigher=self.weigher,
        )

    def _by_irsimpls(self, data: Training) -> tuple[Weighting, Setting]:
        algorithm, search = self.weigher.irsimpls(self.seed), self.search(data)
        given = data.sample_weight
        folds = data.splitter(self.cv, self.seed).folds(np.arange(len(given)), n_folds=2)
        # The paper splits the curves once.
        folds = folds[:1] if self.cv is None else folds
        # With a fixed count no criterion is computed, so a zero in y must not be refused.
        criterion = self.criterion if search.fixed_count is None else "mse"
        cv = cross_validation(data, given, folds, criterion, "irsimpls", self.trim)
        setting = choose_count(search, cv, algorithm, mad_scales(data.X, data.x_codec.sizes))
        weighting = algorithm.weigh(data.X, data.Y, given, setting.x_scale, setting.n_components)
        return weighting, setting
