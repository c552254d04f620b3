"""From columns with parts to the arguments of a `Lifetimes` constructor: a file for each kind of layout."""
