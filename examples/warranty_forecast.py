"""Forecast warranty returns from a returns chart. The chart is simulated: Weibull lives of shape 1.6 and scale 90."""

from io import StringIO

import numpy as np

import bayescensor as bc

rng, months = np.random.default_rng(1), [f"2024-{month:02}" for month in range(1, 13)]
lines = [f"Month,Shipped,{','.join(months[1:])}"]
for start, month in enumerate(months[:-1]):
    ages = (90 * rng.weibull(1.6, shipped := 1500 + 40 * start)).astype(int)
    returns = np.bincount(ages, minlength=11)[: 11 - start]
    lines.append(",".join([month, str(shipped), *[""] * start, *map(str, returns)]))

data = bc.read(StringIO("\n".join(lines)))
forecast = bc.forecast(bc.average(data), periods=6, warranty=12, shipments=2000, cost=180)
print(forecast)
forecast.report("forecast.html")

# What would it take to show that a redesign is 99% reliable over the year of cover?
print(bc.demonstration(0.99, 0.9, time=12, duration=24, shape=1.6, prior=bc.Beta.between(0.99, 0.999)))
bc.plots.forecast(forecast)
