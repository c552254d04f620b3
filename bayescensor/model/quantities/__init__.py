"""What one may want to estimate: a parameter, a feature of the law, or any function of the parameters."""
