"""A spread that depends on stress, and then a fleet's remaining lives in one call. The data are simulated."""

import pandas as pd

import bayescensor as bc

formula = ["log(load)", "shape ~ log(load)"]
truth = {"shape": 1.2, "scale": 5000, "log(load)": -2, "shape ~ log(load)": 0.8}
test = bc.Arms([({"load": load}, "0*39,10") for load in (1, 2, 4)])
data = test.simulate("weibull", truth, seed=1, formula=formula)

print(bc.compare(data, "weibull", methods=["mle"], formula="log(load)").verdict)
fit = bc.fit(data, "weibull", "mle", formula=formula)
print(fit)

fleet = pd.DataFrame({"load": [1.2, 1.5, 2.5], "hours": [900, 300, 400]}, index=["pump 1", "pump 2", "pump 3"])
print("Median remaining life:")
print(fit.quantile([0.5], at=fleet, age=fleet["hours"]).sub(fleet["hours"], axis=0))
bc.plots.probability_paper(fit)
