"""The weights of the training curves, and the cut-offs by which any curve is diagnosed."""
