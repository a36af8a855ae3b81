"""Finding faulty points, or cellwise outliers (Alqallaf et al., 2009), on plain arrays.

A saved model runs this detector at `predict`, and does not hold its constants. So a change to one
that is read there changes the predictions of old models.
"""
