"""Whether a fitted model describes its data, and whether a user's family is a law at all."""
