"""The checker names what is wrong with a family."""

import math

import numpy as np
import pytest

import bayescensor as bc
from bayescensor.math import exp, expm1, log, log1mexp


def family(parameters=("rate",), **methods):
    return type("Mine", (bc.Family,), {"parameters": tuple(map(bc.Positive, parameters)), **methods})


def sound(self, t, rate):
    return -rate * t


@pytest.mark.parametrize(
    "definition, code",
    [
        (family((), log_survival=sound), "family_parameters"),
        (family(), "family_incomplete"),
        (family(("scale",), log_survival=sound), "family_signature"),
        (family(log_survival=lambda self, t, rate: -rate * math.sqrt(t)), "family_arrays"),
        (family(log_survival=lambda self, t, rate: exp(-rate * t)), "family_range"),
        (family(log_survival=lambda self, t, rate: -rate / t), "family_monotone"),
        (family(log_survival=lambda self, t, rate: rate * expm1(-t)), "family_limits"),
        (family(log_survival=lambda self, t, rate: -rate * np.arcsinh(t)), "family_derivatives"),
        (family(("a", "b"), log_survival=lambda self, t, a, b: -a * b * t), "family_identifiable"),
        (family(log_survival=sound, log_cdf=lambda self, t, rate: log1mexp(-2 * rate * t)), "family_tails"),
        (family(log_survival=sound, log_density=sound), "family_density"),
        (family(log_survival=sound, quantile=lambda self, p, rate: p / rate), "family_quantile"),
        (family(log_cdf=lambda self, t, rate: log(1 - exp(-rate * t))), "family_far_tail"),
    ],
)
def test_the_checker_names_the_fault(definition, code):
    assert code in [finding.code for finding in bc.check_family(definition)]
