"""The four usual questions, for any result that can make a table of quantities."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from bayescensor.model.quantities import Hazard, MeanLife, Quantile, Survival
from bayescensor.model.regression.terms import Condition
from bayescensor.summaries.tables import flat, indexed

if TYPE_CHECKING:
    import pandas as pd


class LifeQuestions(ABC):
    """Further keywords, such as `side`, go to `table`."""

    @abstractmethod
    def table(self, *arguments: Any, **more: Any) -> pd.DataFrame:
        """Takes the quantities, the level and the kind of interval."""

    def survival(
        self,
        times: ArrayLike,
        level: float = 0.95,
        kind: str | None = None,
        *,
        age: float = 0.0,
        at: Condition | None = None,
        **more: Any,
    ) -> pd.DataFrame:
        """The probability of surviving past each time; with `age`, for a unit that is still working at that age."""
        return indexed(self.table([Survival(t, age, at=at) for t in flat(times)], level, kind, **more), "time", times)

    def hazard(
        self,
        times: ArrayLike,
        level: float = 0.95,
        kind: str | None = None,
        *,
        at: Condition | None = None,
        **more: Any,
    ) -> pd.DataFrame:
        """The hazard rate at each time."""
        return indexed(self.table([Hazard(t, at=at) for t in flat(times)], level, kind, **more), "time", times)

    def quantile(
        self,
        p: ArrayLike,
        level: float = 0.95,
        kind: str | None = None,
        *,
        age: float = 0.0,
        at: Condition | None = None,
        **more: Any,
    ) -> pd.DataFrame:
        """The time by which each fraction has failed: 0.1 gives the B10 life.

        With `age`, of the units that are still working at that age. Times are ages from new.
        """
        return indexed(
            self.table([Quantile(fraction, age=age, at=at) for fraction in flat(p)], level, kind, **more), "p", p
        )

    def mean_life(
        self,
        level: float = 0.95,
        kind: str | None = None,
        *,
        age: float = 0.0,
        at: Condition | None = None,
        **more: Any,
    ) -> pd.DataFrame:
        """The mean time to failure, which is infinite under a heavy enough tail.

        With `age`, the mean age at failure of the units that are still working at that age.
        """
        return self.table([MeanLife(at=at, age=age)], level, kind, **more)
