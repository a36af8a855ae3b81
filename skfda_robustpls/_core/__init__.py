"""Numerics on plain arrays, a row a curve. Nothing here imports scikit-fda."""
