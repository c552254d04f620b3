"""Tables of text, which the terminal, notebooks and reports all draw from."""

import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from html import escape

from bayescensor.diagnostics import Diagnostic
from bayescensor.machine.console import displayable
from bayescensor.quoting import printable

WIDTH = 100


@dataclass(frozen=True)
class Table:
    """Cells of plain text. The `left` columns are aligned left, and the `marked` rows are highlighted in HTML."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: Sequence[int] = (0,)
    marked: Sequence[int] = ()

    def without_empty_columns(self) -> "Table":
        kept = [index for index in range(len(self.header)) if any(row[index] for row in self.rows)]
        header, *rows = ([row[index] for index in kept] for row in (self.header, *self.rows))
        return Table(header, rows, [kept.index(index) for index in self.left if index in kept], self.marked)

    def text(self) -> str:
        lines = [[displayable(printable(cell)) for cell in row] for row in (self.header, *self.rows) if row]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        if self.header:
            lines.insert(1, [displayable("─") * width for width in widths])
        return "\n".join(
            "  ".join(
                cell.ljust(widths[i]) if i in self.left else cell.rjust(widths[i]) for i, cell in enumerate(row)
            ).rstrip()
            for row in lines
        )

    def __html__(self) -> str:
        def cells(tag: str, row: Sequence[str]) -> str:
            sides = ("left" if index in self.left else "right" for index in range(len(row)))
            return "".join(
                f'<{tag} style="text-align:{s}">{escape(cell)}</{tag}>' for s, cell in zip(sides, row, strict=True)
            )

        opening = ('<tr class="marked">' if index in self.marked else "<tr>" for index in range(len(self.rows)))
        body = "".join(f"{tag}{cells('td', row)}</tr>" for tag, row in zip(opening, self.rows, strict=True))
        head = f"<thead><tr>{cells('th', self.header)}</tr></thead>"
        return f'<div class="table"><table>{head}<tbody>{body}</tbody></table></div>'


@dataclass(frozen=True)
class Image:
    """A picture for a notebook, which is drawn only if it is shown there. A terminal passes over it."""

    source: Callable[[], str]
    """Gives a data URI."""
    description: str


Part = str | Table | Diagnostic | Image
"""A paragraph, a table, a finding or a picture."""


def parts_as_text(title: str, parts: Iterable[Part]) -> str:
    text, previous = printable(title), None
    for part in (part for part in parts if not isinstance(part, Image)):
        gap = "\n" if isinstance(part, Diagnostic) and isinstance(previous, Diagnostic) else "\n\n"
        text, previous = text + gap + (part.text() if isinstance(part, Table) else paragraph(part)), part
    return displayable(text)


def paragraph(part: str | Diagnostic) -> str:
    if isinstance(part, Diagnostic):
        return textwrap.fill(
            printable(f"{part.severity} [{part.code}]: {part.message}"),
            WIDTH,
            subsequent_indent="  ",
            break_on_hyphens=False,
        )
    return textwrap.fill(printable(part), WIDTH, break_on_hyphens=False)  # which would cut a flag in two


def parts_as_html(title: str, parts: Iterable[Part]) -> str:
    def html(part: Part) -> str:
        if isinstance(part, Image):
            return f'<p><img src="{part.source()}" alt="{escape(part.description)}" style="max-width:100%"></p>'
        if isinstance(part, Diagnostic):
            return f"<p><em>{part.severity}</em> <code>{escape(part.code)}</code>: {escape(part.message)}</p>"
        return part.__html__() if isinstance(part, Table) else f"<p>{escape(part)}</p>"

    return f"<div><p><strong>{escape(title)}</strong></p>{''.join(map(html, parts))}</div>"


Summary = tuple[str, Iterable[Part]]
"""A result as a title, followed by parts."""
