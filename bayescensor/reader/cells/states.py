"""Which rows a column of states marks as failures."""

import re

import numpy as np

from bayescensor.data.kinds import Mask
from bayescensor.quoting import listed, quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.options import option
from bayescensor.reader.table import Column, Table
from bayescensor.reader.vocabulary import FAILED, FALSE, MISSING, SURVIVED, TRUE

WORDS, FLAGS = FAILED | SURVIVED, TRUE | FALSE


def labels_in(column: Column) -> set[str]:
    """The labels in a sample of the column."""
    return {vocabulary.label(cell) for cell in set(column.sample)} - MISSING


def read_states(table: Table, column: Column, failure_code: tuple[str, ...]) -> Mask:
    """True for each row that failed."""
    cells, codes = column.coded()
    labels = [vocabulary.label(cell) for cell in cells]
    if failure_code:
        failed, survived = _by_code(table, column, set(labels), failure_code)
    else:
        failed, survived = _by_custom(table, column, set(labels) - MISSING, labels, codes)

    def problem(row: int) -> str:
        if labels[codes[row]] in MISSING:
            return (
                "the state is missing. Say whether the unit failed; if an empty cell means that it did, give"
                f" {option('failure_code', '')}."
            )
        return f"{quoted(column.shown(row))} is not a known state. Correct it, or give {option('failure_code')}."

    table.reject(np.array([label not in failed and label not in survived for label in labels])[codes], column, problem)
    spelt = dict(zip(labels[::-1], cells[::-1], strict=True))
    meanings = [
        f"{listed([spelt[label] for label in sorted(group & set(labels))], 'or')} is {meaning}"
        for group, meaning in ((failed, "a failure"), (survived, "censored"))
        if group & set(labels)
    ]
    table.notes.append(f"In {quoted(column.name)}, {' and '.join(meanings)}.")
    return np.array([label in failed for label in labels])[codes]


def _by_code(
    table: Table, column: Column, present: set[str], failure_code: tuple[str, ...]
) -> tuple[frozenset[str], frozenset[str]]:
    """The user's codes are failures, and every other value is censored."""
    failed = frozenset(map(vocabulary.label, failure_code))
    for one, synonyms in (("1", TRUE), ("0", FALSE | {"f"})):
        if present - MISSING <= FLAGS | {"f"} and failed & {one, "true" if one == "1" else "false"}:
            failed |= synonyms if present & FLAGS else set()
    if not failed & present and len(present - MISSING) > 1:
        raise table.error(
            f"no row has the failure code {listed(failure_code, 'or')}. Choose from {listed(sorted(present), 'or')}.",
            column=column,
        )
    # Where an empty cell marks a failure, or is all there is besides the mark, a sign such as * is a state too.
    signs = "" in failed or (present - failed == {""} and not failed & (FLAGS | WORDS - {"f"}))
    return failed, frozenset(present - failed - (frozenset() if signs else MISSING))


def _by_custom(
    table: Table, column: Column, present: set[str], labels: list[str], codes: np.ndarray
) -> tuple[frozenset[str], frozenset[str]]:
    """Words say what they mean; 0 and 1 mean something only under a name that says what 1 is."""
    kind = vocabulary.kind(column.name)
    if re.search(r"[(\[].*(\d|true|false|yes|cens|susp)", column.name[:200].lower()):
        kind = None  # the name explains its own code, which may not be the customary one
    rows = np.bincount(codes)
    worded, flagged = (sum(n for n, label in zip(rows, labels, strict=True) if label in s) for s in (WORDS, FLAGS))
    f_is_false = "t" in present or (present == {"f"} and vocabulary.words(column.name) in (["failed"], ["dead"]))
    if not present or (worded > flagged and not f_is_false):
        return FAILED, SURVIVED
    false = FALSE | {"f"} if "t" in present else FALSE
    if present & FLAGS and "2" not in present and kind in ("event", "censored") and _mostly(present, TRUE | false):
        return (TRUE, false) if kind == "event" else (false, TRUE)
    stray = next((code for code, label in enumerate(labels) if label in present - FLAGS), None)
    hint = ""
    if present - {"0", "1", "2"} and all(label.isdecimal() for label in present):
        hint = f" If these are numbers of units, name the column with {option('failures')} or {option('removed')}."
    raise table.error(
        f"the values are {listed(sorted(present))}, and tools differ on which is a failure."
        f" Give the one that is with {option('failure_code')}.{hint}",
        int(np.argmax(codes == stray)) if stray is not None and len(present) > 2 else None,
        column,
    )


def _mostly(present: set[str], known: frozenset[str]) -> bool:
    """Whether the other labels can be slips, and not further codes."""
    return sum(label.lstrip("-").isdecimal() for label in present - known) <= (len(present & known) > 1)
