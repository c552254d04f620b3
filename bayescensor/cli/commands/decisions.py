"""The `replace` and `spares` commands."""

import json
import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

from bayescensor.arguments import positive_number
from bayescensor.cli.inputs import reads_data
from bayescensor.cli.model_options import FamilyOrAverage, FixedSeed, ModelOptions, OneMethod
from bayescensor.cli.options import AsJson, FixedTexts, Formula, PriorTexts, RepairName, condition_from, optional
from bayescensor.comparison.groups import at_each_level
from bayescensor.data.lifetimes import Lifetimes, is_repaired
from bayescensor.errors import DiagnosticWarning, InputError
from bayescensor.forecasts.spares import spares as spares_needed
from bayescensor.machine.console import shell_line
from bayescensor.machine.output import check_outputs
from bayescensor.model.quantities.feature import LifeFeature
from bayescensor.questions.replacement import checked_costs, replacement
from bayescensor.quoting import printable
from bayescensor.summaries.questions import answer_of

Use = Annotated[list[str] | None, optional("NAME=VALUE", "With a formula, the use condition.")]


@reads_data(saved_fits=True)
def replace(
    data: Lifetimes | Path,
    planned_cost: Annotated[float, typer.Option(help="Of one planned replacement, or overhaul.")],
    failure_cost: Annotated[float, typer.Option(help="The whole cost of one failure.")],
    use: Use = None,
    without: Annotated[list[str] | None, optional("MODE", "A failure mode that is designed out.")] = None,
    level: Annotated[float, typer.Option(help="Of the intervals.")] = 0.95,
    family: FamilyOrAverage = None,
    method: OneMethod = None,
    prior: PriorTexts = None,
    fix: FixedTexts = None,
    formula: Formula = None,
    repair: RepairName = None,
    seed: FixedSeed = 1,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="An HTML page to write, with the plot.")] = None,
    as_json: AsJson = False,
) -> None:
    """Find the best age to replace a unit, or to overhaul a repaired system, and what that saves.

    \b
    Examples:
      bayescensor replace pumps.csv --planned-cost 400 --failure-cost 2500 -o costs.html
      bayescensor replace engines.csv --id engine --repairs ages --planned-cost 9000 --failure-cost 1200
    """
    check_outputs(output)
    checked_costs(planned_cost, failure_cost, repaired=isinstance(data, Path) or is_repaired(data))
    at = condition_from(use, "--use") or None
    fit = ModelOptions(family, prior, fix, formula, repair).result(data, method, at, seed)
    conditions = [x.at for x in at_each_level(answer_of(fit).model, [LifeFeature(at=at)])]
    if output is not None and len(conditions) > 1:
        raise InputError("A page is for one condition, and the data have several. Choose one with --use.")
    with warnings.catch_warnings(action="ignore", category=DiagnosticWarning):  # the results show them
        results = [replacement(fit, planned_cost, failure_cost, level, at=x, without=without or ()) for x in conditions]

    if not as_json:
        print("\n\n".join(map(str, results)))
    elif len(results) == 1:
        print(results[0].to_json())
    else:
        print(json.dumps({"conditions": [json.loads(result.to_json()) for result in results]}, indent=2))
    if output is not None:
        results[0].report(output, shell_line(["bayescensor", *sys.argv[1:]]))
        print(f"Wrote {printable(str(output))}", file=sys.stderr)


@reads_data(saved_fits=True)
def spares(
    data: Lifetimes | Path,
    period: Annotated[float, typer.Option(help="How long the stock must last, in the data's unit of time.")],
    confidence: Annotated[float, typer.Option(help="The probability that it is enough.")] = 0.95,
    units: Annotated[int | None, optional("N", "For so many new units, and not those that are running.")] = None,
    use: Use = None,
    family: FamilyOrAverage = None,
    method: OneMethod = None,
    prior: PriorTexts = None,
    fix: FixedTexts = None,
    formula: Formula = None,
    repair: RepairName = None,
    seed: FixedSeed = 1,
    as_json: AsJson = False,
) -> None:
    """Find how many spares to stock for the units that are still running, if each that fails is replaced.

    \b
    Example:
      bayescensor spares pumps.csv --period 2000 --confidence 0.95
    """
    positive_number("The period", period)
    at = condition_from(use, "--use") or None
    fit = ModelOptions(family, prior, fix, formula, repair).result(data, method, at, seed)
    with warnings.catch_warnings(action="ignore", category=DiagnosticWarning):
        result = spares_needed(fit, period, confidence, seed, units=units, at=at)
    print(result.to_json() if as_json else result)
