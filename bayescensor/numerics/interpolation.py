"""A smooth function of a few variables, from its values at scattered points."""

from itertools import combinations_with_replacement

import numpy as np

from bayescensor.numerics.taylor import Floats

_MOST_CURVED = 8  # variables: with more, a quadratic has too many terms


def interpolated(known: Floats, values: Floats, wanted: Floats) -> Floats:
    """A quadratic by least squares, plus its error at the nearest known point. `values` has a row for each function."""
    from scipy.spatial import KDTree

    centre, spread = known.mean(axis=0), known.std(axis=0) + 1e-300
    known, wanted = (known - centre) / spread, (wanted - centre) / spread
    wanted = np.clip(wanted, 1.5 * known.min(axis=0), 1.5 * known.max(axis=0))  # a quadratic must not run wild

    def design(points: Floats) -> Floats:
        pairs = combinations_with_replacement(points.T, 2) if points.shape[1] <= _MOST_CURVED else ()
        return np.column_stack([np.ones(len(points)), points, *(x * y for x, y in pairs)])

    finite = np.isfinite(values).all(axis=0)
    coefficients = np.linalg.lstsq(design(known)[finite], values.T[finite])[0]
    errors = values.T - design(known) @ coefficients
    return (design(wanted) @ coefficients + errors[KDTree(known).query(wanted)[1]]).T
