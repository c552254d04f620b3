"""A step-stress test: choose when to raise the heat, run it, and answer for use conditions. The data are simulated."""

import bayescensor as bc

formula, life = "arrhenius(celsius)", bc.Quantile(0.1, at={"celsius": 55})
truth = {"shape": 1.5, "scale": 1e-7, formula: 0.7}
plan = bc.ProgressiveType1(units=150, times=[800])

tests = {hour: bc.Arms([(bc.Steps([hour], {"celsius": [80, 120]}), plan)]) for hour in (200, 400, 600, 700, 780)}
factors = {hour: test.precision("weibull", truth, life, formula=formula) for hour, test in tests.items()}
for hour, factor in factors.items():
    print(f"Raised at {hour} hours, the B10 life at 55 °C is expected to within a factor of {factor:.2f}.")

data = tests[min(factors, key=factors.get)].simulate("weibull", truth, seed=1, formula=formula)
print(bc.compare(data, "weibull", methods=["mle", "em", "lindley", "quadrature"], formula=formula, quantities=[life]))
bc.plots.probability_paper(bc.fit(data, "weibull", "mle", formula=formula), at={"celsius": 80})
