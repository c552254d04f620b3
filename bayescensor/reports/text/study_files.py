"""A study's table as CSV, Markdown and LaTeX. In each, a user's text stays text."""

from __future__ import annotations

import html
import re
import unicodedata
from typing import TYPE_CHECKING

from bayescensor.quoting import printable
from bayescensor.reports.text.study import Section, notes, sections, title
from bayescensor.studies.study import Study

if TYPE_CHECKING:
    import pandas as pd

_LATEX = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*"},  # at the start of a row they would belong to the line break before it
    **{mark: f"${mark}$" for mark in "<>|"},
    "\\": r"\textbackslash{}",
    "~": r"$\sim$",
    "^": r"\textasciicircum{}",
    '"': "''",
    "`": r"\`{}",
    "–": "--",
    "∞": r"$\infty$",
    "ı": r"\i{}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "ł": r"\l{}",
    "µ": r"$\mu$",
    **{letter: f"$\\{unicodedata.name(letter).split()[-1].lower()}$" for letter in "αβγδεζηθικμνξπρστυφχψω"},
    **{letter: f"$\\{unicodedata.name(letter).split()[-1].title()}$" for letter in "ΓΔΘΞΠΣΦΨΩ"},
    "λ": r"$\lambda$",
    "Λ": r"$\Lambda$",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0306\u0307\u0308\u030a\u030c\u0327", "`'^~u.\"rvc", strict=True))
_PORTRAIT = 122  # characters that fit across the page
_LABEL = 24  # characters past which a column of labels wraps


def csv_text(table: pd.DataFrame) -> str:
    """Every digit of each number. Text that a spreadsheet would take for a formula gets an apostrophe before it."""

    def inert(cell: object) -> object:
        if not isinstance(cell, str):
            return cell
        return "'" * cell.lstrip().startswith(("=", "+", "-", "@")) + printable(cell)

    texts = {column: table[column].map(inert) for column in table.select_dtypes(exclude="number")}
    return table.assign(**texts).to_csv(index=False, lineterminator="\n")


def _markdown(text: str) -> str:
    return html.escape(re.sub(r"([\\`*\[\]|#~$]|\b_+|_+\b)", _backslashed, printable(text)), quote=False)


def _backslashed(match: re.Match[str]) -> str:
    return "".join(f"\\{mark}" for mark in match[0])


def markdown_text(result: Study) -> str:
    blocks = [f"# {_markdown(title(result))}", _markdown(" ".join(notes(result)))]
    for section in sections(result):
        table = section.table
        lines = [list(map(_markdown, row)) for row in (table.header, *table.rows)]
        lines.insert(1, [":--" if index in table.left else "--:" for index in range(len(table.header))])
        blocks += [f"## {_markdown(section.caption)}", "\n".join(f"| {' | '.join(line)} |" for line in lines)]
    if result.diagnostics:
        found = (f"- {d.severity} `{d.code}`: {_markdown(d.message)}" for d in result.diagnostics)
        blocks += ["## Diagnostics", "\n".join(found)]
    return "\n\n".join(blocks) + "\n"


def _latex_character(character: str) -> str:
    """One that pdflatex has no glyph for is written as its code point."""
    if character in _LATEX or character.isascii():
        return _LATEX.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"(U+{ord(character):04X})"


def _latex(text: str) -> str:
    escaped = "".join(map(_latex_character, printable(text)))
    return re.sub(r"''([^']*)''", r"``\1''", escaped)


def _latex_figure(cell: str) -> str:
    digits, _, power = cell.partition("e")
    return _latex(digits).replace("-", "$-$", digits.startswith("-")) + (power and f"$\\times10^{{{int(power)}}}$")


def _widths(section: Section) -> list[int]:
    return [max(map(len, column)) for column in zip(section.table.header, *section.table.rows, strict=True)]


def _longtable(section: Section) -> str:
    """The header repeats on each page, and a plan's rows stay together."""
    table, wrapped = section.table, rf">{{\raggedright\arraybackslash}}p{{{_LABEL // 2}em}}"
    columns = [
        ("l" if size <= _LABEL else wrapped) if i in table.left else "r" for i, size in enumerate(_widths(section))
    ]
    header = rf"\toprule {' & '.join(table.header)} \\ \midrule"
    lines = [rf"\begin{{longtable}}{{@{{}}{''.join(columns)}@{{}}}}", rf"\caption{{{_latex(section.caption)}.}} \\"]
    lines += [header, r"\endfirsthead", r"\caption[]{(continued)} \\", header, r"\endhead", r"\bottomrule \endfoot"]
    together = len({row.entry for row in section.rows}) <= 12
    for row, following in zip(table.rows, [*table.rows[1:], None], strict=True):
        labels = [_latex(cell).replace(",", r",\allowbreak{}") for cell in row[:3]]
        end = r"\\" if following is None else r"\\ \addlinespace[2pt]" if following[0] else r"\\" + "*" * together
        lines.append(f"{' & '.join([*labels, *map(_latex_figure, row[3:])])} {end}")
    return "\n".join([*lines, r"\end{longtable}"])


def latex_text(result: Study) -> str:
    """A whole document. Its tables can be copied into a paper that loads array, booktabs and longtable."""
    parts = sections(result)
    across = max(sum(min(size, _LABEL) + 1 for size in _widths(section)) for section in parts)
    blocks = [
        "\\documentclass{article}\n\\usepackage{array,booktabs,longtable}\n"
        f"\\usepackage[a4paper,margin=16mm,includefoot{',landscape' * (across > _PORTRAIT)}]{{geometry}}\n"
        "\\setlength{\\tabcolsep}{4pt}\n\\setlength{\\LTcapwidth}{\\textwidth}\n\\setlength{\\parindent}{0pt}\n"
        "\\begin{document}\n\\raggedright",
        rf"\section*{{{_latex(title(result))}}}",
        _latex(" ".join(notes(result))),
        r"\footnotesize",
        *map(_longtable, parts),
        *(rf"\smallskip {_latex(diagnostic.message)}" for diagnostic in result.diagnostics),
        r"\end{document}",
    ]
    return "\n\n".join(blocks) + "\n"
