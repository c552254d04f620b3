"""The PyMC model: priors on named parameters, and an observed censored likelihood.

This module imports PyMC, so the rest of the package imports it only when it is needed.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import InputError
from bayescensor.families.base import Family
from bayescensor.families.law import Law, in_order
from bayescensor.families.parameters import Parameter
from bayescensor.families.repair import AGE_KEPT
from bayescensor.families.spline import knots_of, with_knots
from bayescensor.model.density import Density
from bayescensor.model.priors.implied import Implied
from bayescensor.model.priors.joint import in_order_of_dependence
from bayescensor.model.priors.laws import (
    LAWS,
    AnyPrior,
    Beta,
    Gamma,
    LogNormal,
    Normal,
    RandomWalk,
    Uniform,
    law_name,
)
from bayescensor.model.pymc.inputs import OWN_TIMES, Arrays, prior_arrays, row_arrays
from bayescensor.model.regression.binding import require_steps_used
from bayescensor.model.regression.conditions import Terms
from bayescensor.model.regression.past import TabledPast
from bayescensor.model.rows import row_log_likelihood
from bayescensor.model.specification import Model, offsets_name, sampled_name, variable_name
from bayescensor.numerics.taylor import Floats, Number

_DISTRIBUTIONS: dict[type, Callable[..., Any]] = {
    Gamma: lambda name, a, b, **options: pm.Gamma(name, alpha=a, beta=b, **options),
    Normal: lambda name, a, b, **options: pm.Normal(name, mu=a, sigma=b, **options),
    LogNormal: lambda name, a, b, **options: pm.LogNormal(name, mu=a, sigma=b, **options),
    Beta: lambda name, a, b, **options: pm.Beta(name, alpha=a, beta=b, **options),
    Uniform: lambda name, a, b, **options: pm.Uniform(name, lower=a, upper=b, **options),
}


def observe(name: str, of_rows: Law, arrays: Arrays) -> Any:
    """Add the observed variable. Its value is each row's time, and its log density count × the unit's log-likelihood.

    A predictive draw is one uncensored lifetime for each row.
    """
    inputs = [pt.as_tensor(x).astype("float64") for x in of_rows.numbers]
    by_row = [x.ndim > 0 for x in inputs]

    def law(values: Sequence[Number]) -> Law:
        remaining = iter(values)
        return of_rows.mapped(lambda _: next(remaining))

    def logp(time: Any, *values: Any) -> Any:
        total = pt.zeros_like(time)
        for term in sorted(key.removesuffix("_rows") for key in arrays if key.endswith("_rows")):
            (kind, _, mode), rows = term.partition(":"), arrays[f"{term}_rows"]
            own = law([x[rows] if varies else x.squeeze() for x, varies in zip(values, by_row, strict=True)])
            log_time = pt.log(arrays[f"{term}_age"] if kind in OWN_TIMES else time[rows])
            log_upper = pt.log(arrays[f"{term}_upper"]) if f"{term}_upper" in arrays else None
            each = row_log_likelihood(own, kind, log_time, log_upper, int(mode) if mode else None)
            total = pt.inc_subtensor(total[rows], each)
        return total * arrays["count"]

    def random(*values: Any, rng: np.random.Generator, size: Any) -> Any:
        with np.errstate(all="ignore"):
            return np.exp(law(values).log_time(np.log(rng.exponential(size=size))))

    return pm.CustomDist(name, *inputs, logp=logp, random=random, observed=arrays["time"], dtype="float64")


def observe_lifetimes(name: str, family: Family, data: Lifetimes, values: Mapping[str, Number], shift: Number) -> Any:
    """`observe`, for a user's own model, whose inputs are checked."""
    require_steps_used(data, ())
    parameters = in_order(family, values)
    for label, value in {**values, "shift": 0.0 if shift is None else shift}.items():
        shape = pt.as_tensor(value).type.shape
        if shape not in ((), (None,), (len(data.counts),)):
            raise InputError(f"{label} has shape {shape}. Give one value, or one for each of {len(data.counts)} rows.")
    return observe(name, Law(family, tuple(parameters), shift), row_arrays(data, family.modes))


def _prior(name: str, parameter: Parameter, prior: AnyPrior, hyper: Any, **options: Any) -> Any:
    if prior.range_for(parameter) != prior.support:
        lower, upper = prior.range_for(parameter)

        def stretched_beta(a: Any, b: Any, size: Any) -> Any:
            return lower + (upper - lower) * pm.Beta.dist(a, b, size=size)

        return pm.CustomDist(name, hyper[0], hyper[1], dist=stretched_beta, **options)
    if prior.proper:
        return _DISTRIBUTIONS[LAWS[law_name(prior)]](name, hyper[0], hyper[1], **options)
    variable = pm.HalfFlat(name, **options)
    pm.Potential(f"{name}_kernel", (hyper[0] - 1) * pt.log(variable) - hyper[1] * variable)
    return variable


def _walking(spec: Model, index: int, prior: RandomWalk, values: Mapping[str, Any], inputs: Arrays) -> Any:
    """The variable for a step of a random walk: a positive parameter, or a coefficient."""
    name, parameter = sampled_name(spec, spec.names[index]), spec.free[index]
    earlier = spec.walk_before(index, [values.get(other) for other in spec.names])
    if not parameter.positive:
        assert spec.regression is not None
        spread = inputs["term_spread"][spec.regression.coefficients.index(parameter)]
        law = prior.given([x * spread for x in earlier])
        return pm.StudentT(name, nu=law.freedom, mu=law.centre / spread, sigma=pt.exp(law.log_scale) / spread)

    def dist(centre: Any, scale: Any, size: Any) -> Any:
        return pt.exp(pm.StudentT.dist(law.freedom, mu=centre, sigma=scale, size=size))

    law, log = prior.given(list(map(pt.log, earlier))), pm.distributions.transforms.log
    return pm.CustomDist(name, law.centre, pt.exp(law.log_scale), dist=dist, default_transform=log)


def _sums(spec: Model, values: Mapping[str, Any], inputs: Arrays, terms: Terms) -> list[Any]:
    """The linear predictors at these terms."""
    assert spec.regression is not None
    working = [values[x.name] * inputs["term_spread"][i] for i, x in enumerate(spec.regression.coefficients)]
    return spec.regression.sums(working, terms)


def _terms(spec: Model, rows: Arrays, inputs: Arrays) -> Terms | None:
    """The model's own, with a variable in place of each array that is an input."""
    if spec.regression is None and "past" not in rows:
        return None
    terms = Terms(inputs.get("terms"))  # type: ignore[arg-type]
    if spec.regression is not None:
        terms = replace(terms, log_ends=spec.regression.log_ends, changing=spec.regression.changing)
    if "log_ends" in rows:
        terms = replace(terms, log_ends=tuple(inputs["log_ends"][:, k] for k in range(rows["log_ends"].shape[1])))
    if "past" in rows:
        width = spec.regression.width if spec.regression else 0
        terms = replace(terms, past=TabledPast(inputs["past"], (rows["past"].shape[1] - 1) // (2 + width)))
    return terms


def _law_of_rows(spec: Model, values: Mapping[str, Any], inputs: Arrays, terms: Terms | None) -> Law:
    """Also adds the batches' offsets, and the baseline's parameters, to the model that is open."""
    law, regression = Law(spec.family, tuple(values[name] for name in spec.family.names)), spec.regression
    if terms is None:
        return law
    repair = spec.repair
    if repair is not None and repair.kept is None:
        repair = replace(repair, kept=values[AGE_KEPT.name])
    if regression is None:
        return spec.moved(law, [], None, terms, repair)

    origin = _sums(spec, values, inputs, Terms(inputs["term_origin"]))
    for name, value in zip(spec.family.names, regression.recentred(spec.family, law.parameters, origin), strict=True):
        if name in spec.centred:
            pm.Deterministic(variable_name(name), value)
    intercept = None
    if spec.effect:
        offsets = pm.Normal(offsets_name(spec.effect), shape=(inputs["batch_count"],))
        intercept = values[spec.effect.spread.name] * offsets[inputs["batch"]]
    return spec.moved(law, _sums(spec, values, inputs, terms), intercept, terms, repair)


def _implied_prior(
    spec: Model, name: str, prior: Implied, others: Mapping[str, Any], inputs: Arrays, start: float, **options: Any
) -> Any:
    """The variable for a parameter whose prior follows from one on a quantity. Its law is conditional on the others."""
    parameter = spec.free[spec.names.index(name)]
    part = Law(spec.family, spec.family.parameters).part(*prior.part)  # with the parameters in place of their values
    rest = [p.name for p in part.parameters if p.name != name]
    sums = _sums(spec, others, inputs, Terms(inputs[f"{variable_name(name)}_terms"])) if prior.at else []

    def law_given(values: Sequence[Number]) -> Callable[[Number], Law]:
        def law_at(w: Number) -> Law:
            known = dict(zip(rest, values, strict=False)) | {name: parameter.natural(w)}
            law = Law(spec.family, tuple(known.get(p.name, p.natural(0.0)) for p in spec.family.parameters))
            return spec.moved(law, values[len(rest) :]).part(*prior.part)

        return law_at

    def logp(value: Any, *values: Any) -> Any:
        w = parameter.working(value)
        return prior.log_density(law_given(values[3:]), w, values[:3]) - parameter.log_jacobian(w)

    def random(first: Any, second: Any, _: Any, *values: Any, rng: np.random.Generator, size: Any) -> Any:
        own = replace(prior, law=type(prior.law)(first, second))
        with np.errstate(over="ignore"):
            return parameter.natural(own.quantile(law_given(values), np.asarray(rng.random(size))))

    numbers = inputs[f"{variable_name(name)}_prior"]
    options.setdefault("default_transform", pm.distributions.transforms.log if parameter.positive else None)
    return pm.CustomDist(
        sampled_name(spec, name),
        *(numbers[i] for i in range(3)),
        *(others[other] for other in rest),
        *sums,
        logp=logp,
        random=random,
        support_point=lambda rv, *_: pt.full_like(rv, parameter.natural(start)),
        dtype="float64",
        **options,
    )


@dataclass(frozen=True)
class Graph:
    """A PyMC model whose data and hyperparameters are inputs, so that one compilation serves any of their values."""

    model: Any
    inputs: Arrays
    free: tuple[Any, ...]

    @classmethod
    def of(cls, density: Density, rows: Arrays, start: Floats | None = None) -> "Graph":
        """`start` is where PyMC's own samplers should begin, on the working scale.

        Without it the graph is for reuse on other data. PyMC's transforms cannot take bounds from data, so such a
        graph leaves bounded parameters bare.
        """
        spec = density.model
        with pm.Model() as model:
            inputs = {key: pm.Data(f"data.{key}", value) for key, value in (rows | prior_arrays(density)).items()}
            if start is None and (knots := knots_of(spec.family)):
                each = ([inputs[f"knots{i}"][k] for k in range(len(own))] for i, own in enumerate(knots))
                spec = replace(spec, family=with_knots(spec.family, each))
            values = {name: inputs[f"{variable_name(name)}_fixed"] for name in spec.fixed}
            for name in in_order_of_dependence(spec, density.priors):
                index, prior = spec.names.index(name), density.priors[name]
                options = {}
                if bounds := density.ranges.get(index):
                    options["default_transform"] = None if start is None else Interval(*bounds)
                if isinstance(prior, Implied):
                    first = 0.0 if start is None else start[index]
                    values[name] = _implied_prior(spec, name, prior, values, inputs, first, **options)
                elif isinstance(prior, RandomWalk):
                    values[name] = _walking(spec, index, prior, values, inputs)
                else:
                    hyper = inputs[f"{variable_name(name)}_prior"]
                    values[name] = _prior(sampled_name(spec, name), spec.free[index], prior, hyper, **options)
            observe("lifetimes", _law_of_rows(spec, values, inputs, _terms(spec, rows, inputs)), inputs)
        return cls(model, inputs, tuple(values[name] for name in spec.names))
