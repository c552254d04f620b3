"""A defect that only one unit in five has. A plain Weibull would have every unit fail. The data are simulated."""

import bayescensor as bc

truth = {"shape": 1.5, "scale": 200, "fraction": 0.2}
data = bc.ProgressiveType1(units=400, times=[1000]).simulate("cure(weibull)", truth, seed=1)

print(bc.compare(data, "weibull", methods=["quadrature"]).verdict)
fit = bc.fit(data, bc.Cure("weibull"), "quadrature")
print(fit)
print(fit.survival([1000, 10_000]))
bc.plots.survival(fit)
