"""Six batches, inspected at intervals, whose lives are partly pooled. The data are simulated."""

import bayescensor as bc

plan = bc.ProgressiveInterval(units=40, times=[30, 60, 90, 120], proportions=[0.1, 0.1, 0.1, 1])
test = bc.Arms([({"batch": name}, plan) for name in "ABCDEF"])
data = test.simulate("weibull", {"shape": 2, "scale": 100, "sd[batch]": 0.25}, seed=1, formula="(1|batch)")

fit = bc.fit(data, "weibull", formula="(1|batch)", seed=1)

print(fit)
print(fit.table([bc.Quantile(0.1, at={"batch": name}) for name in "ABCDEF"] + [bc.Quantile(0.1)]))
bc.plots.batches(fit)
