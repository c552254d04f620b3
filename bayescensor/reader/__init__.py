"""From a user's file or frame to `Lifetimes`. Start at `reading.py`."""
