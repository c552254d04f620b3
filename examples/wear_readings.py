"""Wear is measured at intervals, and a part has failed once it passes a limit. The data are simulated."""

import numpy as np
import pandas as pd

import bayescensor as bc

rng = np.random.default_rng(1)
rates = rng.lognormal(np.log(4e-4), 0.3, 30)  # mm an hour
rows = [(part, hours, rate * hours) for part, rate in enumerate(rates) for hours in range(0, 2600, 250)]
readings = pd.DataFrame(rows, columns=["part", "hours", "wear"])

data = bc.read(readings, id="part", time="hours", reading="wear", limit=0.8)
fit = bc.fit(data, "lognormal", "quadrature")
print(data.describe())
print(fit.quantile([0.1, 0.5]))
bc.plots.probability_paper(fit)
