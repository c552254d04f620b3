"""MCMC's trace and rank plots. ArviZ 1 draws its own only through pyplot, whose state belongs to the user."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayescensor.numerics.taylor import Floats
from bayescensor.reports.plots.drawing.style import DATA_COLOUR, colour, log_axis, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CHAINS, _MOST_DRAWS, _BINS = 8, 2000, 20


def draw_trace(name: str, draws: Floats, diverging: Floats, ax: Axes) -> None:
    """Each chain's draws in order, with a tick below each divergence. Both arrays have shape (chains, draws)."""
    steps = np.arange(0, draws.shape[1], -(-draws.shape[1] // _MOST_DRAWS))
    for index, chain in enumerate(draws[:_MOST_CHAINS]):
        ax.plot(steps, chain[steps], color=colour(index), lw=0.4, alpha=0.6)
    marks = np.flatnonzero(diverging.any(axis=0))
    ax.plot(marks, 0.02 + 0 * marks, "|", color=DATA_COLOUR, transform=ax.get_xaxis_transform())
    if draws.min() > 0 and draws.max() / 30 > draws.min():
        log_axis(ax, "y")
    ax.set(xlabel="Draw", ylabel=plain(name))


def draw_ranks(name: str, draws: Floats, ax: Axes) -> None:
    """For each chain, a histogram of its draws' ranks among all the draws (Vehtari et al., 2021)."""
    ranks = (draws.argsort(axis=None).argsort().reshape(draws.shape) + 0.5) / draws.size
    edges, even = np.linspace(0, 1, _BINS + 1), 0.55  # the height of a bar that holds its even share
    for index, chain in enumerate(ranks[:_MOST_CHAINS], start=1):
        heights = even * np.histogram(chain, edges, density=True)[0]
        ax.stairs(index + heights, edges, baseline=index, fill=True, color=colour(index - 1), alpha=0.6)
        ax.hlines(index + even, 0, 1, DATA_COLOUR, lw=0.7, linestyles="--")
    chains = np.arange(1, min(len(draws), _MOST_CHAINS) + 1)
    ax.set_yticks(chains + even / 2, map(str, chains))
    ax.set(xlabel=f"Rank of {plain(name)}", ylabel="Chain")
