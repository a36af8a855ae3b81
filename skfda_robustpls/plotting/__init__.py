"""Plots of curves and of fitted models.

Each function draws on the axes it is given, or on a new figure, and returns the figure. Labels
come from the data's names, and the colours are safe for colour-blind readers. A model may sit in
a Pipeline, a search or one of this package's wrappers. Its predictors are then those that reach
the regressor, by the names and in the units that they have there.
"""

from ._coefficients import plot_coefficients
from ._curves import plot_hdr_boxplot, plot_outliers
from ._effects import plot_effects
from ._faulty_points import plot_faulty_points
from ._importance import plot_importance
from ._outlier_map import plot_outlier_map
from ._predictions import plot_predictions
from ._residuals import plot_residuals
from ._selection import plot_selection
from ._terms import plot_terms

__all__ = [
    "plot_coefficients",
    "plot_effects",
    "plot_faulty_points",
    "plot_hdr_boxplot",
    "plot_importance",
    "plot_outlier_map",
    "plot_outliers",
    "plot_predictions",
    "plot_residuals",
    "plot_selection",
    "plot_terms",
]
