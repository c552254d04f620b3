"""What the Bayesian methods share: the posterior's ridge, samplers and summaries."""
