"""Censoring plans: simulation, information, duration and optimisation."""
