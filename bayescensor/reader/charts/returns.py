"""From a chart's cells to lifetimes: whether they are cumulative, and where the record ends."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from bayescensor.data.kinds import Mask
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.data.returns import cumulative_guess, from_cohorts
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import listed, quoted, time_span
from bayescensor.reader.cells.periods import period_columns
from bayescensor.reader.charts.cells import SURELY_SOME, Chart
from bayescensor.reader.charts.columns import CUMULATIVE
from bayescensor.reader.options import Options, flag, option
from bayescensor.reader.table import Table

_ODDS = np.log(30)  # against cumulative counts, before the cells are seen: plain ones are far commoner
_BEYOND_DOUBT = 10.0  # in log odds, either way
_CHART_OPTIONS = ("cumulative", "returns_by")


def chart_span(table: Table, options: Options) -> slice | None:
    """The columns of periods, if the table is a returns chart and the user has not said otherwise."""
    span = period_columns([column.name for column in table.columns]) if table.has_header else None
    if span and options.named.keys() <= {"units"}:
        return span
    if given := [name for name in _CHART_OPTIONS if getattr(options, name) is not None]:
        raise table.error(
            f"{option(given[0])} applies only to a returns chart, which has a column of units shipped and then one for"
            " each period in turn. Leave it out, or check the header."
        )
    return None


def read_chart(table: Table, span: slice, options: Options) -> Lifetimes:
    unused = ("plan", "total", "failure_code", "left_code", "negative_censored")
    if options.timing == "current_status" or any(getattr(options, name) for name in unused):
        taken = listed(map(flag, ("units", "timing", *_CHART_OPTIONS, "covariates", "ignore")))
        raise table.error(f"it is a returns chart, and one of the options is for another layout. It takes {taken}.")
    chart = Chart.of(table, span, options)
    chart.table.notes[:] = dict.fromkeys(chart.table.notes)
    table, notes, (lags, ages) = chart.table, table.notes, chart.lags(options)
    _refuse(
        chart,
        (chart.cells > 0) & (lags < 0),
        "these units were returned before they were shipped. Check the row's period.",
    )
    if (chart.cells[lags == 0] > 0).any():
        lags, ages = lags + 1, ages + 1
        notes.append("Some came back in the period of their shipment, so that counts as their first in service.")
    elif (chart.cells[lags == 0] == 0).any():
        notes.append("None came back in the period of its shipment, so service is taken to begin after that.")
    lags, ages = _without_future(chart, lags, ages)
    watched = (lags > 0) & (lags <= ages[:, None])
    details: dict[str, Any] = {}
    counts = np.where(watched, np.nan_to_num(chart.cells), 0.0)
    if _is_cumulative(chart, lags, watched, options, details):
        highest = np.maximum.accumulate(counts, axis=1)
        _refuse(
            chart,
            watched & (chart.cells < highest) & (chart.cells > 0),
            "the count is below the one before it, so it is not cumulative. Correct it, or give --not-cumulative"
            " (cumulative=False).",
        )
        counts = np.diff(highest, axis=1, prepend=0)
    _refuse(
        chart,
        counts.cumsum(axis=1) > chart.shipped[:, None],
        "by here the returns are more than the units shipped. Correct one of the two.",
    )
    _refuse(
        chart,
        (lags > 1) & (lags == lags[:, :1]),
        "the units had been in service before this column, and their earlier returns are missing. Add those columns,"
        " or leave the row out.",
    )
    if warranty := _end_of_cover(chart, lags, watched, counts):
        details["warranty"] = warranty
        notes.append(f"No return is recorded past {warranty:g} periods in service, so cover is taken to end there.")
    if (np.isnan(chart.cells) & watched & (lags <= (warranty or np.inf))).any():
        notes.append("A blank cell within the chart is taken as no returns.")
    if (future := ages < 0).any():
        notes.append(
            f"Left out the {chart.shipped[future].sum():,.0f} units shipped after the last date. Give them to a"
            " forecast as shipments."
        )
    returns = np.zeros((len(ages), int(max(lags[watched].max(initial=1), 1))))
    returns[np.nonzero(watched)[0], lags[watched].astype(int) - 1] = counts[watched]
    exact, kept = options.timing == "exact", ~future & (chart.shipped > 0)
    if not (ages[kept] > 0).any():
        raise table.error("no unit has been in service for a whole period. Check the periods and the units shipped.")
    when = "at the end of its period" if exact else "at some time within its period (--timing exact puts it at the end)"
    notes.insert(0, f"A returns chart of {kept.sum():,} cohort{'s' * bool(kept.sum() > 1)}. Each return failed {when}.")
    columns = {name: values[kept] for name, values in chart.covariates.items()}
    data = from_cohorts(
        chart.shipped[kept], ages[kept], returns[kept], exact=exact, details=details, covariates=columns
    )
    return replace(data, time_unit=chart.run.unit)


def _refuse(chart: Chart, bad: Mask, problem: str) -> None:
    if bad.any():
        row, column = np.argwhere(bad)[0].tolist()
        raise chart.table.error(problem, row, chart.periods[column])


def _expected(chart: Chart, counts: Floats, before: Mask, after: Mask) -> float:
    """The returns expected in the cells `after`, at the rate for each unit shipped in the cells `before`."""
    return float(counts[before].sum() * (chart.shipped @ after).sum() / max((chart.shipped @ before).sum(), 1))


def _without_future(chart: Chart, lags: Floats, ages: Floats) -> tuple[Floats, Floats]:
    """A chart may have columns for dates that have not come yet: all blank, or all 0 where many would be expected."""
    ago, counts = ages[:, None] - lags, chart.news
    if not (empty := np.min(ago[counts > 0], initial=np.inf)) or np.isinf(empty):
        return lags, ages
    recent = (lags > 0) & (ago >= 0) & (ago < empty)
    if _expected(chart, counts, (lags > 0) & (ago >= empty) & (ago < empty + 2), recent) < SURELY_SOME:
        empty = np.min(ago[~np.isnan(chart.cells) & (lags > 0) & (ago >= 0)])
    if empty:
        chart.table.notes.append(
            f"With no returns at all, the last {time_span(empty, 'periods')} cannot have come yet."
        )
    return lags, ages - empty


def _end_of_cover(chart: Chart, lags: Floats, watched: Mask, counts: Floats) -> float | None:
    """The age past which nothing is recorded although units have reached it."""
    last = np.max(lags[counts > 0], initial=0)
    filled = np.max(lags[watched & ~np.isnan(chart.cells)], initial=0)
    if (
        last
        and _expected(chart, counts, watched & (lags <= last) & (lags > last - 2), watched & (lags > last))
        >= SURELY_SOME
    ):
        return float(last)
    blank = watched & np.isnan(chart.cells)
    if (blank.any() and not blank[lags <= filled].any()) or (
        (lags[:, -1] == filled).all() and watched[:, -1].sum() > 1
    ):
        return float(filled)
    return None


def _log_likelihood(counts: Floats, shipped: Floats, lags: Floats) -> float:
    """Of Poisson counts, under the Weibull-like growth with age that suits them best."""
    powers = np.exp(np.linspace(-1.5, 2, 36))[:, None]
    means = shipped * (lags**powers - (lags - 1) ** powers)
    means *= counts.sum() / means.sum(axis=1, keepdims=True)
    return float((special.xlogy(counts, means) - means - special.gammaln(counts + 1)).sum(axis=1).max())


def _is_cumulative(chart: Chart, lags: Floats, watched: Mask, options: Options, details: dict[str, Any]) -> bool:
    """Rows that never fall may be cumulative. But so may the plain counts of a small chart, under wear-out."""
    table, counts = chart.table, np.where(watched, np.nan_to_num(chart.cells), 0.0)
    highest, filled = (
        np.maximum.accumulate(counts, axis=1),
        watched & (chart.cells >= 0) & (lags <= np.max(lags[counts > 0], initial=0)),
    )
    steps, answer = np.diff(highest, axis=1, prepend=0), options.cumulative
    if answer is None and np.array_equal(steps, counts):
        return False
    if answer is None and chart.totals is not None:
        answer = next(
            (x for x in (False, True) if np.array_equal(chart.totals, (steps if x else counts).sum(axis=1))), None
        )
        if answer:
            table.notes.append("The counts are cumulative, as the rows' totals show.")
    said = [*table.titles, chart.periods[0].name, table.sheet, os.path.basename(table.name)]
    if answer is None and (text := next(filter(CUMULATIVE.search, said), None)):
        table.notes.append(f"The counts are cumulative, as {quoted(text)} says.")
        return True
    if answer is None and (counts < highest)[filled].any():
        return False
    if answer is None:
        shipped = np.broadcast_to(chart.shipped[:, None], counts.shape)
        used = filled & (shipped > 0)
        ratio = _log_likelihood(steps[used], shipped[used], lags[used]) - _log_likelihood(
            counts[used], shipped[used], lags[used]
        )
        answer = ratio > _ODDS
        guessed = "cumulative" if answer else "not cumulative"
        table.notes.append(cumulative_guess(guessed).message)
        details |= {"guessed": guessed} if abs(ratio - _ODDS) < _BEYOND_DOUBT else {}
    return answer
