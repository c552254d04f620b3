"""The built-in families, by name."""

from bayescensor.errors import unknown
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
