"""From curves in any form to orthonormal coordinates and back.

This is the only package that asks what type an input is.
"""
