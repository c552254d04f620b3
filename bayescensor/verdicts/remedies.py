"""When a family fits badly, the simplest thing that works: another family, a wrapper of this one, or a spline."""

from contextlib import suppress
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from bayescensor.data.modes import mode_names
from bayescensor.errors import InputError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.mle import mle
from bayescensor.families.catalogue import USUAL_FAMILIES, resolve
from bayescensor.families.composite.cure import Cure
from bayescensor.families.composite.mixture import Mixture
from bayescensor.families.composite.shifted import Shifted
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.specification import Model
from bayescensor.numerics.taylor import Floats
from bayescensor.verdicts.smooth_test import manageable_rows, smooth_test

_GAIN = 4.0  # in AIC. It is more than the usual 2, since the best of three is taken
_WORDS = {Mixture: "Two populations", Cure: "A fraction that never fails", Shifted: "A threshold"}
_FOUND: WeakKeyDictionary[Answer, str | None] = WeakKeyDictionary()


def remedy(answer: Answer, alarm: float) -> str:
    """One or two sentences. `alarm` is the p-value below which the check of fit fails."""
    model = answer.model
    if model.smoothed:
        return 'Look for rounded or heaped times, and give those as intervals; or give more knots, as in "spline(20)".'
    if model.repair:
        return 'Try another family, such as "gompertz" for a log-linear rate; or "spline".'
    if model.family.parts:
        return "Try another family within it."
    found = (
        _plain_family(answer, alarm)
        or explanation(answer, alarm)
        or 'No other plain family passes, nor two populations, a cure fraction or a threshold. Use "spline".'
    )
    if len(mode_names(answer.data)) > 1:
        return f'{found} The data record failure modes, which "competing({model.family.name})" would model.'
    return found


def _plain_family(answer: Answer, alarm: float) -> str | None:
    """The usual family that fits best, if it passes the check."""
    likelihood, model = answer.likelihood, answer.model
    if model.fixed or any(action.parameter for action in model.actions):
        return None
    rows, tried = manageable_rows(likelihood), []
    for name in (name for name in USUAL_FAMILIES if name != model.family.name):
        other = Likelihood(replace(model, family=resolve(name)), rows, likelihood.data)
        score, point = _score(other)
        if np.isfinite(score):
            tried.append((score, name, other, point))
    if not tried:
        return None
    _, name, other, point = min(tried, key=lambda entry: entry[0])
    test = smooth_test(other, point)
    return f'The family "{name}" fits better, and it passes the check.' if test and test.p_value > alarm else None


def explanation(answer: Answer, alarm: float) -> str | None:
    """A sentence on the wrapper that best explains a plain family's misfit, if one does."""
    if answer not in _FOUND:
        _FOUND[answer] = None if answer.model.repair else _best_wrapper(answer, alarm)  # they are for lives
    return _FOUND[answer]


def _best_wrapper(answer: Answer, alarm: float) -> str | None:
    likelihood, model = answer.likelihood, answer.model
    rows = manageable_rows(likelihood)
    plain = _score(Likelihood(model, rows))[0]
    tried = []
    for wrapper in _WORDS:
        with suppress(InputError):  # a wrapper that this family, or a formula, rules out
            family = wrapper(model.family)
            if not (model.stretches and family.threshold):
                fixed = {
                    family.name_of(i, name): x
                    for name, x in model.fixed.items()
                    for i in range(len(family.parts))
                    if name in model.family.names
                }
                fixed |= {name: x for name, x in model.fixed.items() if name not in model.family.names}
                wider = Model.of(family, likelihood.data, fixed, model.formula)
                score, point = _score(Likelihood(wider, rows))
                if score < plain - _GAIN:
                    test = smooth_test(Likelihood(wider, rows, likelihood.data), point)
                    if test is None or test.p_value > alarm:
                        tried.append((score, _WORDS[wrapper], family.name))
    if not tried:
        return None
    score, words, name = min(tried)
    by_how_much = f" by {plain - score:,.0f} in AIC" if np.isfinite(plain) else ""
    return f'{words} would help: "{name}" is better{by_how_much}, and it passes the check.'


def _score(likelihood: Likelihood) -> tuple[float, Floats]:
    """The AIC, which is infinite if there is no estimate; and the estimate."""
    point = mle(likelihood).point
    return 2 * (len(likelihood.model.free) - float(likelihood.evaluate(point).value[0])), point
