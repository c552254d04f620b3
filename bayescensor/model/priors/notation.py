"""Priors written as text, on the command line and in model files."""

import re
from collections.abc import Collection

from bayescensor.errors import InputError
from bayescensor.model.priors.laws import LAWS, AnyPrior

_NUMBER = r"([-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:e[-+]?\d+)?)"
FORMS = '"2,2" (shape, rate), "mean:2,sd:0.5", "1.5..3" (a 95% range), "1.5..3@0.9", or "lognormal(1.5..3)"'


def parse_prior(text: str, positive: bool = True) -> AnyPrior:
    """A prior from text. With no law named it is a gamma, or a normal if the parameter is not `positive`.

    A range under "uniform" gives its bounds, unless a level follows.

    Examples
    --------
    >>> print(parse_prior("mean:2,sd:0.5"), parse_prior("uniform(1..4)"))
    Gamma(shape=16, rate=8) Uniform(lower=1, upper=4)
    """
    name, body = "gamma" if positive else "normal", re.sub(r"\s", "", text.lower())
    if named := re.fullmatch(rf"({'|'.join(LAWS)})(?:\((.*)\)|:(.*))", body):
        name, body = named[1], named[2] or named[3] or ""
    law = LAWS[name]
    if pair := re.fullmatch(rf"{_NUMBER}{'(?:,|[.][.])' if name == 'uniform' else ','}{_NUMBER}", body):
        return law(float(pair[1]), float(pair[2]))
    if moments := re.fullmatch(rf"mean[:=]{_NUMBER},sd[:=]{_NUMBER}", body):
        return law.from_mean(float(moments[1]), float(moments[2]))
    if span := re.fullmatch(rf"{_NUMBER}\.\.{_NUMBER}(?:@{_NUMBER})?", body):
        return law.between(float(span[1]), float(span[2]), float(span[3] or 0.95))
    raise InputError(f'Cannot read the prior "{text}". Write {FORMS}. The laws are {", ".join(LAWS)}.')


def parse_priors(texts: dict[str, str], positive: Collection[str]) -> dict[str, AnyPrior]:
    """Priors by parameter name, given the names of the positive parameters."""
    return {name: parse_prior(text, name in positive) for name, text in texts.items()}
