"""What a user's formulas say: which acts on what, and which column holds the batches."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from bayescensor.arguments import as_list
from bayescensor.errors import InputError
from bayescensor.families.base import Family
from bayescensor.families.law import part_spans
from bayescensor.families.parameters import Smooth
from bayescensor.model.regression.actions import Action
from bayescensor.model.regression.formula import design_columns
from bayescensor.quoting import listed, quoted

Formulas = str | Sequence[str]
"""One formula, or several. One with no left side stretches time."""

HAZARD = "hazard"
"""The left side for proportional hazards."""
SHAPES = "shapes"
"""The left side for every parameter but the scale, whatever the family calls them."""

_QUOTED = r"`[^`]*`"
_BATCH = re.compile(rf"{_QUOTED}|(\+\s*)?\(\s*1\s*\|\s*(?:`([^`]*)`|([\w.]+))\s*\)(?=\s*(?:\+|$))")
_LEFT = re.compile(r"([^~`]*)~(.*)", re.DOTALL)


class Statement(NamedTuple):
    right_sides: dict[str, str]
    """By left side, which is "" for time."""
    batch: str | None
    left_of_batch: str = ""
    """The left side of the formula in which the random intercept stands."""


def statement(formulas: Formulas) -> Statement:
    """Take the formulas apart. Those with the same left side are joined.

    Examples
    --------
    >>> statement(["log(stress) + (1|lot)", "shape ~ log(stress)"])
    Statement(right_sides={'': 'log(stress)', 'shape': 'log(stress)'}, batch='lot', left_of_batch='')
    """
    texts, sides, batches = as_list(formulas), dict[str, str](), list[tuple[str, str]]()
    if not texts or not all(isinstance(text, str) for text in texts):
        raise InputError(f'The formula is {formulas!r}. Give text, or a list such as ["x", "shape ~ x"].')
    for text in texts:
        left, right = (found[1].strip(), found[2]) if (found := _LEFT.fullmatch(text)) else ("", text)
        named = [term[2] or term[3] for term in _BATCH.finditer(right) if term[2] or term[3]]
        right = _BATCH.sub(lambda term: "" if term[2] or term[3] else term[0], right).strip()
        batches += [(name, left) for name in named]
        if len(batches) > 1 or re.search(r"\||[:*/-]$" if named else r"\|", re.sub(_QUOTED, "x", right)):
            raise InputError(
                f"Cannot read the batches in {quoted(text)}. A model takes one random intercept, as in"
                ' "x + (1|batch)". For more, build a PyMC model with bc.censored_likelihood.'
            )
        if named:
            right = right.removeprefix("+").strip()
        if not named or right not in ("", "1"):
            sides[left] = f"{sides[left]} + {right}" if left in sides else right
    return Statement(dict(sorted(sides.items(), key=lambda side: bool(side[0]))), *next(iter(batches), (None, "")))


def columns_in(formulas: Formulas) -> list[str]:
    """The columns that they use.

    Examples
    --------
    >>> columns_in("log(voltage) * supplier + (1|lot)")
    ['voltage', 'supplier', 'lot']
    """
    sides, batch, _ = statement(formulas)
    return list(dict.fromkeys([*(x for side in sides.values() for x in design_columns(side)), *filter(None, [batch])]))


def formula_text(formulas: Formulas | None) -> str:
    """For a title: the formulas after a tilde, or nothing.

    Examples
    --------
    >>> "Weibull" + formula_text(["x", "shape ~ x"])
    'Weibull ~ x, shape ~ x'
    """
    text = "" if formulas is None else ", ".join(as_list(formulas))
    return text and (f", {text}" if "~" in as_list(formulas)[0].lstrip("~ ") else f" ~ {text}")


def targets_of(left: str, family: Family) -> list[str]:
    """The parameters that a left side names: "shape" stands for "shape[Wear]" and its like too."""
    if left == SHAPES:
        parts = zip(family.parts, part_spans(family), strict=True) if family.modes else [(family, slice(None))]
        return [name for own, span in parts for i, name in enumerate(family.names[span]) if i != _scale_in(own)]
    # An element of a vector is named as in "shape[2]", or for one mode "shape[2][Wear]".
    vectors = {p.name: re.sub(r"\[\d+\]", "", p.name, count=1) for p in family.parameters if isinstance(p, Smooth)}
    return [name for name in family.names if left in (name, vectors.get(name)) or name.startswith(f"{left}[")]


def _scale_in(family: Family) -> int | None:
    """The position of the parameter that a stretch of time stands in for; or, with no scale, a factor on the hazard."""
    places = [i for i, parameter in enumerate(family.parameters) if parameter.time_power]
    places = places or [i for i, name in enumerate(family.names) if name == family.hazard_factor]
    return places[-1] if places else None


def actions_of(left: str, family: Family) -> dict[str, Action]:
    """What a formula with this left side does: by the pattern for its coefficients' names, in which {} is the term."""
    targets = targets_of(left, family) if left else []
    if targets or left == SHAPES:
        return {f"{_escaped(name)} ~ {{}}": Action(parameter=name) for name in targets}
    by_mode: dict[str, int | None] = {f"[{name}]": mode for mode, name in enumerate(family.modes)}
    by_mode = by_mode or {"": None}
    if not left or left in family.modes:
        return {f"{{}}{_escaped(x)}": Action(mode=mode) for x, mode in by_mode.items() if not left or x == f"[{left}]"}
    on_hazard = {x: mode for x, mode in by_mode.items() if left in (HAZARD, HAZARD + x)}
    if not on_hazard:
        raise InputError(
            f"The formula's left side is {quoted(left)}, which is no parameter of {family.name}. Choose from"
            f" {listed([*family.names, *family.modes, HAZARD])}; or, to stretch time, give the covariates and no"
            " response."
        )
    return {f"{HAZARD} ~ {{}}{_escaped(x)}": Action(on_hazard=True, mode=mode) for x, mode in on_hazard.items()}


def _escaped(name: str) -> str:
    return name.replace("{", "{{").replace("}", "}}")


def of_parameters(formulas: Formulas | None) -> list[str]:
    """The left sides that do not mean the same in every family."""
    said = statement(formulas) if formulas is not None else Statement({}, None)
    return [left for left in dict.fromkeys([*said.right_sides, said.left_of_batch]) if left not in ("", HAZARD, SHAPES)]


def as_term(column: str) -> str:
    """A column's name as a formula spells it."""
    return column if column.isidentifier() else f"`{column}`"
