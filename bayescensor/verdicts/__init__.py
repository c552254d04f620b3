"""Whether an answer can be trusted: the checks of fit, and the conclusion that every result opens with."""
