"""TOML files that name a model, its data and a study of it. `schema.py` states the format."""
