"""The main job: a progressive Type-II test, every method side by side, and a report."""

import bayescensor as bc

# Minutes to breakdown of 19 specimens (Nelson, 1982), censored by Viveros and Balakrishnan (1994).
data = bc.Lifetimes.progressive([0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.50, 7.35], removed=[0, 0, 3, 0, 3, 0, 0, 5])

both = bc.compare(data, "weibull", priors={"shape": bc.Gamma(2, 2), "scale": bc.Gamma(2, 0.2)}, seed=1)
print(both)

fit = both.fits["mcmc"]
print(fit.survival([1, 5], level=0.9, side="lower"))
print(bc.predict_removed(fit, stage=8, order=1))
print("Wrote", both.report("insulating_fluid.html"))
bc.plots.posterior(both, "scale")
