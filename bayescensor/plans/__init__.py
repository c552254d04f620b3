"""Censoring plans: how a test is run and simulated, and its expected information and duration."""
