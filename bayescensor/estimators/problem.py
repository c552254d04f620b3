"""One estimation problem, with the work that several methods share."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bayescensor.data.lifetimes import Lifetimes, checked_data
from bayescensor.diagnostics import Diagnostic
from bayescensor.errors import InputError, NoEstimateError, UnsuitableMethodError
from bayescensor.estimators.defaults.priors import default_priors
from bayescensor.estimators.defaults.smoothing import smoothed_estimate
from bayescensor.estimators.maxima import starts
from bayescensor.estimators.maxima.global_search import global_maximum, newton_climber
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.mle import mle as maximum_likelihood
from bayescensor.estimators.posteriors.propriety import improper
from bayescensor.estimators.posteriors.ridge import Ridge
from bayescensor.estimators.posteriors.tracing import trace
from bayescensor.families.base import Family
from bayescensor.families.catalogue import FamilyLike
from bayescensor.families.spline import leaves_count_open, with_knot_count
from bayescensor.model.density import Density
from bayescensor.model.family_faults import declared, require_sound
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.priors.hyper import hyper_names
from bayescensor.model.priors.joint import GivenPriors, Priors, checked_priors, for_baseline, prior_points
from bayescensor.model.regression.notation import Formulas
from bayescensor.model.specification import Model
from bayescensor.numerics.newton import TOLERANCE, Ascent
from bayescensor.quoting import counted

_ADVICE = {
    "degenerate": ("The likelihood has no bound as the law narrows to the one failure time.", "Fix the spread."),
    "unbounded": (
        "The likelihood has no bound at a failure time.",
        "If rounding has tied times, give them as intervals.",
    ),
}
_MOST_CHOSEN = 6  # inner knots
_NEAR_MODE = 1e-3  # Newton's decrement: within 0.03 standard deviations
_FARTHEST = 1e5  # on the log scale, where the median of a very vague gamma prior can lie


@dataclass(frozen=True, eq=False)
class Problem:
    """A likelihood, of one data set or of a batch, and the priors that the user chose."""

    likelihood: Likelihood
    chosen: Priors = field(default_factory=dict)
    kept_defaults: Priors = field(default_factory=dict)
    """The defaults that a saved fit used, in place of working them out again."""

    known_mle: PointEstimate | None = None
    remarks: tuple[Diagnostic, ...] = ()
    """On any choice of model that was made for the user."""

    def with_priors(self, chosen: Priors) -> "Problem":
        """The same likelihood under other priors. Its maximum is not looked for again."""
        return Problem(self.likelihood, chosen, known_mle=self.mle)

    def one(self, replicate: int) -> "Problem":
        """That of one data set of a batch."""
        return Problem(self.likelihood.one(replicate), self.chosen)

    @cached_property
    def mle(self) -> PointEstimate:
        """The maximum-likelihood answer."""
        return self.known_mle or maximum_likelihood(self.likelihood)

    @cached_property
    def guide(self) -> PointEstimate:
        """What the data say with no prior but a smoothing one. For most models it is the MLE."""
        return smoothed_estimate(self.likelihood) if self.likelihood.model.smoothed else self.mle

    @cached_property
    def priors(self) -> Priors:
        """A prior for every free parameter: the chosen ones, and defaults for the rest."""
        names = self.likelihood.model.names
        defaults = self.kept_defaults or (default_priors(self.guide) if set(names) - set(self.chosen) else {})
        return {name: self.chosen[name] if name in self.chosen else defaults[name] for name in names}

    @cached_property
    def density(self) -> Density:
        return Density(self.likelihood, self.priors)

    @cached_property
    @np.errstate(all="ignore")
    def mode(self) -> Ascent:
        """The posterior's highest point, in the density's coordinates."""
        found = np.where(np.isnan(self.guide.point), starts.candidates(self.likelihood)[:, 0], self.guide.point)
        given = {name: prior for name, prior in self.chosen.items() if prior.proper}
        halves = dict.fromkeys(given, np.full(len(found), 0.5))
        also = np.stack([found, prior_points(self.likelihood.model, given, halves, found)], axis=1)  # and the medians
        # Under proper priors a rough mode will do. Under improper ones, a failed search shows an improper posterior.
        proper = all(prior.proper for prior in self.chosen.values())
        climb = newton_climber(self.density.objective, limit=_FARTHEST, tolerance=_NEAR_MODE if proper else TOLERANCE)
        return global_maximum(
            self.likelihood, lambda points, own: climb(self.density.from_working(points), own), also=also, screen=False
        )

    @cached_property
    def improprieties(self) -> dict[int, NoEstimateError]:
        """For each replicate whose posterior is improper, the reason."""
        return {} if all(prior.proper for prior in self.chosen.values()) else improper(self.density, self.mode)

    @property
    def impropriety(self) -> NoEstimateError | None:
        """For one data set: why the posterior is improper, if it is."""
        return self.improprieties.get(0)

    def require_proper(self) -> None:
        if self.impropriety:
            raise self.impropriety

    @cached_property
    def ridge(self) -> Ridge:
        """For one data set: the line along which the posterior lies."""
        self.require_proper()
        if not np.isfinite(self.mode.value[0]):
            cause = self.guide.refusals.get(0)
            fallback = NoEstimateError(
                "The posterior is 0 wherever it was tried.", "zero_likelihood", "Widen the priors."
            )
            raise cause if cause and cause.code == "zero_likelihood" else fallback
        try:
            return trace(self.density, self.mode.point[0], self.mode.hessian[0])
        except NoEstimateError as error:
            refusal = self.guide.refusals.get(0)
            if refusal is None or refusal.code not in _ADVICE:
                raise
            why, remedy = _ADVICE[refusal.code]
            raise NoEstimateError(f"{error.cause} {why}", error.code, f"{error.remedy} {remedy}") from None


def build_problem(
    data: Lifetimes,
    family: FamilyLike,
    priors: GivenPriors | None = None,
    fixed: Mapping[str, float] | None = None,
    formula: Formulas | None = None,
    with_hyperpriors: bool = False,
    repair: str | None = None,
    classical: bool = False,
) -> Problem:
    """From a user's arguments, which are checked. It is `classical` if no whole posterior will be asked of it."""
    family = declared(family)
    if classical and leaves_count_open(family):
        return _best_by_aic(family, lambda own: build_problem(data, own, priors, fixed, formula, False, repair))
    model = Model.of(family, checked_data(data), fixed, formula, for_baseline(priors), repair)
    problem = Problem(Likelihood.of(model, data), checked_priors(model, priors))
    if (names := hyper_names(problem.chosen)) and not with_hyperpriors:
        raise InputError(
            f"The prior for {names[0]} has a hyperprior, which is for bc.e_bayes or a study. Give a plain one."
        )
    require_sound(model.family, model.fixed, lambda: _family_estimates(problem))
    return problem


def _best_by_aic(family: Family, problem_for: Callable[[Family], Problem]) -> Problem:
    """Of the numbers of knots. One that has no estimate is passed over; if none has, the least is left to say why."""
    problems = [problem_for(with_knot_count(family, 0))]
    with suppress(UnsuitableMethodError):  # more knots than the failures have times
        problems.extend(problem_for(with_knot_count(family, count)) for count in range(1, _MOST_CHOSEN + 1))
    heights = [x.likelihood.evaluate(x.mle.point).value[0] - len(x.likelihood.model.free) for x in problems]
    count = int(np.argmax(heights))
    message = (
        f"AIC chose {counted(count, 'inner knot')}, from 0 to {len(problems) - 1}. The intervals take that number as"
        " known, so they are a little too narrow."
    )
    return replace(
        problems[count], known_mle=problems[count].mle, remarks=(Diagnostic("knots_chosen", "info", message),)
    )


def _family_estimates(problem: Problem) -> dict[str, float]:
    model = problem.likelihood.model
    return dict(zip(model.family.names, model.values(list(problem.mle.point[0])), strict=False))
