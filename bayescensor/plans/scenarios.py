"""The parameter values that a test is planned for: one guess, or draws from priors or from an earlier fit."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from bayescensor.errors import InputError, UnsuitableMethodError, require_known
from bayescensor.families.catalogue import FamilyLike, resolve
from bayescensor.families.law import Law, checked_values
from bayescensor.model.priors.hyper import hyper_names
from bayescensor.model.priors.implied import Implied
from bayescensor.model.priors.joint import checked_priors, first_improper, prior_points
from bayescensor.model.priors.laws import AnyPrior
from bayescensor.model.regression.conditions import Terms
from bayescensor.model.specification import NOTHING_FREE, Model, every_value
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.taylor import Floats, Number, lift, variables

DRAWS = 256
_NEGLIGIBLE = 1e-10  # the share of the failures at which a family may be impossible to compute


class EarlierFit(Protocol):
    def draws(self, count: int, seed: int | None) -> Mapping[str, Any]: ...


Truth = Mapping[Any, Any] | EarlierFit


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Equally weighted values of a family's parameters."""

    model: Model
    """With every parameter free."""
    points: Floats
    """On the working scale, of shape (scenarios, parameters)."""
    free: tuple[int, ...]
    """The positions of the parameters that the test is to estimate."""
    terms: Terms | None = None
    """With covariates: of every arm of the test, or of one."""

    @classmethod
    def of(
        cls,
        family: FamilyLike,
        truth: Truth,
        fixed: Collection[str] | None = (),
        seed: int = 0,
        model_for: Callable[[FamilyLike, Any], Model] | None = None,
    ) -> "Scenarios":
        """Check a user's choices. `fixed` holds names, or maps names to values as it does for a fit."""
        given = fixed if isinstance(fixed, Mapping) else {}
        truth = _fit_of_family(truth, family)
        stated = {**truth, **given} if isinstance(truth, Mapping) else getattr(truth, "estimates", None)
        model = model_for(family, stated) if model_for else Model(resolve(family, values=stated))
        if not model.sums_over_rows:
            raise UnsuitableMethodError(
                "The information is not worked out for batches.", remedy="Measure the plan with bc.study."
            )
        known = [fixed] if isinstance(fixed, str) else list(fixed or ())
        require_known("parameter", known, model.names)
        if not (free := tuple(i for i, name in enumerate(model.names) if name not in known)):
            raise InputError(NOTHING_FREE)
        if model.free_threshold in free:
            name = str(model.family.threshold)
            raise UnsuitableMethodError(
                f"The support of {model.family.name} begins at its {name}, so the likelihood is not regular and has"
                " no Fisher information for it.",
                remedy=f'Treat it as known: fixed=["{name}"], or --fix {name}.',
            )
        if hasattr(truth, "draws"):
            values = _from_fit(model, truth, given, seed)
        else:
            values = _from_priors(model, {**truth, **given} if isinstance(truth, Mapping) else truth, seed)
        with np.errstate(all="ignore"):
            points = np.column_stack(np.broadcast_arrays(*(p.working(values[p.name]) for p in model.free)))
        if not np.isfinite(points).all():
            raise InputError("The prior or posterior reaches values that floating point cannot hold. Narrow it.")
        return cls(model, points, free, model.terms)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Of the free parameters."""
        return tuple(self.model.names[i] for i in self.free)

    @cached_property
    def law(self) -> Law:
        """With a row for each scenario, and no derivatives."""
        return self.model.law([self.points[:, i, None] for i in range(self.points.shape[1])], self.terms)

    @cached_property
    def varying(self) -> Law:
        """With first derivatives in the working parameters."""
        return self.model.law(variables(self.points, 1), self.terms)

    def gradient(self, number: Number) -> Floats:
        """The derivatives in the free parameters, of shape (scenarios, columns, free parameters)."""
        slopes = lift(number).slopes()
        shaped = np.broadcast_arrays(self.points[:, :1], value_of(number), *(slopes.get(i, 0.0) for i in self.free))
        return np.stack(shaped[2:], axis=-1)

    @np.errstate(all="ignore")
    def _scores(self, level: Floats, weights: Floats) -> Iterator[tuple[Floats, Floats]]:
        """For each failure mode, the gradient of its log hazard and its share of the whole hazard.

        They are taken at the times when log H reaches `level`, where so many failures as `weights` are expected.
        """
        log_t, law = value_of(self.law.log_time(level)), self.varying
        for own in [law.part(mode) for mode in range(len(law.family.modes))] or [law]:
            log_hazard = own.log_hazard(log_t)
            share = (
                np.ones(1) if own is law else np.nan_to_num(np.exp(value_of(log_hazard) - self.law.log_hazard(log_t)))
            )
            scores = self.gradient(log_hazard)
            lost = ~np.isfinite(scores.sum(axis=-1))
            if np.any((lost * share * weights).sum(axis=-1) > _NEGLIGIBLE * weights.sum(axis=-1)):
                raise InputError(
                    f"The hazard of {self.model.family.name} cannot be computed at some of the planning values. Use"
                    " less extreme values, or narrower priors."
                )
            yield np.where(lost[..., None], 0.0, scores), share

    def information(self, level: Floats, weights: Floats) -> Floats:
        """Under any censoring that does not look ahead, it sums the score's outer product over the failures."""
        return np.sum([outer_sum(scores, weights * share) for scores, share in self._scores(level, weights)], axis=0)

    def information_of_a_failure(self, level: Floats, weights: Floats) -> Floats:
        """The same for one failure at each level, of shape (scenarios, levels, free, free)."""
        parts = self._scores(level, weights)
        return np.sum([(x * share[..., None])[..., None] * x[..., None, :] for x, share in parts], axis=0)

    @cached_property
    def jacobian(self) -> Floats:
        """d(parameter) / d(working value), for each free parameter."""
        logs = [self.model.free[i].log_jacobian(self.points[:, i]) + np.zeros(len(self.points)) for i in self.free]
        return np.exp(np.minimum(np.column_stack(logs), 709))  # the largest power that stays finite

    @np.errstate(all="ignore")
    def in_own_parameters(self, information: Floats) -> Floats:
        own = information / self.jacobian[:, :, None] / self.jacobian[:, None, :]
        if not np.isfinite(own).all() or np.any((own == 0) & (np.abs(information) > 1e-100)):
            raise InputError("The information is outside the range of floating point. Use another time unit.")
        return own


def outer_sum(vectors: Floats, weights: Floats) -> Floats:
    """Σ w v vᵀ over the columns, for each scenario."""
    return np.swapaxes(vectors * weights[..., None], -1, -2) @ vectors


def _fit_of_family(truth: Any, family: FamilyLike) -> Any:
    """Of an earlier result, the fit of the family that is planned for; or else its leading one, to be refused."""
    if not hasattr(truth, "_family_fits"):
        return truth
    fits = truth._family_fits()
    return next((fit for fit in fits if len(fits) == 1 or fit.family == resolve(family).name), fits[0])


def _from_fit(model: Model, fit: Any, given: Mapping[str, float], seed: int) -> dict[str, Floats]:
    fitted = getattr(fit, "family", model.family.name)
    draws = {**fit.draws(DRAWS, seed), **checked_values(model.free, given)}
    if fitted != model.family.name or set(draws) != set(model.names):
        raise InputError(
            f"The earlier fit is of {fitted}({', '.join(draws)}), but the plan is for {model.family!r}. Plan with a fit"
            " of the same family and formula."
        )
    return {name: np.ravel(column).astype(float) for name, column in draws.items()}


def _from_priors(model: Model, truth: Any, seed: int) -> dict[str, Any]:
    given = (
        {key: x for key, x in truth.items() if isinstance(x, AnyPrior | Implied)} if isinstance(truth, Mapping) else {}
    )
    priors = checked_priors(model, given)
    if not priors:
        return every_value(model, truth)
    stated = {key: x for key, x in truth.items() if key not in given}
    if twice := [name for name in priors if name in stated]:
        raise InputError(f"{twice[0]} has a value, and also a prior {priors[twice[0]]}. Keep one.")
    if names := hyper_names(priors):
        raise InputError(
            f"The prior for {names[0]} has a hyperprior, which is for E-Bayes estimates. Give a plain one."
        )
    if name := first_improper(priors):
        raise InputError(f"The prior for {name} is improper, so nothing can be averaged over it. Give a proper one.")
    from scipy.stats import qmc

    values = every_value(model, stated | {p.name: float(p.natural(0.0)) for p in model.free if p.name in priors})
    start = np.tile(model.to_working(values), (DRAWS, 1))
    # Midpoints of the strata, so that no draw lies far out in a tail by chance.
    cube = (np.floor(qmc.Sobol(len(priors), rng=seed).random(DRAWS).T * DRAWS) + 0.5) / DRAWS
    points = prior_points(model, priors, dict(zip(sorted(priors), cube, strict=True)), start)
    return {p.name: p.natural(x) for p, x in zip(model.free, points.T, strict=True)}
