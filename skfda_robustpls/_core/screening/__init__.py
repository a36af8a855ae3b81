"""Which curves to trust, and how far each lies from a fit."""
