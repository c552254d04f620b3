"""Beyond a fit's own quantities: predictions, stress against strength, E-Bayes, and demonstration tests."""
