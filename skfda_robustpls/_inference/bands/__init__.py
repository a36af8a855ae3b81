"""The numerics of prediction bands and of bands for coefficients."""
