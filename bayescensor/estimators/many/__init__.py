"""Posteriors for a whole batch of data sets: a quick way that checks itself, and one by one where that fails."""
