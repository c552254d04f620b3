"""Which rows a column of states marks as failed, and how exactly their times are known."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from bayescensor.data.kinds import Mask
from bayescensor.quoting import joined, listed, quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import dates
from bayescensor.reader.options import Choice, option
from bayescensor.reader.table import Column, Table
from bayescensor.reader.vocabulary import EXACT, FAILED, FALSE, INTERVAL, LEFT, MISSING, SURVIVED, TRUE

WORDS, FLAGS = FAILED | SURVIVED, TRUE | FALSE
_MOST_CODES = 12  # with more labels than this, a column is no code for a state

Labels = frozenset[str]


class States(NamedTuple):
    failed: Mask
    left: Mask
    """Of those that failed, the ones that did so before their time."""
    spanned: Mask
    """And the ones that are said to be interval-censored."""


def labels_in(column: Column) -> set[str]:
    """The labels in a sample of the column."""
    return {vocabulary.label(cell) for cell in set(column.sample)} - MISSING


def speaks_of_censoring(column: Column) -> bool:
    said = vocabulary.words(column.name)
    return any(word.startswith("cens") for word in said)


def left_words(column: Column, labels: Collection[str]) -> Labels:
    """The labels that mean left-censored. "Left" alone is also what a customer or an employee has done."""
    certain = speaks_of_censoring(column) or not {"right", "exact", "none", *INTERVAL}.isdisjoint(labels)
    return (LEFT | {"left"} if certain else LEFT) & set(labels)


def are_known(column: Column) -> bool:
    """Whether every label is a word for a state."""
    labels = labels_in(column)
    inexact = left_words(column, labels) | (labels & INTERVAL)
    return bool(labels) and labels <= WORDS | inexact | (EXACT | {">"} if inexact else set())


def names_modes(column: Column) -> bool:
    """Whether it gives each failure's mode or cause, so that any word but one for a survivor marks a failure."""
    said, labels = set(vocabulary.words(column.name)), labels_in(column)
    if not said & {"mode", "cause"} or not labels or labels & FLAGS or all(map(str.isdecimal, labels)):
        return False
    survivors = {label for label in labels & SURVIVED if len(label) > 1}
    doubtful = (labels & vocabulary.LIKELY_SURVIVED) | (set(map(vocabulary.label, column.sample)) & MISSING)
    unmarked = vocabulary.names_failure(column.name) and not column.blank.any() and not labels & SURVIVED
    return not doubtful and not labels <= WORDS and (bool(survivors) or unmarked)


def read_states(
    table: Table, column: Column, failure_code: tuple[str, ...] = (), left_code: tuple[str, ...] = ()
) -> States:
    """Each row's state. A note says what the labels were taken to mean."""
    cells, codes = column.coded()
    labels = [vocabulary.label(cell) for cell in cells]
    present = frozenset(labels)
    left = _coded(table, column, present, left_code, "left") if left_code else left_words(column, present)
    spanned, dated = present & INTERVAL, dates.are_dates(column)
    if failure_code:
        failed, survived = _by_code(table, column, present, failure_code)
    elif dated:
        failed, survived = present - vocabulary.OPEN_END, vocabulary.OPEN_END
    elif left or spanned:
        failed, survived = _beside_inexact(column, present - left - spanned)
    elif vocabulary.kind(column.name) == "left censored" and present - MISSING <= FLAGS | {"f"}:
        left, failed, survived = present & TRUE, FALSE | {"f"}, frozenset()
    elif names_modes(column):
        survived = frozenset(label for label in SURVIVED if len(label) > 1)
        failed = present - survived - MISSING - vocabulary.LIKELY_SURVIVED
    else:
        failed, survived = _by_custom(table, column, set(present - MISSING), labels, codes)
    failed, survived = failed - left - spanned, survived - left - spanned

    def problem(row: int) -> str:
        if labels[codes[row]] in MISSING:
            return (
                "the state is missing. Say whether the unit failed; if an empty cell means that it did, give"
                f" {option('failure_code', '')}."
            )
        return f"{quoted(column.shown(row))} is not a known state. Correct it, or give {option('failure_code')}."

    def rows_with(group: Collection[str]) -> Mask:
        return np.array([label in group for label in labels])[codes]

    unknown = present - failed - survived - left - spanned
    if unknown:
        table.reject(rows_with(unknown), column, problem, () if failure_code or left_code else code_choices(column))
    spelt = dict(zip(labels[::-1], cells[::-1], strict=True))
    groups = {"a failure": failed, "left-censored": left, "interval-censored": spanned, "censored": survived}
    meanings = [
        f"{listed([spelt[label] for label in sorted(group & present)], 'or')} is {meaning}"
        for meaning, group in groups.items()
        if group & present
    ]
    table.notes.append(f"In {quoted(column.name)}, {'a date marks a failure' if dated else joined(meanings)}.")
    return States(rows_with(failed | left | spanned), rows_with(left), rows_with(spanned))


def code_choices(column: Column) -> list[Choice]:
    """The ways in which a column's labels could be states, the likeliest first."""
    spelt = {vocabulary.label(cell): cell for cell in column.sample} | ({"": ""} if column.blank.any() else {})
    if len(spelt) > _MOST_CODES:
        return []
    score = {label: _survival_score(column, label, spelt) for label in spelt}
    order = sorted(spelt, key=lambda label: (score[label], label))
    likeliest = [label for label in order if score[label] == score[order[0]]][: len(order) - 1]
    groups = [likeliest, order[:-1], *([label] for label in order), *([x for x in order if x != y] for y in order)]
    choices: list[Choice] = [{"failure_code": _one_or_all([spelt[x] for x in group])} for group in groups if group]
    lefts: list[Choice] = [{"left_code": spelt[label]} for label in order if label in LEFT | {"left", "u"}]
    if set(spelt) <= {"-1", "0", "1"} and "-1" in spelt:  # as in surpyval
        choices.insert(0, {"failure_code": "0", "left_code": "-1"})
    elif set(spelt) <= {"0", "1", "2", "3"} and {"0", "2"} <= set(spelt):  # as in R's Surv(type = "interval")
        choices.append({"failure_code": [label for label in ("1", "3") if label in spelt], "left_code": "2"})
    elif set(spelt) <= FLAGS and (marked := [spelt[label] for label in order if label in TRUE]):
        # Below a limit of detection, beside exact values; or found failed at a single inspection, beside survivors.
        below = "cen" in column.name.lower()
        choices.append({"left_code": marked[0]} if below else {"left_code": marked[0], "failure_code": marked[0]})
    distinct = {repr(choice): choice for choice in [*choices[:1], *lefts, *choices[1:]]}
    return list(distinct.values())


def _survival_score(column: Column, label: str, labels: Collection[str]) -> int:
    """1 if the label most likely marks a survivor, -1 if a failure, and otherwise 0."""
    survivors = SURVIVED | vocabulary.LIKELY_SURVIVED
    if label in FLAGS | {"2"}:
        said = {word for word in vocabulary.words(column.name) if len(word) > 1}
        of_survival = bool(said & (survivors - {"cens", "censor"} | {"cnsr"})) or column.name == "c"
        marked = label == "2" if set(labels) == {"1", "2"} else label not in FALSE
        return 1 if marked == of_survival else -1
    said = {label, *(word for word in vocabulary.words(label) if len(word) > 2)}
    survived = bool(said & survivors) or (label in MISSING and "*" not in labels)
    return survived - bool(said & (FAILED | vocabulary.LIKELY_FAILED))


def _one_or_all(codes: list[str]) -> str | list[str]:
    return codes[0] if len(codes) == 1 else codes


def _coded(table: Table, column: Column, present: Labels, code: tuple[str, ...], what: str) -> Labels:
    """The labels that the user's codes stand for."""
    meant = frozenset(map(vocabulary.label, code))
    for one, synonyms in (("1", TRUE), ("0", FALSE | {"f"})):
        if present - MISSING <= FLAGS | {"f"} and meant & {one, "true" if one == "1" else "false"}:
            meant |= synonyms if present & FLAGS else set()
    if not meant & present and len(present - MISSING) > 1:
        raise table.error(
            f"no row has the {what} code {listed(code, 'or')}. Choose from {listed(sorted(present), 'or')}.",
            column=column,
        )
    return meant


def _by_code(table: Table, column: Column, present: Labels, failure_code: tuple[str, ...]) -> tuple[Labels, Labels]:
    """The user's codes are failures, and every other value is censored."""
    failed = _coded(table, column, present, failure_code, "failure")
    # Where an empty cell marks a failure, or is all there is besides the mark, a sign such as * is a state too.
    signs = "" in failed or (present - failed == {""} and not failed & (FLAGS | WORDS - {"f"}))
    return failed, frozenset(present - failed - (frozenset() if signs else MISSING))


def _beside_inexact(column: Column, rest: Labels) -> tuple[Labels, Labels]:
    """What the other labels mean, in a column that marks left or interval censoring."""
    if rest <= FALSE and vocabulary.kind(column.name) == "event":
        return frozenset(), rest
    if len(rest) == 1 and not rest & (SURVIVED | {">"}):
        return rest, frozenset()
    return FAILED | EXACT | ({""} if rest <= {"", ">"} else set()), SURVIVED | {">"}


def _by_custom(
    table: Table, column: Column, present: set[str], labels: list[str], codes: np.ndarray
) -> tuple[Labels, Labels]:
    """Words say what they mean; 0 and 1 mean something only under a name that says what 1 is."""
    kind = vocabulary.kind(column.name)
    if re.search(r"[(\[].*(\d|true|false|yes|cens|susp)", column.name[:200].lower()):
        kind = None  # the name explains its own code, which may not be the customary one
    rows = np.bincount(codes)
    worded, flagged = (sum(n for n, label in zip(rows, labels, strict=True) if label in s) for s in (WORDS, FLAGS))
    f_is_false = "t" in present or (present == {"f"} and vocabulary.words(column.name) in (["failed"], ["dead"]))
    if not present or (worded > flagged and not f_is_false):
        return FAILED | ({"none"} if "right" in present else set()), SURVIVED
    false = FALSE | {"f"} if "t" in present else FALSE
    if present & FLAGS and "2" not in present and kind in ("event", "censored") and _mostly(present, TRUE | false):
        return (TRUE, false) if kind == "event" else (false, TRUE)
    stray = next((code for code, label in enumerate(labels) if label in present - FLAGS), None)
    choices, advice = code_choices(column), f"Give the one that is with {option('failure_code')}."
    problem = "and tools differ on which is a failure"
    if (
        present - {"0", "1"}
        and all(label.isdecimal() for label in present)
        and "status" not in vocabulary.words(column.name)
    ):
        counted: Choice = {"removed" if kind == "censored" else "failures": column.name}
        choices = [*choices, counted] if present <= {"0", "1", "2"} else [counted, *choices[: 2 * (len(present) < 5)]]
        problem = problem if present <= {"0", "1", "2"} else "which look more like numbers of units than like states"
        advice += f" If these are numbers of units, name the column with {option('failures')} or {option('removed')}."
    raise table.question(
        f"the values are {listed(sorted(present))}, {problem}.",
        choices,
        advice,
        column,
        int(np.argmax(codes == stray)) if stray is not None and len(present) > 2 else None,
    )


def _mostly(present: set[str], known: frozenset[str]) -> bool:
    """Whether the other labels can be slips, and not further codes."""
    return sum(label.lstrip("-").isdecimal() for label in present - known) <= (len(present & known) > 1)
