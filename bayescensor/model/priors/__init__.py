"""Prior laws, how they are written as text, and the log density of a model's priors together."""
