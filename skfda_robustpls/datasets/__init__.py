"""Real curves that ship with the package, and the simulations of Beyaztas and Shang."""

from ._real import load_airport_weather, load_bike_sharing
from ._simulated import make_five_predictors, make_single_predictor

__all__ = [
    "load_airport_weather",
    "load_bike_sharing",
    "make_five_predictors",
    "make_single_predictor",
]
