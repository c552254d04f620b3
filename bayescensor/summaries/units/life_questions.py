"""The usual questions, for any result that can make a table of quantities."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from bayescensor.data.validation import mode_name
from bayescensor.model.quantities.life import Hazard, Incidence, MeanLife, Quantile, Survival
from bayescensor.model.regression.conditions import Condition
from bayescensor.summaries.tables import flat, indexed
from bayescensor.summaries.units.fleet import Ask, Fleet, Weighted, fleet_table

if TYPE_CHECKING:
    import pandas as pd


class LifeQuestions(ABC):
    """With competing modes, `mode` asks about one acting alone, and `without` about a unit with some designed out.

    For many units at once, `at` is a data frame and `age` may have a value for each.
    Further keywords, such as `side`, go to `table`.
    """

    @abstractmethod
    def table(self, *arguments: Any, **more: Any) -> pd.DataFrame:
        """Takes the quantities, the level and the kind of interval."""

    @abstractmethod
    def _weighted_answers(self) -> Weighted: ...

    def _asked(self, ask: Ask, name: str | None, values: Any, age: Any, at: Any, /, **options: Any) -> pd.DataFrame:
        answers = self._weighted_answers()
        if fleet := Fleet.of(answers[0][0].model, at, age):
            return fleet_table(self.table, answers, fleet, ask, name, values, options)
        table = self.table([ask(value, age, at) for value in flat(values)], **options)
        return table if name is None else indexed(table, name, values)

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
        **more: Any,
    ) -> pd.DataFrame:
        """The probability of surviving past each time; with `age`, for a unit that is still working at that age."""
        ask = partial(Survival, mode=mode, without=without)
        return self._asked(
            lambda t, age, at: ask(t, age, at=at), "time", times, age, at, level=level, kind=kind, **more
        )

    def hazard(
        self,
        times: ArrayLike,
        level: float = 0.95,
        kind: str | None = None,
        *,
        at: Condition | pd.DataFrame | None = None,
        mode: str | None = None,
        without: str | Sequence[str] = (),
        **more: Any,
    ) -> pd.DataFrame:
        """The hazard rate at each time."""
        ask = partial(Hazard, mode=mode, without=without)
        return self._asked(lambda t, _, at: ask(t, at=at), "time", times, 0.0, at, level=level, kind=kind, **more)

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
        **more: Any,
    ) -> pd.DataFrame:
        """The time by which each fraction has failed: 0.1 gives the B10 life.

        With `age`, of the units that are still working at that age. Times are ages from new.
        """
        ask = partial(Quantile, mode=mode, without=without)
        return self._asked(lambda p, age, at: ask(p, age=age, at=at), "p", p, age, at, level=level, kind=kind, **more)

    def mean_life(
        self,
        level: float = 0.95,
        kind: str | None = None,
        *,
        age: ArrayLike = 0.0,
        at: Condition | pd.DataFrame | None = None,
        mode: str | None = None,
        without: str | Sequence[str] = (),
        **more: Any,
    ) -> pd.DataFrame:
        """The mean time to failure, which is infinite under a heavy enough tail.

        With `age`, the mean age at failure of the units that are still working at that age.
        """
        ask = partial(MeanLife, mode=mode, without=without)
        return self._asked(lambda _, age, at: ask(age=age, at=at), None, 0.0, age, at, level=level, kind=kind, **more)

    def incidence(
        self,
        times: ArrayLike,
        level: float = 0.95,
        kind: str | None = None,
        *,
        mode: str,
        at: Condition | pd.DataFrame | None = None,
        without: str | Sequence[str] = (),
        **more: Any,
    ) -> pd.DataFrame:
        """The share of units that has failed by this mode at each time, while the other modes act too."""
        ask = partial(Incidence, cause=mode_name(mode), without=without)
        return self._asked(lambda t, _, at: ask(t, at=at), "time", times, 0.0, at, level=level, kind=kind, **more)
