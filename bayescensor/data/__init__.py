"""`Lifetimes`, the one shape of data, and the estimates of survival that need no family."""
