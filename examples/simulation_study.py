"""Which plan and which estimator? Compare them by simulation, for a parameter and for a survival probability."""

import bayescensor as bc

truth = {"shape": 0.3, "rate": 0.5}
plans = ["0*19,20", "20,0*19", bc.Hybrid(units=40, failures=20, time=1.0)]
priors = {
    "vague": {"shape": bc.Gamma(0, 0), "rate": bc.Gamma(0, 0)},
    "informed": {"shape": bc.Gamma.between(0.15, 0.6), "rate": bc.Gamma.between(0.2, 1)},
}

# Every method sees the same samples, so the differences between rows are more precise than the rows themselves.
result = bc.study(
    "chen", truth, plans, ["mle", "lindley"], priors, replications=2000, seed=1, quantities=[bc.Survival(1.0)]
)
print(result)

table = result.table
print(table.loc[table.groupby("parameter")["mse"].idxmin(), ["parameter", "plan", "method", "prior", "mse"]])

for name in ("study.csv", "study.tex", "study.html"):
    result.save(name)
shapes = table.query("parameter == 'shape'").fillna({"prior": "MLE"})
shapes.pivot(index="plan", columns="prior", values="mse").plot.barh(title="MSE of the shape").figure.tight_layout()
