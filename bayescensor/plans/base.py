"""What a censoring plan is, and the batch of samples that it gives."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from bayescensor.arguments import generator
from bayescensor.data.kinds import exact_rows, failed_rows, last_seen
from bayescensor.data.lifetimes import Lifetimes, Scheme
from bayescensor.data.modes import mode_names
from bayescensor.diagnostics import finding, warn
from bayescensor.errors import InputError
from bayescensor.families.catalogue import FamilyLike, resolve
from bayescensor.families.law import Law
from bayescensor.families.repair import Repair
from bayescensor.model.regression.notation import Formulas
from bayescensor.model.specification import Model, every_value
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.taylor import Floats, Number, lift
from bayescensor.plans.hazards import for_rows
from bayescensor.plans.modes import deal_modes
from bayescensor.plans.samples import LONGEST, SHORTEST, Samples, require_room
from bayescensor.plans.scenarios import Scenarios, Truth

_RUNS, _CELLS = 20_000, 1_500_000  # simulated where there is no formula: tests, and at most so many numbers
_NOISY, _IN_THE_TAIL = 0.03, 10  # the most Monte Carlo error in a mean duration; the fewest runs past a quantile


@dataclass(frozen=True, init=False, repr=False)
class Plan(ABC):
    """How a life test is run: the units on test, and when they are seen and withdrawn."""

    kind: ClassVar[str]
    units: int

    def settings(self) -> dict[str, Any]:
        """The plan as values that JSON and TOML can hold. `plan_from_settings` is the inverse."""
        values = {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}
        listed = {name: list(x) if isinstance(x, tuple) else x for name, x in values.items() if x is not None}
        return {"kind": self.kind, **listed}

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.settings().items() if name != "kind")
        return f"{type(self).__name__}({arguments})"

    @property
    def scheme(self) -> Scheme:
        """What data collected under this plan remember of it."""
        return Scheme(self.kind, {name: value for name, value in self.settings().items() if name != "kind"})

    @property
    @abstractmethod
    def cells(self) -> int:
        """About the most columns that one replicate has."""

    @abstractmethod
    def draw(self, law: Law, rng: np.random.Generator, replicates: int) -> Samples:
        """Run the test many times. The law's parameters are numbers, or columns with a row for each replicate."""

    def conditions(self) -> Lifetimes | None:
        """For a plan with covariates: data that have a row of survivors for each condition, to bind a formula to."""
        return None

    @property
    def after_failure(self) -> Repair | None:
        """For a plan in which failed units are repaired."""
        return None

    def model(self, family: FamilyLike, values: Any, formula: Formulas | None) -> Model:
        """For planning: every parameter is free, and nothing is centred. `values` name the failure modes, if any."""
        family, conditions = resolve(family, values=values), self.conditions()
        if (conditions is None) != (formula is None):
            raise InputError(
                "A formula needs a plan with conditions, and such a plan needs a formula. Give both or neither, as in"
                ' bc.Arms([({"x": 0}, "0*9,10"), ({"x": 1}, "0*9,10")]) with formula="x".'
            )
        if conditions is None:
            return Model(family, repair=self.after_failure)
        return Model.of(family, conditions, None, formula, family.names, self.after_failure)

    def draw_again(self, data: Lifetimes, law: Law, rng: np.random.Generator, replicates: int) -> Samples:
        """`draw`, for data that were collected under this plan. The law is that of their rows."""
        samples = self.draw(for_rows(law, np.zeros(1, dtype=np.intp)), rng, replicates)
        return replace(samples, source=np.zeros(samples.counts.shape[1], dtype=np.intp)) if data.steps else samples

    def run(self, law: Law, rng: np.random.Generator, replicates: int) -> Samples:
        """`draw`, with the mode of each failure if the law has modes."""
        return self.draw(law, rng, replicates).with_modes(law, rng)

    @abstractmethod
    def _censor(self, lifetimes: Floats, rng: np.random.Generator) -> Samples:
        """Run the test once, on units with these lifetimes."""

    def simulate(
        self,
        family: FamilyLike,
        truth: Mapping[str, float],
        seed: int | None = None,
        *,
        formula: Formulas | None = None,
    ) -> Lifetimes:
        """The data from one run of the test. `formula` is for `Arms`, whose truth has its coefficients too.

        Examples
        --------
        >>> from bayescensor.plans.kinds.progressive import ProgressiveType2
        >>> ProgressiveType2("0*9,10").simulate("chen", {"shape": 0.3, "rate": 0.5}, seed=1)
        Lifetimes(20 units, 10 failed, 10 censored (progressive Type-II))
        """
        rng = generator(seed)
        law = true_law(self.model(family, truth, formula), truth, rng, 1)
        samples = self.run(law, rng, 1)
        if samples.out_of_range[0] and law.some_never_fail:
            raise never_ending(law)
        if samples.out_of_range[0]:
            raise InputError(
                f"At these values {law.family.name} gives lifetimes outside {SHORTEST:g} to {LONGEST:g}, which floating"
                " point cannot hold. Use less extreme values, or another time unit."
            )
        return samples.lifetimes(0)

    def censor(self, complete_sample: Lifetimes | ArrayLike, seed: int | None = None) -> Lifetimes:
        """What this plan would have recorded of a complete sample. The units to withdraw are drawn at random.

        Examples
        --------
        >>> from bayescensor.plans.kinds.progressive import ProgressiveType2
        >>> ProgressiveType2("0,2").censor([4.0, 1.0, 3.0, 2.0]).lower
        array([1., 2., 2.])
        """
        data = complete_sample if isinstance(complete_sample, Lifetimes) else Lifetimes.complete(complete_sample)
        if not exact_rows(data).all() or data.entry is not None or data.truncated_at is not None:
            raise InputError(
                "Only a complete sample can be censored: give an exact lifetime, from age 0, for each unit."
            )
        if data.covariates:
            raise InputError("A plan is for like units, and these have covariates. Censor each group by itself.")
        if data.units != self.units:
            raise InputError(
                f"The plan is for {self.units:,} units and the sample has {data.units:,}. Make them agree."
            )
        require_room(data.units, 1)
        samples = self._censor(np.repeat(data.lower, data.counts), rng := generator(seed))
        if names := mode_names(data):
            dealt = deal_modes(data, samples.lower, samples.upper, samples.counts, rng)
            samples = replace(samples, by_mode=dict(zip(names, dealt, strict=True)))
        return replace(samples, steps=data.steps).lifetimes(0)

    def information(
        self, family: FamilyLike, truth: Truth, fixed: Collection[str] = (), *, formula: Formulas | None = None
    ) -> Floats:
        """The expected Fisher information, in the family's own parameters and in their order.

        Parameters
        ----------
        family, truth
            The law that the lifetimes are expected to follow. Priors, or a fit, give the average information.
        fixed
            The parameters that will not be estimated. Their rows and columns are left out.
        formula
            For `Arms`. Its coefficients follow the family's parameters.

        Examples
        --------
        >>> from bayescensor.plans.kinds.progressive import ProgressiveType2
        >>> ProgressiveType2("0*7,12").information("exponential", {"rate": 2}).round(6)
        array([[2.]])
        """
        scenarios = self.scenarios(family, truth, fixed, formula=formula)
        return scenarios.in_own_parameters(self.working_information(scenarios)).mean(axis=0)

    def duration(
        self,
        family: FamilyLike,
        truth: Mapping[str, float],
        quantile: float | None = None,
        *,
        formula: Formulas | None = None,
    ) -> float:
        """The expected length of the test; or, with `quantile`, the time by which it ends with that probability.

        Examples
        --------
        >>> from bayescensor.plans.kinds.progressive import ProgressiveType2
        >>> plan = ProgressiveType2("0,0")
        >>> [round(plan.duration("exponential", {"rate": 1}, quantile), 3) for quantile in (None, 0.9)]
        [1.5, 2.97]
        """
        law = true_law(self.model(family, truth, formula), truth)
        if quantile is None:
            return self.mean_duration(law)
        if not isinstance(quantile, float | np.floating) or not 0 < quantile < 1:
            raise InputError(f"The quantile is {quantile!r}. Give a probability between 0 and 1, such as 0.9.")
        return self.duration_quantile(law, float(quantile))

    def scenarios(
        self,
        family: FamilyLike,
        truth: Truth,
        fixed: Collection[str] | None = (),
        seed: int = 0,
        formula: Formulas | None = None,
    ) -> Scenarios:
        return Scenarios.of(family, truth, fixed, seed, lambda family, values: self.model(family, values, formula))

    # A plan that has formulas for the next four replaces them. Otherwise they come from simulated tests.

    def working_information(self, scenarios: Scenarios) -> Floats:
        """The information on the working scale, of shape (scenarios, free parameters, free parameters)."""
        samples, count = self._simulated(scenarios.law), len(scenarios.points)
        if (samples.lower[samples.counts > 0] == LONGEST).any():
            raise never_ending(scenarios.law)
        failures = np.where(failed_rows(samples), samples.counts, 0)
        used = failures.any(axis=0)
        times, weights = (
            np.where(failures > 0, samples.upper, samples.upper.min())[:, used],
            failures[:, used] * count / len(failures),
        )
        with np.errstate(all="ignore"):
            levels = value_of(scenarios.law.log_cumulative_hazard(np.log(times).reshape(count, -1)))
        return scenarios.information(np.where(weights.reshape(count, -1) > 0, levels, -5.0), weights.reshape(count, -1))

    def mean_failures(self, law: Law) -> float:
        samples = self._simulated(law)
        return float((samples.counts * failed_rows(samples)).sum(axis=1).mean())

    def mean_duration(self, law: Law) -> float:
        """Averaged over the rows of the law's parameters, if they are columns."""
        durations = self._durations(law)
        with np.errstate(all="ignore"):
            error = (durations / durations.mean()).std() / np.sqrt(len(durations)) if len(durations) > 1 else np.inf
        if error > _NOISY:
            _warn_rough(f"A few of {len(durations):,} simulated tests set the mean duration, which may be infinite.")
        return float(durations.mean())

    def duration_quantile(self, law: Law, probability: float) -> float:
        durations = self._durations(law)
        if len(durations) * min(probability, 1 - probability) < _IN_THE_TAIL:
            _warn_rough(f"This quantile of the duration is rough, since only {len(durations):,} tests were simulated.")
        return float(np.quantile(durations, probability, method="inverted_cdf"))

    def _simulated(self, law: Law) -> Samples:
        """The same number of tests under each row of the law's parameters in turn, always from the same seed."""
        rows = max(len(np.atleast_2d(value_of(x))) for x in law.numbers)
        each = max(min(_RUNS, _CELLS // self.cells) // rows, 1)

        def repeated(x: Number) -> Number:
            return (
                lift(x).rearranged(lambda term: term.repeat(each, axis=0)) if len(np.atleast_2d(value_of(x))) > 1 else x
            )

        with np.errstate(all="ignore"):
            return self.draw(law.mapped(repeated), np.random.default_rng(0), rows * each)

    def _durations(self, law: Law) -> Floats:
        samples = self._simulated(law)
        ends = np.where(samples.counts > 0, last_seen(samples), 0.0).max(axis=1)
        return np.where(ends < LONGEST, ends, np.inf)

    @abstractmethod
    def resized(self, units: int) -> "Plan":
        """A plan of the same pattern for about this many units."""


def _warn_rough(cause: str) -> None:
    warn([finding("unstable_average", "warning", cause, "Judge by the median, or give the test a time limit.")])


def true_law(model: Model, truth: Mapping[str, float], rng: np.random.Generator | None = None, count: int = 1) -> Law:
    """The law of each of a plan's conditions, at a user's values. With `rng`, each of so many tests has new batches."""
    if model.regression is None and model.repair is None:
        return Law.of(model.family, truth)
    whole = replace(model, fixed={})
    point = np.array([whole.to_working(every_value(whole, truth))])
    return whole.law_of_rows(point) if rng is None else whole.law_of_new_tests(point, rng, count)


def never_ending(law: Law) -> InputError:
    return InputError(
        f"Under {law.family.name} some units never fail, so a test that waits for a number of failures may never end."
        " Give it a time limit, as bc.Hybrid and bc.ProgressiveType1 have (--stop-at)."
    )
