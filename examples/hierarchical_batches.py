"""A PyMC model of your own: six batches, inspected at intervals, whose Weibull scales are partly pooled."""

import numpy as np
import pymc as pm

import bayescensor as bc

# Simulated data, with true scales from 70 to 140.
scales = np.geomspace(70, 140, 6)
plan = bc.ProgressiveInterval(units=40, times=[30, 60, 90, 120], proportions=[0.1, 0.1, 0.1, 1])
tests = [plan.simulate("weibull", {"shape": 2, "scale": scale}, seed=i) for i, scale in enumerate(scales)]
rows = (np.concatenate([getattr(test, column) for test in tests]) for column in ("lower", "upper", "counts"))
data = bc.Lifetimes.intervals(*rows)
batch = np.repeat(np.arange(len(tests)), [len(test.counts) for test in tests])

with pm.Model():
    shape = pm.Gamma("shape", 4, 2)
    typical, spread = pm.Normal("typical", np.log(100), 1), pm.HalfNormal("spread", 0.5)
    scale = pm.Deterministic("scale", pm.math.exp(typical + spread * pm.Normal("offset", shape=len(tests))))
    bc.censored_likelihood("lifetimes", data, "weibull", {"shape": shape, "scale": scale[batch]})
    idata = pm.sample(500, tune=500, chains=2, cores=1, target_accept=0.9, random_seed=1, progressbar=False)

pooled = idata.posterior["scale"].mean(("chain", "draw")).to_numpy()
print("truth  alone  pooled")
for truth, test, estimate in zip(scales, tests, pooled, strict=True):
    print(f"{truth:5.0f}  {bc.fit(test, 'weibull', 'mle').estimates['scale']:5.0f}  {estimate:6.0f}")
