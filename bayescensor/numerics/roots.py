"""Roots of many rising functions at once."""

from collections.abc import Callable

import numpy as np

from bayescensor.numerics.taylor import Floats

_REACH = 14.0  # in asinh x, so that x runs to 600,000 either way


@np.errstate(all="ignore")
def rising_root(function: Callable[[Floats], Floats], shape: tuple[int, ...]) -> Floats:
    """Where each element of a rising function crosses 0: by bisection, then by secants inside the bracket.

    A NaN is taken as an overflow, and so as lying beyond the root on its own side of 0.
    """
    low, high = np.full(shape, -_REACH), np.full(shape, _REACH)
    here, before, at_before = np.zeros(shape), low, np.full(shape, np.nan)
    for step in range(80):
        value = function(np.sinh(here))
        above = np.where(np.isnan(value), here, value) > 0
        low, high = np.where(above, low, here), np.where(above, here, high)
        secant = here - value * (here - before) / (value - at_before)
        done = (np.abs(value) < 1e-13) | (np.abs(secant - here) < 1e-15) & (np.abs(value) < 1e-6) | (high - low < 1e-14)
        if done.all():
            break
        trusted = (secant > low) & (secant < high) & (step >= 6) & (step < 16 or step % 2 == 0)
        here, before, at_before = np.where(done, here, np.where(trusted, secant, (low + high) / 2)), here, value
    return np.sinh(here)
