"""The groups of a result side by side, and the ratios between them."""

from __future__ import annotations

import textwrap
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bayescensor.comparison.groups import Groups
from bayescensor.fits.result import Result
from bayescensor.model.regression.conditions import value_text
from bayescensor.questions.contrast import Contrast, levels_of, rows_of
from bayescensor.reports.plots.curves import survival
from bayescensor.reports.plots.drawing.embedding import Picture, picture
from bayescensor.reports.plots.drawing.style import DATA_COLOUR, colour, finish, log_axis, plain
from bayescensor.summaries.questions import answer_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_QUANTITIES = 6


def groups_picture(result: Result, groups: Groups) -> Picture | None:
    contrast, model = groups.contrast, answer_of(result).model
    if contrast is None:
        return None
    first, others = levels_of(model, contrast.by, None)
    levels, feature = [first, *others], groups.features[0]
    # The data are drawn only where each group's units share one law.
    is_plain = model.columns == [contrast.by] and not (model.repair or model.remembers or result.data.steps)
    at = None if is_plain else [{**(feature.at or {}), contrast.by: level} for level in levels]
    curves = partial(survival, {"Fit": result}, at=at, over=feature.over, level=contrast.level)

    of_what = "time to the first failure" if model.repair else "survival"
    caption = f"Each group's {of_what}, with its pointwise band; and its ratios to the reference, with their intervals."
    return picture(caption, [curves, partial(_draw_ratios, contrast, levels)], height=3.8)


def _draw_ratios(contrast: Contrast, levels: list[object], ax: Axes) -> None:
    quantities = contrast.quantities[:_MOST_QUANTITIES]
    others = [level for level in levels if level != contrast.reference]
    for row in rows_of(contrast):
        ends = np.array([row["ratio_lower"], row["ratio"], row["ratio_upper"]])
        if row["quantity"] not in quantities or not 0 < ends[1] < np.inf:
            continue
        height = quantities.index(row["quantity"]) + 0.6 * ((others.index(row["group"]) + 0.5) / len(others) - 0.5)
        shade = colour(levels.index(row["group"]))
        ax.plot(np.clip(ends[[0, 2]], ends[1] / 1e3, ends[1] * 1e3), [height] * 2, color=shade, lw=2)
        ax.plot(ends[1], height, "o", color=shade, label=plain(value_text(row["group"])) if len(others) > 1 else "")
    ax.axvline(1, color=DATA_COLOUR, lw=1, ls="--")
    log_axis(ax, "x")
    ax.set_yticks(range(len(quantities)), [textwrap.fill(plain(label), 16) for label in quantities])
    ax.set_ylim(len(quantities) - 0.5, -0.5)
    own = plain(value_text(others[0])) if len(others) == 1 else "each group"
    finish(ax, f"Ratio of {own} to {plain(value_text(contrast.reference))}", "")
