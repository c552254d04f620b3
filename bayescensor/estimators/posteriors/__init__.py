"""What the Bayesian methods share: the posterior's ridge, grids and summaries."""
