"""From --family, --prior, --fix, --formula and --repair to one family's problem, or to an average of several."""

from dataclasses import astuple, dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from bayescensor.arguments import checked_seed
from bayescensor.cli.options import assignments, formulas, optional, priors
from bayescensor.comparison.average import USUAL_FAMILIES, Average, fit_average
from bayescensor.comparison.grouping import FAMILIES_WITH_OWN_SHAPES, Grouping, formula_by
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import InputError
from bayescensor.estimators.methods import all_at_a_peak, method_named, posterior_method
from bayescensor.estimators.problem import Problem, build_problem
from bayescensor.fits.fit import run_method
from bayescensor.fits.result import Result
from bayescensor.model.regression.conditions import Condition
from bayescensor.model.regression.notation import SHAPES, statement
from bayescensor.model.specification import Model
from bayescensor.storage.loading import load

AUTO = "auto"
FAMILY_HELP = (
    f'See `bayescensor families`; spline; a wrapper, as in "cure(weibull)"; or {AUTO}, for an average of several.'
)
FamilyOrAverage = Annotated[str | None, typer.Option(help=FAMILY_HELP, show_default=AUTO)]
OneMethod = Annotated[str | None, optional("NAME", "For one family. By default its posterior; or mle.")]
FixedSeed = Annotated[int, typer.Option(help="The same seed gives the same numbers.")]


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

    def by(self, data: Lifetimes, grouping: Grouping) -> tuple["ModelOptions", Grouping]:
        """With formulas that let these groups differ."""
        family = USUAL_FAMILIES[0] if self.averaged else str(self.family)
        fixed: Any = assignments(self.fix, "--fix")
        formula, on_shapes = formula_by(data, grouping.column, family, fixed, formulas(self.formula), self.repair)
        return replace(self, formula=formula), replace(grouping, on_shapes=on_shapes)

    def model(self, data: Lifetimes, at: Condition | None, seed: int, classical: bool) -> Problem | Average:
        """`at` is the condition of any prior on a life."""
        fixed: Any = assignments(self.fix, "--fix")
        if self.averaged and fixed:
            raise InputError("--fix names one family's parameter. Give --family as well.")
        family, formula = USUAL_FAMILIES[0] if self.averaged else str(self.family), formulas(self.formula)
        given = priors(self.prior, Model.of(family, data, fixed, formula, (), self.repair), at) if self.prior else {}
        if self.averaged:
            own_shapes = formula is not None and SHAPES in statement(formula).right_sides
            return fit_average(
                data, FAMILIES_WITH_OWN_SHAPES if own_shapes else None, given, formula, seed, self.repair
            )
        return build_problem(data, family, given, fixed, formula, repair=self.repair, classical=classical)

    def result(self, data: Lifetimes | Path, method: str | None, at: Condition | None, seed: int) -> Result:
        """A saved one; an average; or one family's, by default its posterior."""
        if isinstance(data, Path):
            if self.any_given or method:
                raise InputError(f"{data} is a saved fit, which settles the model. Drop those options.")
            return load(data)
        if method and self.averaged:
            raise InputError("--method is for one family. Give --family as well.")
        model = self.model(data, at, checked_seed(seed), classical=bool(method) and all_at_a_peak(str(method)))
        if isinstance(model, Average):
            return model
        return run_method(model, method_named(method) if method else posterior_method(model.likelihood), seed)
