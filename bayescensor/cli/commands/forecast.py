"""The `forecast` and `demonstrate` commands."""

import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from bayescensor import limits
from bayescensor.arguments import checked_seed
from bayescensor.cli.commands.fit import AUTO, FAMILY_HELP, check_not_input
from bayescensor.cli.inputs import reads_data
from bayescensor.cli.options import (
    AsJson,
    FixedTexts,
    Formula,
    PriorTexts,
    assignments,
    condition_from,
    formulas,
    numbers,
    priors,
)
from bayescensor.comparison.average import USUAL_FAMILIES, Average, fit_average
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import DiagnosticWarning, InputError
from bayescensor.estimators.methods import method_named, posterior_method
from bayescensor.fits.fit import Fit
from bayescensor.fits.fitting import build_problem, run_method
from bayescensor.fits.loading import load
from bayescensor.forecasts.forecast import forecast as forecast_failures
from bayescensor.machine.console import shell_line
from bayescensor.model.priors.notation import parse_prior
from bayescensor.model.regression.conditions import Condition
from bayescensor.model.regression.notation import Formulas
from bayescensor.model.specification import Model
from bayescensor.questions.demonstration import demonstration
from bayescensor.quoting import printable


def _option(metavar: str | None, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


@reads_data(saved_fits=True)
def forecast(
    data: Lifetimes | Path,
    periods: Annotated[
        str, typer.Option(metavar="N|ENDS", help="How many; or their ends from today: 100,200,300.")
    ] = "12",
    every: Annotated[float | None, _option("TIME", "The length of each of so many periods. By default 1.")] = None,
    warranty: Annotated[float | None, _option("AGE", "The age at which cover ends.")] = None,
    shipments: Annotated[
        str | None, _option("UNITS", "New units at the start of each period: 500,600; or 500 for all.")
    ] = None,
    use: Annotated[list[str] | None, _option("NAME=VALUE", "With a formula, the condition of the new units.")] = None,
    cost: Annotated[float | None, _option(None, "Of each failure.")] = None,
    level: Annotated[float, typer.Option(help="Of the intervals.")] = 0.95,
    family: Annotated[str | None, typer.Option(help=FAMILY_HELP, show_default=AUTO)] = None,
    method: Annotated[str | None, _option("NAME", "For one family. By default its posterior; or mle.")] = None,
    prior: PriorTexts = None,
    fix: FixedTexts = None,
    formula: Formula = None,
    backtest: Annotated[bool, typer.Option(help="Fit without the last periods, and forecast those.")] = True,
    seed: Annotated[int, typer.Option(help="The same seed gives the same numbers.")] = 1,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="An HTML page to write.")] = None,
    as_json: AsJson = False,
) -> None:
    """Forecast the failures among the units that are still running, as in a warranty's returns chart.

    \b
    Examples:
      bayescensor forecast returns.csv --periods 12 --warranty 24 --cost 180 -o forecast.html
      bayescensor forecast fleet.csv --family weibull --periods 3 --every 100
    """
    check_not_input(data, output)
    ends, at, shipped = (
        numbers(periods, "--periods"),
        condition_from(use, "--use") or None,
        numbers(shipments, "--shipments"),
    )
    if len(ends) == 1:
        count = limits.whole_number("--periods", int(ends[0]) if ends[0].is_integer() else ends[0], 1, 1000)
        ends = [(1.0 if every is None else every) * (index + 1) for index in range(count)]
    elif every is not None:
        raise InputError("--every goes with a number of periods, and --periods gives their ends. Leave out one.")
    if isinstance(data, Path) and any([family, method, prior, fix, formula]):
        raise InputError(f"{data} is a saved fit, which settles the model. Drop those options.")
    fit = (
        load(data)
        if isinstance(data, Path)
        else _fitted(data, family or AUTO, method, prior, fix, formulas(formula), at, seed)
    )
    with warnings.catch_warnings(action="ignore", category=DiagnosticWarning):  # the result shows them
        new = shipped[0] if len(shipped) == 1 else shipped or None
        result = forecast_failures(fit, ends, warranty, new, cost, seed, level=level, at=at, backtest=backtest)
    print(result.to_json() if as_json else result)
    if output is not None:
        result.report(output, shell_line(["bayescensor", *sys.argv[1:]]))
        print(f"Wrote {printable(str(output))}", file=sys.stderr)


def _fitted(
    data: Lifetimes,
    family: str,
    method: str | None,
    prior: list[str] | None,
    fix: list[str] | None,
    formula: Formulas | None,
    at: Condition | None,
    seed: int,
) -> Fit | Average:
    fixed: Any = assignments(fix, "--fix")
    if (averaged := family.strip().lower() == AUTO) and (method or fixed):
        raise InputError("--method and --fix are for one family. Give --family as well.")
    given = (
        priors(prior, Model.of(USUAL_FAMILIES[0] if averaged else family, data, fixed, formula), at) if prior else {}
    )
    if averaged:
        return fit_average(data, None, given, formula, checked_seed(seed))
    problem = build_problem(data, family, given, fixed, formula)
    return run_method(
        problem, method_named(method) if method else posterior_method(problem.likelihood), checked_seed(seed)
    )


def demonstrate(
    reliability: Annotated[float, _option(None, "To be shown, such as 0.95.")],
    confidence: Annotated[float, _option(None, "Such as 0.9.")],
    failures: Annotated[int, typer.Option(help="The most that are allowed.")] = 0,
    time: Annotated[float | None, _option(None, "The mission's length.")] = None,
    duration: Annotated[float | None, _option(None, "The test's length, if that differs.")] = None,
    shape: Annotated[float | None, _option(None, "The known Weibull shape.")] = None,
    units: Annotated[int | None, _option("N", "Find the test's length for so many units.")] = None,
    true_reliability: Annotated[float | None, _option(None, "Give the chance of passing at this.")] = None,
    prior: Annotated[
        str | None, _option("PRIOR", 'Give the assurance under a beta prior, such as "0.9..0.99".')
    ] = None,
    fit: Annotated[Path | None, _option("FILE", "Instead, under the posterior of a saved fit.")] = None,
    use: Annotated[list[str] | None, _option("NAME=VALUE", "The condition, for a fit with a formula.")] = None,
    as_json: AsJson = False,
) -> None:
    """Find the units, or the test time, that show a reliability at a confidence.

    \b
    Examples:
      bayescensor demonstrate --reliability 0.95 --confidence 0.9 --failures 1 --true-reliability 0.99
      bayescensor demonstrate --reliability 0.9 --confidence 0.9 --time 1000 --shape 2 --units 6 --prior 0.9..0.99
    """
    if prior is not None and fit is not None:
        raise InputError("--prior does not go with --fit. Leave out one or the other.")
    belief = load(fit) if fit else parse_prior(prior, "beta") if prior else None
    more: dict[str, Any] = {
        "units": units,
        "true_reliability": true_reliability,
        "at": condition_from(use, "--use") or None,
    }
    with warnings.catch_warnings(action="ignore", category=DiagnosticWarning):  # the result shows them
        test = demonstration(reliability, confidence, failures, time, duration, shape, prior=belief, **more)
    print(test.to_json() if as_json else test)
