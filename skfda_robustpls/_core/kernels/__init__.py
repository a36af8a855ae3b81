"""Kernel ridge regressions, and the stack of them that is the nonlinear model."""
