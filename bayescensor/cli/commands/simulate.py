"""The `simulate` command."""

import sys
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from bayescensor.arguments import checked_seed
from bayescensor.cli.inputs import reads_data
from bayescensor.cli.options import Formula, assignments, formulas, profile_text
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
    Repaired,
    StepsText,
    StopAfter,
    StopAt,
    Truth,
    Units,
    Withdraw,
    with_conditions,
)
from bayescensor.data.kinds import all_failures_exact, failed_rows
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import InputError
from bayescensor.machine.output import check_outputs, write_text
from bayescensor.reports.text.study_files import csv_text


def as_csv(data: Lifetimes) -> str:
    """Simulated data in the plainest layout that holds them, with every digit of each time."""
    import pandas as pd

    details, failed = data.scheme.details, failed_rows(data)
    rows: Any = failed
    if data.histories:
        system = data.histories.of_rows + 1
        table, rows = {"system": system, "time": data.lower, "event": 1 * failed}, slice(None)
    elif data.scheme.kind == "inspections":
        table = {"time": details["times"], "failures": details["failures"], "removed": details["removed"]}
    elif data.scheme.kind == "complete":
        table = {"time": data.lower}
    elif data.scheme.kind in ("progressive", "adaptive_progressive", "progressive_first_failure", "binomial_removals"):
        table = {"time": data.lower[failed], "removed": np.add.reduceat(data.counts, np.flatnonzero(failed)) - 1}
    elif not all_failures_exact(data):
        table, rows = {"lower": data.lower, "upper": data.upper, "count": data.counts}, slice(None)
    else:
        table, rows = {"time": data.lower, "event": 1 * failed, "count": data.counts}, slice(None)
    frame = pd.DataFrame(table)
    if data.mode is not None and data.scheme.kind == "inspections":  # a row for each mode, and one for the rest
        known = pd.DataFrame({"time": data.upper, "failures": data.counts, "removed": 0, "mode": data.mode})[
            data.mode != ""
        ]
        frame["failures"] -= known.groupby("time")["failures"].sum().reindex(frame["time"], fill_value=0).to_numpy()
        frame = pd.concat([known, frame.assign(mode="")]).sort_values("time", kind="stable")
    elif data.mode is not None:
        frame["mode"] = data.mode[rows]
    return csv_text(frame.assign(**data.covariates))


@reads_data
def simulate(
    data: Lifetimes | None = None,
    family: Annotated[str | None, typer.Option(metavar="NAME", help="The family to draw lifetimes from.")] = None,
    truth: Truth = None,
    plan: Removals = None,
    units: Units = None,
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
    repair: Repaired = None,
    formula: Formula = None,
    seed: Annotated[int | None, typer.Option(help="The same seed gives the same data.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="A file, instead of standard output.")] = None,
) -> None:
    """Simulate a censored life test, or censor the complete sample in DATA, and write a CSV file that fit reads.

    Examples:

    bayescensor simulate --family weibull --truth shape=2 --truth scale=100 --plan "0*9,10" --seed 1 -o test.csv

    bayescensor simulate --family exponential --truth rate=2 --units 100 --inspect 0.1,0.3,0.5 --proportions 0.25,0,1

    bayescensor simulate --family exponential --truth rate=1,x=-1 --formula x --arm x=0@30 --arm x=1@10 --stop-at 2

    bayescensor simulate carbon_fibre_20mm --plan "29,0*39"
    """
    if (data is None) == (family is None) or (data is not None and truth):
        raise InputError("Give either --family with --truth, to simulate, or a complete sample as DATA, to censor.")
    check_outputs(output)
    chosen = with_conditions(
        arm,
        profile_text(steps, ramp),
        plan=plan,
        units=data.units if data is not None and units is None else units,
        stop_after=stop_after,
        stop_at=stop_at,
        later=later,
        at_least=at_least,
        adapt_at=adapt_at,
        group_size=group_size,
        removal_probability=removal_probability,
        inspect=inspect,
        proportions=proportions,
        withdraw=withdraw,
        exact=exact,
        repair=repair,
    )
    seed = checked_seed(seed)
    values: Any = assignments(truth, "--truth")
    result = (
        chosen.simulate(str(family), values, seed, formula=formulas(formula))
        if data is None
        else chosen.censor(data, seed)
    )
    if output is None:
        sys.stdout.write(as_csv(result))
    else:
        write_text(output, as_csv(result))
    print(f"{'Simulated' if data is None else 'Censored'} with seed {seed}: {result.describe()}", file=sys.stderr)
