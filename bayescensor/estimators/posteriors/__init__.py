"""What the Bayesian methods share: default priors, the posterior's ridge, samplers and summaries."""
