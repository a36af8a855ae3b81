"""Regressions between coordinates: PLS, penalised least squares, kernels and their average."""
