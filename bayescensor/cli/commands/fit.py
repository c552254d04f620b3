"""The `fit` and `report` commands."""

import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from bayescensor.arguments import checked_seed
from bayescensor.cli.inputs import reads_data
from bayescensor.cli.model_options import FAMILY_HELP, FamilyOrAverage, ModelOptions
from bayescensor.cli.options import (
    AsJson,
    FixedTexts,
    Formula,
    PriorTexts,
    RepairName,
    Seed,
)
from bayescensor.cli.questions import Questions, with_questions
from bayescensor.comparison.compare import (
    USUAL_METHODS,
    Comparison,
    comparison_for,
    on_methods,
    side_by_side,
)
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.diagnostics import serious
from bayescensor.errors import InputError
from bayescensor.estimators.methods import METHODS, all_at_a_peak
from bayescensor.estimators.problem import Problem
from bayescensor.families.catalogue import family_title
from bayescensor.fits.fit import fits_in
from bayescensor.machine.console import shell_line
from bayescensor.machine.output import check_outputs, write_each
from bayescensor.reports.text.fits import comparison_opening, comparison_parts
from bayescensor.reports.text.tables import paragraph, parts_as_text
from bayescensor.storage.loading import load
from bayescensor.summaries.questions import answer_of

Methods = Annotated[str | None, typer.Option(help=f"With commas between them: {', '.join(METHODS)}.")]
Save = Annotated[Path | None, typer.Option(help="Save the fit (MCMC's, if it ran) as NetCDF.", show_default=False)]


@reads_data
@with_questions
def fit(
    data: Lifetimes,
    questions: Questions,
    family: Annotated[str, typer.Option(help=FAMILY_HELP)] = "weibull",
    method: Methods = "mcmc",
    prior: PriorTexts = None,
    fix: FixedTexts = None,
    formula: Formula = None,
    repair: RepairName = None,
    seed: Seed = None,
    save: Save = None,
    as_json: AsJson = False,
) -> None:
    """Print the B10 and median lives and whether to trust them, then one or more methods side by side.

    \b
    Examples:
      bayescensor fit insulating_fluid --family chen --method mle,lindley,mcmc
      bayescensor fit pumps.csv --prior shape=1.5..3 --at 500 --side lower
      bayescensor fit pumps.csv --family auto --prior B10=1000..20000
      bayescensor fit designs.csv --by design --at 500
      bayescensor fit volts.csv --formula "log(voltage)" --use voltage=20
      bayescensor fit steps.csv --steps "celsius=60@0,90@500" --formula "arrhenius(celsius)" --use celsius=40
      bayescensor fit engines.csv --id engine --repairs ages --repair kijima1 --failures-by 1000
    """
    check_outputs(save)
    comparison = _compare(
        data, ModelOptions(family, prior, fix, formula, repair), method, checked_seed(seed), questions
    )
    if as_json:
        print(comparison.to_json())
    else:
        print(parts_as_text(*comparison_parts(comparison)))
    _finish(comparison, save)


@reads_data(saved_fits=True)
@with_questions
def report(
    data: Lifetimes | Path,
    questions: Questions,
    output: Annotated[Path, typer.Option("--output", "-o", help="The HTML file to write.")] = Path("report.html"),
    family: FamilyOrAverage = None,
    method: Methods = None,
    prior: PriorTexts = None,
    fix: FixedTexts = None,
    formula: Formula = None,
    repair: RepairName = None,
    seed: Seed = None,
    save: Save = None,
) -> None:
    """Write one self-contained HTML report: the answers and the verdict, then MLE, EM, Lindley, quadrature and MCMC.

    \b
    Examples:
      bayescensor report insulating_fluid --family weibull -o report.html
      bayescensor report pumps.xlsx --at 500,1000 --save fit.nc
      bayescensor report fit.nc --quantile 0.01
    """
    command = ["bayescensor", *sys.argv[1:]]
    check_outputs(output, save)
    model = ModelOptions(family, prior, fix, formula, repair)
    if isinstance(data, Path):
        if model.any_given or method or seed is not None or questions.options:
            raise InputError(f"{data} is a saved fit, which settles the model and the draws. Drop those options.")
        saved = load(data)
        comparison = comparison_for(saved, **questions.of(answer_of(saved).model))
    else:
        chosen = checked_seed(seed)
        command += ["--seed", str(chosen)] if seed is None else []
        comparison = _compare(data, model, method, chosen, questions)
    if comparison.fits:
        title, parts = comparison_opening(comparison)
        print(parts_as_text(title, [*parts, *filter(None, [" ".join(on_methods(comparison))])]))

    def write_report() -> None:
        comparison.report(output, shell_line(command))
        print("\n" + paragraph(f"Wrote {output}"))

    _finish(comparison, save, write_report)


def _compare(data: Lifetimes, options: ModelOptions, method: str | None, seed: int, questions: Questions) -> Comparison:
    methods = USUAL_METHODS if method is None else method.split(",")
    if questions.grouping:
        options, grouping = options.by(data, questions.grouping)
        questions = replace(questions, grouping=grouping)

    fitted = options.model(data, questions.condition, seed, all_at_a_peak(methods))
    if isinstance(fitted, Problem):
        return side_by_side(fitted, methods, seed, options=questions.options, **questions.of(fitted.likelihood.model))
    return comparison_for(fitted, methods, options=questions.options, **questions.of(answer_of(fitted).model))


def _finish(comparison: Comparison, save: Path | None, *writers: Callable[[], None]) -> None:
    """Send the warnings and every refusal to standard error. Then write the files, or with no estimate exit with 1."""
    refused = {refusal.code for refusal in comparison.refusals.values()}
    for diagnostic in comparison.diagnostics:
        if serious([diagnostic]) or diagnostic.code in refused:
            print(paragraph(diagnostic), file=sys.stderr)
    if (best := comparison.best) is None:
        raise typer.Exit(1)

    def write_fit() -> None:
        if save is not None:
            quoted = fits_in(comparison)[0]
            (comparison.fits.get("mcmc", best) if quoted.family == comparison.family else quoted).save(save)
            if len(fits_in(comparison)) > 1:
                note = f"{save} holds the {family_title(comparison.family)} fit alone, not the average."
                print(paragraph(note), file=sys.stderr)

    write_each(write_fit, *writers)
