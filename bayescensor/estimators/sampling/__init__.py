"""What MCMC uses: coordinates in which the posterior is round, the samplers, and the checks of their chains."""
