"""The `forecast` command."""

import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

from bayescensor import limits
from bayescensor.cli.inputs import reads_data
from bayescensor.cli.model_options import FamilyOrAverage, FixedSeed, ModelOptions, OneMethod
from bayescensor.cli.options import (
    AsJson,
    FixedTexts,
    Formula,
    PriorTexts,
    RepairName,
    condition_from,
    numbers,
    optional,
)
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import DiagnosticWarning, InputError
from bayescensor.forecasts.forecast import forecast as forecast_failures
from bayescensor.machine.console import shell_line
from bayescensor.machine.output import check_outputs
from bayescensor.quoting import printable


@reads_data(saved_fits=True)
def forecast(
    data: Lifetimes | Path,
    periods: Annotated[
        str, typer.Option(metavar="N|ENDS", help="How many; or their ends from today: 100,200,300.")
    ] = "12",
    every: Annotated[float | None, optional("TIME", "The length of each of so many periods. By default 1.")] = None,
    warranty: Annotated[float | None, optional("AGE", "The age at which cover ends.")] = None,
    shipments: Annotated[
        str | None, optional("UNITS", "New units at the start of each period: 500,600; or 500 for all.")
    ] = None,
    use: Annotated[list[str] | None, optional("NAME=VALUE", "With a formula, the condition of the new units.")] = None,
    cost: Annotated[float | None, optional(None, "Of each failure.")] = None,
    level: Annotated[float, typer.Option(help="Of the intervals.")] = 0.95,
    family: FamilyOrAverage = None,
    method: OneMethod = None,
    prior: PriorTexts = None,
    fix: FixedTexts = None,
    formula: Formula = None,
    repair: RepairName = None,
    backtest: Annotated[bool, typer.Option(help="Fit without the last periods, and forecast those.")] = True,
    seed: FixedSeed = 1,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="An HTML page to write.")] = None,
    as_json: AsJson = False,
) -> None:
    """Forecast the failures among the units that are still running, as in a warranty's returns chart.

    \b
    Examples:
      bayescensor forecast returns.csv --periods 12 --warranty 24 --cost 180 -o forecast.html
      bayescensor forecast fleet.csv --family weibull --periods 3 --every 100
    """
    check_outputs(output)
    ends, at, shipped = (
        numbers(periods, "--periods"),
        condition_from(use, "--use") or None,
        numbers(shipments, "--shipments"),
    )
    if len(ends) == 1:
        count = limits.whole_number("--periods", int(ends[0]) if ends[0].is_integer() else ends[0], 1, limits.PERIODS)
        ends = [(1.0 if every is None else every) * (index + 1) for index in range(count)]
    elif every is not None:
        raise InputError("--every goes with a number of periods, and --periods gives their ends. Leave out one.")
    fit = ModelOptions(family, prior, fix, formula, repair).result(data, method, at, seed)
    with warnings.catch_warnings(action="ignore", category=DiagnosticWarning):  # the result shows them
        new = shipped[0] if len(shipped) == 1 else shipped or None
        result = forecast_failures(fit, ends, warranty, new, cost, seed, level=level, at=at, backtest=backtest)
    print(result.to_json() if as_json else result)
    if output is not None:
        result.report(output, shell_line(["bayescensor", *sys.argv[1:]]))
        print(f"Wrote {printable(str(output))}", file=sys.stderr)
