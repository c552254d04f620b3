"""Plan a life test for the B10 life: choose the removals, size the test, and rehearse it."""

import bayescensor as bc

guess = {"shape": 2.0, "scale": 1000.0}  # hours, from an earlier design
b10 = bc.Quantile(0.1)

# There are 50 test stands and 900 hours, and we can afford to break 20 units.
best = bc.optimal_plan("weibull", guess, units=50, failures=20, criterion=b10, max_duration=900)
print(best)

bc.plot_precision(best).figure.savefig("precision.png")

# The guess is only a guess. Does the plan change if we admit that?
doubt = {"shape": bc.Gamma.between(1.5, 3), "scale": bc.LogNormal.between(700, 1400)}
print(bc.optimal_plan("weibull", doubt, units=50, failures=20, criterion=b10, max_duration=900))

# How large must such a test be to give the B10 life to within 20%?
print(bc.units_needed("weibull", guess, best.plan, b10, factor=1.2))

# What might the data look like?
print(best.plan.simulate("weibull", guess, seed=1))
