"""Many posteriors at once: those of a batch of data sets, or those under each prior of a hyperprior."""
