"""A family of your own, from its survival function alone: the power Lindley law of Ghitany and others (2013)."""

import bayescensor as bc
from bayescensor.math import log1p


class PowerLindley(bc.Family):
    parameters = (bc.Positive("shape"), bc.Positive("rate"))
    formula = "S(t) = (1 + rate t^shape / (rate + 1)) exp(-rate t^shape)"

    def log_survival(self, t, shape, rate):
        x = rate * t**shape
        return log1p(x / (rate + 1)) - x


print("Faults:", bc.check_family(PowerLindley) or "none")

data = bc.datasets.load("carbon_fibre_20mm_progressive")
print(bc.compare(data, PowerLindley, methods=["mle", "em", "lindley", "quadrature"]))
print(bc.rank(data, families=[PowerLindley, "weibull", "gamma", "lognormal"]))

truth = bc.fit(data, PowerLindley, method="mle").estimates
print(bc.study(PowerLindley, truth, [bc.ProgressiveType2("0*19,20")], methods=["mle"], replications=500, seed=1))
print(bc.optimal_plan(PowerLindley, truth, units=12, failures=4))
bc.plots.density(bc.fit(data, PowerLindley, method="mle"))
