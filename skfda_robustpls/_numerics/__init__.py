"""Numerics on plain arrays, a row a curve: the ridge, the scale and the units of evidence."""
