"""From a user's formulas, a family and data to a `Regression`, with every refusal that that can bring."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.data.kinds import Mask, failed_rows, last_seen
from bayescensor.data.lifetimes import Lifetimes, entry_ages, retimed
from bayescensor.data.profiles import staircases
from bayescensor.errors import InputError
from bayescensor.families.base import Family
from bayescensor.families.catalogue import leaves
from bayescensor.model.regression.conditions import Tested
from bayescensor.model.regression.formula import DesignMatrix, require_covariates
from bayescensor.model.regression.notation import Formulas, actions_of, as_term, statement
from bayescensor.model.regression.random_effect import RandomEffect
from bayescensor.model.regression.terms import Predictor, Regression, moved_by
from bayescensor.numerics.taylor import Floats

_CONSTANT = 1e-12  # a term's spread, relative to its mean, that is only rounding
_COLLINEAR = 1e-11  # the least eigenvalue of the terms' correlations: standard errors would be inflated 300,000 times
_INVOLVED = 1e-4  # a term's share in that eigenvector, for it to be named


def bind(formula: Formulas, family: Family, data: Lifetimes, of_baseline: Collection[str]) -> Regression:
    """`of_baseline` names the parameters that are fixed or have a prior. They mean the baseline, so are not centred."""
    sides = statement(formula).right_sides
    stepped = set(data.steps.values if data.steps else ())
    varying = varying_within_units(data)
    columns, reached, ends = _in_each_step(data)
    weights = (_shares_of_units(data)[:, None] * reached).ravel()

    designs, predictors, centres, spreads = [], [], [np.zeros(0)], [np.zeros(0)]
    for left, right in sides.items():
        design = DesignMatrix(right, columns, data.levels)
        first = sum(map(len, centres))
        own = _predictors(left, design, family, range(first, first + len(design.names)))
        # A row has its own value of a term on the hazard. But it has the age that the unit's earlier rows left.
        in_steps, in_rows = (not names.isdisjoint(design.columns) for names in (stepped, varying))
        own = [replace(x, changes=in_steps or (in_rows and x.stretches)) for x in own]
        mean, spread = _moments(design, weights, in_steps)
        centred = all(_can_centre(x, family, of_baseline, beside_others=len(sides) > 1) for x in own)
        designs.append(design)
        predictors += own
        centres.append(mean if centred else np.zeros_like(mean))
        spreads.append(spread)

    used = {name: columns[name].reshape(reached.shape) for design in designs for name in design.columns}
    require_steps_used(data, used)
    last_step = reached.sum(axis=1) - 1
    tested = Tested(
        of_rows={name: x[np.arange(len(x)), last_step] for name, x in used.items()},
        values={name: x[reached] for name, x in used.items()},
        factors=frozenset(name for design in designs for name in design.factors),
        at_start={name: x[:, 0] for name, x in used.items()},
        units=1.0 * data.counts * (True if data.histories is None else data.histories.first),
        changing=frozenset(used) & {*stepped, *varying},
    )
    matrix = np.hstack([np.empty((reached.size, 0)), *(design.matrix for design in designs)])
    return Regression(
        formula=formula if isinstance(formula, str) else list(formula),
        designs=tuple(designs),
        predictors=tuple(predictors),
        tested=tested,
        matrix=matrix.reshape(*reached.shape, matrix.shape[1]),
        reached=reached,
        centre=np.concatenate(centres),
        spread=np.concatenate(spreads),
        log_ends=None if ends is None else np.log(ends),
    )


def roughly_at_centre(data: Lifetimes, regression: Regression) -> Lifetimes:
    """The data without what constant terms do to the pace of time, by least squares on the failures."""
    columns = next((x.columns for x in regression.predictors if x.stretches and not x.changes), None)
    failed = failed_rows(data)
    if columns is None or failed.sum() <= len(columns) + 2:
        return data
    terms = regression.terms[:, columns]
    design = np.column_stack([np.ones(failed.sum()), terms[failed]])
    weights = np.sqrt(data.counts[failed])
    log_times = np.log((data.lower[failed] + data.upper[failed]) / 2)
    slopes = np.linalg.lstsq(design * weights[:, None], log_times * weights)[0][1:]
    return retimed(data, lambda times: times * np.exp(-terms @ slopes))


def require_steps_used(data: Lifetimes, used: Collection[str]) -> None:
    if data.steps and not any(name in used for name in data.steps.values):
        name = next(iter(data.steps.values))
        raise InputError(
            f"The stress changed during this test, and the model takes no account of it. Give a formula that names it,"
            f' such as "{as_term(name)}".'
        )


def _in_each_step(data: Lifetimes) -> tuple[Mapping[str, NDArray[Any]], Mask, Floats | None]:
    """The covariates, with an entry for each row in each step; which steps each row reached; and the steps' ends."""
    if data.steps is None:
        return data.covariates, np.ones((len(data.counts), 1), dtype=bool), None
    seen = last_seen(data)
    earlier = [times for times in (entry_ages(data), data.lower) if ((times > 0) & (times < seen)).any()]
    ends, values = staircases(data.steps, data.covariates, np.column_stack([*earlier, seen]))
    reached = np.column_stack([np.ones(len(seen), dtype=bool), seen[:, None] > ends * (1 + _CONSTANT)])
    columns = {name: np.repeat(column, reached.shape[1]) for name, column in data.covariates.items()}
    columns |= {name: np.broadcast_to(own, reached.shape).ravel() for name, own in values.items()}
    return columns, reached, ends


def varying_within_units(data: Lifetimes) -> set[str]:
    if data.histories is None:
        return set()
    later = ~data.histories.first
    return {name for name, column in data.covariates.items() if (column != np.roll(column, 1))[later].any()}


def _shares_of_units(data: Lifetimes) -> Floats:
    """The units that each row stands for. A history's rows share one, by their lengths."""
    if data.histories is None:
        return data.counts
    lengths = last_seen(data) - entry_ages(data) + 1e-300
    return lengths / np.bincount(data.histories.of_rows, lengths)[data.histories.of_rows]


def _predictors(left: str, design: DesignMatrix, family: Family, columns: range) -> list[Predictor]:
    """Those that one formula stands for. With failure modes, each has coefficients of its own."""
    units = {parameter.name: getattr(parameter, "spread", 1.0) for parameter in family.parameters}
    return [
        Predictor(
            tuple(map(pattern.format, design.names)),
            columns,
            unit=units.get(str(action.parameter), 1.0),
            **vars(action),
        )
        for pattern, action in actions_of(left, family).items()
    ]


def _can_centre(predictor: Predictor, family: Family, of_baseline: Collection[str], beside_others: bool) -> bool:
    if any(name in of_baseline for name in moved_by(predictor, family)):
        return False
    if predictor.parameter is not None:
        return True
    if predictor.on_hazard:
        own = family if predictor.mode is None else family.parts[predictor.mode]
        return own.hazard_factor is not None and not (beside_others and own.defines("with_hazard_times"))
    # Where the effect of a stretch on one parameter depends on another, that other must be the same for every unit.
    return family.has_scale and not (beside_others and any(leaf.defines("rescaled") for leaf in leaves(family)))


def _moments(design: DesignMatrix, weights: Floats, stepped: bool) -> tuple[Floats, Floats]:
    """Each term's mean and standard deviation over the units, provided that the terms can be told apart."""
    mean = np.average(design.matrix, axis=0, weights=weights)
    spread = np.sqrt(np.average((design.matrix - mean) ** 2, axis=0, weights=weights))
    for name, level, sd in zip(design.names, mean, spread, strict=True):
        if sd <= _CONSTANT * abs(level):
            where = "every step that a unit reached" if stepped else "every row"
            raise InputError(f"The term {name} is the same in {where}, so it is collinear with the baseline. Drop it.")
    scaled = design.matrix[weights > 0] - design.matrix[weights > 0].mean(axis=0)
    scaled /= np.linalg.norm(scaled, axis=0)
    sizes, axes = np.linalg.eigh(scaled.T @ scaled)
    if sizes[0] < _COLLINEAR:
        names = [name for name, share in zip(design.names, axes[:, 0], strict=True) if abs(share) > _INVOLVED]
        raise InputError(f"The terms {', '.join(names)} are collinear: the data cannot tell them apart. Drop one.")
    return mean, spread


def random_effect(regression: Regression, family: Family, data: Lifetimes) -> RandomEffect | None:
    """The one that the formulas name, if any."""
    _, name, left = statement(regression.formula)
    if name is None:
        return None
    units = data.histories
    of_units = units is not None and name == units.column
    require_covariates([] if of_units else [name], data.covariates)
    if name in regression.tested.values:
        raise InputError(f'"{name}" has a random intercept, and is in a term too. Keep one.')
    if name in varying_within_units(data):
        raise InputError(f'"{name}" changes within a unit, so it cannot name the unit\'s batch. Drop (1|{name}).')
    column = units.labels[units.of_rows] if units is not None and of_units else data.covariates[name]
    labels, positions = np.unique(column, return_inverse=True)
    lives = np.ceil(data.counts) * (units is None or units.repaired or units.last)
    if len(labels) < 2 or np.bincount(positions, lives).max() < 2:
        cause = "has one level" if len(labels) < 2 else "is different for every unit"
        raise InputError(f'"{name}" {cause}, so the data cannot show how batches vary. Drop (1|{name}).')
    return RandomEffect(name, labels, positions, tuple(actions_of(left, family).values()))
