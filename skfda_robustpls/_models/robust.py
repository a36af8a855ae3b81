"""What the linear and the nonlinear robust regressors share."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._numerics.arrays import Array
from .._trust.weighting import Weighting
from .base import CoordinateRegressor
from .diagnosis import diagnosis_table, faulty_points_table
from .recipe import Recipe
from .summary import Summary, summarise

REPAIR_CHOICES = ("auto", True, False)
_MAX_REJECTED_SHARE = 0.42


class RobustRegressor(CoordinateRegressor):
    """A regressor that weighs its training curves, and can say what it thinks of any curve."""

    def diagnose(self, X: Any, y: Any = None) -> pd.DataFrame:
        """Tell how far each curve lies from the model, and in what way.

        Args:
            X: Training or new predictors.
            y: Their responses, if known.

        Returns:
            A row per curve, indexed by its name. ``score_distance``, ``orthogonal_distance``
            and, with ``y``, ``residual_distance`` each come with a ``*_cutoff``. ``kind`` is
            "regular", "vertical outlier", "good leverage" or "bad leverage"; without ``y``,
            "regular" or "leverage". ``predictor`` names the most unusual predictor of a
            leverage curve. ``repaired_points`` counts the sample's :meth:`faulty_points`; the
            distances are those of what is left.
        """
        check_is_fitted(self)
        return diagnosis_table(self._model, X, y)

    def faulty_points(self, X: Any, y: Any = None) -> pd.DataFrame:
        """List the points inside curves that the model treats as gaps.

        Args:
            X: Training or new predictors.
            y: Their responses, to list the points of those too.

        Returns:
            A row per point: the ``sample``'s name, the ``variable``, the ``position`` in its
            domain, the ``observed`` value, and the value ``expected`` from the rest of the curve.
            It has no rows if the model repairs nothing.
        """
        check_is_fitted(self)
        return faulty_points_table(self._model.coding, X, y)

    def summary(self) -> Summary:
        """Return a short report, which prints in a terminal and in a notebook.

        Returns:
            An object with these attributes. ``n_used`` and ``n_rejected`` count training curves,
            and ``n_repaired_points`` their faulty points. ``importances``, ``basis_sizes`` and
            ``repaired_points`` are Series by variable. ``n_components`` and ``penalties``, the
            automatic ones in s and t, are those of the linear fit, and ``nonlinear_share`` is the
            part of a nonlinear one that may bend, which is no test that it does.
            ``members`` has the share of each kind of model in an average, ``follows_drift`` says
            whether recent residuals correct the predictions, ``changes`` has the date and the
            series of each change that has lasted, and ``terms`` describes stated ones.
            ``cv_r2`` is the cross-validated R² of the trusted
            curves against the mean curve, with allowance for the tuning. ``beats_mean`` says
            whether it is clearly above 0, given ``cv_r2_standard_error``. ``cautions`` are
            sentences on the variables of which repair or rejection has taken much.
        """
        check_is_fitted(self)
        return summarise(self._model, type(self).__name__)

    def _recipe(self) -> Recipe:
        """Check the arguments, and return the linear fit that they ask for."""
        raise NotImplementedError


def recipe_of(regressor: RobustRegressor) -> Recipe:
    """Return the steps of a regressor's linear fit, for a caller that needs only some."""
    return regressor._recipe()


def warn_of_breakdown(weighting: Weighting, sample_weight: Array, is_constant: bool) -> None:
    """Warn, from a regressor's `fit`, if rejected curves are too many or hold all the signal."""
    if np.average(weighting.outliers, weights=sample_weight) > _MAX_REJECTED_SHARE:
        warnings.warn(
            f"{weighting.outliers.sum()} of {len(weighting.outliers)} curves were rejected as "
            "outliers. That is close to breakdown, so the fit cannot be trusted. If the curves "
            "form two groups, fit each apart or add the group as a predictor.",
            UserWarning,
            stacklevel=3,
        )
    elif is_constant and weighting.outliers.any():
        warnings.warn(
            "Most curves have the same response or the same predictors, so the model is a "
            "constant and rejects the others. If those are genuine, use method='simpls'.",
            UserWarning,
            stacklevel=3,
        )
