"""What the methods that find a maximum share: starts, the global search, and intervals round it."""
