"""What a censoring plan is, and the batch of samples that it gives."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayescensor.arguments import generator
from bayescensor.data.kinds import exact_rows
from bayescensor.data.lifetimes import Lifetimes, Scheme
from bayescensor.data.modes import mode_names
from bayescensor.data.steps import Steps
from bayescensor.errors import InputError
from bayescensor.families.catalogue import FamilyLike, resolve
from bayescensor.families.law import Law
from bayescensor.model.regression.notation import Formulas
from bayescensor.model.rows import Rows
from bayescensor.model.specification import Model, every_value
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.hazards import for_rows
from bayescensor.plans.modes import deal_modes, draw_modes
from bayescensor.plans.scenarios import Scenarios, Truth

Counts = NDArray[np.int64]

SHORTEST, LONGEST = 1e-300, 1e300
"""A simulated time outside this range is recorded as censored at its edge, which keeps the likelihood right."""
MOST_CELLS = 50_000_000
"""Replicates times columns, in one batch."""


@dataclass(frozen=True, eq=False)
class Samples:
    """A batch of simulated data sets. `lower`, `upper` and `counts` have shape (replicates, columns).

    A count may be 0. Under the schemes "progressive" and "inspections" the columns come in pairs: the failures of a
    stage, then its withdrawals.
    """

    lower: Floats
    upper: Floats
    counts: Counts
    entry: Floats | None = None
    """Each column's entry age."""
    source: NDArray[np.intp] | None = None
    """For each column, the row of the original data whose covariates it has."""
    scheme: Scheme = field(default_factory=lambda: Scheme("intervals"))
    covariates: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    """Those of the original data."""
    truncated_at: Floats | None = None
    """For each column."""
    by_mode: Mapping[str, Counts] = field(default_factory=dict)
    """By failure mode, the part of `counts` that is known to have failed by it."""
    steps: Steps | None = None

    def with_modes(self, law: Law, rng: np.random.Generator, unknown: float = 0.0) -> "Samples":
        """With the failures divided among the law's modes, if it has any. A share `unknown` of them gets none."""
        if not law.family.modes:
            return self
        law = law if self.source is None else for_rows(law, self.source)
        counts = draw_modes(law, self.lower, self.upper, self.counts, rng, unknown)
        return replace(self, by_mode=dict(zip(law.family.modes, counts, strict=True)))

    def take(self, replicates: slice) -> "Samples":
        arrays = {name: getattr(self, name)[replicates] for name in ("lower", "upper", "counts")}
        return replace(self, **arrays, by_mode={mode: x[replicates] for mode, x in self.by_mode.items()})

    @property
    def out_of_range(self) -> NDArray[np.bool_]:
        """The replicates in which a time was too small or too large for floating point."""
        return np.any(((self.upper == SHORTEST) | (self.lower == LONGEST)) & (self.counts > 0), axis=1)

    def rows(self, terms: Floats | None = None) -> Rows:
        """The batch, ready for the likelihood. `terms` is the standardised design matrix of the original data."""
        if terms is not None and self.source is not None:
            terms = terms[self.source]
        return Rows.batch(
            self.lower, self.upper, self.counts, self.entry, terms, self.truncated_at, list(self.by_mode.values())
        )

    def lifetimes(self, replicate: int) -> Lifetimes:
        """One of the data sets."""
        if not self.by_mode:
            return self._without_modes(replicate)
        known = np.array([counts[replicate] for counts in self.by_mode.values()])
        counts = np.vstack([known, self.counts[replicate] - known.sum(axis=0)]).T
        columns, modes = np.nonzero(counts)
        rows = self.lower[replicate, columns], self.upper[replicate, columns], counts[columns, modes]
        data = Lifetimes.intervals(*rows, mode=np.array([*self.by_mode, ""])[modes], **self._context(columns))
        return replace(data, scheme=self._without_modes(replicate).scheme)

    def _without_modes(self, replicate: int) -> Lifetimes:
        lower, upper, counts = self.lower[replicate], self.upper[replicate], self.counts[replicate]
        if np.any(((upper == SHORTEST) | (lower == LONGEST)) & (counts > 0)):
            return Lifetimes.intervals(lower, upper, counts, **self._context(slice(None)))
        if self.scheme.kind == "progressive":
            return Lifetimes.progressive(upper[::2], counts[1::2], **self._context(slice(None, None, 2)))
        if self.scheme.kind == "inspections":
            return Lifetimes.inspections(upper[::2], counts[::2], counts[1::2], **self._context(slice(None, None, 2)))
        kept = counts > 0
        data = Lifetimes.intervals(lower[kept], upper[kept], counts[kept], **self._context(kept))
        return replace(data, scheme=self.scheme)

    def _context(self, columns: Any) -> dict[str, Any]:
        rows = columns if self.source is None else self.source[columns]
        return ({} if self.truncated_at is None else {"truncated_at": self.truncated_at[columns]}) | {
            "steps": self.steps,
            "entry": None if self.entry is None else self.entry[columns],
            "covariates": {name: column[rows] for name, column in self.covariates.items()},
        }


def paired(first: ArrayLike, second: ArrayLike) -> NDArray[Any]:
    """Two arrays of shape (replicates, stages), with their columns alternating."""
    both = np.stack(np.broadcast_arrays(first, second), axis=-1)
    return both.reshape(*both.shape[:-2], -1)


def exact_bounds(time: Floats) -> tuple[Floats, Floats]:
    """The lower and upper ends of failures at these times."""
    lower = np.where(time < SHORTEST, 0.0, np.minimum(time, LONGEST))
    return lower, np.where(time > LONGEST, np.inf, np.maximum(time, SHORTEST))


def at_failures(time: Floats, failed: ArrayLike, removed: ArrayLike, scheme: Scheme) -> Samples:
    """Stages at each of which `failed` units fail and `removed` are withdrawn."""
    lower, upper = exact_bounds(time)
    counts = paired(np.broadcast_to(failed, time.shape), removed).astype(np.int64, copy=False)
    return Samples(paired(lower, lower), paired(upper, np.inf), counts, scheme=scheme)


def require_room(failures: float, replicates: int) -> None:
    """Refuse a batch whose failures, which are simulated one by one, would not fit in memory."""
    if 2 * failures * replicates > MOST_CELLS:
        remedy = "Ask for fewer replicates at a time"
        if 2 * failures > MOST_CELLS:
            remedy = "Count the failures between shared inspection times, which has no such limit"
        raise InputError(
            f"This would simulate up to {failures:,.0f} separate failure times in each of {replicates:,} data sets,"
            f" past the limit of {MOST_CELLS // 2:,} in all. {remedy}."
        )


@dataclass(frozen=True, init=False, repr=False)
class Plan(ABC):
    """How a life test is run: the units on test, and when they are seen and withdrawn."""

    kind: ClassVar[str]
    units: int

    def _set(self, **values: object) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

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

    def model(self, family: FamilyLike, values: Any, formula: Formulas | None) -> Model:
        """For planning: every parameter is free, and nothing is centred. `values` name the failure modes, if any."""
        family, conditions = resolve(family, values=values), self.conditions()
        if (conditions is None) != (formula is None):
            raise InputError(
                "A formula needs a plan with conditions, and such a plan needs a formula. Give both or neither, as in"
                ' bc.Arms([({"x": 0}, "0*9,10"), ({"x": 1}, "0*9,10")]) with formula="x".'
            )
        return Model(family) if conditions is None else Model.of(family, conditions, None, formula, family.names)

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
        >>> from bayescensor.plans.progressive import ProgressiveType2
        >>> ProgressiveType2("0*9,10").simulate("chen", {"shape": 0.3, "rate": 0.5}, seed=1)
        Lifetimes(20 units, 10 failed, 10 censored (progressive Type-II))
        """
        rng = generator(seed)
        law = true_law(self.model(family, truth, formula), truth, rng, 1)
        samples = self.run(law, rng, 1)
        if samples.out_of_range[0] and np.any(law.log_never() > -np.inf):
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
        >>> from bayescensor.plans.progressive import ProgressiveType2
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
        >>> from bayescensor.plans.progressive import ProgressiveType2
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
        >>> from bayescensor.plans.progressive import ProgressiveType2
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

    def working_information(self, scenarios: Scenarios) -> Floats:
        """The information on the working scale, of shape (scenarios, free parameters, free parameters)."""
        raise self._no_formula()

    def mean_failures(self, law: Law) -> float:
        raise self._no_formula()

    def mean_duration(self, law: Law) -> float:
        """Averaged over the rows of the law's parameters, if they are columns."""
        raise self._no_formula()

    def duration_quantile(self, law: Law, probability: float) -> float:
        raise self._no_formula()

    def resized(self, units: int) -> "Plan":
        """A plan of the same pattern for about this many units."""
        raise self._no_formula()

    def _no_formula(self) -> InputError:
        return InputError(
            f"Information and duration are worked out for progressive Type-II, Type-I, interval and first-failure"
            f" plans, not for {type(self).__name__}. Measure this plan by simulation, with bc.study."
        )


def true_law(model: Model, truth: Mapping[str, float], rng: np.random.Generator | None = None, count: int = 1) -> Law:
    """The law of each of a plan's conditions, at a user's values. With `rng`, each of so many tests has new batches."""
    if model.regression is None:
        return Law.of(model.family, truth)
    whole = replace(model, fixed={})
    point = np.array([whole.to_working(every_value(whole, truth))])
    return whole.law_of_rows(point) if rng is None else whole.law_of_new_tests(point, rng, count)


def never_ending(law: Law) -> InputError:
    return InputError(
        f"Under {law.family.name} some units never fail, so a test that waits for a number of failures may never end."
        " Give it a time limit, as bc.Hybrid and bc.ProgressiveType1 have (--stop-at)."
    )


def positive_number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | np.number) or not 0 < value <= LONGEST:
        raise InputError(f"{name} is {value!r}. Give a finite number above 0.")
    return float(value)
