"""The built-in families, by name."""

from collections.abc import Iterable

from bayescensor.arguments import as_list
from bayescensor.errors import InputError, unknown
from bayescensor.families.base import Family
from bayescensor.families.builtin.burr3 import Burr3
from bayescensor.families.builtin.burr12 import Burr12
from bayescensor.families.builtin.chen import Chen
from bayescensor.families.builtin.exponential import Exponential
from bayescensor.families.builtin.exponential_poisson import ExponentialPoisson
from bayescensor.families.builtin.exponentiated_pareto import ExponentiatedPareto
from bayescensor.families.builtin.exponentiated_weibull import ExponentiatedWeibull
from bayescensor.families.builtin.gamma import Gamma
from bayescensor.families.builtin.generalized_exponential import GeneralizedExponential
from bayescensor.families.builtin.generalized_gompertz import GeneralizedGompertz
from bayescensor.families.builtin.gompertz import Gompertz
from bayescensor.families.builtin.inverse_weibull import InverseWeibull
from bayescensor.families.builtin.loglogistic import Loglogistic
from bayescensor.families.builtin.lognormal import Lognormal
from bayescensor.families.builtin.lomax import Lomax
from bayescensor.families.builtin.nadarajah_haghighi import NadarajahHaghighi
from bayescensor.families.builtin.pareto import Pareto
from bayescensor.families.builtin.rayleigh import Rayleigh
from bayescensor.families.builtin.weibull import Weibull
from bayescensor.families.builtin.weibull_rate import WeibullRate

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
    )
}


_PEOPLE = {"weibull", "gompertz", "chen", "pareto", "lomax", "rayleigh"}
_TITLES = {
    "weibull_rate": "Weibull (rate form)",
    "loglogistic": "log-logistic",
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
    "weibull": ("exponentiated_weibull",),
    "generalized_exponential": ("exponentiated_weibull", "generalized_gompertz"),
    "gompertz": ("generalized_gompertz",),
}


def resolve(family: FamilyLike) -> Family:
    """A family, from its name, its class or itself."""
    if isinstance(family, type) and issubclass(family, Family):
        family = family()
    if isinstance(family, Family):
        return family
    name = str(family).strip().lower().replace("-", "_").replace(" ", "_")
    if name not in FAMILIES:
        raise unknown("family", family, FAMILIES)
    return FAMILIES[name]


def is_built_in(family: Family) -> bool:
    """A user's family can have a built-in's name, so the name alone does not say."""
    return type(family) is type(FAMILIES.get(family.name))


def family_title(family: Family | str) -> str:
    """A built-in family's name in words. A user's is left as they wrote it.

    Examples
    --------
    >>> family_title("inverse_weibull"), family_title("burr12")
    ('inverse Weibull', 'Burr XII')
    """
    name = family if isinstance(family, str) else family.name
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
    return list(chosen.values())
