"""Reading X and y from whatever container holds them."""

from .predictors import read_predictors
from .response import read_response
from .samples import take_samples

__all__ = ["read_predictors", "read_response", "take_samples"]
