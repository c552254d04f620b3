"""The wrappers, stated again in SciPy, with simulated data under each kind of censoring."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import integrate, stats

import bayescensor as bc


class OwnWeibull(bc.Family):
    """A user's family, which gives only its survival function."""

    parameters = (bc.Positive("shape"), bc.Positive("scale", time_power=1))

    def log_survival(self, t, shape, scale):
        return -((t / scale) ** shape)


def weibull(values, label=""):
    return stats.weibull_min(values[f"shape{label}"], scale=values[f"scale{label}"])


@dataclass(frozen=True)
class Case:
    """`parts` gives each population's share and law; or with `modes`, each mode's."""

    family: object
    truth: dict
    parts: object
    modes: tuple = ()

    def survival(self, values, t):
        parts = self.parts(values)
        if self.modes:
            return np.prod([1 - share * law.cdf(t) for share, law in parts], axis=0)
        return 1 - sum(share * law.cdf(t) for share, law in parts)

    def density(self, values, t, mode=""):
        parts = self.parts(values)
        if not self.modes:
            return sum(share * law.pdf(t) for share, law in parts)
        hazards = [share * law.pdf(t) / (1 - share * law.cdf(t)) for share, law in parts]
        return self.survival(values, t) * (hazards[self.modes.index(mode)] if mode else sum(hazards))

    def log_likelihood(self, values, data):
        modes, total = [""] * len(data.counts) if data.mode is None else data.mode, 0.0
        for lower, upper, count, mode in zip(data.lower, data.upper, data.counts, modes, strict=True):
            if lower == upper:
                chance = self.density(values, lower, mode)
            elif mode:
                chance = integrate.quad(lambda t, mode=mode: self.density(values, t, mode), lower, upper)[0]
            else:
                chance = self.survival(values, lower) - (self.survival(values, upper) if upper < np.inf else 0)
            total += count * np.log(chance)
        if data.entry is not None:
            total -= data.counts @ np.log(self.survival(values, data.entry))
        if data.truncated_at is not None:
            total -= data.counts @ np.log(1 - self.survival(values, data.truncated_at))
        return total

    def lives(self, size, rng):
        """Lifetimes, and their modes if there are any."""
        parts = self.parts(self.truth)
        times = np.array([law.rvs(size, random_state=rng) for _, law in parts])
        if self.modes:
            times[rng.random(times.shape) > [[share] for share, _ in parts]] = np.inf
            return times.min(axis=0), np.array(self.modes)[times.argmin(axis=0)]
        chosen = np.searchsorted(np.cumsum([share for share, _ in parts]), rng.random(size))
        return np.vstack([times, np.full(size, np.inf)])[chosen, np.arange(size)], None


_PLAIN = {"shape": 2.6, "scale": 2.0}
_TWO_MODES = {"shape[a]": 1.2, "scale[a]": 5.0, "shape[b]": 3.0, "scale[b]": 3.0}
CASES = {
    "cure": Case("cure(weibull)", _PLAIN | {"fraction": 0.6}, lambda v: [(v["fraction"], weibull(v))]),
    "shifted": Case(
        "shifted(lognormal)",
        {"mu": 0.2, "sigma": 0.6, "threshold": 0.8},
        lambda v: [(1, stats.lognorm(v["sigma"], v["threshold"], np.exp(v["mu"])))],
    ),
    "mixture": Case(
        "mixture(weibull,weibull)",
        {"weight": 0.35, "shape[1]": 2.5, "scale[1]": 0.9, "shape[2]": 5.0, "scale[2]": 3.6},
        lambda v: [(v["weight"], weibull(v, "[1]")), (1 - v["weight"], weibull(v, "[2]"))],
    ),
    "competing": Case(
        "competing(weibull)", _TWO_MODES, lambda v: [(1, weibull(v, "[a]")), (1, weibull(v, "[b]"))], ("a", "b")
    ),
    "own family": Case(bc.Cure(OwnWeibull), _PLAIN | {"fraction": 0.6}, lambda v: [(v["fraction"], weibull(v))]),
    "nested": Case(
        "competing(a=cure(weibull),b=lognormal)",
        {"shape[a]": 2.5, "scale[a]": 0.9, "fraction[a]": 0.3, "mu[b]": 1.2, "sigma[b]": 0.3},
        lambda v: [(v["fraction[a]"], weibull(v, "[a]")), (1, stats.lognorm(v["sigma[b]"], scale=np.exp(v["mu[b]"])))],
        ("a", "b"),
    ),
}
CENSORINGS = ("right", "inspections", "mixed", "late entry")
_END, _GRID = 4.4, np.linspace(0, 4.4, 12)


@cache
def sample(name, censoring, size=300):
    """Under "mixed", rows are exact, left-, right- and interval-censored, and a fifth of the modes are unknown."""
    rng = np.random.default_rng(4)
    life, mode = CASES[name].lives(size, rng)
    failed, cell = life < _END, np.minimum(np.searchsorted(_GRID, life), len(_GRID) - 1)
    if censoring == "right":
        end = rng.choice([2.0, _END, _END, _END], size)
        return bc.Lifetimes.right_censored(np.minimum(life, end), life < end, mode=mode)
    if censoring == "late entry":
        entry = rng.choice([0, 0.5, 1.2], size)
        seen = life > entry
        mode = None if mode is None else mode[seen]
        return bc.Lifetimes.right_censored(np.minimum(life, _END)[seen], failed[seen], entry=entry[seen], mode=mode)
    lower, upper = np.where(failed, _GRID[cell - 1], _END), np.where(failed, _GRID[cell], np.inf)
    if censoring == "mixed":
        exact, left = failed & (np.arange(size) % 3 == 0), (life < 1.6) & (np.arange(size) % 3 == 1)
        lower, upper = np.select([exact, left], [life, 0], lower), np.select([exact, left], [life, 1.6], upper)
        mode = None if mode is None else np.where(np.arange(size) % 5, mode, "")
    rows = np.rec.fromarrays([lower, upper, np.full(size, "") if mode is None else np.where(failed, mode, "")])
    rows, counts = np.unique(rows, return_counts=True)
    return bc.Lifetimes.intervals(rows.f0, rows.f1, counts, mode=None if mode is None else rows.f2)
