"""Priors written as text, on the command line and in model files."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from bayescensor.errors import InputError
from bayescensor.families.parameters import Between, Parameter
from bayescensor.model.priors.hyper import HyperGamma
from bayescensor.model.priors.laws import LAWS, AnyPrior
from bayescensor.model.quantities.life import Quantile, Survival
from bayescensor.model.regression.conditions import Condition

_NUMBER = r"([-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:e[-+]?\d+)?)"
_RANGE = rf"{_NUMBER}(?:\.\.{_NUMBER})?"
_LAWS: dict[str, Any] = {name: law for name, law in LAWS.items() if hasattr(law, "between")}  # those that users state
FORMS = '"2,2" (shape, rate), "mean:2,sd:0.5", "1.5..3" (a 95% range), "1.5..3@0.9", or "lognormal(1.5..3)"'


def parse_prior(text: str, usual: str = "gamma", bounds: tuple[float, float] = (0.0, 1.0)) -> AnyPrior:
    """A prior from text. With no law named it is the `usual` one.

    A range under "uniform" gives its bounds, unless a level follows. A beta law is stretched over `bounds`.
    "hyper(0..1,0..5)" is a `HyperGamma`.

    Examples
    --------
    >>> print(parse_prior("mean:2,sd:0.5"), parse_prior("uniform(1..4)"))
    Gamma(shape=16, rate=8) Uniform(lower=1, upper=4)
    """
    name, body = usual, re.sub(r"\s", "", text.lower())
    if hyper := re.fullmatch(rf"hyper\({_RANGE},{_RANGE}\)", body):
        shape, rate = ((float(hyper[at]), float(hyper[at + 1] or hyper[at])) for at in (1, 3))
        return HyperGamma(shape, rate)
    if named := re.fullmatch(rf"({'|'.join(_LAWS)})(?:\((.*)\)|:(.*))", body):
        name, body = named[1], named[2] or named[3] or ""
    law, (origin, width) = _LAWS[name], (bounds[0], bounds[1] - bounds[0]) if name == "beta" else (0.0, 1.0)
    if pair := re.fullmatch(rf"{_NUMBER}{'(?:,|[.][.])' if name == 'uniform' else ','}{_NUMBER}", body):
        return law(float(pair[1]), float(pair[2]))
    if moments := re.fullmatch(rf"mean[:=]{_NUMBER},sd[:=]{_NUMBER}", body):
        return law.from_mean((float(moments[1]) - origin) / width, float(moments[2]) / width)
    if span := re.fullmatch(rf"{_NUMBER}\.\.{_NUMBER}(?:@{_NUMBER})?", body):
        return law.between((float(span[1]) - origin) / width, (float(span[2]) - origin) / width, float(span[3] or 0.95))
    raise InputError(f'Cannot read the prior "{text}". Write {FORMS}. The laws are {", ".join(_LAWS)}.')


def prior_subject(name: str, parameters: Collection[str], at: Condition | None = None) -> str | Quantile | Survival:
    """What a prior is for: a parameter; a life, as "B10" or "median"; or a reliability, as "R500" or "S(500)".

    A life or a reliability may be one failure mode's, as in "B10[Wear]".

    Examples
    --------
    >>> print(prior_subject("B10", ["shape", "scale"]), "|", prior_subject("R(500)", ["shape", "scale"]))
    B10 life | S(500)
    """
    if name in parameters:
        return name
    stem, mode = (of_mode[1], of_mode[2]) if (of_mode := re.fullmatch(r"(.+?)\[(.+)\]", name)) else (name, None)
    text = re.sub(r"\s|life$", "", stem.lower())
    if life := re.fullmatch(rf"b{_NUMBER}", "b50" if text == "median" else text):
        return Quantile(float(life[1]) / 100, at=at, mode=mode)
    if reliability := re.fullmatch(rf"[rs](?:{_NUMBER}|\({_NUMBER}\))", text):
        return Survival(float(reliability[1] or reliability[2]), at=at, mode=mode)
    return name


def parse_priors(
    texts: Mapping[str, str], parameters: Sequence[Parameter], at: Condition | None = None
) -> dict[Any, AnyPrior]:
    """Priors from their names and texts. `at` is the condition for a life.

    With no law named, a life's is lognormal, that of a reliability or a bounded parameter is beta, a
    positive parameter's is gamma, and any other is normal.
    """
    priors, known = {}, {parameter.name: parameter for parameter in parameters}
    for name, text in texts.items():
        subject = prior_subject(name, known, at)
        parameter = known.get(name, Parameter(name))
        bounded = isinstance(parameter, Between)
        by_range = "beta" if bounded else "gamma" if parameter.positive else "normal"
        usual = {Quantile: "lognormal", Survival: "beta"}.get(type(subject), by_range)
        if subject in priors:
            raise InputError(f"There are two priors for {subject}. Keep one.")
        if usual == "lognormal" and re.fullmatch(rf"\s*{_NUMBER}\s*,\s*{_NUMBER}\s*", text):
            raise InputError(
                f'The prior for {name} is "{text}", which could be a range or a law\'s two numbers.'
                " Write a range with two dots, as in 1000..20000, or name the law."
            )
        priors[subject] = parse_prior(text, usual, parameter.scale.range if bounded else (0.0, 1.0))
    return priors
