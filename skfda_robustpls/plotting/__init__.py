"""Plots of curves and of fitted models.

Each function draws on the axes it is given, or on a new figure, and returns the figure. Labels
come from the data's names, and the colours are safe for colour-blind readers.
"""

from ._curves import plot_hdr_boxplot, plot_outliers
from ._models import plot_coefficients, plot_outlier_map, plot_selection
from ._predictions import plot_predictions

__all__ = [
    "plot_coefficients",
    "plot_hdr_boxplot",
    "plot_outlier_map",
    "plot_outliers",
    "plot_predictions",
    "plot_selection",
]
