"""A test, or a fleet, in which every failure is repaired."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayescensor import limits
from bayescensor.arguments import positive_number, settle
from bayescensor.data.clusters import Histories
from bayescensor.errors import InputError, UnsuitableMethodError
from bayescensor.families.law import Law
from bayescensor.families.repair import Repair, repair_named
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.base import Plan
from bayescensor.plans.samples import Samples
from bayescensor.plans.scenarios import Scenarios
from bayescensor.plans.systems import Windows

_MOST_FAILURES = 20_000  # of one system


@dataclass(frozen=True, init=False, repr=False)
class Repairs(Plan):
    """So many new systems, each watched until an age and repaired whenever it fails. One is a growth test.

    Parameters
    ----------
    repair
        "minimal", "perfect", "kijima1" or "kijima2". The truth of the last two has `age_kept`. A study fits that model.

    Examples
    --------
    >>> Repairs(10, 1000).simulate("weibull", {"shape": 1.5, "scale": 400}, seed=1).units
    10
    """

    kind = "repairs"
    time: float
    repair: str

    def __init__(self, units: int, time: float, repair: str = "minimal") -> None:
        units = limits.whole_number("units", units, 1, limits.ROWS)
        settle(self, units=units, time=positive_number("The time", time), repair=repair_named(repair).name)

    def __str__(self) -> str:
        return f"{self.units} to {self.time:g} under {repair_named(self.repair).title}"

    @property
    def after_failure(self) -> Repair:
        return repair_named(self.repair)

    @property
    def cells(self) -> int:
        return 20 * self.units + 100  # a guess, since the failures depend on the law

    def draw(self, law: Law, rng: np.random.Generator, replicates: int) -> Samples:
        if law.log_breaks:
            raise InputError("Repairs are simulated under constant conditions. Give each arm one, in place of steps.")
        systems = Histories("system", np.arange(1.0, self.units + 1), np.arange(self.units), repaired=True)
        windows = Windows(systems, np.zeros(self.units), np.full(self.units, self.time))
        samples = windows.watched(law, rng, replicates, _MOST_FAILURES)
        assert samples.histories is not None and samples.source is not None
        if (samples.lower[:, samples.histories.last] < self.time).any():
            raise InputError(f"At these values a system fails over {_MOST_FAILURES:,} times. Shorten the test.")
        return replace(samples, source=0 * samples.source)

    def _censor(self, lifetimes: Floats, rng: np.random.Generator) -> Samples:
        raise InputError("A sample of lifetimes holds no repairs. Simulate them from a family.")

    def working_information(self, scenarios: Scenarios) -> Floats:
        raise UnsuitableMethodError(
            "The information is not worked out for repairs.", remedy="Measure the plan with bc.study."
        )

    def resized(self, units: int) -> Self:
        return type(self)(units, self.time, self.repair)
