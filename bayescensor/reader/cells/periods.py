"""Labels of periods, such as Feb-24, 2024-Q1, a date or "Month 3", as a returns chart has them."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from bayescensor.reader import vocabulary
from bayescensor.reader.cells import dates

SHIPPED = frozenset(
    [
        "shipped",
        "ship",
        "ships",
        "shipments",
        "shipment",
        "sold",
        "sales",
        "built",
        "produced",
        "production",
        "installed",
        "delivered",
        "deliveries",
    ]
)
AMOUNTS = frozenset(["qty", "quantity", "units", "volume", "n", "count", "size", "number"])
_COHORTS = frozenset(
    ["month", "months", "monat", "mois", "mes", "week", "quarter", "period", "cohort", "lot", "batch", "labels"]
)
_OTHER_MONTHS = {"mär": 3, "mrz": 3, "mai": 5, "okt": 10, "dez": 12, "ene": 1, "abr": 4, "ago": 8, "dic": 12}
_YEAR, _NAME = r"'?(?P<year>(?:19|20)?\d\d)", r"(?P<name>[a-zä]{3,9})\.?"
_MONTH_FORMS = [
    re.compile(form)
    for form in (
        rf"{_NAME}[-/ ,]*{_YEAR}",
        rf"{_YEAR}[-/ ]{_NAME}",
        r"(?P<year>(?:19|20)\d\d)(?:[-/.]|m|(?=\d\d))(?P<month>\d\d?)",
        r"(?P<month>\d\d?)[-/.](?P<year>(?:19|20)\d\d)",
        r"(?P<month>\d\d?)/(?P<year>\d\d)",
        rf"q(?P<quarter>[1-4])[-/ ]*{_YEAR}",
        rf"{_YEAR}[-/ ]*q(?P<quarter>[1-4])",
    )
]
_UNITS = {
    "months": "months? mo m mis",
    "weeks": "weeks? wk w",
    "quarters": "quarters? q",
    "years": "years? yr y",
    "days": "days? d",
}
_WORD = "|".join(word for words in (*_UNITS.values(), "periods? p age cum cumulative") for word in words.split())
_NUMBERED = re.compile(rf"(?:(?P<before>{_WORD})[ _]?)?(?P<number>\d{{1,4}})(?: ?(?P<after>{_WORD})(?: in service)?)?")
_CALENDAR_STEPS = {
    ("months", 1): "months",
    ("months", 3): "quarters",
    ("months", 12): "years",
    ("days", 1): "days",
    ("days", 7): "weeks",
}


class Period(NamedTuple):
    scale: str
    """What `number` counts: "months" or "days" of the calendar, the months of any year ("names"), or "numbers"."""
    number: int
    unit: str | None = None


def _month(name: str) -> int:
    return dates.month_number(name) or _OTHER_MONTHS.get(name[:3] * (len(name) < 5), 0)


def _readings(cell: str, day_first: bool) -> list[Period]:
    """A date is a day, and also stands for its month."""
    text = vocabulary.label(cell) if cell[-2:] == ".0" else " ".join(cell.lower().split())
    if (days := dates.parse(cell, day_first)) == days:
        day = date(1970, 1, 1) + timedelta(days=days)
        return [Period("months", 12 * day.year + day.month - 1), Period("days", day.toordinal())]
    if week := re.fullmatch(r"((?:19|20)\d\d)[- ]?w(0?[1-9]|[1-4]\d|5[0-3])", text):
        return [Period("days", date.fromisocalendar(int(week[1]), 1, 1).toordinal() + 7 * int(week[2]) - 7)]
    for parts in (match.groupdict() for form in _MONTH_FORMS if (match := form.fullmatch(text))):
        month = _month(parts["name"]) if "name" in parts else int(parts.get("month") or 3 * int(parts["quarter"]) - 2)
        if 1 <= month <= 12:
            return [Period("months", 12 * dates.whole_year(parts["year"]) + month - 1)]
    if month := _month(text.rstrip(".")):
        return [Period("names", month - 1, "months")]
    if match := _NUMBERED.fullmatch(text):
        word = match["before"] or match["after"] or ""
        unit = next((unit for unit, words in _UNITS.items() if re.fullmatch(words.replace(" ", "|"), word)), None)
        number = int(match["number"])
        return [Period("numbers", number, unit), *[Period("names", number - 1, "months")] * (1 <= number <= 12)]
    return []


def is_period(cell: str) -> bool:
    return len(cell) < 40 and any(_readings(cell, day_first) for day_first in (True, False))


class Run(NamedTuple):
    """Labels that lie whole steps apart."""

    scale: str
    first: int
    step: int
    unit: str | None
    day_first: bool

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Run | None":
        """They may come in any order, and up to a third of the dates may be missing."""
        if len(cells) < 2 or not all(map(is_period, cells)):
            return None
        for scale, day_first in product(("months", "days", "numbers", "names"), (True, False)):
            found = [x for cell in cells for x in _readings(cell, day_first) if x.scale == scale]
            numbers = [x.number for x in found]
            if len(found) != len(cells):
                continue
            if scale == "names":
                if all((later - earlier) % 12 == 1 for earlier, later in pairwise(numbers)):
                    return cls(scale, numbers[0], 1, "months", day_first)
                continue
            steps = np.diff(sorted(numbers))
            step, unit = int(np.gcd.reduce(steps)), found[0].unit
            if scale == "numbers" and (steps == 1).all():
                return cls(scale, min(numbers), 1, unit, day_first)
            if (unit := _CALENDAR_STEPS.get((scale, step))) and steps.all() and steps.sum() < 1.5 * step * len(cells):
                return cls(scale, min(numbers), step, unit, day_first)
        return None

    def position(self, cell: str) -> int | None:
        """Of the period in which another label falls, counted from the first. None if it is of another kind."""
        for day_first in (self.day_first, not self.day_first):
            for period in _readings(cell, day_first):
                if period.scale == self.scale:
                    return (period.number - self.first) // self.step
        return None


def period_columns(names: Sequence[str]) -> slice | None:
    """Where a header has the periods of a returns chart: side by side, with a name or two beside them."""
    places = [place for place, name in enumerate(names) if is_period(name)]
    if len(places) < 2 or places[-1] - places[0] >= len(places):
        return None
    span = slice(places[0], places[-1] + 1)
    said = {word for name in (*names[: span.start], *names[span.stop :]) for word in vocabulary.words(name)}
    run, of_cohorts = Run.of(names[span]), len(places) > 2 and bool(said & _COHORTS)
    if run and not names[span.start].isdecimal():
        return span if said & (SHIPPED | AMOUNTS) or of_cohorts else None
    # Numbered columns could be anything, and dates out of turn could be a row of data.
    return span if (said & SHIPPED and (run or of_cohorts)) or (run and of_cohorts and said & AMOUNTS) else None


def in_own_units(cells: Sequence[str]) -> tuple[list[int], str] | None:
    """Labels as numbers of months, days or periods, with which of those it is. None unless all are of one kind."""
    for scale, day_first in product(("months", "days", "numbers", "names"), (True, False)):
        numbers = [x.number for cell in cells for x in _readings(cell, day_first) if x.scale == scale]
        if len(numbers) == len(cells) and (scale != "months" or len(set(numbers)) == len(set(cells))):
            turned = np.append(0, np.cumsum(np.diff(numbers) % 12)).tolist()
            return (turned, "months") if scale == "names" else (numbers, scale)
    return None
