"""The `plan` command."""

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from bayescensor.cli.options import (
    Formula,
    assignments,
    condition_from,
    formulas,
    numbers,
    optional,
    print_json,
    priors,
    profile_text,
)
from bayescensor.cli.plan_options import (
    AdaptAt,
    ArmTexts,
    AtLeast,
    Exact,
    GroupSize,
    Inspect,
    Later,
    Proportions,
    RampText,
    RemovalProbability,
    Removals,
    StepsText,
    StopAfter,
    StopAt,
    Truth,
    Units,
    Withdraw,
    flags,
    plan_option,
    with_conditions,
)
from bayescensor.errors import DiagnosticWarning, InputError
from bayescensor.families.catalogue import resolve
from bayescensor.machine.output import check_outputs, write_bytes
from bayescensor.machine.quiet import quiet
from bayescensor.model.quantities.life import Quantile
from bayescensor.model.quantities.parameters import QuantityLike
from bayescensor.model.regression.conditions import Condition
from bayescensor.model.specification import Model
from bayescensor.plans.choosing.criteria import Assessment, Criterion, assess_plan
from bayescensor.plans.choosing.inspection_times import optimal_inspections
from bayescensor.plans.choosing.optimal_plan import OptimalPlan
from bayescensor.plans.choosing.removals import optimal_plan
from bayescensor.plans.choosing.sample_size import units_needed
from bayescensor.reports.plan_document import plan_document
from bayescensor.reports.plots.precision import plot_precision
from bayescensor.storage.loading import load

_PICTURES = (".png", ".svg", ".pdf")


def plan(
    family: Annotated[str, optional("NAME", "The family that lifetimes are expected to follow.")],
    truth: Truth = None,
    prior: Annotated[list[str] | None, optional("NAME=PRIOR", "Average over a prior, as in shape=1.5..3.")] = None,
    fit: Annotated[Path | None, optional("FILE", "Average over the posterior of a saved fit.")] = None,
    fixed: Annotated[
        list[str] | None, optional("NAME[=VALUE]", "A parameter that will not be estimated.", "--fix")
    ] = None,
    units: Units = None,
    failures: Annotated[int | None, plan_option("M", "Find the best removals for this many failures.")] = None,
    inspections: Annotated[int | None, plan_option("K", "Find the best times for this many inspections.")] = None,
    removals: Removals = None,
    stop_after: StopAfter = None,
    stop_at: StopAt = None,
    later: Later = False,
    at_least: AtLeast = None,
    adapt_at: AdaptAt = None,
    group_size: GroupSize = None,
    removal_probability: RemovalProbability = None,
    inspect: Inspect = None,
    proportions: Proportions = None,
    withdraw: Withdraw = None,
    exact: Exact = False,
    arm: ArmTexts = None,
    steps: StepsText = None,
    ramp: RampText = None,
    formula: Formula = None,
    use: Annotated[list[str] | None, optional("NAME=VALUE", "The condition of the --quantile, with a formula.")] = None,
    criterion: Annotated[str | None, optional("NAME", "determinant (the default), trace, or a parameter.")] = None,
    quantile: Annotated[float | None, optional("P", "Instead, the variance of this log quantile: 0.1 for B10.")] = None,
    max_duration: Annotated[
        float | None, optional("TIME", "Cap the expected duration, or the last inspection.")
    ] = None,
    factor: Annotated[float | None, optional("F", "Also find the units that give an interval of ×/÷ F.")] = None,
    level: Annotated[float, typer.Option(help="The level of that interval.")] = 0.95,
    plot: Annotated[Path | None, optional("FILE", "Plot precision against duration: .png, .svg or .pdf.")] = None,
    seed: Annotated[int, typer.Option(help="For the local search and the draws from a prior.")] = 0,
    json: Annotated[bool, optional(None, "Print JSON.", "--json")] = False,
) -> None:
    """Find the best removals or inspection times for a life test, assess a given plan, or find the units needed.

    Examples:

    bayescensor plan --family weibull --truth shape=2 --truth scale=100 --units 50 --failures 20 --max-duration 100

    bayescensor plan --family weibull --prior shape=1.5..3 --truth scale=100 --units 80 --inspections 4 --quantile 0.1

    bayescensor plan --family weibull --truth shape=2 --truth scale=100 --plan "0*9,10" --quantile 0.1 --factor 1.3
    """
    measure = _criterion(criterion, quantile, factor, condition_from(use, "--use") or None)
    if plot is not None and plot.suffix.lower() not in _PICTURES:
        raise InputError(f"Cannot tell the format of {plot}. End its name with one of {', '.join(_PICTURES)}.")
    stated: dict[str, Any] = {"plan": removals, "group_size": group_size, "inspect": inspect, "exact": exact or None}
    stated |= {"stop_after": stop_after, "stop_at": stop_at, "later": later or None, "at_least": at_least}
    stated |= {"adapt_at": adapt_at, "removal_probability": removal_probability}
    withdrawals = {"proportions": proportions, "withdraw": withdraw}
    searching = failures is not None or inspections is not None
    if searching:
        _refuse({"arm": arm or None, "steps": steps, "ramp": ramp, "formula": formula or None}, "a search")
    elif all(value is None for value in stated.values()):
        raise InputError("Give --failures or --inspections to find a plan, or --plan or --inspect to assess one.")
    given = None if searching else with_conditions(arm, profile_text(steps, ramp), units=units, **stated, **withdrawals)

    def model_for(values: Any) -> Model:
        return given.model(family, values, formulas(formula)) if given else Model(resolve(family, values=values))

    values, known = _planning_values(model_for, truth, prior, fit, fixed or [])
    check_outputs(plot)
    common: dict[str, Any] = {"fixed": known, "seed": seed}
    result: Assessment
    with warnings.catch_warnings(action="ignore", category=DiagnosticWarning):  # they are printed with the result
        if given is not None:
            _refuse({"max_duration": max_duration, "plot": plot}, "a plan that is given")
            result = assess_plan(
                given, Criterion.of(measure, given.scenarios(family, values, formula=formulas(formula), **common))
            )
        elif units is None:
            raise InputError("A search needs the number of units on test. Give --units.")
        elif failures is not None:
            _refuse({**stated, **withdrawals, "inspections": inspections}, "--failures")
            result = optimal_plan(family, values, units, failures, measure, max_duration=max_duration, **common)
        elif inspections is not None:
            _refuse(stated, "--inspections")
            shares, removed = (None if x is None else numbers([x], flags([name])) for name, x in withdrawals.items())
            limits: dict[str, Any] = {"proportions": shares, "removed": removed, "max_duration": max_duration}
            result = optimal_inspections(family, values, units, inspections, measure, **limits, **common)
        size = (
            None
            if factor is None
            else units_needed(
                family, values, result.plan, measure, factor, level=level, formula=formulas(formula), **common
            )
        )
    if json:
        print_json(plan_document(result, size))
    else:
        print(*([result] if size is None else [result, size]), sep="\n\n")
    if plot is not None and isinstance(result, OptimalPlan):
        _save_plot(result, plot)


def _refuse(options: dict[str, Any], beside: str) -> None:
    if names := [name for name, value in options.items() if value is not None]:
        raise InputError(f"{flags(names[:1])} does not go with {beside}. Leave out one or the other.")


def _planning_values(
    model_for: Callable[[Any], Model],
    truth: list[str] | None,
    prior: list[str] | None,
    fit: Path | None,
    fixed: list[str],
) -> tuple[Any, Any]:
    """The `truth` and `fixed` of the planning functions."""
    known = assignments([text for text in fixed if "=" in text], "--fix")
    names = [*known, *(text for text in fixed if "=" not in text)]
    if fit is not None:
        _refuse({"truth": truth or None, "prior": prior or None}, "--fit")
        if known and len(known) < len(names):
            raise InputError("With --fit, give a value to every --fix parameter or to none.")
        return load(fit), known or names
    values = assignments(truth, "--truth")
    laws = priors(prior, model_for({**values, **known, **assignments(prior, "--prior")})) or {}
    if twice := values.keys() & laws.keys() | known.keys() & (values.keys() | laws.keys()):
        raise InputError(f"{min(twice)} is given twice among --truth, --prior and --fix. Give it once.")
    return {**values, **laws, **known}, names


def _criterion(
    criterion: str | None, quantile: float | None, factor: float | None, at: Condition | None
) -> QuantityLike:
    if quantile is not None:
        _refuse({"criterion": criterion}, "--quantile")
        return Quantile(quantile, at=at)
    if at:
        raise InputError("--use is the condition of a life. Give --quantile as well.")
    if factor is not None and criterion in (None, "determinant", "trace"):
        raise InputError("--factor is the precision of one quantity. Give --quantile P, or a parameter as --criterion.")
    return criterion or "determinant"


def _save_plot(best: OptimalPlan, path: Path) -> None:
    with quiet():
        from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    plot_precision(best, figure.subplots())
    figure.savefig(buffer := io.BytesIO(), format=path.suffix[1:].lower(), dpi=150)
    write_bytes(path, buffer.getvalue())
