"""Add to our PyMC model: field data that share a test's shape, but age at an unknown pace. The data are simulated."""

import pymc as pm
from matplotlib import pyplot

import bayescensor as bc

test = bc.ProgressiveType2("0*29,10").simulate("weibull", {"shape": 2, "scale": 100}, seed=1)
field = bc.ProgressiveInterval(2000, [50, 100, 150]).simulate("weibull", {"shape": 2, "scale": 1200}, seed=2)

priors = {"shape": bc.Gamma.between(1, 4), "scale": bc.LogNormal.between(30, 300)}
with bc.build_model(test, "weibull", priors) as model:
    slower = pm.LogNormal("slower", 2, 1)  # how many times longer units live in the field
    bc.censored_likelihood("field", field, "weibull", {"shape": model["shape"], "scale": model["scale"] * slower})
    idata = pm.sample(500, tune=500, chains=2, cores=1, target_accept=0.9, random_seed=1, progressbar=False)

for name, truth in {"shape": 2, "scale": 100, "slower": 12}.items():
    draws = idata.posterior[name]
    print(f"{name}: {float(draws.mean()):.3g} ± {float(draws.std()):.2g}; the truth is {truth}")
pyplot.hist(idata.posterior["slower"].values.ravel(), bins=40)
pyplot.xlabel("How many times longer units live in the field")
