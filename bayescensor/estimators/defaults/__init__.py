"""Default priors: `priors.py` has the rules, `clues.py` what they take from the data."""
