"""Several methods or families side by side, and the verdict on them."""
