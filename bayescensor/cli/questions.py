"""The options that say what to estimate, with which intervals, and how to sample."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from bayescensor.cli.options import condition_from, numbers
from bayescensor.comparison.grouping import Grouping
from bayescensor.comparison.groups import at_each_level
from bayescensor.errors import InputError
from bayescensor.estimators.methods import BAYESIAN_KINDS, CLASSICAL_KINDS
from bayescensor.model.losses import Loss, as_loss
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.life import (
    Hazard,
    MeanLife,
    Quantile,
    ResidualLife,
    RestrictedMean,
    ShannonEntropy,
    Survival,
)
from bayescensor.model.quantities.systems import ExpectedFailures
from bayescensor.model.regression.conditions import Condition
from bayescensor.model.specification import Model
from bayescensor.summaries.intervals import IntervalRequest


@dataclass(frozen=True)
class Questions:
    quantities: list[Quantity]
    losses: list[Loss]
    request: IntervalRequest
    options: dict[str, Any]
    """For the methods."""
    condition: Condition | None
    grouping: Grouping | None

    def of(self, model: Model) -> dict[str, Any]:
        """The settings of a comparison. A question with no condition is answered for each level."""
        by = self.grouping.column if self.grouping else None
        quantities = at_each_level(model, self.quantities, by)
        return {"quantities": quantities, "losses": self.losses, "request": self.request, "grouping": self.grouping}


def _ask(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Questions")


def _tune(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Methods", show_default=False)


def _questions(
    at: Annotated[list[str] | None, _ask("Survival and hazard at these times.", "TIMES")] = None,
    age: Annotated[float | None, _ask("Also answer for a unit that is still working at this age.")] = None,
    quantile: Annotated[list[str] | None, _ask("Lives by fraction failed: 0.1 is the B10 life.", "FRACTIONS")] = None,
    mean_life: Annotated[bool, typer.Option("--mean-life", help="The mean life.", rich_help_panel="Questions")] = False,
    residual_life: Annotated[list[str] | None, _ask("The mean residual life at these ages.", "AGES")] = None,
    restricted_mean: Annotated[list[str] | None, _ask("The mean life up to these times.", "TIMES")] = None,
    failures_by: Annotated[
        list[str] | None, _ask("A repaired system's expected failures by these ages.", "AGES")
    ] = None,
    entropy: Annotated[bool, typer.Option("--entropy", help="Shannon's entropy.", rich_help_panel="Questions")] = False,
    use: Annotated[list[str] | None, _ask("The use condition, for a fit with a formula.", "NAME=VALUE")] = None,
    groups: Annotated[
        str | None,
        typer.Option(
            "--by", metavar="COLUMN", help="Compare these groups: which is better?", rich_help_panel="Questions"
        ),
    ] = None,
    reference: Annotated[str | None, _ask("With --by, the group that the others are set against.", "LEVEL")] = None,
    over: Annotated[
        bool,
        typer.Option(
            "--whole-population",
            help="Average out all that --use does not name, batches too.",
            rich_help_panel="Questions",
        ),
    ] = False,
    alone: Annotated[str | None, _ask("Answer as if only this failure mode acted.", "MODE")] = None,
    without: Annotated[list[str] | None, _ask("Answer with this failure mode designed out.", "MODE")] = None,
    loss: Annotated[list[str] | None, _ask("Also under absolute, precautionary, linex:C or entropy:C.", "LOSS")] = None,
    level: Annotated[float, _ask("Of the intervals.")] = 0.95,
    kind: Annotated[str | None, _ask(f"Of interval: {', '.join(CLASSICAL_KINDS + BAYESIAN_KINDS)}.")] = None,
    side: Annotated[str, _ask("both, or lower or upper for a one-sided bound.")] = "both",
    draws: Annotated[int | None, _tune("MCMC draws for each chain: by default 1000.")] = None,
    tune: Annotated[int | None, _tune("MCMC tuning steps for each chain: by default 200.")] = None,
    chains: Annotated[int | None, _tune("By default 4.")] = None,
    target_accept: Annotated[float | None, _tune("By default 0.9, then 0.99 if the run diverges.")] = None,
    sampler: Annotated[str | None, _tune("NUTS by nutpie (the default) or by pymc; or metropolis.")] = None,
    weighted: Annotated[
        bool, typer.Option("--weighted", help="Weight least squares.", rich_help_panel="Methods")
    ] = False,
) -> Questions:
    condition = condition_from(use, "--use") or None
    times = numbers(at, "--at")
    if age is not None and not (times or quantile or mean_life):
        raise InputError("--age needs a question. Give --at, --quantile or --mean-life as well.")
    setting: dict[str, Any] = {"at": condition, "mode": alone, "without": without, "over": "data" if over else None}
    if reference is not None and groups is None:
        raise InputError("--reference names one of the groups of --by. Give that as well.")
    ages = [0.0, age] if age else [0.0]
    quantities: list[Quantity] = [Survival(t, since, **setting) for since in ages for t in times]
    quantities += [Hazard(t, **setting) for t in times if t]
    quantities += [Quantile(p, age=since, **setting) for since in ages for p in numbers(quantile, "--quantile")]
    quantities += [MeanLife(age=since, **setting) for since in ages if mean_life]
    quantities += [ResidualLife(since, **setting) for since in numbers(residual_life, "--residual-life")]
    quantities += [RestrictedMean(t, **setting) for t in numbers(restricted_mean, "--restricted-mean")]
    quantities += [ExpectedFailures(t, **setting) for t in numbers(failures_by, "--failures-by")]
    quantities += [ShannonEntropy(**setting)] * entropy
    if (condition or alone or without or over) and not quantities:
        quantities = [Quantile(0.1, **setting), Quantile(0.5, **setting), MeanLife(**setting)]
    options = {"draws": draws, "tune": tune, "chains": chains, "target_accept": target_accept, "sampler": sampler}
    options = {name: value for name, value in (options | {"weighted": weighted or None}).items() if value is not None}
    losses, grouping = [as_loss(text) for text in loss or ()], None if groups is None else Grouping(groups, reference)
    return Questions(quantities, losses, IntervalRequest(level, kind, side), options, condition, grouping)


def with_questions(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `questions` parameter by the options above."""
    shared = inspect.signature(_questions).parameters
    own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "questions"]

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        asked = _questions(**{name: arguments.pop(name) for name in shared})
        command(questions=asked, **arguments)

    wrapper.__signature__ = inspect.Signature([*own, *shared.values()])  # type: ignore[attr-defined]
    return wrapper
