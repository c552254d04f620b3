"""Roots of many rising functions at once."""

from collections.abc import Callable

import numpy as np

from bayescensor.numerics.taylor import Floats, Number

_REACH = 14.0  # in asinh x, so that x runs to 600,000 either way
_HALVINGS, _NUDGE = 36, 1e-6  # under PyTensor: to 1e-9, which a Newton step with a slope over this width squares
_MOST_STEPS = 80  # enough for bisection to reach `_NARROWEST`, with secants tried in between
_SOLVED = 1e-13  # the function's value, a few roundings from 0
_STALLED, _NEARLY_SOLVED = 1e-15, 1e-6  # a secant step that rounding hides ends the search, if the value is small
_NARROWEST = 1e-14  # a bracket that cannot be halved again
_FIRST_SECANT = 6  # until then the bracket is too wide for a secant to help
_ALTERNATE_FROM = 16  # secants that have not converged by then share their turns with bisection


@np.errstate(all="ignore")
def rising_root(function: Callable[[Floats], Floats], shape: tuple[int, ...], guess: Floats | None = None) -> Floats:
    """Where each element of a rising function crosses 0: by bisection, then by secants inside the bracket.

    A NaN is taken as an overflow, and so as lying beyond the root on its own side of 0. From a `guess`, the secants
    start at once.
    """
    low, high = np.full(shape, -_REACH), np.full(shape, _REACH)
    here, before, at_before = np.zeros(shape), low, np.full(shape, np.nan)
    first_secant = _FIRST_SECANT
    if guess is not None:
        here, before, first_secant = np.arcsinh(guess), np.arcsinh(guess + _NUDGE), 0
        at_before = function(guess + _NUDGE)
    for step in range(_MOST_STEPS):
        value = function(np.sinh(here))
        above = np.where(np.isnan(value), here, value) > 0
        low, high = np.where(above, low, here), np.where(above, here, high)
        secant = here - value * (here - before) / (value - at_before)
        stalled = (np.abs(secant - here) < _STALLED) & (np.abs(value) < _NEARLY_SOLVED)
        done = (np.abs(value) < _SOLVED) | stalled | (high - low < _NARROWEST)
        if done.all():
            break
        trusted = (secant > low) & (secant < high) & (step >= first_secant) & (step < _ALTERNATE_FROM or step % 2 == 0)
        here, before, at_before = np.where(done, here, np.where(trusted, secant, (low + high) / 2)), here, value
    return np.sinh(here)


def symbolic_root(function: Callable[..., Number], *arguments: Number) -> Number:
    """Under PyTensor: the x at which the rising `function(x, *arguments)` is 0, with its first derivatives."""
    import pytensor
    import pytensor.tensor as pt

    from bayescensor.numerics.held import held

    def halve(middle: Number, width: Number, *values: Number) -> tuple[Number, Number]:
        value = function(pt.sinh(middle), *values)
        return pt.switch(
            pt.switch(pt.isnan(value), middle, value) > 0, middle - width / 2, middle + width / 2
        ), width / 2

    inputs = [pt.as_tensor(x).astype("float64") for x in arguments]
    still = [held(x) for x in inputs]
    start = [pt.zeros_like(sum(still)), pt.as_tensor(np.float64(_REACH))]
    middles, _ = pytensor.scan(halve, outputs_info=start, non_sequences=still, n_steps=_HALVINGS, return_updates=False)
    root = pt.sinh(middles[-1])
    # One Newton step polishes the root, and carries its derivatives in the arguments.
    slope = (function(root + _NUDGE, *still) - function(root - _NUDGE, *still)) / (2 * _NUDGE)
    return root - function(root, *inputs) / slope


def least(enough: Callable[[int], bool], guess: int) -> int:
    """A size that is enough when the one below it is not, found by widening steps and then by bisection."""
    low, high, step = guess - 1, guess, 1
    while not enough(high):
        low, high, step = high, high + step, 2 * step
    while low > 0 and enough(low):
        low, high, step = max(low - step, 0), low, 2 * step
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high
