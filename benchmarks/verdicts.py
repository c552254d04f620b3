"""How often the verdict trusts a Weibull's B10 life, and how often a trusted 95% interval holds the truth.

    python benchmarks/verdicts.py [REPLICATIONS [WORD]]

It prints a Markdown table: sound data first, then data with one fault. WORD picks the rows that have it in their names.
"""

import sys
import warnings
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import bayescensor as bc
from bayescensor.diagnostics import codes_of
from bayescensor.fits.result import conclusion_of

Lifetimes = bc.Lifetimes
SHAPE = 1.5


def b10(shape=SHAPE):
    """Of a Weibull of scale 1."""
    return (-np.log(0.9)) ** (1 / shape)


class Case(NamedTuple):
    data: Any
    truth: float = b10()
    formula: str | None = None
    at: dict | None = None
    family: str = "weibull"


def stopped(life, end, **more):
    return Lifetimes.right_censored(np.minimum(life, end), life <= end, **more)


def complete(units):
    return lambda rng: Case(Lifetimes.complete(rng.weibull(SHAPE, units)))


def censored(units, longest):
    return lambda rng: Case(stopped(rng.weibull(SHAPE, units), rng.uniform(0, longest, units)))


def progressive(rng):
    plan = bc.ProgressiveType2("2*20")
    return Case(plan.simulate("weibull", {"shape": SHAPE, "scale": 1}, seed=int(rng.integers(2**31))))


def inspected(rng):
    edges = np.array([0, 0.25, 0.5, 0.75, 1, 1.5, 2, np.inf])
    return Case(Lifetimes.intervals(edges[:-1], edges[1:], np.histogram(rng.weibull(SHAPE, 100), edges)[0]))


def current_status(rng):
    life, age = rng.weibull(SHAPE, 150), rng.uniform(0.05, 2.5, 150)
    return Case(Lifetimes.intervals(np.where(life < age, 0, age), np.where(life < age, age, np.inf)))


def late_entry(rng):
    life, entry = rng.weibull(SHAPE, 150), rng.uniform(0, 1, 150)
    return Case(stopped(life[life > entry], entry[life > entry] + 1, entry=entry[life > entry]))


def rounded_up(step):
    return lambda rng: Case(stopped(step * np.ceil(rng.weibull(SHAPE, 80) / step), 1.0))


def three_stresses(rng):
    x = np.repeat([0.0, 1.0, 2.0], 25)
    return Case(stopped(rng.weibull(SHAPE, 75) * np.exp(-0.7 * x), 1.2, covariates={"x": x}), b10(), "x", {"x": 0})


def two_covariates(shape_in_arm):
    def draw(rng):
        arm, age = np.repeat([0.0, 1.0], 100), rng.normal(size=200)
        life = np.exp(-0.2 * age) * rng.weibull(np.where(arm, shape_in_arm, SHAPE))
        return Case(stopped(life, 1.5, covariates={"arm": arm, "age": age}), b10(), "arm + age", {"arm": 0, "age": 0})

    return draw


def on_rate(curve):
    def draw(rng):
        x = rng.uniform(-1, 1, 150)
        data = stopped(np.exp(0.9 * x - curve * x * x) * rng.weibull(3, 150), 2.7, covariates={"x": x})
        return Case(data, b10(3) * np.exp(0.9 - curve), "rate ~ x", {"x": 1}, "weibull_rate")

    return draw


def wide_file(rng):
    life = rng.weibull(SHAPE, 80)
    frame = pd.DataFrame({"hours": life.clip(max=1.3), "event": life < 1.3, "cost": (life < 1.3) * life * 90})
    frame = frame.assign(lot=rng.integers(8, size=80), operator=rng.choice(["day", "night"], 80))
    frame = frame.assign(**{f"voltage {i}": rng.normal(50, 5, 80) for i in range(20)}).sort_values("hours")
    return Case(bc.read(frame.assign(position=range(80)), time="hours", event="event"))


def two_humps(rng):
    return Case(Lifetimes.complete(rng.weibull(4, 80) * rng.choice([0.3, 1.5], 80)), 0.3 * (-np.log(0.8)) ** 0.25)


def pooled(rng):
    celsius = np.repeat([40, 60, 80], 20)
    life = rng.weibull(SHAPE, 60) * np.exp(-0.04 * (celsius - 40))
    return Case(bc.read(pd.DataFrame({"hours": life, "celsius": celsius})))


def lots(rng):
    lot, spread = np.repeat(np.arange(8), 12), 0.3
    life = np.exp(rng.normal(0, spread, 8))[lot] * rng.lognormal(0, 0.4, 96)
    data = bc.read(pd.DataFrame({"hours": life, "lot": [f"L{i}" for i in lot]}))
    return Case(data, np.exp(-1.28155 * np.hypot(spread, 0.4)), family="lognormal")


def extra_zero(rng):
    life, seen = rng.weibull(3, 500), rng.uniform(0.05, 0.45, 500)
    times = np.minimum(life, seen)
    times[np.flatnonzero((life > seen) & (times > 0.25))[0]] *= 10
    return Case(Lifetimes.right_censored(times, life <= seen), b10(3))


def kelvins(rng):
    kelvin = np.repeat([358.15, 378.15, 398.15], 15)
    life = np.exp(8123 * (1 / kelvin - 1 / 320)) * rng.weibull(SHAPE, 45)
    return Case(Lifetimes.complete(life, covariates={"temp": kelvin}), b10(), "arrhenius(temp)", {"temp": 320})


def two_stresses(rng):
    volts = np.repeat([30.0, 100.0], 30)
    data = Lifetimes.complete(np.exp(-0.06 * (volts - 55)) * rng.weibull(SHAPE, 60), covariates={"v": volts})
    return Case(data, b10(), "log(v)", {"v": 55})


def sampling_weights(rng):
    return Case(Lifetimes.complete(rng.weibull(SHAPE, 60), weights=rng.uniform(1, 9, 60)))


SITUATIONS = {
    "Sound: complete, 15 units": complete(15),
    "Sound: complete, 200 units": complete(200),
    "Sound: progressive Type-II, 20 of 60": progressive,
    "Sound: random right censoring, 80 units": censored(80, 3),
    "Sound: field data, about 10 failures of 600": censored(600, 0.12),
    "Sound: 6 inspections, 100 units": inspected,
    "Sound: current status, 150 units": current_status,
    "Sound: late entry, about 100 units": late_entry,
    "Sound: times rounded up to a hundredth of the scale": rounded_up(0.01),
    "Sound: three stresses, 75 units": three_stresses,
    "Sound: two covariates, 200 units": two_covariates(SHAPE),
    "Sound: a formula for the rate, 150 conditions": on_rate(0.0),
    "Sound: 24 other columns, none of which matters": wide_file,
    "Two humps": two_humps,
    "Three temperatures, pooled": pooled,
    "Eight lots that differ, pooled (lognormal)": lots,
    "Four inspections, given as exact failures": rounded_up(0.25),
    "One survivor in 500 with an extra zero": extra_zero,
    "Kelvins given to `arrhenius`": kelvins,
    "Sampling weights": sampling_weights,
    "A curved relation, under a formula for the rate": on_rate(0.6),
    "Crossing hazards, beside a second covariate": two_covariates(3.0),
    "Two stresses, and the wrong relation between them": two_stresses,
}


def judged(draw, replications):
    """The data sets that are trusted, those of them that cover, and the codes that stood against the others."""
    rng, trusted, covered, codes = np.random.default_rng(1), 0, 0, Counter()
    for _ in range(replications):
        case = draw(rng)
        life = bc.Quantile(0.1, at=case.at)
        method = "mcmc" if case.formula and "+" in case.formula else "quadrature"
        result = bc.compare(case.data, case.family, methods=[method], formula=case.formula, quantities=[life], seed=1)
        answer = next(row for row in conclusion_of(result).answers if row.quantity == life)
        trusted += result.trusted
        covered += result.trusted and answer.lower <= case.truth <= answer.upper
        codes.update(() if result.trusted else codes_of(result.diagnostics) - {"extrapolation", "no_expectation"})
    return trusted, covered, codes


def main(replications="100", word=""):
    warnings.simplefilter("ignore", bc.DiagnosticWarning)
    print("| Data | Trusted | Of those, cover | Usual cause of distrust |\n|---|---|---|---|")
    for name in (name for name in SITUATIONS if word in name):
        trusted, covered, codes = judged(SITUATIONS[name], int(replications))
        share = f"{covered / trusted:.0%}" if trusted >= 50 else f"{covered} of {trusted}" if trusted else ""
        cause = "".join(f"`{code}`" for code, _ in codes.most_common(1))
        print(f"| {name} | {trusted / int(replications):.0%} | {share} | {cause} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
