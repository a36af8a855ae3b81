"""Weighted partial least squares and its tuning."""
