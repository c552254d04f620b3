"""A test with covariates: a plan for each condition, or for each profile of stress."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from bayescensor.arguments import as_list, by_name, settle
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.data.profiles import PROFILE, Schedule, as_schedule
from bayescensor.errors import InputError
from bayescensor.families.catalogue import FamilyLike
from bayescensor.families.law import Law
from bayescensor.families.repair import Repair
from bayescensor.model.quantities.base import describe_condition
from bayescensor.model.quantities.parameters import QuantityLike
from bayescensor.model.regression.conditions import Condition
from bayescensor.model.regression.notation import Formulas
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.base import Plan
from bayescensor.plans.catalogue import PLANS, PlanLike, as_plan
from bayescensor.plans.choosing.criteria import Criterion, assess_plan, interval_factor
from bayescensor.plans.hazards import for_rows
from bayescensor.plans.samples import LONGEST, Samples
from bayescensor.plans.scenarios import Scenarios, Truth


@dataclass(frozen=True, init=False, repr=False)
class Arms(Plan):
    """A plan for each condition. To simulate, study or assess it, give a `formula`, and its coefficients in the truth.

    Parameters
    ----------
    arms
        Pairs of a condition and a plan. Text such as "0*9,10" is a progressive Type-II plan. Where the stress changes,
        every condition is a `Steps` or a `Ramp`.

    Examples
    --------
    >>> test = Arms([({"x": 0}, "0*9,10"), ({"x": 1}, "0*10")])
    >>> test.simulate("exponential", {"rate": 1, "x": -1}, seed=1, formula="x")
    Lifetimes(30 units, 20 failed, 10 censored (arms))
    """

    kind = "arms"
    arms: tuple[tuple[Condition | Schedule, Plan], ...] = field(hash=False)

    def __init__(self, arms: Iterable[tuple[Condition | Schedule | str, PlanLike]]) -> None:
        pairs = as_list(arms)
        if not pairs or not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
            raise InputError(
                f'The arms are {arms!r}. Give pairs of a condition and a plan, as in [({{"x": 0}}, "0*9,10")].'
            )
        conditions = [dict(x) if isinstance(x := by_name(at), Mapping) else as_schedule(x) for at, _ in pairs]
        plans = [as_plan(plan) for _, plan in pairs]
        if any(isinstance(plan, Arms) for plan in plans):
            raise InputError("An arm cannot have arms. List them all in one test.")
        if len({isinstance(x, Schedule) for x in conditions}) > 1:
            raise InputError("Some arms have steps, and some a constant condition. Give those steps of equal values.")
        if len({plan.after_failure for plan in plans}) > 1:
            raise InputError("The arms differ in what follows a failure. Give them all the same repair, or none.")
        if len(names := {frozenset(x) for x in conditions if isinstance(x, dict)}) > 1 or frozenset() in names:
            raise InputError(f"The arms have the conditions {conditions}. Give each a value for the same covariates.")
        plain = [
            x if isinstance(x, Schedule) else {name: np.asarray(value).item() for name, value in x.items()}
            for x in conditions
        ]
        settle(self, arms=tuple(zip(plain, plans, strict=True)), units=sum(plan.units for plan in plans))

    def __str__(self) -> str:
        return "; ".join(f"{describe_condition(at)}: {plan}" for at, plan in self.arms)

    def settings(self) -> dict[str, Any]:
        arms = [[str(at) if isinstance(at, Schedule) else at, plan.settings()] for at, plan in self.arms]
        return {"kind": self.kind, "arms": arms}

    @property
    def cells(self) -> int:
        return sum(plan.cells for _, plan in self.arms)

    def conditions(self) -> Lifetimes:
        first, units = self.arms[0][0], [plan.units for _, plan in self.arms]
        survivors = [LONGEST] * len(units), [0] * len(units), units
        if not isinstance(first, Schedule):
            covariates = {name: [at[name] for at, _ in self.arms] for name in first}  # type: ignore[index]
            return Lifetimes.right_censored(*survivors, covariates=covariates)
        if len(units) == 1:
            return Lifetimes.right_censored(*survivors, steps=first)
        profiles: Any = {number: at for number, (at, _) in enumerate(self.arms, 1)}
        return Lifetimes.right_censored(*survivors, covariates={PROFILE: list(profiles)}, steps=profiles)

    @property
    def after_failure(self) -> Repair | None:
        return self.arms[0][1].after_failure

    def _each(self, law: Law) -> Iterator[tuple[Plan, Law]]:
        return ((plan, for_rows(law, np.array([arm]))) for arm, (_, plan) in enumerate(self.arms))

    def draw(self, law: Law, rng: np.random.Generator, replicates: int) -> Samples:
        """The law has a column for each arm."""
        parts, conditions = [plan.draw(own, rng, replicates) for plan, own in self._each(law)], self.conditions()
        lower, upper, counts = (np.hstack([getattr(x, name) for x in parts]) for name in ("lower", "upper", "counts"))
        source = np.repeat(np.arange(len(parts)), [part.counts.shape[1] for part in parts])
        samples = Samples(
            lower, upper, counts, None, source, self.scheme, conditions.covariates, steps=conditions.steps
        )
        return _with_systems(samples, parts) if self.after_failure else samples

    def draw_again(self, data: Lifetimes, law: Law, rng: np.random.Generator, replicates: int) -> Samples:
        rows = np.searchsorted(
            np.cumsum(data.counts), np.cumsum([plan.units for _, plan in self.arms])
        )  # each arm's last
        samples = self.draw(for_rows(law, rows), rng, replicates)
        return replace(samples, source=rows[samples.source], covariates=data.covariates)

    def _censor(self, lifetimes: Floats, rng: np.random.Generator) -> Samples:
        raise InputError(
            "A sample of like units cannot be divided among conditions. Censor each group by its own plan."
        )

    def working_information(self, scenarios: Scenarios) -> Floats:
        assert scenarios.terms is not None
        of_arms = (replace(scenarios, terms=scenarios.terms[index]) for index in range(len(self.arms)))
        return np.sum(
            [plan.working_information(own) for (_, plan), own in zip(self.arms, of_arms, strict=True)], axis=0
        )

    def precision(
        self,
        family: FamilyLike,
        truth: Truth,
        quantity: QuantityLike,
        *,
        formula: Formulas,
        level: float = 0.95,
        fixed: Collection[str] = (),
    ) -> float:
        """The factor within which this test is expected to estimate a quantity, by large-sample theory.

        With 1.5, the interval should run from the estimate over 1.5 to the estimate times 1.5. The arguments are
        those of `units_needed`.

        Examples
        --------
        >>> from bayescensor.model.quantities.life import Quantile
        >>> test, life = Arms([({"x": 1}, "0*30"), ({"x": 2}, "0*10")]), Quantile(0.1, at={"x": 0})
        >>> round(test.precision("exponential", {"rate": 1, "x": -1}, life, formula="x"), 2)
        2.58
        """
        measure = Criterion.of(quantity, self.scenarios(family, truth, fixed, formula=formula))
        return interval_factor(assess_plan(self, measure), level)

    def mean_failures(self, law: Law) -> float:
        return sum(plan.mean_failures(own) for plan, own in self._each(law))

    def resized(self, units: int) -> Self:
        return type(self)(
            [(at, plan.resized(max(round(units * plan.units / self.units), 1))) for at, plan in self.arms]
        )


def _with_systems(samples: Samples, parts: list[Any]) -> Samples:
    """With the histories of each arm's systems, which are numbered on from one arm to the next."""
    system = np.cumsum(np.concatenate([part.histories.first for part in parts])) - 1
    return replace(
        samples,
        entry=np.hstack([part.entry for part in parts]),
        by_mode={mode: np.hstack([part.by_mode[mode] for part in parts]) for mode in parts[0].by_mode},
        histories=replace(parts[0].histories, labels=np.arange(system[-1] + 1) + 1.0, of_rows=system),
    )


PLANS[Arms.kind] = Arms  # the catalogue cannot list it, since it reads its own plans through the catalogue
