"""How far any curve lies from a finished fit, and what counts as far."""
