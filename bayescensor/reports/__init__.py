"""Plots, terminal text, HTML and LaTeX."""
