"""Two failure modes under progressive censoring: what would removing one of them gain? The data are simulated."""

import bayescensor as bc

truth = {"shape[Surge]": 0.8, "scale[Surge]": 600, "shape[Wear]": 4, "scale[Wear]": 300}
data = bc.ProgressiveType2("10,0*58,10").simulate("competing(weibull)", truth, seed=1)

fit = bc.fit(data, bc.Competing("weibull"), "mle")  # leave the method out for the posterior
print(fit)
print("B10 life today, and with surges designed out:")
print(fit.table([bc.Quantile(0.1), bc.Quantile(0.1, without="Surge")], kind="profile"))
print("The share that wears out by each time:")
print(fit.incidence([200, 300], mode="Wear"))
bc.plots.incidence(fit)
