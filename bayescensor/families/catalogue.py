"""The built-in families, by name."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from bayescensor.arguments import as_list, by_name
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import InputError, unknown
from bayescensor.families.base import Family
from bayescensor.families.builtin.birnbaum_saunders import BirnbaumSaunders
from bayescensor.families.builtin.burr3 import Burr3
from bayescensor.families.builtin.burr12 import Burr12
from bayescensor.families.builtin.chen import Chen
from bayescensor.families.builtin.exponential import Exponential
from bayescensor.families.builtin.exponential_poisson import ExponentialPoisson
from bayescensor.families.builtin.exponentiated_pareto import ExponentiatedPareto
from bayescensor.families.builtin.exponentiated_weibull import ExponentiatedWeibull
from bayescensor.families.builtin.gamma import Gamma
from bayescensor.families.builtin.generalized_exponential import GeneralizedExponential
from bayescensor.families.builtin.generalized_gamma import GeneralizedGamma
from bayescensor.families.builtin.generalized_gompertz import GeneralizedGompertz
from bayescensor.families.builtin.gompertz import Gompertz
from bayescensor.families.builtin.inverse_weibull import InverseWeibull
from bayescensor.families.builtin.kumaraswamy import Kumaraswamy
from bayescensor.families.builtin.loglogistic import Loglogistic
from bayescensor.families.builtin.lognormal import Lognormal
from bayescensor.families.builtin.lomax import Lomax
from bayescensor.families.builtin.nadarajah_haghighi import NadarajahHaghighi
from bayescensor.families.builtin.pareto import Pareto
from bayescensor.families.builtin.rayleigh import Rayleigh
from bayescensor.families.builtin.signed_gompertz import SignedGompertz
from bayescensor.families.builtin.weibull import Weibull
from bayescensor.families.builtin.weibull_rate import WeibullRate
from bayescensor.families.spline import Spline, spline_from_text
from bayescensor.quoting import quoted

FamilyLike = str | Family | type[Family]

FAMILIES: dict[str, Family] = {
    family.name: family()
    for family in (
        Exponential,
        Weibull,
        WeibullRate,
        Gamma,
        Lognormal,
        Gompertz,
        GeneralizedExponential,
        Chen,
        ExponentiatedPareto,
        GeneralizedGompertz,
        Burr3,
        Pareto,
        ExponentialPoisson,
        Loglogistic,
        Burr12,
        Lomax,
        Rayleigh,
        InverseWeibull,
        ExponentiatedWeibull,
        NadarajahHaghighi,
        GeneralizedGamma,
        BirnbaumSaunders,
        Kumaraswamy,
        SignedGompertz,
    )
}


WRAPPERS: dict[str, Callable[..., Family]] = {}
"""The families of `composite/`, by their names in text. They import this module, so each adds itself here."""
USUAL_FAMILIES = ("weibull", "lognormal", "loglogistic", "gamma", "gompertz")
"""They differ in both tails, and each has two parameters. `benchmarks/averaging.py` compares other choices."""
RANKED_ON_REQUEST = ("weibull_rate", "generalized_gamma", "birnbaum_saunders", "kumaraswamy", "signed_gompertz")
"""`rank` leaves these out unless they are named. The first is the Weibull again."""
_QUOTED = r'"(?:[^"\\\x00-\x1f]|\\["\\bfnrt]|\\u[0-9a-f]{4})*"'  # as in JSON
_LABELLED = re.compile(rf'(?:({_QUOTED}|[^"()=:]+)\s*[=:])?(.*)', re.DOTALL)
_DEEPEST = 4  # wrappers within wrappers
_PEOPLE = {"kumaraswamy", "weibull", "gompertz", "chen", "pareto", "lomax", "rayleigh"}
_TITLES = {
    "weibull_rate": "Weibull (rate form)",
    "loglogistic": "log-logistic",
    "birnbaum_saunders": "Birnbaum-Saunders",
    "burr3": "Burr III",
    "burr12": "Burr XII",
    "exponential_poisson": "exponential-Poisson",
    "nadarajah_haghighi": "Nadarajah-Haghighi",
}
_WITHIN = {
    "exponential": (
        "weibull_rate",
        "gamma",
        "generalized_exponential",
        "gompertz",
        "lomax",
        "exponential_poisson",
        "nadarajah_haghighi",
    ),
    "rayleigh": ("weibull_rate",),
    "weibull_rate": ("weibull",),
    "weibull": ("exponentiated_weibull", "generalized_gamma"),
    **dict.fromkeys(("gamma", "lognormal", "inverse_weibull"), ("generalized_gamma",)),
    "generalized_exponential": ("exponentiated_weibull", "generalized_gompertz"),
    "gompertz": ("generalized_gompertz", "signed_gompertz"),
}


def resolve(family: FamilyLike, data: Lifetimes | None = None, values: Any = None) -> Family:
    """A family, from its name, its class or itself; made ready for these data, or for these values of its parameters.

    Examples
    --------
    >>> resolve("mixture(weibull, exponential)")
    mixture(weibull,exponential)(weight, shape[1], scale[1], rate[2])
    """
    if isinstance(family, type) and issubclass(family, Family):
        if family in WRAPPERS.values():
            raise InputError(
                f'{family.__name__} wraps another family. Name one, as in bc.{family.__name__}("weibull").'
            )
        family = family()
    if not isinstance(family, Family):
        family = _from_text(str(family).strip())
    if data is not None:
        return family.for_data(data)
    return family.for_values(values) if isinstance(values := by_name(values), Mapping) else family


def _from_text(text: str, depth: int = 0) -> Family:
    head, bracket, rest = text.partition("(")
    name = head.strip().lower().replace("-", "_").replace(" ", "_")
    if not bracket and name in FAMILIES:
        return FAMILIES[name]
    if name == "spline" and (not bracket or rest.endswith(")")):
        return spline_from_text(rest[:-1])
    if name not in WRAPPERS:
        raise unknown("family", text, [*FAMILIES, "spline", *(f"{wrapper}(...)" for wrapper in WRAPPERS)])
    if not rest.endswith(")") or depth == _DEEPEST:
        raise InputError(f'Cannot read the family {quoted(text)}. Write it as in "{name}(weibull)".')
    items = [_LABELLED.fullmatch(item) for item in split_families(rest[:-1])]
    labels = [item[1] and (json.loads(item[1]) if item[1][0] == '"' else item[1].strip()) for item in items if item]
    parts = [_from_text(item[2].strip(), depth + 1) for item in items if item]
    try:
        if not any(labels):
            return WRAPPERS[name](*parts)
        if all(labels) and len(set(labels)) == len(labels) and name == "competing":
            return WRAPPERS[name](dict(zip(labels, parts, strict=True)))
    except TypeError:  # too many, or too few
        pass
    raise InputError(
        f"Cannot read the family {quoted(text)}. Write cure(weibull), shifted(weibull), mixture(weibull,lognormal),"
        " competing(weibull), or competing(Surge=weibull,Wear=lognormal)."
    )


def split_families(text: str) -> list[str]:
    """A list of families, split at the commas that are outside brackets and quotes."""
    items, depth = [""], 0
    for token in re.findall(f"{_QUOTED}|.", text, re.DOTALL):
        depth += (token == "(") - (token == ")")
        if token == "," and not depth:
            items.append("")
        else:
            items[-1] += token
    return [item.strip() for item in items if item.strip()]


def is_wrapper(family: Family) -> bool:
    return type(family) in WRAPPERS.values()


def leaves(family: Family) -> list[Family]:
    """The plain families that it is built from; or itself."""
    return [leaf for part in family.parts for leaf in leaves(part)] or [family]


def is_built_in(family: Family) -> bool:
    """A user's family can have a built-in's name, so the name alone does not say."""
    if is_wrapper(family):
        return all(map(is_built_in, family.parts))
    return type(family) in (Spline, type(FAMILIES.get(family.name)))


def family_title(family: Family | str) -> str:
    """A built-in family's name in words. A user's is left as they wrote it.

    Examples
    --------
    >>> family_title("inverse_weibull"), family_title("burr12")
    ('inverse Weibull', 'Burr XII')
    """
    name = family if isinstance(family, str) else family.name
    if name.partition("(")[0] in WRAPPERS:
        with suppress(InputError):  # from a name alone, a user's own part cannot be found
            return getattr(resolve(family), "title", name)
    if name not in FAMILIES:
        return name
    return _TITLES.get(name) or " ".join(word.title() if word in _PEOPLE else word for word in name.split("_"))


def is_special_case(name: str, of: str) -> bool:
    """Whether every law of the first built-in family is one of the second, or a limit of them."""
    return any(wider == of or is_special_case(wider, of) for wider in _WITHIN.get(name, ()))


def distinct_families(families: Iterable[FamilyLike] | FamilyLike) -> list[Family]:
    """A user's list of families, each once."""
    chosen: dict[str, Family] = {}
    for family in map(resolve, as_list(families)):
        if type(chosen.setdefault(family.name, family)) is not type(family):
            raise InputError(f'Two different families are named "{family.name}". Give one of them another name.')
    if not chosen:
        raise InputError("The list of families is empty. Name at least one, or leave the list out.")
    require_comparable(list(chosen.values()))
    return list(chosen.values())


def require_comparable(families: Sequence[Family]) -> None:
    """A model of the failure modes has more data to explain, so its likelihood is not on the same scale."""
    by_mode = {getattr(family, "keyword", None) == "competing": family.name for family in families}
    if len(by_mode) > 1:
        raise InputError(
            f"{by_mode[True]} explains each failure's mode as well as its time, and {by_mode[False]} only the time, so"
            ' their likelihoods cannot be compared. Compare like with like, such as "competing(lognormal)".'
        )
