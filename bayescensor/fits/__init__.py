"""`Fit`, the result that users hold: how one is made, what it warns of, and how it is saved."""
