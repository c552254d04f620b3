"""The random effect that the units of a batch, or the failures of one system, may share."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescensor.data.clusters import Clusters
from bayescensor.data.profiles import Schedule
from bayescensor.data.validation import mode_name
from bayescensor.errors import InputError
from bayescensor.families.parameters import Spread
from bayescensor.model.regression.actions import Action
from bayescensor.model.regression.conditions import Condition, as_in_column, value_text
from bayescensor.numerics.newton import Indices
from bayescensor.quoting import listed, quoted

NEW_BATCH = -1
"""The position of a batch that is not in the data. Further new ones are -2, -3 and so on."""


@dataclass(frozen=True, eq=False)
class RandomEffect(Clusters):
    """Batches of units, each of which has a normal intercept of its own."""

    actions: tuple[Action, ...] = (Action(),)
    """What the intercept does: one thing, or the same to each mode or to each of a spline's shapes."""

    @property
    def stretches(self) -> bool:
        return self.actions[0].stretches

    @property
    def spread(self) -> Spread:
        """The intercepts' standard deviation."""
        return Spread(f"sd[{self.column}]")

    def positions(self, labels: Iterable[Any]) -> Indices:
        """Among `self.labels`. A missing label is a new batch."""
        given = np.fromiter(labels, dtype=object)
        named = np.array([bool(mode_name(label)) for label in given])
        typed = as_in_column(self.labels, self.column, given[named])
        known = np.isin(typed, self.labels)
        if not known.all():
            raise InputError(
                f"No {self.column} in the data is {quoted(value_text(typed[~known][0].item()))}. They are"
                f" {listed(map(value_text, self.labels.tolist()))}. To ask about a new one, leave it out."
            )
        places = np.full(len(given), NEW_BATCH)
        places[named] = np.searchsorted(self.labels, typed)
        return places

    def position(self, at: Condition | Schedule | None) -> int:
        at = at.conditions[0] if isinstance(at, Schedule) else at
        return int(self.positions([(at or {}).get(self.column)])[0])
