"""Convergence measures, as diagnostics."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.numerics.chains import convergence
from bayescensor.numerics.taylor import Floats

# The limits below are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), and Betancourt's for BFMI.
_LIMITS = {"r_hat": (1.01, 1), "ess_bulk": (400, -1), "ess_tail": (400, -1), "mcse": (0.05, 1)}  # 1 marks a ceiling
_MEANINGS = {"r_hat": ". The chains disagree", "bfmi": ". The tails are poorly explored"}
_MORE = "Raise draws and tune."
_STEP = "Raise target_accept (to 0.999), or give firmer priors."


def chain_diagnostics(draws: Mapping[str, Floats], statistics: Mapping[str, Any]) -> tuple[Diagnostic, ...]:
    """One record for each measure, at its worst over the parameters. `draws` have shape (chains, draws)."""
    measures = convergence(np.array(list(draws.values())))

    def worst(code: str, title: str, style: str, remedy: str) -> Diagnostic:
        limit, sign = _LIMITS[code]
        index = (sign * measures[code]).argmax()  # which is that of the first NaN, if there is one
        value, name = measures[code].item(index), list(draws)[index]
        return _record(code, f"{title} is {value:{style}} ({name})", value, limit, sign, remedy)

    return (
        worst("r_hat", "The largest R-hat", ".3f", _MORE),
        worst("ess_bulk", "The smallest bulk effective sample size", ",.0f", _MORE),
        worst("ess_tail", "The smallest tail effective sample size", ",.0f", _MORE),
        worst("mcse", "The largest Monte Carlo error, in posterior standard deviations,", ".3f", _MORE),
        *(_of_trajectories(statistics["energy"], int(statistics["diverging"].sum())) if "energy" in statistics else ()),
    )


def _of_trajectories(energy: Floats, divergences: int) -> tuple[Diagnostic, ...]:
    bfmi = float(((np.diff(energy, axis=1) ** 2).mean(axis=1) / energy.var(axis=1, ddof=1)).min())
    return (
        _record("divergences", f"{divergences} of {energy.size:,} transitions diverged", divergences, 0, 1, _STEP),
        _record("bfmi", f"The smallest BFMI is {bfmi:.2f}", bfmi, 0.3, -1, _MORE),
    )


def _record(code: str, measured: str, value: float, limit: float, sign: int, remedy: str) -> Diagnostic:
    if sign * value <= sign * limit:
        return Diagnostic(code, "info", f"{measured}.", float(value), float(limit))
    cause = f"{measured}{_MEANINGS.get(code, '')}."
    return finding(code, "warning", cause, remedy, None if np.isnan(value) else float(value), float(limit))
