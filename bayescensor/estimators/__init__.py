"""One file per method, one result shape."""
