"""An accelerated life test: from breakdown times at 26 to 38 kV, the life of an insulating fluid at 20 kV."""

import warnings

import bayescensor as bc

data = bc.datasets.load("insulating_fluid_voltages")
use = {"voltage": 20}
warnings.filterwarnings("ignore", r"\[extrapolation\]")  # that is the purpose of the test; the report notes it

# The inverse power law: life is in proportion to a power of the voltage.
both = bc.compare(data, "weibull", formula="log(voltage)", quantities=[bc.Quantile(0.1, at=use)], seed=1)
print(both)

fit = both.fits["mcmc"]
print(bc.common_shape(fit))
print(fit.quantile([0.01, 0.1, 0.5], at=use, loss=bc.Absolute()))
print(fit.acceleration_factor(use, stress={"voltage": 38}, loss=bc.Absolute()))
print(f"P(B10 life at 20 kV exceeds a day) = {fit.probability(bc.Quantile(0.1, at=use), above=24 * 60):.2f}")
print("Wrote", both.report("accelerated_test.html"))
bc.plots.life_stress(fit, at=use)
