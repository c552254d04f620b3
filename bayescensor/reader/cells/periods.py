"""Labels of periods, such as Feb-24, 2024-Q1, a date or "Month 3", as a returns chart has them."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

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
_YEAR, _NAME = r"'?(?P<year>(?:19|20)?\d\d)", r"(?P<name>[a-z]{3,9})\.?"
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
_WORD = "|".join(word for words in (*_UNITS.values(), "periods? p age") for word in words.split())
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


def _readings(cell: str, day_first: bool) -> list[Period]:
    """A date is a day, and also stands for its month."""
    text = vocabulary.label(cell) if cell[-2:] == ".0" else " ".join(cell.lower().split())
    if (days := dates.parse(cell, day_first)) == days:
        day = date(1970, 1, 1) + timedelta(days=days)
        return [Period("months", 12 * day.year + day.month - 1), Period("days", day.toordinal())]
    if week := re.fullmatch(r"((?:19|20)\d\d)[- ]?w(0?[1-9]|[1-4]\d|5[0-3])", text):
        return [Period("days", date.fromisocalendar(int(week[1]), 1, 1).toordinal() + 7 * int(week[2]) - 7)]
    for parts in (match.groupdict() for form in _MONTH_FORMS if (match := form.fullmatch(text))):
        month = (
            dates.month_number(parts["name"])
            if "name" in parts
            else int(parts.get("month") or 3 * int(parts["quarter"]) - 2)
        )
        if 1 <= month <= 12:
            return [Period("months", 12 * dates.whole_year(parts["year"]) + month - 1)]
    if month := dates.month_number(text.rstrip(".")):
        return [Period("names", month - 1, "months")]
    if match := _NUMBERED.fullmatch(text):
        word = match["before"] or match["after"] or ""
        unit = next((unit for unit, words in _UNITS.items() if re.fullmatch(words.replace(" ", "|"), word)), None)
        return [Period("numbers", int(match["number"]), unit)]
    return []


def is_period(cell: str) -> bool:
    return len(cell) < 40 and any(_readings(cell, day_first) for day_first in (True, False))


class Run(NamedTuple):
    """Labels that follow one another by one step."""

    scale: str
    first: int
    step: int
    unit: str | None
    day_first: bool

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Run | None":
        if len(cells) < 2 or not all(map(is_period, cells)):
            return None
        for scale in ("months", "days", "names", "numbers"):
            for day_first in (True, False):
                found = [x for cell in cells for x in _readings(cell, day_first) if x.scale == scale]
                steps = {b.number - a.number for a, b in pairwise(found)}
                steps = {step % 12 for step in steps} if scale == "names" else steps
                if len(found) == len(cells) and len(steps) == 1:
                    unit = _CALENDAR_STEPS.get((scale, step := steps.pop()))
                    if unit or (step == 1 and scale in ("names", "numbers")):
                        return cls(scale, found[0].number, step, unit or found[0].unit, day_first)
        return None

    def position(self, cell: str) -> int | None:
        """Of the period in which another label falls, counted from the first. None if it is of another kind."""
        for day_first in (self.day_first, not self.day_first):
            for period in _readings(cell, day_first):
                if period.scale == self.scale:
                    return (period.number - self.first) // self.step
        return None


def period_columns(names: Sequence[str]) -> slice | None:
    """Where a header has the periods of a returns chart: all in a run, after a name or two."""
    places = [place for place, name in enumerate(names) if is_period(name)]
    if len(places) < 2 or not places[0]:
        return None
    span, said = (
        slice(places[0], places[-1] + 1),
        {word for name in names[: places[0]] for word in vocabulary.words(name)},
    )
    run = Run.of(names[span])
    # Numbered columns could be anything, unless something is said to have been shipped.
    return span if run and said & (SHIPPED if run.scale == "numbers" else SHIPPED | AMOUNTS) else None
