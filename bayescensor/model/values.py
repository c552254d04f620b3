"""Values for a model's parameters, with its random effect: what every quantity is a function of."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayescensor.data.profiles import Schedule
from bayescensor.errors import InputError, UnsuitableMethodError
from bayescensor.families.law import Law
from bayescensor.model.regression.conditions import Condition, Conditions, Terms
from bayescensor.model.specification import Model, Working, columns
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats, Number, lift


@dataclass(frozen=True, eq=False)
class Values:
    """Each number has a row for each point or replicate. A question about many units adds a column for each."""

    model: Model
    working: Working
    intercepts: Callable[[Indices], Number] | None = None
    """From the positions of batches to their intercepts. Without it, every batch is a typical one."""

    @classmethod
    def at(cls, model: Model, points: Floats) -> "Values":
        return cls(model, columns(points))

    @property
    def fingerprint(self) -> tuple[int, ...]:
        """It is the same for equal parameters with equal derivatives. It says nothing of the intercepts."""
        parts = ((x.order, *x.terms, x.value, *x.terms.values()) for x in map(lift, self.working))
        return tuple(hash(np.asarray(part).tobytes()) for own in parts for part in own)

    def law(self, at: Condition | Conditions | None) -> Law:
        return self.law_for(self.model.terms_at(at))

    def law_for(self, terms: Terms | None) -> Law:
        """With no terms, that of a unit at the covariates' centre."""
        if terms is None or terms.batch is None or self.intercepts is None:
            return self.model.law(self.working, terms)
        return self.model.law(self.working, terms, self.intercepts(np.atleast_1d(terms.batch)))

    def typical_law(self, at: Condition | Conditions | None) -> Law:
        """In a batch whose intercept is 0."""
        return self.model.law(self.working, self.model.terms_at(at))

    def laws_to_compare(self, first: Condition | None, second: Condition | None) -> tuple[Law, Law]:
        """At two conditions, within one batch."""
        if isinstance(first, Schedule) or isinstance(second, Schedule):
            raise InputError(
                "Two constant conditions are compared here. Under a profile, ask for a life or a reliability."
            )
        effect = self.model.effect
        if effect and effect.position(first) != effect.position(second):
            raise UnsuitableMethodError(
                "Two conditions of one fit are compared within one batch.",
                remedy=f"Leave {effect.column} out; or, to compare batches, ask for each one's quantiles.",
            )
        return self.typical_law(first), self.typical_law(second)
