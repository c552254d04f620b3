"""The `rank` command."""

import warnings
from typing import Annotated

import typer

from bayescensor.cli.inputs import reads_data
from bayescensor.cli.options import AsJson, Formula, RepairName, Seed, formulas, print_json
from bayescensor.comparison.rank import rank as rank_families
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import DiagnosticWarning
from bayescensor.families.catalogue import split_families
from bayescensor.reports.documents import ranking_document

Families = Annotated[
    list[str] | None,
    typer.Option("--family", metavar="NAME,...", help="May be repeated. By default, every family that suits the data."),
]


@reads_data
def rank(
    data: Lifetimes,
    family: Families = None,
    by: Annotated[str, typer.Option(metavar="aic|aicc|bic|loo", help="The criterion.")] = "aic",
    bootstrap: Annotated[int, typer.Option(help="Resamples for goodness-of-fit p-values, such as 999.")] = 0,
    formula: Formula = None,
    repair: RepairName = None,
    seed: Seed = None,
    as_json: AsJson = False,
) -> None:
    """Fit every suitable family, and put them in order.

    \b
    Examples:
      bayescensor rank carbon_fibre_10mm
      bayescensor rank myeloma --family weibull,gamma,lognormal --bootstrap 999 --seed 1
      bayescensor rank insulating_fluid --family weibull,exponential --by loo
    """
    names = [name for text in family for name in split_families(text)] if family else None
    with warnings.catch_warnings(action="ignore", category=DiagnosticWarning):  # the result shows them
        ranking = rank_families(
            data, names, by, bootstrap=bootstrap, formula=formulas(formula), repair=repair, seed=seed
        )
    if as_json:
        print_json(ranking_document(ranking))
    elif ranking.leaders:
        print(ranking)
    _ = ranking.best  # raises if no family has an estimate, which sets the exit status
