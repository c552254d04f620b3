"""Integration rules."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bayescensor.numerics.taylor import Floats


@cache
def tanh_sinh(step: float = 1 / 8) -> tuple[Floats, Floats, Floats]:
    """A rule on (0, 1) that tolerates singular ends: log v, log(1 - v), and weights that sum to 1."""
    x = step * np.arange(-round(3.25 / step), round(3.25 / step) + 1)
    logit = np.pi * np.sinh(x)
    log_v, log_rest = -np.logaddexp(0, -logit), -np.logaddexp(0, logit)
    weights = np.cosh(x) * np.exp(log_v + log_rest)
    return log_v, log_rest, weights / weights.sum()


@cache
def log_exponential(step: float = 0.2) -> tuple[Floats, Floats]:
    """A rule for expectations over z = log E, with E a standard exponential: the nodes z and their log weights."""
    x = np.arange(-3.6, 12, step)
    z = x - np.exp(-x)
    return z, z - np.exp(z) + np.log(step * (1 + np.exp(-x)))


@cache
def radau(count: int) -> tuple[Floats, Floats]:
    """The Gauss rule on (0, 1] whose last node is 1, and its weights."""
    inner, weights = special.roots_jacobi(count - 1, 1, 0)
    return (np.append(inner, 1.0) + 1) / 2, np.append(weights / (1 - inner), 2 / count**2) / 2


def rank_one(count: int, *generator: int) -> Floats:
    """Evenly spread points in the unit cube, no two of which share a coordinate: a rank-1 lattice."""
    return (np.arange(count)[:, None] * np.array(generator) % count + 0.5) / count


@cache
def lattice(dimension: int, fine: bool = True) -> Floats:
    numbers = {
        (1, True): (8192, 1),
        (2, True): (75025, 1, 46368),  # Fibonacci numbers
        (3, True): (223317, 1, 121415, 187427),  # tribonacci numbers
        (1, False): (1024, 1),
        (2, False): (4181, 1, 2584),
        (3, False): (35890, 1, 19513, 30122),
    }
    return rank_one(*numbers[dimension, fine])


def condense(x: Floats, weights: Floats, panels: int = 256, nodes: int = 4) -> tuple[Floats, Floats]:
    """A few thousand weighted points over which any smooth function has the same sum as over the many given.

    `x` is sorted and distinct. It is cut into narrow panels, and each crowded panel is replaced by the Gauss rule of
    its own points, which has positive weights and is exact for polynomials of degree 2 `nodes` - 1.
    """
    even = np.searchsorted(x, np.linspace(x[0], x[-1], panels, endpoint=False))
    starts = np.union1d(even, np.linspace(0, len(x), panels, endpoint=False).astype(int))
    sizes = np.diff(starts, append=len(x))
    crowded = sizes > 2 * nodes
    replaced = np.repeat(crowded, sizes)
    kept = x[~replaced], weights[~replaced]
    points, masses = gauss_rules(x[replaced], weights[replaced], sizes[crowded], nodes)
    return np.append(kept[0], points), np.append(kept[1], masses)


def gauss_rules(x: Floats, weights: Floats, sizes: NDArray[np.intp], nodes: int) -> tuple[Floats, Floats]:
    """For each run of so many weighted points, its own Gauss rule: nodes and weights, of shape (runs, nodes)."""
    starts = np.cumsum(sizes) - sizes
    origin, mass = np.minimum.reduceat(x, starts), np.add.reduceat(weights, starts)
    width = np.maximum.reduceat(x, starts) - origin

    # Stieltjes's recurrence for each run's orthonormal polynomials fills its Jacobi matrix.
    y = (x - np.repeat(origin, sizes)) / np.repeat(width, sizes)
    jacobi = np.zeros((len(starts), nodes, nodes))
    current, carried = np.sqrt(weights / np.repeat(mass, sizes)), np.zeros(1)
    for degree in range(nodes):
        following = y * current
        jacobi[:, degree, degree] = centre = np.add.reduceat(following * current, starts)
        if degree + 1 < nodes:
            following -= np.repeat(centre, sizes) * current + carried
            jacobi[:, degree + 1, degree] = norm = np.sqrt(np.add.reduceat(following * following, starts))
            spread = np.repeat(np.maximum(norm, 1e-150), sizes)
            current, carried = following / spread, current * spread
    roots, vectors = np.linalg.eigh(np.nan_to_num(jacobi))
    return origin[:, None] + width[:, None] * np.clip(roots, 0, 1), mass[:, None] * vectors[:, 0, :] ** 2
