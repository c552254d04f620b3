"""The `demonstrate` command."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from bayescensor.cli.options import AsJson, condition_from, optional
from bayescensor.errors import DiagnosticWarning, InputError
from bayescensor.model.priors.notation import parse_prior
from bayescensor.questions.demonstration import demonstration
from bayescensor.storage.loading import load


def demonstrate(
    confidence: Annotated[float, optional(None, "Such as 0.9.")],
    reliability: Annotated[float | None, optional(None, "To be shown, such as 0.95.")] = None,
    mttf: Annotated[float | None, optional(None, "Instead, a mean time to failure to be shown.")] = None,
    failures: Annotated[int, typer.Option(help="The most that are allowed.")] = 0,
    time: Annotated[float | None, optional(None, "The mission's length.")] = None,
    duration: Annotated[float | None, optional(None, "The test's length, if that differs.")] = None,
    shape: Annotated[float | None, optional(None, "The known Weibull shape.")] = None,
    units: Annotated[int | None, optional("N", "Find the test's length for so many units.")] = None,
    true_reliability: Annotated[float | None, optional(None, "Give the chance of passing at this.")] = None,
    true_mttf: Annotated[float | None, optional(None, "The same, for a target MTTF.")] = None,
    prior: Annotated[
        str | None, optional("PRIOR", 'Give the assurance under a beta prior, such as "0.9..0.99".')
    ] = None,
    fit: Annotated[Path | None, optional("FILE", "Instead, under the posterior of a saved fit.")] = None,
    use: Annotated[list[str] | None, optional("NAME=VALUE", "The condition, for a fit with a formula.")] = None,
    as_json: AsJson = False,
) -> None:
    """Find the units, or the test time, that show a reliability or an MTTF at a confidence.

    \b
    Examples:
      bayescensor demonstrate --reliability 0.95 --confidence 0.9 --failures 1 --true-reliability 0.99
      bayescensor demonstrate --reliability 0.9 --confidence 0.9 --time 1000 --shape 2 --units 6 --prior 0.9..0.99
      bayescensor demonstrate --mttf 1000 --confidence 0.9 --failures 2 --duration 500
    """
    if prior is not None and fit is not None:
        raise InputError("--prior does not go with --fit. Leave out one or the other.")
    belief = load(fit) if fit else parse_prior(prior, "beta") if prior else None
    more: dict[str, Any] = {
        "units": units,
        "true_reliability": true_reliability,
        "mttf": mttf,
        "true_mttf": true_mttf,
        "at": condition_from(use, "--use") or None,
    }
    with warnings.catch_warnings(action="ignore", category=DiagnosticWarning):  # the result shows them
        test = demonstration(reliability, confidence, failures, time, duration, shape, prior=belief, **more)
    print(test.to_json() if as_json else test)
