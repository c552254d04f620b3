"""What is estimated (`specification.py`), its one likelihood, and the quantities and losses to ask about."""
