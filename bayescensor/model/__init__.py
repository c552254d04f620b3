"""Priors, the one likelihood, and the PyMC model."""
