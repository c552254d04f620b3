"""Fit many families to one data set, and put them in order."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescensor import limits
from bayescensor.arguments import checked_seed
from bayescensor.checks.distances import NAMES
from bayescensor.checks.goodness import assess
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.diagnostics import Diagnostic, finding, serious, warn
from bayescensor.errors import NoEstimateError, unknown
from bayescensor.estimators.methods import METHODS, posterior_method
from bayescensor.estimators.problem import build_problem
from bayescensor.families.base import Family
from bayescensor.families.catalogue import FAMILIES, RANKED_ON_REQUEST, FamilyLike, distinct_families
from bayescensor.fits.fit import Fit, run_method
from bayescensor.machine.progress import progress_bar
from bayescensor.model.losses import Absolute
from bayescensor.model.quantities.life import in_words
from bayescensor.model.regression.notation import Formulas, of_parameters, targets_of
from bayescensor.presentation import Printable
from bayescensor.quoting import joined, number
from bayescensor.summaries.headline import headline_quantities
from bayescensor.summaries.posterior.loo import Loo, leave_one_out

if TYPE_CHECKING:
    import pandas as pd

CRITERIA = {"aic": "AIC", "aicc": "AICc", "bic": "BIC", "loo": "leave-one-out elpd"}
_CLOSE = 2.0  # on the deviance scale: Burnham and Anderson's mark of substantial support


@dataclass(frozen=True, eq=False)
class Standing:
    """One family's row. It has either a fit or a refusal."""

    family: Family
    values: Mapping[str, float] = field(default_factory=dict)
    fit: Fit | None = None
    refusal: NoEstimateError | None = None
    diagnostics: tuple[Diagnostic, ...] = ()
    loo: Loo | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Ranking(Printable):
    """What `rank` returns."""

    data: Lifetimes
    by: str
    formula: Formulas | None
    seed: int | None
    standings: tuple[Standing, ...]
    leaders: tuple[str, ...]
    """The best family, and those that the data cannot tell from it."""
    diagnostics: tuple[Diagnostic, ...]

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each family, best first. `delta` is the distance behind the best.

        `status` is "ok", or the code of the `reason` that a family has no estimate. Those families come last.
        """
        import pandas as pd

        return pd.DataFrame(self.rows()).set_index("family")

    def rows(self) -> list[dict[str, Any]]:
        """The table, as plain values."""
        columns = dict.fromkeys(
            ["parameters", *(name for row in self.standings for name in row.values), "delta"], np.nan
        )
        return [
            {"family": row.family.name, **columns, **row.values}
            | {"status": row.refusal.code if row.refusal else "ok", "reason": str(row.refusal or "")}
            for row in self.standings
        ]

    @property
    def fits(self) -> dict[str, Fit]:
        """By family, best first, for those that have an estimate."""
        return {row.family.name: row.fit for row in self.standings if row.fit is not None}

    @property
    def best(self) -> str:
        """The name of the best family. If none has an estimate, this raises `NoEstimateError`."""
        if not self.leaders:
            first = self.standings[0]
            assert first.refusal is not None
            cause = f"No family could be ranked. For {first.family.name}: {first.refusal.cause}"
            raise NoEstimateError(cause, first.refusal.code, first.refusal.remedy)
        return self.leaders[0]

    @property
    def verdict(self) -> str:
        """Which family leads, and whether the data can tell it from the others."""
        first, title = self.standings[0], CRITERIA[self.by]
        if not self.leaders:
            return f"No family could be ranked. For {first.family.name}: {first.refusal}"
        if len(self.fits) == 1:
            return f"Only {self.best} has an estimate, so there is nothing to rank it against."
        lead, rivals = f"By {title}, {self.best} is the best of {len(self.fits)} families", self.leaders[1:]
        if rivals:
            named = [*rivals[:3], f"{len(rivals) - 3} others"] if len(rivals) > 4 else rivals
            listed = joined(named, "or")
            return f"{lead}, but the data cannot tell it from {listed}. They may still differ beyond the data's range."
        second = self.standings[1]
        return f"{lead}, ahead of {second.family.name} by {second.values['delta']:,.1f}."


def rank(
    data: Lifetimes,
    families: Iterable[FamilyLike] | None = None,
    by: str = "aic",
    *,
    bootstrap: int = 0,
    formula: Formulas | None = None,
    repair: str | None = None,
    seed: int | None = None,
) -> Ranking:
    """Fit each family and put them in order. One that has no estimate becomes a marked row, and the others go on.

    Parameters
    ----------
    families
        Names, or families of your own. By default, every built-in law that suits the data.
    by
        "aic", "aicc" or "bic", of the maximum-likelihood fits; or "loo", the leave-one-out predictive density of the
        posteriors under default priors. Those come from quadrature, or from MCMC past three parameters.
    bootstrap
        How many resamples to take for each family's goodness-of-fit p-values. 0 for none.
    formula, repair
        As in `fit`.

    Examples
    --------
    >>> import bayescensor as bc
    >>> bc.rank(bc.datasets.load("carbon_fibre_10mm"), ["weibull", "burr3", "lognormal"]).verdict
    'By AIC, burr3 is the best of 3 families, ahead of lognormal by 4.7.'
    """
    if (by := str(by).strip().lower()) not in CRITERIA:
        raise unknown("criterion", by, CRITERIA)
    bootstrap, seed = limits.whole_number("bootstrap", bootstrap, 0, limits.DRAWS), checked_seed(seed)
    chosen, rows = _candidates(families, formula), []
    # A fault in the data or the formula is not any one family's.
    build_problem(data, chosen[0] if of_parameters(formula) else "exponential", formula=formula, repair=repair)
    with progress_bar("Fitting families", len(chosen)) as advance:
        for family in chosen:
            rows.append(_standing(data, family, by, bootstrap, formula, repair, seed))
            advance()
    fitted = sorted((row for row in rows if row.fit), key=lambda row: _score(row, by))
    fitted = _with_gaps(fitted, by)
    leaders = [row for row in fitted if _is_close(row, fitted[0], by)]
    found = tuple(_findings(leaders, by))
    warn(found)
    standings, names = (*fitted, *(row for row in rows if not row.fit)), tuple(row.family.name for row in leaders)
    return Ranking(data, by, formula, seed if bootstrap or by == "loo" else None, standings, names, found)


def _candidates(families: Iterable[FamilyLike] | None, formula: Formulas | None) -> list[Family]:
    if families is None:
        # A regression needs a scale for its intercept, and a support that stays put.
        usual = (family for name, family in FAMILIES.items() if name not in RANKED_ON_REQUEST)
        suited = [family for family in usual if formula is None or (family.has_scale and not family.threshold)]
        lefts = of_parameters(formula)
        return [family for family in suited if all(targets_of(left, family) for left in lefts)] or suited[:1]
    return distinct_families(families)


def _standing(
    data: Lifetimes, family: Family, by: str, bootstrap: int, formula: Formulas | None, repair: str | None, seed: int
) -> Standing:
    try:
        problem = build_problem(data, family, formula=formula, repair=repair, classical=by != "loo")
        size = len(problem.likelihood.model.free)
        method = posterior_method(problem.likelihood) if by == "loo" else METHODS["mle"]
        fit, loo, values = run_method(problem, method, seed), None, dict[str, float](parameters=size)
        found = fit.diagnostics
        if by == "loo":
            loo = leave_one_out(fit.posterior("Cross-validation"))
            values, found = values | {"elpd": loo.elpd, "se": loo.se, "p_loo": loo.p_loo}, found + loo.diagnostics
        if by != "loo" or (bootstrap and not problem.mle.refusals):
            tests = assess(fit, bootstrap, seed)
            values |= {name: tests.statistics[name] for name in ("log_likelihood", "aic", "aicc", "bic", *NAMES)}
            values |= {f"p_{name}": tests.p_values.get(name, np.nan) for name in NAMES if bootstrap}
            found += tuple(finding for finding in tests.diagnostics if finding.code != "sparse_cells")
        row = Standing(family, values, fit, None, found, loo)
        if np.isfinite(_score(row, by)):
            return row
        cause = (
            f"it needs more than {size + 1} units" if by == "aicc" else "some unit cannot be predicted from the rest"
        )
        refusal = NoEstimateError(f"The {CRITERIA[by]} is not finite: {cause}.", "no_criterion", 'Rank by "aic".')
    except NoEstimateError as error:
        refusal = error
    except Exception as error:  # a user's family may raise anything, and must not stop the others
        refusal = NoEstimateError(
            f"Fitting raised {type(error).__name__}: {error}.", "fit_failed", "Run bc.check_family on it."
        )
    count = {} if formula else {"parameters": len(family.parameters)}
    return Standing(family, count, refusal=refusal.with_traceback(None))


def _score(row: Standing, by: str) -> float:
    return -row.values["elpd"] if by == "loo" else row.values[by]


def _with_gaps(rows: list[Standing], by: str) -> list[Standing]:
    """Add each row's distance behind the first, with its standard error or its Akaike weight."""
    gaps = np.array([_score(row, by) - _score(rows[0], by) for row in rows])
    if by == "loo":
        name, extras = "delta_se", np.array([_paired_se(rows[0].loo, row.loo) for row in rows])
    else:
        name, extras = "weight", np.exp(-gaps / 2) / np.exp(-gaps / 2).sum()
    return [
        replace(row, values={**row.values, "delta": gap, name: extra})
        for row, gap, extra in zip(rows, gaps.tolist(), extras.tolist(), strict=True)
    ]


def _paired_se(one: Loo | None, other: Loo | None) -> float:
    """The standard error of a difference in elpd, from each unit's own difference."""
    assert one is not None and other is not None
    short, long = sorted((one.pointwise, other.pointwise), key=len)
    paired = long["elpd"].to_numpy()
    if len(short) < len(long):  # very many times are condensed for a smooth family, but not for one with a threshold
        parts = ((own, long[long["kind"] == kind]) for kind, own in short.groupby("kind", sort=False))
        paired = np.concatenate(
            [
                fine["elpd"] if len(fine) == len(own) else np.interp(own["time"], fine["time"], fine["elpd"])
                for own, fine in parts
            ]
        )
    count, difference = short["count"].to_numpy(), short["elpd"].to_numpy() - paired
    return float(np.sqrt(abs(count @ (difference - count @ difference / count.sum()) ** 2)))


def _has_corner(row: Standing) -> bool:
    return row.fit is not None and row.fit.answer.model.has_corner


def _is_close(row: Standing, best: Standing, by: str) -> bool:
    if by == "loo":
        return row.values["delta"] < max(2 * row.values["delta_se"], _CLOSE / 2)
    # A threshold fitted to the first failure gains 2 in deviance on average, twice what a regular parameter gains.
    return row.values["delta"] < _CLOSE * (2 if _has_corner(best) and row is not best else 1)


@np.errstate(all="ignore")
def _near_tie(leaders: list[Standing]) -> Diagnostic:
    """How far apart the families are that the data cannot tell apart."""
    answers, spans = [row.fit.answer for row in leaders if row.fit], []
    for life in headline_quantities(answers[0], ())[:2]:
        values = [float(answer.estimate(life, Absolute())[0]) for answer in answers]
        spans.append(f"the {in_words(life)} from {number(min(values), 3)} to {number(max(values), 3)}")
    cause = (
        f"The data cannot tell {len(leaders)} families apart, and these put {joined(spans)}. Intervals from the best"
        " alone leave that out."
    )
    remedy = "Use bc.average (--family auto), or choose a family on physical grounds."
    return finding("family_uncertain", "warning", cause, remedy, len(leaders))


def _findings(leaders: list[Standing], by: str) -> Iterator[Diagnostic]:
    """What stands against the best family, and what is unusual about it or its close rivals."""
    for row in leaders[:1]:
        yield from (replace(d, message=f"{row.family.name}: {d.message}") for d in serious(row.diagnostics))
    if len(leaders) > 1:
        yield _near_tie(leaders)
    if doubtful := [
        row.family.name for row in leaders[1:] if any(d.code == "pareto_k" for d in serious(row.diagnostics))
    ]:
        cause = f"The elpd of {', '.join(doubtful)} is unreliable: some units have a Pareto k above 0.7."
        yield finding("pareto_k", "warning", cause, 'Rank by "aic".')
    if unscaled := [row.family.name for row in leaders if not row.family.has_scale]:
        message = f"With no scale parameter, the place of {', '.join(unscaled)} depends on the unit of time."
        yield Diagnostic("unit_dependent", "info", message)
    for row in leaders:
        if _has_corner(row) and by != "loo":
            cause = (
                f"The {CRITERIA[by]} flatters {row.family.name}: its support is made to begin at the first failure, so"
                " the fit rules out any earlier one."
            )
            remedy = "Choose it only if such a threshold is physically real."
            yield finding("irregular_criterion", "warning" if row is leaders[0] else "info", cause, remedy)
