"""One file per lifetime family."""
