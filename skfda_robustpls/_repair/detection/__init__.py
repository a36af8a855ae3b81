"""Finding faulty points inside curves, on plain arrays."""
