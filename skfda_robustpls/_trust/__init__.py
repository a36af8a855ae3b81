"""Which curves to trust, the judge of every choice of model, and diagnosis."""
