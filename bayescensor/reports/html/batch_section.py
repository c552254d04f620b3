"""What a report says of a random effect."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bayescensor.data.kinds import failed_rows
from bayescensor.fits.fit import Fit
from bayescensor.model.quantities.life import Quantile, in_words
from bayescensor.model.regression.conditions import Condition
from bayescensor.quoting import number
from bayescensor.reports.plots import by_batch
from bayescensor.reports.plots.drawing.embedding import Picture, picture
from bayescensor.reports.text.tables import Table

_MOST_ROWS = 60


class BatchSection(NamedTuple):
    table: Table | None = None
    """Each batch's units, failures and B10 life, after a new batch's."""
    cut_short: bool = False
    """Whether there are too many batches for the table."""
    figures: Sequence[Picture] = ()


def batch_section(fit: Fit, at: Condition | None, level: float) -> BatchSection:
    effect, data = fit.answer.model.effect, fit.data
    if not effect:
        return BatchSection()
    lives = by_batch.batch_lives(fit, at, 0.1, level)
    units, failures = (
        [*(f"{total:,.10g}" for total in np.bincount(effect.of_rows, counts)), ""]
        for counts in (data.counts if data.histories is None else data.histories.last, data.counts * failed_rows(data))
    )
    *seen, new = (
        (label, *counts, number(estimate), f"{number(lower)} to {number(upper)}")
        for (label, estimate, lower, upper), *counts in zip(lives.itertuples(), units, failures, strict=True)
    )
    life = in_words(Quantile(0.1, at=lives.attrs["condition"]))
    header = (effect.column, "units", "failures", life, f"{100 * level:g}% interval")
    caption = "Each batch's B10 life. A batch with little data is drawn toward the others. The band is for a new batch."
    return BatchSection(
        table=Table(header, [new, *seen[:_MOST_ROWS]], marked=[0]),
        cut_short=len(seen) > _MOST_ROWS,
        figures=[picture(caption, [partial(by_batch.batches, fit, at=at, level=level)], height=3.6)],
    )
