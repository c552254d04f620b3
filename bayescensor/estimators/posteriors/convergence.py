"""ArviZ's convergence measures, as diagnostics."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayescensor.diagnostics import Diagnostic
from bayescensor.model.pymc import compat
from bayescensor.numerics.taylor import Floats

# The limits below are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), and Betancourt's for BFMI.
_MORE = "Raise draws and tune."
_STEP = "Raise target_accept (to 0.999), or give firmer priors."


def chain_diagnostics(draws: Mapping[str, Floats], statistics: Mapping[str, Any]) -> tuple[Diagnostic, ...]:
    """One record for each measure, at its worst over the parameters. `draws` have shape (chains, draws)."""
    measures = {name: compat.convergence(x) for name, x in draws.items()}
    for name, x in draws.items():
        measures[name]["mcse"] /= max(float(x.std()), 1e-300)

    def worst(code: str, title: str, limit: float, is_ceiling: bool, style: str, remedy: str) -> Diagnostic:
        sign = 1 if is_ceiling else -1
        name = max(measures, key=lambda name: np.nan_to_num(sign * measures[name][code], nan=np.inf))
        return _record(
            code, f"{title} is {measures[name][code]:{style}} ({name})", measures[name][code], limit, sign, remedy
        )

    energy, divergences = statistics["energy"], int(statistics["diverging"].sum())
    bfmi = float(((np.diff(energy, axis=1) ** 2).mean(axis=1) / energy.var(axis=1, ddof=1)).min())
    return (
        worst("r_hat", "The largest R-hat", 1.01, True, ".3f", f"The chains disagree. {_MORE}"),
        worst("ess_bulk", "The smallest bulk effective sample size", 400, False, ",.0f", _MORE),
        worst("ess_tail", "The smallest tail effective sample size", 400, False, ",.0f", _MORE),
        worst("mcse", "The largest Monte Carlo error, in posterior standard deviations,", 0.05, True, ".3f", _MORE),
        _record("divergences", f"{divergences} of {energy.size:,} transitions diverged", divergences, 0, 1, _STEP),
        _record("bfmi", f"The smallest BFMI is {bfmi:.2f}", bfmi, 0.3, -1, "The tails are poorly explored. " + _MORE),
    )


def _record(code: str, finding: str, value: float, limit: float, sign: int, remedy: str) -> Diagnostic:
    if sign * value <= sign * limit:
        return Diagnostic(code, "info", f"{finding}.", float(value), float(limit))
    return Diagnostic(code, "warning", f"{finding}. {remedy}", None if np.isnan(value) else float(value), float(limit))
