"""What a curve probably does where it was not observed.

A normal model of the training curves, the prior, gives each curve's conditional mean and
variance: where a curve has no points it follows the others. This is the conditional expectation
of PACE (Yao, Müller and Wang 2005), in a basis.
"""
