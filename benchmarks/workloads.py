"""The benchmarks' data, and the obvious hand-written PyMC model. Run as a script, it samples that model."""

import sys

import numpy as np

WEIBULL_PRIORS = {"fluid": ((2, 2), (2, 0.2)), "field": ((2, 0.7), (2, 1e-4))}
"""Gamma (shape, rate) for the Weibull's shape and scale."""


def right_censored(rows, seed=1):
    rng = np.random.default_rng(seed)
    life, end = 100 * rng.weibull(1.5, rows), rng.uniform(0, 250, rows)
    return np.minimum(life, end), life < end


def hundred_thousands():
    """By name: the data and the formula."""
    import bayescensor as bc

    rng, rows = np.random.default_rng(2), 100_000
    x, end = rng.normal(size=rows), rng.uniform(0, 250, rows)
    life, seen = 100 * rng.weibull(1.5, rows), rng.uniform(0.5, 1, (2, rows))
    stressed = life * np.exp(0.5 * x)
    with_covariate = bc.Lifetimes.right_censored(np.minimum(stressed, end), stressed < end, covariates={"x": x})
    return {
        "rows with a covariate": (with_covariate, "x"),
        "distinct intervals": (bc.Lifetimes.intervals(life * seen[0], life / seen[1]), None),
    }


def spells(units):
    """Columns of about ten rows for each unit, with a new load x in each. The hazard is exp(0.3 x) / 200.

    With a constant hazard, stretching time and multiplying the hazard are one model, so all the answers can agree.
    """
    rng, shape = np.random.default_rng(4), (units, 13)
    load, length = rng.normal(size=shape), rng.uniform(4, 12, shape)
    life = rng.exponential(200, shape) * np.exp(-0.3 * load)
    event = life < length
    stop = np.cumsum(np.minimum(life, length), axis=1)
    start = np.column_stack([np.zeros(units), stop[:, :-1]])
    lived = np.cumsum(event, axis=1) == event
    columns = {"id": np.indices(shape)[0], "start": start, "stop": stop, "event": event * 1, "x": load}
    return {name: column[lived] for name, column in columns.items()}


def field_like():
    """Simulated after the bearing cages of Meeker and Escobar (1998): 1,703 units of staggered ages, 6 failed."""
    rng = np.random.default_rng(3)
    ages = np.minimum(rng.gamma(2, 300, 1703) // 100 * 100 + 50, 2050)
    while (failed := (life := 11800 * rng.weibull(2, len(ages))) < ages).sum() != 6:
        pass
    running, counts = np.unique(ages[~failed], return_counts=True)
    return np.r_[life[failed].round(), running], np.arange(6 + len(running)) < 6, np.r_[np.ones(6, int), counts]


def trial_like():
    """Simulated after the German breast-cancer study: 686 patients in three groups, of whom about 300 relapse."""
    rng = np.random.default_rng(5)
    group = rng.integers(3, size=686)
    level = rng.exponential(size=686) / np.exp([0, 0.83, 1.61])[group]
    life, end = np.interp(level, [0, 0.002, 0.04, 0.2, 0.5, 50], [0, 0.4, 1, 2.8, 7, 800]), rng.uniform(1, 7.2, 686)
    return np.minimum(life, end), life < end, np.array(["Good", "Medium", "Poor"])[group]


def sample_spline_by_hand(time, failed, dummies, inner, priors, seed=1):
    """The default spline with proportional hazards: its basis worked out once, and its random walk not centred."""
    import pymc as pm
    import pytensor.tensor as pt
    from scipy.interpolate import BSpline

    x = np.log(time)
    knots = np.quantile(x[failed], np.linspace(0, 1, inner + 2))
    merged = np.eye(inner + 1)[np.r_[0, 0 : inner + 1, inner]]
    basis, inside = BSpline(np.r_[[knots[0]] * 2, knots, [knots[-1]] * 2], merged, 2), np.clip(x, knots[0], knots[-1])
    slopes, integral = basis(inside), basis.antiderivative()
    areas = integral(inside) - integral(knots[-2]) + slopes * (x - inside)[:, None]
    with pm.Model():
        freedom, step = priors
        variance = pm.InverseGamma("variance", freedom / 2, freedom * step**2 / 2)
        walk = pt.cumsum(pt.concatenate([[0.0], pm.Normal("steps", shape=inner) * pt.sqrt(variance)]))
        shapes = pt.exp(pm.Normal("mean_log_shape", 0, 10) + walk - walk.mean())
        beta = pm.Normal("beta", 0, 20, shape=dummies.shape[1])
        level = pm.Normal("log_level", 0, 10) + areas @ shapes + (dummies - dummies.mean(axis=0)) @ beta
        pm.Deterministic("shapes", shapes)
        pm.Potential("data", (level[failed] + pt.log(slopes[failed] @ shapes)).sum() - pt.exp(level).sum())
        return pm.sample(chains=4, random_seed=seed, progressbar=False, quiet=True, nuts_sampler="pymc")


def sample_by_hand(time, failed, counts, priors, seed=1):
    import pymc as pm

    with pm.Model():
        shape, scale = pm.Gamma("shape", *priors[0]), pm.Gamma("scale", *priors[1])
        pm.Weibull("failures", alpha=shape, beta=scale, observed=np.repeat(time[failed], counts[failed]))
        pm.Potential("survivors", -(counts[~failed] * (time[~failed] / scale) ** shape).sum())
        return pm.sample(chains=4, random_seed=seed, progressbar=False, quiet=True, nuts_sampler="pymc")


if __name__ == "__main__":
    table = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1)
    sample_by_hand(table[:, 0], np.isfinite(table[:, 1]), table[:, 2].astype(int), WEIBULL_PRIORS["field"])
