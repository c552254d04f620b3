"""The mean number of failures that a system has had by each age, with no model assumed."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from bayescensor.arguments import checked_level
from bayescensor.data.histories import tally_rows
from bayescensor.data.kinds import exact_rows, failed_rows, last_seen
from bayescensor.data.lifetimes import Lifetimes, checked_data, entry_ages, is_repaired
from bayescensor.data.turnbull import covering
from bayescensor.errors import UnsuitableMethodError
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats

if TYPE_CHECKING:
    import pandas as pd


class _Rows(NamedTuple):
    """Each covers the ages at the positions from `start` to before `stop`."""

    system: Indices
    start: Indices
    stop: Indices
    at_end: Floats
    """Its failures at the last of those ages."""
    rate: Floats
    """Of those that were only counted."""


def mean_cumulative(data: Lifetimes, level: float = 0.95) -> pd.DataFrame:
    """The mean cumulative function of repaired systems, by age: estimate, se, lower and upper.

    The standard error is Lawless and Nadeau's (1995), which holds however the systems differ. One system cannot show
    that, so its failures are taken as Poisson. The bounds are pointwise, and symmetric on the log scale.
    Failures that were counted between two inspections are spread evenly over that time.

    Examples
    --------
    >>> import bayescensor as bc, pandas as pd
    >>> rows = pd.DataFrame({"id": [1, 1, 1, 2, 2], "time": [5, 8, 10, 6, 7], "event": [1, 1, 0, 1, 0]})
    >>> bc.mean_cumulative(bc.read(rows, id="id", repairs="ages"))["estimate"].to_dict()
    {5.0: 0.5, 6.0: 1.0, 8.0: 2.0}
    """
    import pandas as pd

    if not is_repaired(checked_data(data)):
        raise UnsuitableMethodError(
            "The mean cumulative function is for systems that are repaired, and these units fail once.",
            remedy='Use bc.kaplan_meier; or read the data with repairs="ages".',
        )
    ages, estimate, variance = _estimated(data)
    se = np.sqrt(np.maximum(variance, 0.0))
    factor = np.exp(special.ndtri(0.5 + checked_level(level) / 2) * se / estimate)
    columns = {"estimate": estimate, "se": se, "lower": estimate / factor, "upper": estimate * factor}
    return pd.DataFrame(columns, pd.Index(ages, name="age"))


def _estimated(data: Lifetimes) -> tuple[Floats, Floats, Floats]:
    """The ages at which it rises, and its value and variance at each."""
    assert data.histories is not None
    tallies, entry, ends = tally_rows(data), entry_ages(data), last_seen(data)
    ages = np.unique(np.r_[entry, ends] if tallies.any() else ends[failed_rows(data)])
    # A tally becomes a rate of failures in the row of time watched that follows it.
    watched = ~tallies
    counted = np.bincount(np.cumsum(watched) - watched, data.counts * tallies)
    rows = _Rows(
        system=data.histories.of_rows[watched],
        start=np.searchsorted(ages, entry[watched], "right"),
        stop=np.searchsorted(ages, ends[watched], "right"),
        at_end=(data.counts * exact_rows(data))[watched],
        rate=counted / np.where(counted > 0, (ends - entry)[watched], 1.0),
    )

    size, widths = len(ages), np.diff(ages, prepend=0.0)
    systems = covering(rows.start, rows.stop, np.ones(len(rows.rate)), size)
    share = np.divide(1.0, systems, out=np.zeros(size), where=systems > 0)
    failures = np.bincount(rows.stop, rows.at_end, size + 1)[1:]
    rises = share * (failures + widths * covering(rows.start, rows.stop, rows.rate, size))
    variance = np.cumsum(rises) if data.units == 1 else _robust_variance(rows, share, rises, widths)
    shown = rises > 1e-12 * rises.max(initial=0)
    return ages[shown], np.cumsum(rises)[shown], variance[shown]


def _robust_variance(rows: _Rows, share: Floats, rises: Floats, widths: Floats) -> Floats:
    """Σ over the systems of R², where R sums (its failures - the mean) / systems watched, up to each age.

    Within one of its rows R = a + rate × E - C, where E and C are running sums that all the systems share. Between its
    rows R stands still. So the sum of squares takes a few running sums, and no table of systems by ages.
    """
    matters = (rows.stop > rows.start) | (rows.at_end > 0)
    system, start, stop, at_end, rate = (column[matters] for column in rows)
    first, last = np.diff(system, prepend=-1) != 0, np.diff(system, append=-1) != 0
    exposed, expected = (np.append(0.0, np.cumsum(share * x)) for x in (widths, rises))

    at_start, at_stop = (rate * exposed[places] - expected[places] for places in (start, stop))
    gains = at_stop - at_start + at_end * share[stop - 1]
    after = np.cumsum(gains)
    after -= (after - gains)[first][np.cumsum(first) - 1]

    # A row's last age has its failures, so it belongs with the stretch after it.
    closes = stop - 1
    terms = ((after - gains - at_start, 1.0), (rate, exposed[1:]), (np.ones(len(rate)), -expected[1:]))
    within = sum(
        covering(start, np.maximum(closes, start), a * b, len(share)) * x * y for a, x in terms for b, y in terms
    )
    resumes = np.where(last, len(share), np.roll(np.minimum(start, closes), -1))
    return within + covering(closes, resumes, after**2, len(share))
