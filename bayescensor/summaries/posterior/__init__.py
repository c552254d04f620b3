"""What only a full posterior gives: draws, the evidence, LOO and sensitivity to the prior."""
