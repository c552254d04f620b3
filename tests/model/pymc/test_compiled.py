"""A compiled model is used again only for the same computation."""

import pytest

import bayescensor as bc
from bayescensor.errors import InputError
from bayescensor.model.pymc import compiled
from bayescensor.numerics.functions import is_tensor

FLUID, PRIOR = bc.datasets.load("insulating_fluid"), {"scale": bc.Gamma(2, 0.2)}


def define(settings):
    class Tunable(bc.Family):
        parameters = (bc.Positive("scale", time_power=1),)

        def log_survival(self, t, scale):
            return -((t / scale) ** settings["symbolic" if "symbolic" in settings and is_tensor(t) else "power"])

    return Tunable


def assert_samples_rightly(family):
    sampled, exact = (bc.fit(FLUID, family, method, PRIOR, seed=1) for method in ("mcmc", "quadrature"))
    assert sampled.estimates["scale"] == pytest.approx(exact.estimates["scale"], abs=0.1 * exact.se["scale"])


def test_an_edit_compiles_again_and_a_cell_run_again_does_not():
    family = define(settings := {})
    for settings["power"] in (1.5, 3.0):
        assert_samples_rightly(family)
    before = set(compiled.COMPILED)
    assert_samples_rightly(define({"power": 1.5}))
    assert set(compiled.COMPILED) == before


def test_the_check_against_numpy_catches_what_the_key_misses(monkeypatch):
    monkeypatch.setattr(compiled, "_computation", lambda _: "the same")
    for power in (1.5, 3.0):
        assert_samples_rightly(define({"power": power}))


def test_a_family_that_pytensor_computes_otherwise_is_refused():
    with pytest.raises(bc.NoEstimateError, match="does not give the density that NumPy does"):
        bc.fit(FLUID, define({"power": 1.5, "symbolic": 3.0}), "mcmc", PRIOR)


def test_an_old_fit_does_not_answer_from_the_edited_family(tmp_path):
    fit = bc.fit(FLUID, define(settings := {"power": 1.5}), "quadrature", PRIOR)
    settings["power"] = 3.0
    for ask in (lambda: fit.quantile([0.1]), fit.draws, lambda: fit.save(tmp_path / "fit.nc"), lambda: repr(fit)):
        with pytest.raises(InputError, match="has changed since this fit was made"):
            ask()
