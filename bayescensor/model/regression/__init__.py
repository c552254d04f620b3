"""Covariates: from a formula to a design matrix, and from that to each unit's law."""
