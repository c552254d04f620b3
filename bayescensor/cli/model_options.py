"""From --family, --prior, --fix and --formula to one family's problem, or to an average of several."""

from typing import Any

from bayescensor.cli.options import assignments, priors
from bayescensor.comparison.average import USUAL_FAMILIES, Average, fit_average
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import InputError
from bayescensor.estimators.problem import Problem, build_problem
from bayescensor.model.regression.conditions import Condition
from bayescensor.model.regression.notation import Formulas
from bayescensor.model.specification import Model

AUTO = "auto"


FAMILY_HELP = f'See `bayescensor families`; a wrapper, as in "cure(weibull)"; or {AUTO}, for an average of several.'


def chosen_model(
    data: Lifetimes,
    family: str,
    prior: list[str] | None,
    fix: list[str] | None,
    formula: Formulas | None,
    at: Condition | None,
    seed: int,
) -> Problem | Average:
    fixed: Any = assignments(fix, "--fix")
    if (averaged := family.strip().lower() == AUTO) and fixed:
        raise InputError("--fix names one family's parameter. Give --family as well.")
    given = (
        priors(prior, Model.of(USUAL_FAMILIES[0] if averaged else family, data, fixed, formula), at) if prior else {}
    )
    return (
        fit_average(data, None, given, formula, seed)
        if averaged
        else build_problem(data, family, given, fixed, formula)
    )
