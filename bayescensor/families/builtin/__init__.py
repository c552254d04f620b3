"""The built-in families, a file each. `../catalogue.py` lists them by name."""
