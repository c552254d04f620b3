"""Histories simulated, and their likelihood worked out, one row at a time and with none of the package's code."""

import numpy as np
import pandas as pd
from scipy import stats


def repaired_to(repair, kept, at_last_repair, age):
    return {
        "minimal": age,
        "perfect": 0.0,
        "kijima1": at_last_repair + kept * (age - at_last_repair),
        "kijima2": kept * age,
    }[repair]


def fleet(seed, systems=12, repair="minimal", kept=0.4, shape=2.0, scale=30.0, slope=-0.5, changes=3, end=100.0):
    """Weibull systems whose load changes at times of their own. Life goes as exp(slope × load)."""
    rng, rows = np.random.default_rng(seed), []
    for system in range(systems):
        now = age = at_last_repair = 0.0
        for stop in [*np.sort(rng.uniform(0, end, changes)), end]:
            load = float(rng.integers(3))
            pace = np.exp(-slope * load)
            while now < stop:
                reached = scale * ((age / scale) ** shape + rng.exponential()) ** (1 / shape)
                until = min(now + (reached - age) / pace, stop)
                rows.append((system, now, until, int(until < stop), load))
                age, now = age + (until - now) * pace, until
                if until < stop:
                    age = at_last_repair = repaired_to(repair, kept, at_last_repair, age)
    return pd.DataFrame(rows, columns=["id", "start", "stop", "event", "load"])


def lives(seed, units=60, **options):
    """The same until each unit's first failure."""
    rows = fleet(seed, units, **{"scale": 90.0} | options)
    return rows[rows.groupby("id")["event"].cumsum() == rows["event"]].reset_index(drop=True)


def log_likelihoods(rows, shape, scale, slope=0.0, repair="minimal", kept=0.0, on_hazard=0.0):
    """By unit. Before its first row a unit has that row's load, and in a gap the one that it last had."""
    law, totals = stats.weibull_min(shape, scale=scale), {}
    for unit, own in rows.sort_values(["id", "stop"]).groupby("id"):
        now = age = at_last_repair = total = 0.0
        pace = np.exp(-slope * own["load"].iloc[0])
        for row in own.itertuples():
            age += (row.start - now) * pace
            pace, ratio, now = np.exp(-slope * row.load), np.exp(on_hazard * row.load), row.stop
            before, age = age, age + (row.stop - row.start) * pace
            total += ratio * (law.logsf(age) - law.logsf(before))
            if row.event:
                total += law.logpdf(age) - law.logsf(age) + np.log(pace * ratio)
                age = at_last_repair = repaired_to(repair, kept, at_last_repair, age)
        totals[unit] = total
    return pd.Series(totals)
