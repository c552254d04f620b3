import shutil
from dataclasses import fields
from pathlib import Path

import h5netcdf
import numpy as np
import pytest
from cases import FLUID, FLUID_PRIORS, MYELOMA

import bayescensor as bc
from bayescensor.estimators.methods import METHODS
from bayescensor.machine.quiet import quiet
from bayescensor.storage.saved_format import FORMAT

SAVED = Path(__file__).parents[1] / "released/0.1.0"


@pytest.mark.parametrize("method", METHODS)
def test_every_method_comes_back_whole(method, tmp_path):
    fit = bc.fit(FLUID, "weibull", method, {"shape": bc.LogNormal(0, 1)}, seed=7)
    again = bc.load(fit.save(tmp_path / "fit.nc"))
    for name in {field.name for field in fields(fit)} - {"data", "answer"}:
        assert getattr(again, name) == getattr(fit, name), name
    assert again.data.to_frame().equals(FLUID.to_frame()) and again.data.scheme == FLUID.scheme
    assert again.survival([1, 5]).equals(fit.survival([1, 5])) and str(again) == str(fit)
    assert again.monte_carlo_error == fit.monte_carlo_error


def test_arviz_opens_the_file(tmp_path):
    fit = bc.fit(MYELOMA, "weibull", fixed={"shape": 1.2}, draws=50, seed=1)
    with quiet():
        import arviz

        opened = arviz.from_netcdf(fit.save(tmp_path / "fit.nc"))
        assert list(arviz.summary(opened).index) == ["scale"]
    np.testing.assert_array_equal(opened.posterior["scale"], fit.idata.posterior["scale"])


@pytest.mark.parametrize("name", ["mcmc-pymc5.nc", "mcmc-pymc6.nc"])
def test_files_of_format_1_open_whichever_generation_wrote_them(name):
    fit = bc.load(SAVED / name)
    assert (fit.method, fit.seed, fit.priors, fit.data.scheme) == ("mcmc", 1, FLUID_PRIORS, FLUID.scheme)
    assert float(fit.idata.posterior["shape"].mean()) == pytest.approx(fit.estimates["shape"], rel=1e-12)
    assert fit.estimate(bc.Survival(5.0)) == pytest.approx(0.5778, abs=0.04)


def test_a_format_1_file_with_covariates_opens():
    fit = bc.load(SAVED / "lindley-covariates.nc")
    assert fit.estimate("log(voltage)") == pytest.approx(fit.estimates["log(voltage)"], rel=1e-12)
    assert fit.estimate(bc.Quantile(0.1, at={"voltage": 20})) == pytest.approx(13067, rel=1e-3)


def test_damaged_and_newer_files_get_a_clear_error(tmp_path):
    path = Path(shutil.copy(SAVED / "mcmc-pymc5.nc", tmp_path / "fit.nc"))
    whole = path.read_bytes()
    for content in (b"", b"time\n1\n", whole[: len(whole) // 2], whole.replace(b"weibull", b"weibulL")):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="damaged"):
            bc.load(path)
    path.write_bytes(whole)
    with h5netcdf.File(path, "a") as file:
        file["bayescensor"].attrs["format"] = FORMAT + 1
    with pytest.raises(ValueError, match="Upgrade"):
        bc.load(path)


def test_an_interrupted_save_leaves_the_old_file(tmp_path, monkeypatch):
    def interrupted(_):
        raise KeyboardInterrupt

    (tmp_path / "fit.nc").write_text("old")
    monkeypatch.setattr("os.fsync", interrupted)
    with pytest.raises(KeyboardInterrupt):
        bc.fit(FLUID, "weibull", "mle").save(tmp_path / "fit.nc")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("fit.nc", "old")]
