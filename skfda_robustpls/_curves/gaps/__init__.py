"""What a curve probably does where it was not observed.

A normal model of the training curves, the prior, gives each curve's conditional mean and
variance: where a curve has no points it follows the others.
"""
