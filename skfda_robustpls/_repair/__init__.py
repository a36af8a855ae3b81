"""Faulty points in tables of variables: setting them aside, listing and replacing them."""
