"""Monte Carlo studies of the methods. Start at `study.py`."""
