"""The usual questions, for any result that can make a table of quantities."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from bayescensor.data.validation import mode_name
from bayescensor.model.quantities import Hazard, Incidence, MeanLife, Quantile, Survival
from bayescensor.model.regression.terms import Condition
from bayescensor.summaries.tables import flat, indexed

if TYPE_CHECKING:
    import pandas as pd


class LifeQuestions(ABC):
    """With competing modes, `mode` asks about one acting alone, and `without` about a unit with some designed out.

    Further keywords, such as `side`, go to `table`.
    """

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
        mode: str | None = None,
        without: str | Sequence[str] = (),
        **more: Any,
    ) -> pd.DataFrame:
        """The probability of surviving past each time; with `age`, for a unit that is still working at that age."""
        return indexed(
            self.table([Survival(t, age, at=at, mode=mode, without=without) for t in flat(times)], level, kind, **more),
            "time",
            times,
        )

    def hazard(
        self,
        times: ArrayLike,
        level: float = 0.95,
        kind: str | None = None,
        *,
        at: Condition | None = None,
        mode: str | None = None,
        without: str | Sequence[str] = (),
        **more: Any,
    ) -> pd.DataFrame:
        """The hazard rate at each time."""
        return indexed(
            self.table([Hazard(t, at=at, mode=mode, without=without) for t in flat(times)], level, kind, **more),
            "time",
            times,
        )

    def quantile(
        self,
        p: ArrayLike,
        level: float = 0.95,
        kind: str | None = None,
        *,
        age: float = 0.0,
        at: Condition | None = None,
        mode: str | None = None,
        without: str | Sequence[str] = (),
        **more: Any,
    ) -> pd.DataFrame:
        """The time by which each fraction has failed: 0.1 gives the B10 life.

        With `age`, of the units that are still working at that age. Times are ages from new.
        """
        return indexed(
            self.table(
                [Quantile(fraction, age=age, at=at, mode=mode, without=without) for fraction in flat(p)],
                level,
                kind,
                **more,
            ),
            "p",
            p,
        )

    def mean_life(
        self,
        level: float = 0.95,
        kind: str | None = None,
        *,
        age: float = 0.0,
        at: Condition | None = None,
        mode: str | None = None,
        without: str | Sequence[str] = (),
        **more: Any,
    ) -> pd.DataFrame:
        """The mean time to failure, which is infinite under a heavy enough tail.

        With `age`, the mean age at failure of the units that are still working at that age.
        """
        return self.table([MeanLife(at=at, mode=mode, without=without, age=age)], level, kind, **more)

    def incidence(
        self,
        times: ArrayLike,
        level: float = 0.95,
        kind: str | None = None,
        *,
        mode: str,
        at: Condition | None = None,
        without: str | Sequence[str] = (),
        **more: Any,
    ) -> pd.DataFrame:
        """The share of units that has failed by this mode at each time, while the other modes act too."""
        wanted = [Incidence(t, mode_name(mode), at=at, without=without) for t in flat(times)]
        return indexed(self.table(wanted, level, kind, **more), "time", times)
