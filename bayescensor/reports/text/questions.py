"""Predictions, and the checks that have a result of their own."""

import math
from typing import Any

from bayescensor.model.quantities.strength import System
from bayescensor.model.regression.conditions import value_text
from bayescensor.questions.contrast import Contrast, rows_of
from bayescensor.questions.e_bayes import EBayes
from bayescensor.questions.prediction import CountPrediction, Prediction
from bayescensor.questions.stress_strength import StressStrength
from bayescensor.quoting import number
from bayescensor.reports.text.tables import Summary, Table
from bayescensor.summaries.posterior.loo import Loo
from bayescensor.verdicts.common_shape import ShapeCheck


def _one_row(**values: float) -> Table:
    return Table(
        [name.replace("_", " ") for name in values],
        [[f"{x:,}" if isinstance(x, int) else number(x) for x in values.values()]],
        left=(),
    )


def prediction_summary(prediction: Prediction) -> Summary:
    units = f"units working at {prediction.age:g}" if prediction.age else "new units"
    lower, upper = prediction.interval()
    title = f"Failure {prediction.order:,} of {prediction.units:,} {units}, with a 95% prediction interval"
    return title, [_one_row(median=prediction.median, lower=lower, upper=upper)]


def count_summary(count: CountPrediction) -> Summary:
    lower, upper = count.interval()
    title = f"Failures among {count.units:,} survivors in the next {count.period:g}, with a 95% prediction interval"
    return title, [_one_row(mean=count.mean, median=count.median, lower=lower, upper=upper)]


def stress_strength_summary(result: StressStrength) -> Summary:
    groups = (
        []
        if result.longer_lived is None
        else [f"The first group is the longer-lived with probability {result.longer_lived:.3f}."]
    )
    row = _one_row(estimate=result.estimate, lower=result.lower, upper=result.upper)
    interval = f"{100 * result.level:g}% {'credible' if result.bayesian else 'confidence'} interval"
    return f"{System(result.needed, result.components)}, with a {interval}", [row, *groups]


def contrast_rows(result: Contrast) -> Table:
    def cells(row: dict[str, Any]) -> list[str]:
        chance = row["probability"]
        chance_text = "" if math.isnan(chance) else f"{chance:.3f}"
        own = [str(row["quantity"]), value_text(row["group"])]
        for name in ("difference", "ratio"):
            own += [number(row[name]), f"{number(row[f'{name}_lower'])} to {number(row[f'{name}_upper'])}"]
        return [*own, {"0.000": "< 0.001", "1.000": "> 0.999"}.get(chance_text, chance_text)]

    interval = f"{100 * result.level:g}% interval"
    header = ["", result.by, "difference", interval, "ratio", interval, "P(difference > 0)"]
    return Table(header, list(map(cells, rows_of(result))), left=(0, 1)).without_empty_columns()


def contrast_title(result: Contrast) -> str:
    estimates = result.table.columns.name
    return f"Against {result.by} = {value_text(result.reference)}" + (f" ({estimates})" if estimates else "")


def contrast_summary(result: Contrast) -> Summary:
    return contrast_title(result), [contrast_rows(result), result.verdict, *result.diagnostics]


def loo_summary(loo: Loo) -> Summary:
    return f"Leave one {loo.leaves_out} out", [
        _one_row(elpd=loo.elpd, se=loo.se, effective_parameters=loo.p_loo),
        *loo.diagnostics,
    ]


def shape_check_summary(check: ShapeCheck) -> Summary:
    rows = [(group, *map(number, values.values())) for group, values in check.shapes.items()]
    return "Each group's own fit, at the average condition", [
        Table(("group", *next(iter(check.shapes.values()))), rows),
        *check.diagnostics,
    ]


def e_bayes_summary(result: EBayes) -> Summary:
    rows = [(quantity, loss, *map(number, values)) for quantity, loss, *values in result.table.itertuples(index=False)]
    priors = "; ".join(f"{name} ~ {prior}" for name, prior in result.priors.items())
    title = f"E-Bayes estimates for {result.family} by {result.method}, with {100 * result.level:g}% intervals"
    return title, [Table(list(result.table), rows, left=(0, 1)), f"Priors: {priors}.", *result.diagnostics]
