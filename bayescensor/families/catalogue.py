"""The built-in families, by name."""

from bayescensor.errors import unknown
from bayescensor.families.base import Family
from bayescensor.families.burr3 import Burr3
from bayescensor.families.burr12 import Burr12
from bayescensor.families.chen import Chen
from bayescensor.families.exponential import Exponential
from bayescensor.families.exponential_poisson import ExponentialPoisson
from bayescensor.families.exponentiated_pareto import ExponentiatedPareto
from bayescensor.families.exponentiated_weibull import ExponentiatedWeibull
from bayescensor.families.gamma import Gamma
from bayescensor.families.generalized_exponential import GeneralizedExponential
from bayescensor.families.generalized_gompertz import GeneralizedGompertz
from bayescensor.families.gompertz import Gompertz
from bayescensor.families.inverse_weibull import InverseWeibull
from bayescensor.families.loglogistic import Loglogistic
from bayescensor.families.lognormal import Lognormal
from bayescensor.families.lomax import Lomax
from bayescensor.families.nadarajah_haghighi import NadarajahHaghighi
from bayescensor.families.pareto import Pareto
from bayescensor.families.rayleigh import Rayleigh
from bayescensor.families.weibull import Weibull
from bayescensor.families.weibull_rate import WeibullRate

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
