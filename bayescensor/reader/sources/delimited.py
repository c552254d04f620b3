"""From text to a table: the separator, the header, and the cells of each line."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayescensor.errors import DataError, InputError
from bayescensor.quoting import printable, quoted
from bayescensor.reader.options import Options, option
from bayescensor.reader.sources.header import HEAD_ROWS, Header, Row, find_header, is_value, width
from bayescensor.reader.table import BLOCK, TEXT, Column, Table, Text, check_size

_SPACES, _ALIGNED, _NONE = " ", "  ", ""
_CANDIDATES = ("\t", ";", ",", "|", _SPACES, _ALIGNED, _NONE)
_NAMED = {"tab": "\t", "\\t": "\t", "space": _SPACES, "comma": ",", "semicolon": ";", "none": _NONE}
_COMMENT = re.compile(r"^(?:#(?: [^\d\n].*)?|```\w*)$", re.MULTILINE)
_HEAD_CHARACTERS = 1 << 18
_BLOCK_CHARACTERS = 1 << 19


class _Shape(NamedTuple):
    """How the first rows look under one separator. `ends` holds the line at which each row ends."""

    separator: str
    rows: list[Row]
    ends: list[int]
    header: Header


class _Cells(NamedTuple):
    """Some rows as a grid, their line numbers, and the number of cells that each really has."""

    grid: Text
    lines: NDArray[Any]
    widths: NDArray[Any]


def read_text(text: str, name: str, options: Options, notes: list[str]) -> Table:
    """The table that the text holds."""
    if not text or text.isspace():
        raise DataError(f"{printable(name)} is empty. Give a file with a header and one row for each unit.")
    check_size(name, text.count("\n") - 1)
    shape = _best_shape(text, options)
    header = shape.header
    if not header.names:
        raise DataError(
            f"{printable(name)}: no table of times was found. Put a header such as time,event above the rows,"
            f" or give the {option('separator')}."
        )
    notes += header.notes(shape.rows)
    skipped = shape.ends[header.first_data - 1] if header.first_data else 0
    body = _without_comments("".join(text.split("\n", skipped)[skipped:]), notes)
    if options.bare_list or _is_one_line_list(body, header, options):
        return _bare_list(body, skipped, name, options, notes).copy(titles=header.titles(shape.rows))
    check_size(name, body.count("\n"), len(header.names))
    empty = Table(name, [], np.empty(0), notes, drop_bad_rows=options.drop_bad_rows, units=header.units(shape.rows))
    return _table(body, skipped, shape, empty).copy(titles=header.titles(shape.rows))


def _without_comments(body: str, notes: list[str]) -> str:
    body, comments = _COMMENT.subn("", body) if "#" in body or "`" in body else (body, 0)
    if comments:
        notes.append(f"Skipped {comments:,} comment line{'s' * (comments > 1)}.")
    return body


def _best_shape(text: str, options: Options) -> _Shape:
    stated = options.separator
    if declared := re.match(r'"?sep=(.)"?\n', text):
        stated = declared[1] if stated is None else stated
    if stated is not None:
        stated = _NAMED.get(stated.lower(), stated)
        if len(stated) > 1 or stated in ('"', "\n", "\r", "\0") or stated.isalnum():
            raise InputError(f"The separator is {quoted(stated)}. Give one character, or tab, space or none.")
    head = "\n".join(text[:_HEAD_CHARACTERS].split("\n")[:HEAD_ROWS])
    candidates = [c for c in _CANDIDATES if c in head] if stated is None else [stated]
    return max((_shape(head, separator, options) for separator in candidates), key=_merit)


def _shape(head: str, separator: str, options: Options) -> _Shape:
    rows, ends = [], []
    reader = _reader(_blocks(head, separator), separator)
    try:
        for row in reader:
            rows.append([cell.strip() for cell in row])
            ends.append(reader.line_num)
    except csv.Error:
        pass  # the rows so far show the shape, and the full pass reports the fault
    if separator == _SPACES:
        rows = [row if any(map(is_value, row)) else _spaced_names(row) for row in rows]
    header = find_header(rows, options)
    body = [row for row in rows[header.first_data :] if any(row)]
    if separator in (_SPACES, _ALIGNED, "\t") and header.row is not None and _has_row_names(body, len(header.names)):
        header = Header(["row", *header.names], header.row, header.first_data, header.score)
    return _Shape(separator, rows, ends, header)


def _spaced_names(row: Row) -> Row:
    """Between spaces, "(h)" belongs to the name before it; and NumPy starts a header with "#"."""
    names: Row = []
    for cell in row[1:] if row[:1] == ["#"] and len(row) > 1 else row:
        if names and cell.startswith(("(", "[")) and not names[-1].startswith(("(", "[")):
            names[-1] += f" {cell}"
        else:
            names.append(cell)
    return names


def _has_row_names(body: list[Row], names: int) -> bool:
    """R and pandas print a first column of row numbers that has no name."""
    firsts = [row[0] for row in body if len(row) == names + 1]
    return len(body) > 1 and any(firsts == [str(start + i) for i in range(len(body))] for start in (0, 1))


def _merit(shape: _Shape) -> tuple[bool, int, bool]:
    """Whether most rows fit the header and hold a value; how many names are known; and whether there are names."""
    header, names = shape.header, len(shape.header.names)
    body = [row for row in shape.rows[header.first_data :] if any(row) and not _COMMENT.fullmatch(row[0])]
    spaced = shape.separator in (_SPACES, _ALIGNED)
    fitting = sum((len(row) == names if spaced else width(row) <= names) and any(map(is_value, row)) for row in body)
    splits = names > 1 or shape.separator == _NONE
    return splits and fitting > len(body) / 2, header.score, splits and header.row is not None


def _blocks(text: str, separator: str) -> Iterator[str]:
    """Runs of whole lines, with each stretch of spaces that separates cells reduced to one character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARACTERS)
        end = len(text) - text.endswith("\n") if end < 0 else end
        block, start = text[start:end], end + 1
        if separator in (_SPACES, _ALIGNED):
            block = re.sub(r"[ \t]{2,}|\t", _delimiter(separator), block)
            block = "\n".join([line.strip(" \t") for line in block.split("\n")])
        yield block


def _delimiter(separator: str) -> str:
    return {_ALIGNED: "\t", _NONE: "\x1f"}.get(separator, separator)


def _reader(blocks: Iterable[str], separator: str) -> Any:
    lines = (line + "\n" for block in blocks for line in block.split("\n"))
    return csv.reader(lines, delimiter=_delimiter(separator), skipinitialspace=True)


def _table(body: str, skipped: int, shape: _Shape, table: Table) -> Table:
    """Fill the table from the lines below the header."""
    names = shape.header.names
    parts = list(_split(body, skipped, shape.separator, len(names), table.name))
    if not parts:
        raise table.error("there are no rows of data below the header. Give one row for each unit, or group of units.")
    table.columns = [Column(name, np.concatenate([p.grid[:, i] for p in parts])) for i, name in enumerate(names)]
    table.lines, widths = np.concatenate([p.lines for p in parts]), np.concatenate([p.widths for p in parts])
    table.separator, table.has_header = shape.separator, shape.header.row is not None
    del parts
    lines, table = table.lines, table.without_blanks()
    widths = widths[np.searchsorted(lines, table.lines)] if len(lines) > len(table.lines) else widths
    spaced = shape.separator in (_SPACES, _ALIGNED)
    remedy = "Write NA for an empty cell" if spaced else "Put quotes round a value that holds the separator"
    if not table.has_header:
        remedy = f"If every value is a time, give {option('bare_list', True)}. {remedy}"
    table.reject(
        widths != len(names) if spaced else widths > len(names),
        None,
        lambda row: f"{len(names)} cells expected, {widths[row]} found. {remedy}, or give {option('separator')}.",
    )
    return table


def _split(body: str, line: int, separator: str, columns: int, name: str) -> Iterator[_Cells]:
    if '"' in body:  # a quoted cell may run over the end of a block
        yield from _parsed(_blocks(body, separator), line, separator, columns, name)
        return
    for block in _blocks(body, separator):
        regular = _regular(block, line, _delimiter(separator), columns)
        yield from _parsed([block], line, separator, columns, name) if regular is None else [regular]
        line += block.count("\n") + 1


def _regular(block: str, line: int, delimiter: str, columns: int) -> _Cells | None:
    """The fast path: with no quotes, and as many cells on every line as there are columns, one split does it."""
    if not delimiter.isascii():
        return None
    marks = (delimiter * (columns - 1) + "\n").encode()
    rows = block.count("\n") + 1
    others = bytes(set(range(256)) - {ord(delimiter), ord("\n")})
    found = (block + "\n").encode().translate(None, others)
    if len(found) != len(marks) * rows or found != marks * rows:
        return None
    cells = block.replace("\n", delimiter).split(delimiter)
    return _Cells(_grid(cells, columns), np.arange(line + 1, line + rows + 1), np.full(rows, columns, dtype=np.int32))


def _grid(cells: Iterable[str], columns: int) -> Text:
    return np.array(list(map(str.strip, cells)), dtype=TEXT).reshape(-1, columns)


def _parsed(blocks: Iterable[str], line: int, separator: str, columns: int, name: str) -> Iterator[_Cells]:
    records = _records(blocks, line, separator, columns, name)
    while chunk := list(islice(records, max(1, 4 * BLOCK // columns))):
        rows, lines, widths = zip(*chunk, strict=True)
        yield _Cells(_grid(chain.from_iterable(rows), columns), np.array(lines), np.array(widths, dtype=np.int32))


def _records(
    blocks: Iterable[str], skipped: int, separator: str, columns: int, name: str
) -> Iterator[tuple[Row, int, int]]:
    """Each row, cut or padded to the header's length, with its line and its true length."""
    reader, line = _reader(blocks, separator), 1
    try:
        for row in reader:
            if reader.line_num > line and _swallows_rows(row, _delimiter(separator), columns):
                raise csv.Error
            if (cells := len(row)) > columns:
                cells = max(columns, width([cell.strip() for cell in row]))
                row = row[:columns] if cells == columns else ["?"] * columns
            if cells:
                yield row + [""] * (columns - len(row)), skipped + line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise DataError(
            f'{printable(name)}, row {skipped + line}: a quote (") is not closed, or a cell is far too long.'
            " Close or remove the quote."
        ) from None


def _swallows_rows(row: Row, delimiter: str, columns: int) -> bool:
    """Whether a cell of several lines holds what looks like further rows, as follows from a stray quote."""
    inner = (line.split(delimiter) for cell in row for line in cell.split("\n")[1:])
    return any(len(cells) >= min(columns, 2) and any(is_value(c.strip()) for c in cells) for cells in inner)


def _is_one_line_list(body: str, header: Header, options: Options) -> bool:
    if options.named or "\n" in body.strip() or (header.row is not None and len(header.names) > 1):
        return False
    items = _items(body[:1000].strip(), options)[:20]
    return len(items) > 2 and all(map(is_value, items[:-1]))


def _items(line: str, options: Options) -> list[str]:
    """Commas with no space after them separate values only where nothing else does."""
    line = re.sub(r"(?<=\d) \+(?![\d.])", "+", line.strip().strip("[](),;").strip())
    commas = options.decimal != "," and not re.search(r"[; \t]", line)
    return re.split("," if commas else r"[,;]?[ \t]+|;", line) if line else []


def _bare_list(body: str, skipped: int, name: str, options: Options, notes: list[str]) -> Table:
    """Every value is a time, however the values are spread over lines."""
    check_size(name, max(body.count(mark) for mark in ",;\t"))
    cells, lines = [], []
    for number, line in enumerate(body.split("\n"), skipped + 1):
        items = _items(line, options)
        cells += items
        lines += [number] * len(items)
    check_size(name, len(cells))
    notes.append("Read as a bare list of times.")
    column = Column("time", np.array(cells, dtype=TEXT))
    return Table(name, [column], np.array(lines), notes, _NONE, drop_bad_rows=options.drop_bad_rows).without_blanks()
