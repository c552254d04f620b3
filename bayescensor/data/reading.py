"""Reading lifetimes from a file."""

import csv
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import DataError
from bayescensor.output import PathLike


def read(source: PathLike, *, covariates: Sequence[str] = ()) -> Lifetimes:
    """Read a CSV file in one of the five plain layouts."""
    header, *rows = csv.reader(Path(source).read_text(encoding="utf-8-sig").splitlines())
    table: dict[str, Any] = dict(zip(header, zip(*rows, strict=True), strict=True))
    extra: dict[str, Any] = {"entry": table.pop("entry", None), "covariates": {}}
    for name in covariates:
        column = table.pop(name)
        try:
            extra["covariates"][name] = [float(cell) for cell in column]
        except ValueError:
            extra["covariates"][name] = column
    if "lower" in table:
        data = Lifetimes.intervals(table["lower"], [c or "inf" for c in table["upper"]], table.get("count"), **extra)
    elif "event" in table:
        data = Lifetimes.right_censored(table["time"], table["event"], table.get("count"), **extra)
    elif "failures" in table:
        data = Lifetimes.inspections(table["time"], table["failures"], table["removed"], **extra)
    elif "removed" in table:
        data = Lifetimes.progressive(table["time"], table["removed"], **extra)
    elif "time" in table:
        data = Lifetimes.complete(table["time"], **extra)
    else:
        raise DataError(f"{source} has no time column. Name one of its columns time.")
    return replace(data, name=Path(source).name)
