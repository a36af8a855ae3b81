"""Permutation tests of what some columns add to a regression on the others."""
