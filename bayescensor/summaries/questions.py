"""The questions that every result answers: a fit, a comparison and an average."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayescensor import limits
from bayescensor.arguments import as_list
from bayescensor.data.validation import mode_name
from bayescensor.diagnostics import Diagnostic, warn
from bayescensor.errors import InputError, UnsuitableMethodError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.points import USUAL_DRAWS
from bayescensor.estimators.posteriors.whole import whole_posterior
from bayescensor.families.catalogue import family_title
from bayescensor.model.losses import Loss
from bayescensor.model.quantities.base import Quantity, array_fields, elements
from bayescensor.model.quantities.contrasts import AccelerationFactor
from bayescensor.model.quantities.life import Hazard, Incidence, MeanLife, Quantile, Survival
from bayescensor.model.quantities.parameters import QuantityLike, as_array_quantity
from bayescensor.model.regression.conditions import Condition
from bayescensor.model.regression.pool import as_pool
from bayescensor.numerics.taylor import Floats
from bayescensor.summaries.by_unit import Ask, by_unit, for_each_unit, index_of_units
from bayescensor.summaries.estimates import checked_loss, point_estimate, usual_estimate
from bayescensor.summaries.gaps import Gaps
from bayescensor.summaries.headline import hazard_ratios
from bayescensor.summaries.intervals import IntervalRequest
from bayescensor.summaries.posterior.draws import named_draws
from bayescensor.summaries.tables import table_of

if TYPE_CHECKING:
    import pandas as pd


class Questions(ABC):
    """A table has the columns estimate, lower and upper, and keeps its findings in ``table.attrs["diagnostics"]``.

    Its corner says what the estimates are, and `loss` chooses: "absolute" gives medians, and "squared" means.
    An interval takes `level`, `kind`, and `side`: "both", or "lower" or "upper" for a one-sided bound. The bootstrap
    also takes `replications` and `seed`.

    With competing modes, `mode` asks about one acting alone, and `without` about a unit with some designed out.
    For many units at once, `at` is a data frame and `age` may have a value for each. For one answer on a whole
    population, `over` is "data" or a frame: whatever `at` does not name is averaged out, batches too.
    """

    @abstractmethod
    def _answer(self) -> Answer:
        """The one that is quoted."""

    def _quantities(self, wanted: Any) -> list[Quantity]:
        answer = self._answer()
        quantities = [as_array_quantity(answer.model, one) for one in as_list(wanted)]
        for quantity in quantities:
            answer.require_meaningful(quantity)
        return quantities

    def _table(
        self, wanted: Any, level: float, kind: str | None, side: str = "both", loss: Any = None, **bootstrap: Any
    ) -> pd.DataFrame:
        """With no index yet."""
        answer, request = self._answer(), IntervalRequest.of(level, kind, side, bootstrap)
        return table_of(answer, self._quantities(wanted), request, checked_loss(answer, loss))

    def _labels(self, wanted: Any) -> pd.Index:
        import pandas as pd

        return pd.Index([str(one) for x in self._quantities(wanted) for one in elements(x)], name="quantity")

    def _asked(self, ask: Ask, name: str | None, values: Any, age: Any, at: Any, /, **options: Any) -> pd.DataFrame:
        """The table of one kind of quantity, by the `name` of its `values`; or by unit."""
        index = index_of_units(at, age)
        if index is not None:
            quantities, gaps = for_each_unit(ask, values, age, index)
            return by_unit(self._table(quantities, **options), index, name, values, gaps)
        values = np.ravel(values).tolist()
        quantities = [ask(value, age) for value in values]
        table = self._table(quantities, **options)
        return table.set_axis(self._labels(quantities)) if name is None else table.set_axis(values).rename_axis(name)

    def estimate(self, quantity: QuantityLike, loss: Loss | str | None = None) -> Any:
        """A parameter (by name), a `Survival`, `Hazard`, `Quantile` or `MeanLife`, or a function of the parameters.

        A Bayesian estimate is the one that is best under the loss. By default, one family's is the posterior mean, or
        with a warning the median where there is no mean; and an average's is the median. A quantity that holds arrays
        gives an array.
        """
        answer, (wanted,) = self._answer(), self._quantities([quantity])
        if array_fields(wanted):
            return self._table([wanted], 0.95, None, loss=loss)["estimate"].to_numpy()
        chosen = checked_loss(answer, loss)
        if chosen is None:
            value, _, found = usual_estimate(answer, wanted)
        else:
            value, found = point_estimate(answer, wanted, chosen)
        warn(found)
        return value

    def probability(self, quantity: QuantityLike, above: float) -> Any:
        """The posterior probability that a quantity exceeds a requirement, as in ``Survival(500), above=0.99``."""
        posterior, (wanted,) = whole_posterior(self._answer(), "A probability"), self._quantities([quantity])
        if np.isnan(above):
            raise InputError("The requirement is NaN. Give a number.")
        gaps = Gaps.of(posterior.model, wanted)
        chances = [posterior.distribution(one).above(above) for one in elements(gaps.filled(wanted))]
        warn(gaps.warnings)
        return gaps.blanked(chances) if array_fields(wanted) else chances[0]

    def draws(
        self, count: int = USUAL_DRAWS, seed: int = 0, *, quantities: Sequence[QuantityLike] | None = None
    ) -> dict[str, Floats]:
        """Equally weighted values from the posterior, by label: of these quantities, or else of every parameter."""
        count = limits.whole_number("count", count, 1, limits.DRAWS)
        posterior = whole_posterior(self._answer(), "Drawing")
        if quantities is None and len(posterior.components) > 1:
            raise InputError(
                "The families of an average have different parameters. Say what to draw, as in"
                " quantities=[bc.Quantile(0.1)]; or ask one of the fits."
            )
        draws = posterior.draws(count, seed)
        if quantities is None:
            return named_draws(posterior.model, draws.parts[0].working)
        rows: list[Floats] = []
        for quantity in self._quantities(quantities):
            gaps = Gaps.of(posterior.model, quantity)
            rows.extend(gaps.blanked(draws.of(gaps.filled(quantity))))
            warn(gaps.warnings)
        return dict(zip(self._labels(quantities), rows, strict=True))

    def survival(
        self,
        times: ArrayLike,
        level: float = 0.95,
        kind: str | None = None,
        *,
        age: ArrayLike = 0.0,
        at: Condition | pd.DataFrame | None = None,
        mode: str | None = None,
        without: str | Sequence[str] = (),
        over: str | pd.DataFrame | None = None,
        **more: Any,
    ) -> pd.DataFrame:
        """The probability of surviving past each time; with `age`, for a unit that is still working at that age."""
        ask = partial(Survival, at=at, mode=mode, without=without, over=as_pool(over))
        return self._asked(ask, "time", times, age, at, level=level, kind=kind, **more)

    def hazard(
        self,
        times: ArrayLike,
        level: float = 0.95,
        kind: str | None = None,
        *,
        at: Condition | pd.DataFrame | None = None,
        mode: str | None = None,
        without: str | Sequence[str] = (),
        over: str | pd.DataFrame | None = None,
        **more: Any,
    ) -> pd.DataFrame:
        """The hazard rate at each time."""
        ask = partial(Hazard, at=at, mode=mode, without=without, over=as_pool(over))
        return self._asked(lambda t, _: ask(t), "time", times, 0.0, at, level=level, kind=kind, **more)

    def quantile(
        self,
        p: ArrayLike,
        level: float = 0.95,
        kind: str | None = None,
        *,
        age: ArrayLike = 0.0,
        at: Condition | pd.DataFrame | None = None,
        mode: str | None = None,
        without: str | Sequence[str] = (),
        over: str | pd.DataFrame | None = None,
        **more: Any,
    ) -> pd.DataFrame:
        """The time by which each fraction has failed: 0.1 gives the B10 life.

        With `age`, of the units that are still working at that age. Times are ages from new.
        """
        ask = partial(Quantile, at=at, mode=mode, without=without, over=as_pool(over))
        return self._asked(lambda p, age: ask(p, age=age), "p", p, age, at, level=level, kind=kind, **more)

    def mean_life(
        self,
        level: float = 0.95,
        kind: str | None = None,
        *,
        age: ArrayLike = 0.0,
        at: Condition | pd.DataFrame | None = None,
        mode: str | None = None,
        without: str | Sequence[str] = (),
        over: str | pd.DataFrame | None = None,
        **more: Any,
    ) -> pd.DataFrame:
        """The mean time to failure, which is infinite under a heavy enough tail.

        With `age`, the mean age at failure of the units that are still working at that age.
        """
        ask = partial(MeanLife, at=at, mode=mode, without=without, over=as_pool(over))
        return self._asked(lambda _, age: ask(age=age), None, 0.0, age, at, level=level, kind=kind, **more)

    def incidence(
        self,
        times: ArrayLike,
        level: float = 0.95,
        kind: str | None = None,
        *,
        mode: str,
        at: Condition | pd.DataFrame | None = None,
        without: str | Sequence[str] = (),
        over: str | pd.DataFrame | None = None,
        **more: Any,
    ) -> pd.DataFrame:
        """The share of units that has failed by this mode at each time, while the other modes act too."""
        ask = partial(Incidence, at=at, cause=mode_name(mode), without=without, over=as_pool(over))
        return self._asked(lambda t, _: ask(t), "time", times, 0.0, at, level=level, kind=kind, **more)

    def acceleration_factor(
        self,
        use: Condition,
        stress: Condition,
        level: float = 0.95,
        kind: str | None = None,
        *,
        mode: str | None = None,
        **more: Any,
    ) -> pd.DataFrame:
        """How many times longer units live at the condition `use` than at `stress`; or one failure `mode` takes."""
        factor = AccelerationFactor(use, stress, mode and mode_name(mode))
        return self._table([factor], level, kind, **more).set_axis(self._labels([factor]))

    def hazard_ratios(self, level: float = 0.95, kind: str | None = None, **more: Any) -> pd.DataFrame:
        """For each term that multiplies the hazard by the same factor at every age: that factor, for a rise of 1."""
        ratios = hazard_ratios(self._answer())
        if not ratios:
            raise UnsuitableMethodError(
                "No term of this model multiplies the hazard at every age.",
                remedy='Fit "weibull" with a formula such as "x", or "gompertz" with one such as "rate ~ x".',
            )
        return self._table(ratios, level, kind, **more).set_axis(self._labels(ratios))


class Tables(Questions):
    """For a fit and an average. A comparison's `table` is that of its methods."""

    def table(
        self,
        quantities: Sequence[QuantityLike],
        level: float = 0.95,
        kind: str | None = None,
        side: str = "both",
        loss: Loss | str | None = None,
        **bootstrap: int,
    ) -> pd.DataFrame:
        """Estimates and intervals for any quantities, a row each.

        With no `loss`, one family's posterior gives means; or, if any of the quantities has none, medians for all. An
        average gives medians. The table says which in its corner, and in ``table.attrs["estimate"]``.
        """
        quantities = as_list(quantities)
        return self._table(quantities, level, kind, side, loss, **bootstrap).set_axis(self._labels(quantities))


def answer_of(result: object) -> Answer:
    """That of a user's argument, which must be a result."""
    if not isinstance(result, Questions):
        raise InputError(f"This is a {type(result).__name__}. Give what bc.fit, bc.compare or bc.average returns.")
    return result._answer()


def of_leading_family(answer: Answer) -> list[Diagnostic]:
    """For work that is on one family: the note that says which, where the answer mixes several."""
    if len(answer.components) == 1:
        return []
    message = f"This is for the {family_title(answer.model.family)}, which has the most weight in the average."
    return [Diagnostic("leading_family", "info", message, answer.components[0][1])]
