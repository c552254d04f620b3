"""The censoring plans, by kind."""
