"""A covariate's column, as numbers or as the levels of a factor."""

import re
import unicodedata
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.quoting import quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import numbers
from bayescensor.reader.table import Column, Table

_LONGEST_LEVEL = 200


def is_numeric(column: Column) -> bool:
    """If most cells are numbers, so that one slip does not turn a stress into a factor."""
    return column.levels is None and numbers.holds_numbers(column)


def read_covariate(table: Table, name: str, column: Column, decimal: str) -> NDArray[Any]:
    """TRUE and FALSE are 1 and 0, as they are in Python."""
    if is_numeric(column):
        return numbers.read_numbers(table, column, decimal)
    cells, codes = column.coded()
    labels = np.array([vocabulary.label(cell) for cell in cells])
    gaps = {""} if column.levels else vocabulary.MISSING - {"-"}
    missing = np.isin(labels, list(gaps))
    if "NA" in cells and (column.typed or _are_codes(cells)):
        missing[cells.index("NA")] = False
        table.notes.append(f'In {quoted(name)}, "NA" is a level.')
    table.reject(missing[codes], column, lambda _: "the covariate is missing. Fill it in.")
    if column.levels is None and set(labels[~missing]) <= {"true", "false"}:
        return (labels == "true")[codes].astype(float)
    long = np.array([len(cell) > _LONGEST_LEVEL for cell in cells])
    table.reject(long[codes], column, lambda _: f"the level has over {_LONGEST_LEVEL} characters. Shorten it.")
    table.notes.append(f"{quoted(name)} is a factor.")
    return np.array([unicodedata.normalize("NFC", cell[:_LONGEST_LEVEL]) for cell in cells])[codes]


def _are_codes(cells: list[str]) -> bool:
    """Among EU and APAC, NA is North America."""
    regions = {"EU", "EMEA", "APAC", "LATAM", "SA", "AS", "AF", "OC", "AP", "ME", "MEA", "ROW", "ASIA", "EUR", "LA"}
    return bool(regions & set(cells)) and all(re.fullmatch("[A-Z]{2,6}", cell) for cell in cells)
