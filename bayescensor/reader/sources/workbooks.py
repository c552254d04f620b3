"""From an Excel or OpenDocument workbook to a table."""

import io
import re
import zipfile
from html import unescape
from typing import Any

import numpy as np

from bayescensor import limits
from bayescensor.errors import DataError, InputError
from bayescensor.quoting import listed, printable, quoted
from bayescensor.reader.options import Options, Question, option
from bayescensor.reader.sources.header import HEAD_ROWS, Header, Row, find_header
from bayescensor.reader.table import CELLS, Column, Table, as_text, check_size

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
Grid = list[list[Any]]
_PLACE = rb'\br="([A-Z]{1,3})(\d+)"'
_FILLED_CELL = re.compile(rb"<c [^>]*?" + _PLACE + rb"[^>]*(?<!/)>\s*<(?:v>[^<]|is>|f\b)")
_ERROR_CELL = re.compile(rb"<c [^>]*?" + _PLACE + rb'[^>]*?\bt="e"')
_UNCALCULATED_CELL = re.compile(
    rb"<c [^>]*?" + _PLACE + rb'(?![^>]*t="str")[^>]*><f\b[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)


def read_workbook(raw: bytes, name: str, options: Options, notes: list[str]) -> Table:
    """The table on the chosen sheet, or on the only sheet that holds one."""
    try:
        sheets = _sheets(raw, name, options.sheet)
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a damaged file can make the Rust reader panic, which is no Exception
        raise DataError(
            f"{printable(name)} cannot be opened as a workbook ({printable(str(error))}). If it is an archive, unpack"
            " it; if it has a password, remove that; otherwise save it again, as .xlsx or CSV."
        ) from None
    heads = {title: [[as_text(cell) for cell in row] for row in grid[:HEAD_ROWS]] for title, grid in sheets.items()}
    headers = {title: find_header(rows, options) for title, rows in heads.items()}
    tables = [title for title, header in headers.items() if header.names and header.first_data < len(sheets[title])]
    if not tables:
        raise DataError(f"{printable(name)}: no table of times was found on {listed(sheets, 'or')}. Check the sheet.")
    tables = [title for title in tables if headers[title].score] or tables
    if len(tables) > 1:
        problem = f"{printable(name)} has data on the sheets {listed(tables)}."
        raise Question(problem, [{"sheet": title} for title in tables], f"Choose one with {option('sheet')}.")
    title = tables[0]
    others = [other for other in sheets if other != title and sheets[other]]
    notes.append(f"Sheet: {quoted(title)}{f', not {listed(others)}' if others else ''}.")
    return _table(sheets[title], heads[title], headers[title], name, options, notes).copy(sheet=title)


def _table(grid: Grid, head: list[Row], header: Header, name: str, options: Options, notes: list[str]) -> Table:
    notes += header.notes(head)
    body = grid[header.first_data :]
    lines = np.arange(header.first_data + 1, len(grid) + 1)
    if options.bare_list:
        columns = [Column.of_objects("time", [cell for row in body for cell in row])]
        lines = np.repeat(lines, len(grid[0]))
    else:
        names = header.names + [str(place + 1) for place in range(len(header.names), len(grid[0]))]
        columns = [Column.of_objects(title, cells) for title, cells in zip(names, zip(*body, strict=True), strict=True)]
    has_header = header.row is not None
    return Table(
        name,
        columns,
        lines,
        notes,
        has_header=has_header,
        drop_bad_rows=options.drop_bad_rows,
        units=header.units(head),
        titles=header.titles(head),
    ).without_blanks()


def _sheets(raw: bytes, name: str, sheet: str | int | None) -> dict[str, Grid]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    parts = _sheet_parts(raw, name)
    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    titles = [entry.name for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
    sheets = {}
    for title in titles if sheet is None else [_chosen(titles, sheet, name)]:
        xml = zipfile.ZipFile(io.BytesIO(raw)).read(parts[title]) if title in parts else b""
        _check_extent(xml, name)
        sheets[title] = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        _mark_errors(sheets[title], xml)
    return sheets


def _check_extent(xml: bytes, name: str) -> None:
    """A sheet's stated extent takes in cells that are only formatted. If it is large, measure the filled ones."""
    stated = re.search(rb'<dimension ref="(?:\w+:)?([A-Z]{1,3})(\d+)"', xml)
    if stated and int(stated[2]) * _column_number(stated[1]) <= CELLS:
        return
    rows, last_letters = 0, b"A"
    for letters, row in (cell.groups() for cell in _FILLED_CELL.finditer(xml)):
        rows = max(rows, int(row))
        last_letters = max(last_letters, letters, key=lambda x: (len(x), x))
    corner = f"{name}, whose values reach to cell {last_letters.decode()}{rows},"
    check_size(corner, rows, _column_number(last_letters))


def _chosen(titles: list[str], sheet: str | int, name: str) -> str:
    matches = [title for title in titles if isinstance(sheet, str) and title.strip().lower() == sheet.strip().lower()]
    matches += [title for number, title in enumerate(titles, 1) if str(number) == str(sheet)]
    if not matches:
        raise DataError(
            f"{printable(name)} has no sheet {quoted(sheet)}. Choose {listed(titles, 'or')}, or its number from 1."
        )
    return matches[0]


def _sheet_parts(raw: bytes, name: str) -> dict[str, str]:
    """Where an .xlsx archive keeps each sheet. The size when unpacked is checked on the way."""
    if not raw.startswith(SIGNATURES[0]):
        return {}
    archive = zipfile.ZipFile(io.BytesIO(raw))
    if sum(entry.file_size for entry in archive.infolist()) > limits.FILE_BYTES:
        raise DataError(f"{printable(name)} unpacks to over the limit of {limits.FILE_BYTES:,} bytes. Save it as CSV.")
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
        return {}

    def tags(part: str, tag: str) -> list[dict[str, str]]:
        found = re.findall(rf"<(?:\w+:)?{tag} ([^<]*)", archive.read(part).decode(errors="replace"))
        return [{key.lower(): unescape(value) for key, value in re.findall(r'(\w+)="([^"]*)"', text)} for text in found]

    targets = {link["id"]: link["target"] for link in tags("xl/_rels/workbook.xml.rels", "Relationship")}
    paths = {sheet["name"]: targets.get(sheet["id"], "") for sheet in tags("xl/workbook.xml", "sheet")}
    return {title: "xl/" + path.removeprefix("/xl/") for title, path in paths.items() if path.endswith(".xml")}


def _mark_errors(grid: Grid, xml: bytes) -> None:
    """Calamine gives #DIV/0! and a formula with no saved value as empty cells, which would pass for open ends."""
    for sign, pattern, text in ((b't="e"', _ERROR_CELL, "#ERROR!"), (b"<f", _UNCALCULATED_CELL, "#UNCALCULATED!")):
        for match in pattern.finditer(xml) if sign in xml else ():
            row, column = int(match[2]), _column_number(match[1])
            grid += [[""] * len(grid[0] if grid else []) for _ in range(row - len(grid))]
            for cells in grid if column > len(grid[0]) else ():
                cells += [""] * (column - len(cells))
            grid[row - 1][column - 1] = text


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
