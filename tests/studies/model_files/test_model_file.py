"""Model files, and the catalogue of them."""

import re
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import bayescensor as bc
from bayescensor.errors import InputError

MODELS = Path(__file__).parents[3] / "models"
HEAD = 'format = 1\nfamily = "weibull"\n'
GRID = '[study]\ntruths = [{shape = 2, scale = 1}]\nplans = ["0*9,5"]\n'
CELLS = {"burr3": 24, "chen": 33, "exponential_poisson": 36, "exponentiated_pareto": 31, "generalized_exponential": 33}
CELLS |= {"generalized_exponential_em": 27, "generalized_gompertz": 34, "gompertz": 33, "pareto": 30, "weibull": 33}
CELLS |= {"competing_risks": 6}


def written(folder, text):
    (folder / "model.toml").write_text(text, encoding="utf-8")
    return bc.read_model(folder / "model.toml")


@pytest.mark.parametrize("path", sorted(MODELS.glob("*.toml")), ids=lambda path: path.stem)
def test_the_catalogue(path):
    model = bc.read_model(path)
    design = model.study(replications=2, methods=["mle"], plans=["0*20"]).design
    assert len(design.truths) * len(model._document.study.plans) == CELLS[path.stem]
    assert model.data.name in bc.datasets.names() or "simulated, not real" in model.data.notes[0]
    assert ("mle" in model.compare(methods=["mle"]).fits) == (path.stem != "exponential_poisson")


def test_the_study_inherits_from_the_top_of_the_file(tmp_path):
    top = 'seed = 5\nlosses = ["linex(2)"]\nquantities = [{survival = 1}]\npriors.shape = "2,1"\noptions.draws = 50\n'
    table = written(tmp_path, HEAD + top + GRID + "replications = 50\nlevel = 0.9").study().table
    settings = {"losses": [bc.Linex(2)], "quantities": [bc.Survival(1)], "level": 0.9, "replications": 50, "seed": 5}
    direct = bc.study("weibull", {"shape": 2, "scale": 1}, ["0*9,5"], priors={"shape": bc.Gamma(2, 1)}, **settings)
    assert_frame_equal(table, direct.table, check_exact=True)


def test_named_priors_and_plans_of_any_kind(tmp_path):
    grid = GRID.replace('"0*9,5"', '{kind = "hybrid", units = 20, failures = 10, time = 1.5}')
    priors = '[study.priors.firm]\nshape = "mean:2,sd:0.3"\n[study.priors.weak]\n'
    design = written(tmp_path, HEAD + grid + priors).study(replications=5).design
    assert design.priors == {"firm": {"shape": bc.Gamma.from_mean(2, 0.3)}, "weak": {}}
    assert list(design.plans.values()) == [bc.Hybrid(20, 10, 1.5)]


def test_a_file_beside_the_model_with_reader_options_and_a_formula(tmp_path, monkeypatch):
    (tmp_path / "test.csv").write_text("h;s;load\n1,5;x;0\n2,5;x;0\n4;ok;0\n0,5;x;1\n1,5;x;1\n")
    data = '[data]\nfile = "test.csv"\ntime = "h"\nevent = "s"\nfailure_code = "x"\n'
    top = 'formula = "load"\nfixed.shape = 1\nmethods = ["mle"]\nquantities = [{mean_life = true, at = {load = 1}}]\n'
    model = written(tmp_path, HEAD + top + data)
    monkeypatch.chdir(tmp_path.parent)
    estimates = model.compare().table.set_index("parameter")["estimate"]
    assert list(estimates) == pytest.approx([8 / 2, np.log(1 / 4), 2 / 2])  # exposure over failures, in each group


def test_the_pymc_model_has_the_files_priors_and_data(tmp_path):
    data = '[data]\ndataset = "carbon_fibre_20mm"\nplan = "29,0*39"\nseed = 1\n'
    model = written(tmp_path, HEAD + 'fixed.shape = 3\npriors.scale = "4,2"\n' + data)
    rows, law = model.data, stats.weibull_min(3, scale=1.5)
    expected = np.where(rows.lower == rows.upper, law.logpdf(rows.lower), law.logsf(rows.lower)) @ rows.counts
    logp = model.build_model().compile_logp(jacobian=False, mode="FAST_COMPILE")({"scale_log__": np.log(1.5)})
    assert (rows.units, rows.failures) == (69, 40)
    assert logp == pytest.approx(expected + stats.gamma(4, scale=0.5).logpdf(1.5))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('family = "weibull"', '"format" is missing'),
        ("format = 2\nnew = 1", '"format" is 2'),
        ("format = 1", '"family" is missing'),
        ('format = 1\nfamly = "weibull"', 'key "famly". Did you mean "family"'),
        ('format = 1\nfamily = "weibul"', 'key "family": Unknown family'),
        ("format = 1\nfamily = weibull", "line 2"),
        (HEAD + 'methods = ["mle", "mcmcc"]', 'key "methods[2]"'),
        (HEAD + 'methods = "mle"', 'key "methods" is "mle". Give a list'),
        (HEAD + "methods = []", 'key "methods"'),
        (HEAD + "seed = -1", 'key "seed"'),
        (HEAD + "level = 95", 'key "level"'),
        (HEAD + 'kind = "best"', 'key "kind"'),
        (HEAD + 'losses = ["linex"]', 'key "losses[1]"'),
        (HEAD + "fixed.shape = -1", 'key "fixed": shape is -1'),
        (HEAD + 'priors.rate = "1,1"', 'key "priors.rate": Unknown parameter'),
        (HEAD + "priors.shape = [1, 1]", 'key "priors.shape": Write the prior in quotes'),
        (HEAD + "quantities = [{survivl = 2}]", 'in [quantities[1]]: "survivl". Did you mean "survival"'),
        (HEAD + "quantities = [{quantile = 10}]", 'key "quantities[1]": The fraction'),
        (HEAD + "quantities = [{quantile = 0.1, hazard = 1}]", 'key "quantities[1]": Give one of'),
        (HEAD + 'options.draws = "many"', 'key "options.draws" is "many". Give a whole number'),
        (HEAD + 'methods = ["mle"]\noptions.tune = 100', 'key "options.tune": It is an option of "mcmc"'),
        (HEAD + "data = 3", 'key "data" is 3. Give a table'),
        (HEAD + '[data]\nfile = "a.csv"\ntme = "t"', 'in [data]: "tme". Did you mean "time"'),
        (HEAD + '[data]\nfile = "a.csv"\ndataset = "myeloma"', 'key "data": Give just one'),
        (HEAD + '[data]\ndataset = "myeloma"\ntime = "t"', 'key "data.time"'),
        (HEAD + '[data]\ntruth = {shape = 1, scale = 1}\nplan = "0*5"', 'key "data.seed"'),
        (HEAD + 'formula = "log(volts)"\ndata.dataset = "insulating_fluid_voltages"', 'key "formula"'),
        (HEAD + '[study]\nplans = ["0*5"]', '"study.truths" is missing'),
        (HEAD + GRID + "replicatons = 5", 'in [study]: "replicatons". Did you mean "replications"'),
        (HEAD + GRID + "replications = 0", 'key "study.replications"'),
        (HEAD + GRID + "kind = 3", 'key "study.kind"'),
        (HEAD + GRID.replace("0*9,5", "9*0,10"), 'key "study.plans[1]": The plan "9*0,10"'),
        (HEAD + GRID.replace("scale = 1", 'scale = "1"'), 'key "study.truths[1].scale"'),
        (HEAD + GRID.replace(", scale = 1", ""), 'key "study.truths[1]": No value for scale'),
    ],
)
def test_a_fault_is_named_by_its_file_and_key(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"model\.toml: .*{re.escape(message)}"):
        written(tmp_path, text)


def test_what_a_file_lacks(tmp_path):
    with pytest.raises(InputError, match=r"no \[study\] table"):
        written(tmp_path, HEAD).study()
    with pytest.raises(InputError, match=r"no \[data\] table"):
        written(tmp_path, HEAD).compare()
    with pytest.raises(InputError, match=r'key "data": .*gone\.csv'):
        written(tmp_path, HEAD + 'data.file = "gone.csv"').compare()
    with pytest.raises(InputError, match="Cannot read it"):
        bc.read_model(tmp_path)
