"""Lifetimes, file reading and the bundled data sets."""
