"""From --family, --prior, --fix, --formula and --repair to one family's problem, or to an average of several."""

from dataclasses import astuple, dataclass
from typing import Any

from bayescensor.cli.options import assignments, formulas, priors
from bayescensor.comparison.average import USUAL_FAMILIES, Average, fit_average
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import InputError
from bayescensor.estimators.problem import Problem, build_problem
from bayescensor.model.regression.conditions import Condition
from bayescensor.model.specification import Model

AUTO = "auto"
FAMILY_HELP = (
    f'See `bayescensor families`; spline; a wrapper, as in "cure(weibull)"; or {AUTO}, for an average of several.'
)


@dataclass(frozen=True)
class ModelOptions:
    """As they were typed. With no family, the model is an average."""

    family: str | None
    prior: list[str] | None
    fix: list[str] | None
    formula: list[str] | None
    repair: str | None

    @property
    def any_given(self) -> bool:
        return any(astuple(self))

    @property
    def averaged(self) -> bool:
        return (self.family or AUTO).strip().lower() == AUTO

    def model(self, data: Lifetimes, at: Condition | None, seed: int, classical: bool) -> Problem | Average:
        """`at` is the condition of any prior on a life."""
        fixed: Any = assignments(self.fix, "--fix")
        if self.averaged and fixed:
            raise InputError("--fix names one family's parameter. Give --family as well.")
        family, formula = USUAL_FAMILIES[0] if self.averaged else str(self.family), formulas(self.formula)
        given = priors(self.prior, Model.of(family, data, fixed, formula, (), self.repair), at) if self.prior else {}
        if self.averaged:
            return fit_average(data, None, given, formula, seed, self.repair)
        return build_problem(data, family, given, fixed, formula, repair=self.repair, classical=classical)
