"""Fans that were each put under load at a time of their own: what does the load cost? The data are simulated."""

import numpy as np
import pandas as pd

import bayescensor as bc

rng, rows = np.random.default_rng(1), []
for fan in range(80):
    loaded, idle_life = rng.uniform(200, 1200), 1500 * rng.weibull(2)
    life = idle_life if idle_life < loaded else loaded + (idle_life - loaded) / 2.5  # the load makes it age faster
    rows.append((fan, 0, min(life, loaded), life < loaded, 0))
    if life > loaded:
        rows.append((fan, loaded, min(life, 1300), life < 1300, 1))
spells = pd.DataFrame(rows, columns=["fan", "start", "stop", "failed", "load"])

data = bc.read(spells, id="fan", entry="start", time="stop", covariates=["load"])
fit = bc.fit(data, "weibull", formula="load", seed=1)
print(fit.acceleration_factor({"load": 0}, {"load": 1}))
print(fit.survival([1000], at=bc.Steps([500], {"load": [0, 1]})))  # of a fan that is loaded from 500 on
bc.plots.probability_paper(fit, at={"load": 0})
