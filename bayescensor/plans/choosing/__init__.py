"""Choosing among plans: the best removals, the best inspection times and the units needed."""
