"""What must be said about a fit because units have several rows: what is assumed of the time that no row covers."""

from collections.abc import Iterator

import numpy as np

from bayescensor.data.histories import watched_since
from bayescensor.data.kinds import exact_rows
from bayescensor.data.lifetimes import entry_ages
from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.maxima.ends import at_an_end
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.families.repair import AGE_KEPT, MINIMAL, PERFECT
from bayescensor.model.regression.binding import varying_within_units
from bayescensor.model.regression.notation import as_term
from bayescensor.quoting import counted, joined, quoted
from bayescensor.verdicts.repairs import repair_uncertain


def history_remarks(answer: Answer) -> Iterator[Diagnostic]:
    data, model = answer.likelihood.data, answer.model
    if data is None:
        return
    column = data.scheme.details.get("repeats")
    if column and column not in model.columns:
        cause = f"{quoted(column)} repeats, but each row was taken as a unit, so the intervals may be too narrow."
        remedy = (
            f'If they are separate lives that share a unit, add "(1|{as_term(column)})" to the formula; if they are its'
            " history, give --id, and --repairs if it was repaired; if the column names no unit, give --ignore."
        )
        yield finding("repeated_units", "warning", cause, remedy)
    if data.histories is None:
        return

    if varying := sorted(varying_within_units(data) & set(model.columns)):
        message = (
            f"Before a unit's first row, {joined(varying)} is taken to have been as in that row. Through any time that"
            " was not watched, and after the last row, it is taken to stay as it last was."
        )
        yield Diagnostic("assumed_stress", "info", message)
    if model.repair is None or not model.repair.resets:
        return
    if unwatched := len(np.unique(data.histories.of_rows[watched_since(data) > 0])):
        cause = (
            f"{counted(unwatched, 'system')} went unwatched for a time, and {model.repair.title} takes it that no"
            " repair was made then."
        )
        yield finding("unwatched_repairs", "warning", cause, 'Unless that is so, use the repair "minimal".')
    if tied := data.counts[exact_rows(data) & (data.lower == entry_ages(data))].sum():
        message = (
            f"{counted(tied, 'failure')} came at the same time as the last. Each is given a gap of half the least"
            " difference between two times in the data."
        )
        yield Diagnostic("tied_repairs", "info", message)
    if isinstance(answer, PointEstimate) and AGE_KEPT in model.free:
        index = model.free.index(AGE_KEPT)
        if at_an_end(model, answer.point)[0, index]:
            end = MINIMAL if answer.point[0, index] > 0 else PERFECT
            cause = (
                f"{AGE_KEPT.name} is estimated as {end.kept:g}, which is {end.title}. The data may allow other values:"
                " see its interval. The other intervals take it as known, and so are too narrow."
            )
            yield finding("repair_at_end", "warning", cause, f'Use the posterior, or the repair "{end.name}".')
    yield from repair_uncertain(answer)
