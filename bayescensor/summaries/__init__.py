"""What is worked out from one method's `Answer`: estimates, intervals, draws, evidence, LOO and sensitivity."""
