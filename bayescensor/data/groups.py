"""Which rows describe like units: those with the same covariates and entry age."""

import numpy as np

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.numerics.newton import Indices


def group_labels(data: Lifetimes, by_entry: bool = True) -> Indices:
    """The same number for rows with the same covariates and entry age."""
    labels = np.zeros(len(data.counts), dtype=np.intp)
    for column in [*data.covariates.values(), *([data.entry] if by_entry and data.entry is not None else [])]:
        labels = np.unique(labels * len(labels) + np.unique(column, return_inverse=True)[1], return_inverse=True)[1]
    return labels


def members(labels: Indices) -> list[Indices]:
    """The positions of each label, in order."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
