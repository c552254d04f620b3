"""A lot in which three units in ten are weak. How long a burn-in would remove them? The data are simulated."""

import bayescensor as bc

truth = {"weight": 0.3, "shape[1]": 1.5, "scale[1]": 60, "shape[2]": 5, "scale[2]": 500}
data = bc.ProgressiveType1(units=150, times=[550]).simulate("mixture(weibull)", truth, seed=1)

print(bc.compare(data, "weibull", methods=["quadrature"]).verdict)
fit = bc.fit(data, bc.Mixture("weibull"), "mle")  # leave the method out for the posterior
print(fit)
print("Reliability over the next 100 hours, after a burn-in:")
print(fit.table([bc.Survival(hours + 100, age=hours) for hours in (0, 50, 100, 150)]))
bc.plots.probability_paper(fit)
