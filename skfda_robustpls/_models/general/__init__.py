"""The general regressor: stated terms, or an average of whole-curve and pointwise models."""
