"""Monte Carlo studies and model files."""
