"""Default priors for a cure fraction, a threshold or two populations.

The likelihood stays positive as one part's lives run off to either side, since the other parameters make up for it. So
a prior that is nearly flat will not do. Each part's median life gets a lognormal prior that covers the data.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bayescensor.estimators.defaults.clues import Clues
from bayescensor.estimators.maxima import starts
from bayescensor.families.base import Family
from bayescensor.families.composite.base import wrappers_in
from bayescensor.families.composite.mixture import Mixture
from bayescensor.families.composite.shifted import Shifted
from bayescensor.families.parameters import Between
from bayescensor.model.priors.implied import Implied
from bayescensor.model.priors.joint import life_setter
from bayescensor.model.priors.laws import Beta, Gamma, LogNormal, Normal, Uniform
from bayescensor.numerics.functions import LOG_2

_LEAST_SD, _MOST_SD = 2.0, 30.0  # of the log median: at least a factor of 50 either way
_MOST_ERROR = 5.0
_ROOM = 3.0  # a population's shape has an exponential prior, whose mean is this times the larger estimate


def wrapper_priors(clues: Clues) -> dict[str, Any]:
    """By parameter. Those that are left out get the usual defaults, and so does a plain family."""
    model, priors = clues.likelihood.model, dict[str, Any]()
    paths = list(_leaf_paths(model.family)) if model.family.parts else []
    if setters := {
        name: path for path in paths if (name := life_setter(model.family, path)) and name != model.family.threshold
    }:
        law = _median_life(clues, list(setters.values()))
        priors = {
            name: Implied("life", 0.5, law, None, path, _title(model.family, path)) for name, path in setters.items()
        }
    for _, offset, mixture in wrappers_in(model.family, Mixture):
        weight, *names = model.family.names[offset : offset + len(mixture.parameters)]
        priors.setdefault(weight, Beta(2, 2))  # 0 at both ends, where one population would be free to wander
        for place, name in enumerate(names):
            twins = {name, names[place - len(names) // 2] if mixture.alike else name} & set(model.names)
            if name not in priors and name in model.names and (prior := _for_population(clues, name, sorted(twins))):
                priors[name] = prior
    if model.threshold is not None and any(wrappers_in(model.family, Shifted)):
        latest = np.minimum(clues.likelihood.first_failure(), clues.likelihood.rows.last_seen())
        priors[model.names[model.threshold]] = Uniform(0.0, clues.column(np.exp(latest)))
    return priors


def _leaf_paths(family: Family) -> Iterator[tuple[int, ...]]:
    yield from ((index, *path) for index, part in enumerate(family.parts) for path in _leaf_paths(part))
    if not family.parts:
        yield ()


def _title(family: Family, path: tuple[int, ...]) -> str:
    """Of the part at the end of the path."""
    inner = _title(family.parts[path[0]], path[1:]) if len(path) > 1 else ""
    if isinstance(family, Mixture):
        return " of ".join(filter(None, [inner, f"population {path[0] + 1}"]))
    return inner or ("the time past the threshold" if isinstance(family, Shifted) else "the units that can fail")


def _median_life(clues: Clues, paths: list[tuple[int, ...]]) -> LogNormal:
    """One prior for all the parts. A standard deviation reaches their estimates, the data, and a plain fit's median."""
    medians, errors = np.array([clues.life(0.5, path) for path in paths]).swapaxes(0, 1)
    line = starts.weibull_line(clues.likelihood)
    assert line.data is not None
    plain = (line.log_time + (np.log(LOG_2) - line.level) / line.slope)[:, 0]
    medians, errors = np.where(np.isfinite(medians), medians, plain), np.fmin(errors, _MOST_ERROR)
    centre = (medians.min(axis=0) + medians.max(axis=0)) / 2
    marks = np.vstack([medians - 2 * errors, medians + 2 * errors, plain, line.data.failure_span()[0][:, 0]])
    return LogNormal(
        clues.column(centre), clues.column(np.clip(np.abs(marks - centre).max(axis=0), _LEAST_SD, _MOST_SD))
    )


def _for_population(clues: Clues, name: str, twins: list[str]) -> Gamma | Normal | None:
    """Twins, which like populations have, get one prior. It must fall away fast where a population would be a spike."""
    model = clues.likelihood.model
    parameter, x = model.free[model.names.index(name)], clues.point[:, [model.names.index(twin) for twin in twins]]
    if isinstance(parameter, Between) or name in model.family.usual_values:
        return None
    if not parameter.positive:
        mean, sd = parameter.natural(x.mean(axis=1)), parameter.natural(3 + np.ptp(x, axis=1))
        return Normal(clues.column(mean), clues.column(sd))
    steep, flat = (
        starts.candidates(clues.likelihood, np.inf, slope)[:, 0, model.names.index(name)] for slope in (4, 2)
    )
    is_spread = steep < flat - 0.1  # as the lognormal's sigma is: there the spike lies at 0
    return clues.gamma(np.where(is_spread, 2.0, 1.0), x.max(axis=1) + np.where(is_spread, 0.0, np.log(_ROOM)))
