"""A study's results as tables of text, which the terminal, Markdown, LaTeX and the HTML report all draw from."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from bayescensor.estimators.methods import METHODS
from bayescensor.model.regression.notation import formula_text
from bayescensor.quoting import number
from bayescensor.reports.text.fits import KIND_TITLES
from bayescensor.reports.text.tables import Part, Summary, Table
from bayescensor.studies.design import Design, Entry
from bayescensor.studies.scoring import FAR
from bayescensor.studies.study import Study
from bayescensor.studies.study_diagnostics import Row

MEASURES = {"bias": "Bias", "variance": "Variance", "mse": "MSE", "coverage": "Coverage", "width": "Width"}


@dataclass(frozen=True)
class Section:
    """The rows for one parameter under one truth."""

    caption: str
    rows: list[Row]
    table: Table


def with_error(value: float, error: float) -> str:
    """A figure and its Monte Carlo standard error, rounded to the error's second digit.

    Examples
    --------
    >>> with_error(0.10604, 0.00643), with_error(-2.31e8, 4.4e7)
    ('0.1060 (0.0064)', '-2.31 (0.44)e8')
    """
    if not (math.isfinite(value) and 0 < error < math.inf):
        return number(value)
    place, size = (math.floor(math.log10(x)) for x in (error, max(abs(value), error)))
    power = 0 if -5 < size < 5 else size
    decimals = min(max(1 - place + power, 0), 8)
    return f"{value / 10.0**power:z.{decimals}f} ({error / 10.0**power:.{decimals}f})" + f"e{power}" * bool(power)


def prior_names(design: Design) -> dict[str, str]:
    """Labels that are short enough for a column."""
    brief = all(len(label) <= 20 for label in design.priors)
    return {label: label if brief else f"prior {index}" for index, label in enumerate(design.priors, start=1)}


def estimator_name(design: Design, entry: Entry) -> str:
    """The method, with whatever tells this row of it from its others."""
    parts = [METHODS[entry.method].title]
    if entry.prior is not None and len(design.priors) > 1:
        parts.append(prior_names(design)[entry.prior])
    if entry.loss is not None and len(design.losses) > 1:
        parts.append(str(entry.loss))
    return ", ".join(parts + [KIND_TITLES[entry.kind]] * (len(design.kinds) > 1))


def sections(result: Study, variance: bool = True) -> list[Section]:
    design = result.design
    measures = {column: name for column, name in MEASURES.items() if variance or column != "variance"}
    measures |= {"distance": "Distance"} if design.distance else {}
    counts = ["failed", *["doubtful"] * any(result.figures(row)["doubtful"] for row in result.rows)]
    grouped: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in result.rows:
        grouped[row.truth, row.entry.parameter].append(row)

    def cells(row: Row, first: bool) -> list[str]:
        figures = result.figures(row)
        return [
            *([row.plan, f"{design.plans[row.plan].units:,}"] if first else ["", ""]),
            estimator_name(design, row.entry),
            *(with_error(figures[column], figures[f"{column}_mcse"]) for column in measures),
            *(f"{figures[column]:,}" for column in counts),
        ]

    header, found = ["Plan", "Units", "Method", *measures.values(), *map(str.capitalize, counts)], []
    for (truth, parameter), rows in grouped.items():
        value = "" if parameter in design.model.names else f" (true value {design.true_values[truth][parameter]:.4g})"
        table = Table(header, [cells(row, row.entry == rows[0].entry) for row in rows], left=(0, 2))
        found.append(Section(f"Estimates of {parameter}{value}, where {truth}", rows, table))
    return found


def title(result: Study) -> str:
    return result.title or f"Monte Carlo study of {result.design.model.family.name}"


def notes(result: Study) -> Iterator[str]:
    """What a reader needs in order to read the tables."""
    design = result.design
    yield (
        f"Family {design.model.family.name}{formula_text(design.model.formula)};"
        f" {design.replications:,} replications of each plan; seed {design.seed}."
        " Monte Carlo standard errors are in parentheses. Bias and MSE leave out the replicates that failed to give an"
        " estimate. Coverage and width count every replicate that has an interval."
    )
    kinds = {f"{KIND_TITLES[e.kind]} for {METHODS[e.method].title}": None for e in design.entries}
    yield f"Intervals are at the {100 * design.level:g}% level: {', '.join(kinds)}."
    if design.model.fixed:
        yield f"Held fixed: {', '.join(f'{name} = {value:g}' for name, value in design.model.fixed.items())}."
    if design.options:
        yield f"Options: {', '.join(f'{name} = {value}' for name, value in design.options.items())}."
    if any(entry.prior for entry in design.entries):
        for label, name in prior_names(design).items():
            laws = (f"{p} ~ {design.priors[label].get(p, 'the default for each sample')}" for p in design.model.names)
            yield f"Priors{f' ({name})' * (len(design.priors) > 1)}: {', '.join(laws)}."
    if design.distance:
        yield (
            "Distance is the mean gap between an approximation and the true posterior's estimate, in posterior standard"
            f" deviations. Below {FAR:g} it hardly matters."
        )


def study_summary(result: Study) -> Summary:
    parts: list[Part] = [" ".join(notes(result))]
    for section in sections(result, variance=False):
        parts += [section.caption, section.table]
    return title(result), [*parts, *result.diagnostics]
