"""A study's HTML report."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import printable
from bayescensor.reports.html.pages import render
from bayescensor.reports.plots.drawing.embedding import PAGE_WIDTH, embedded, page_style
from bayescensor.reports.text.study import Section, estimator_name, notes, sections, title
from bayescensor.reports.text.tables import Table
from bayescensor.studies.scoring import FAR
from bayescensor.studies.study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PLOTS, _MOST_LABELS = 60, 60
_LARGEST = 1e100  # Matplotlib's scales overflow not far beyond


def _label(text: str) -> str:
    return textwrap.fill(printable(text), 32, max_lines=2, placeholder="...").replace("$", r"\$")


def _scale(axes: Axes, column: str, values: Floats) -> None:
    """Logarithmic where a few plans would otherwise flatten the rest."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes):
        return
    if column == "coverage":
        axes.set_xlim(right=min(axes.get_xlim()[1], 1.01))
    elif column == "bias" and sizes.max() > 30 * np.median(sizes):
        axes.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(np.median(sizes))))
        axes.xaxis.get_major_locator().set_params(numticks=5)  # type: ignore[call-arg]
    elif column != "bias" and sizes.max() > 20 * sizes.min():
        axes.set_xscale("log")
        axes.set_xlim(sizes.min() / 2, sizes.max() * 2)
    else:
        axes.locator_params(axis="x", nbins=3)


def _plot(result: Study, section: Section) -> Figure:
    """A line for each plan, and on it a point for each estimator, with two Monte Carlo standard errors either way."""
    from matplotlib.figure import Figure

    design, figures = result.design, [result.figures(row) for row in section.rows]
    plans, entries = list(design.plans), list(dict.fromkeys(row.entry for row in section.rows))
    measures = {"bias": ("Bias", 0.0), "mse": ("MSE", None), "coverage": ("Coverage", design.level)}
    measures |= {"distance": ("Distance", FAR)} if design.distance else {}
    line = max(0.09 * len(entries), 0.34 if max(map(len, plans)) > 32 else 0.2)
    height = 1.3 + min(line * len(plans), 14) + 0.2 * (len(entries) // 3)
    figure = Figure(figsize=(PAGE_WIDTH, height), layout="constrained")
    panels = figure.subplots(1, len(measures), sharey=True)
    for axes, (column, (name, mark)) in zip(panels, measures.items(), strict=True):
        numbers = np.array([[row[column], row[f"{column}_mcse"]] for row in figures]).T
        values, errors = np.where(np.abs(numbers) < _LARGEST, numbers, np.nan).reshape(2, len(plans), -1)
        points = []
        for index in range(len(entries)):
            at = np.arange(len(plans)) + 0.7 * ((index + 0.5) / len(entries) - 0.5)
            style = {"fmt": "osD^v"[(index + index // 10) % 5], "markersize": 3.5, "linewidth": 1}
            points.append(axes.errorbar(values[:, index], at, xerr=2 * errors[:, index], **style))
        for stripe in range(0, len(plans), 2):
            axes.axhspan(stripe - 0.5, stripe + 0.5, color="0.955", linewidth=0, zorder=0)
        if mark is not None:
            axes.axvline(mark, color="0.4", linewidth=0.8, linestyle="--")
        axes.set_title(name)
        _scale(axes, column, values)
    every = -(-len(plans) // _MOST_LABELS)
    panels[0].set_yticks(range(0, len(plans), every), map(_label, plans[::every]))
    panels[0].set_ylim(len(plans) - 0.5, -0.5)
    names = [_label(estimator_name(design, entry)) for entry in entries]
    figure.legend(points, names, loc="outside upper center", ncols=min(len(entries), 3))
    return figure


def _causes(result: Study) -> Table | None:
    """Rows of the table share their replicates, so each count is the largest among a method's rows."""
    keys = [*["truth"] * (len(result.design.truths) > 1), "plan", "method", "outcome", "cause"]
    counts = result.causes.groupby(keys, sort=False)["count"].max()
    rows = [[*key, f"{count:,}"] for key, count in zip(counts.index, counts, strict=True)]
    return Table([*map(str.capitalize, keys), "Replicates"], rows, left=range(len(keys))) if rows else None


def study_page(result: Study, command: str | None = None) -> str:
    parts = sections(result)
    with page_style():
        plots = [embedded(_plot(result, section)) for section in parts[:_MOST_PLOTS]]
    summary, *details = notes(result)
    return render(
        "study.html",
        title=title(result),
        summary=summary,
        details=details,
        diagnostics=result.diagnostics,
        sections=parts,
        plots=plots,
        causes=_causes(result),
        command=command,
    )
