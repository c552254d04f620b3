"""What is asked of fits beyond their own quantities: predictions, and stress against strength."""
