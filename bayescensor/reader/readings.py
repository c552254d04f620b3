"""The ways in which an ambiguous file can be read: each is tried, and shown with what it gives."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bayescensor.data.kinds import last_seen
from bayescensor.data.lifetimes import Lifetimes, same_data
from bayescensor.errors import DataError, InputError
from bayescensor.reader.options import Choice, Question, flags, option, several

_MOST_READINGS, _MOST_ATTEMPTS = 8, 120
_MOST_ROWS = 2_000_000  # over all the readings that are tried to the end, which bounds the wait for a large file
_KINDS = {
    "exact": "failed",
    "left": "failed before their time",
    "interval": "failed between inspections",
    "right": "still running",
}


@dataclass(frozen=True)
class _Reading:
    options: dict[str, Any]
    data: Lifetimes


def with_readings(question: Question, given: Choice, attempt: Callable[[Choice], Lifetimes]) -> DataError:
    """The error that the user gets: the question, and each set of options under which `attempt` succeeds."""
    found = _search(question, given, attempt)
    if not found:
        return DataError(str(question))
    lines = [question.problem, "It can be read as:"]
    for number, reading in enumerate(found, 1):
        lines += [f"  {number}. {_summary(reading.data)}", f"     {flags(reading.options)}"]
    if any("timing" in reading.options and not reading.data.censored for reading in found):
        lines.append(f"If other units were still running at the last time, add the total with {option('units')}.")
    menu = "\n".join(lines)
    error = DataError(
        f"{menu}\nGive the flags of the right one; in Python, this error's `readings` holds their options."
    )
    error.menu = menu
    error.readings = tuple(reading.options for reading in found)
    return error


def _search(question: Question, given: Choice, attempt: Callable[[Choice], Lifetimes]) -> list[_Reading]:
    """A choice can raise another question. A path costs the sum of its choices' places, and the cheapest is next."""
    waiting: list[tuple[int, int, dict[str, Any]]] = []
    seen = [dict(given)]
    found: list[_Reading] = []
    rows = 0

    def queue(asked: Question, options: Choice, cost: int) -> None:
        for place, choice in enumerate(asked.choices[:_MOST_ATTEMPTS]):
            if (merged := _merged(options, choice, given)) is not None and merged not in seen:
                seen.append(merged)
                heapq.heappush(waiting, (cost + place, len(seen), merged))

    queue(question, given, 0)
    for _ in range(_MOST_ATTEMPTS):
        if not waiting or len(found) == _MOST_READINGS or (rows > _MOST_ROWS and len(found) > 1):
            break
        cost, _, options = heapq.heappop(waiting)
        try:
            data = attempt(options)
        except Question as further:
            queue(further, options, cost)
        except InputError:
            pass
        else:
            rows += len(data.counts)
            if not any(same_data(data, other.data) for other in found):
                found.append(_Reading(options, data))
    return found


def _merged(options: Choice, choice: Choice, given: Choice) -> dict[str, Any] | None:
    """The options with a choice added, in which None takes one away. What the user gave is never overruled."""
    merged = {**options, **choice}
    if "ignore" in choice:
        merged["ignore"] = list(dict.fromkeys([*several(options.get("ignore")), *several(choice["ignore"])]))
    if any(merged[name] != given[name] for name in choice if name in given and name != "ignore"):
        return None
    return {name: value for name, value in merged.items() if value is not None}


def _summary(data: Lifetimes) -> str:
    """Such as "80 units, 45 failed between inspections, 35 still running; times 150 to 1400"."""
    if data.histories:
        return f"{data.describe()}; ages up to {last_seen(data).max():g}"
    kinds = data.kinds()
    units = {words: float(data.counts[kinds[kind]].sum()) for kind, words in _KINDS.items()}
    if units[_KINDS["interval"]]:
        units[_KINDS["interval"]] += units.pop(_KINDS["left"])
    parts = [f"{count:,.10g} {words}" for words, count in units.items() if count]
    if not data.failures:
        parts.append("none failed")
    if not units[_KINDS["right"]]:
        parts.append("none still running")
    times = last_seen(data)
    late = "; with late entry" if data.entry is not None else ""
    late += "; right-truncated" if data.truncated_at is not None else ""
    parts.insert(0, f"{data.units:,} unit{'s' * (data.units != 1)}")
    return f"{', '.join(parts)}; times {times.min():g} to {times.max():g}{late}"
