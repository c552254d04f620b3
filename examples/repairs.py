"""A fleet whose repairs undo some of the wear: how much, and how many failures are to come? The data are simulated."""

import bayescensor as bc

truth = {"shape": 2.5, "scale": 400, "age_kept": 0.3}
data = bc.Repairs(units=20, time=1500, repair="kijima1").simulate("weibull", truth, seed=1)

for repair in ("minimal", "perfect", "kijima1"):
    print(f"{repair}: log-likelihood {bc.fit(data, 'weibull', 'mle', repair=repair).log_likelihood:.1f}")

to_come = bc.ExpectedFailures(2000, age=1500)
both = bc.compare(
    data, "weibull", methods=["mle", "em", "lindley", "mcmc"], repair="kijima1", quantities=[to_come], seed=1
)
print(both)
bc.plots.mean_cumulative(both)
