"""What a lifetime family is (`base.py`), and a family at given parameter values (`law.py`)."""
