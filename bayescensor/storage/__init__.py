"""Saving a fit, a comparison or an average, and loading it again."""
