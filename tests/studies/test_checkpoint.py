"""Stopping a study and taking it up again."""

import json
import shutil
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import bayescensor as bc
from bayescensor.errors import InputError
from bayescensor.studies import study as module
from bayescensor.studies.checkpoint_format import read_checkpoint
from bayescensor.studies.chunks import chunks
from bayescensor.studies.scoring import score_chunk
from bayescensor.studies.tally import Sums

STUDY = {
    "family": "gompertz",
    "truth": {"shape": 0.3, "rate": 0.1},
    "plans": ["0*11,2", "0*15"],
    "priors": {"shape": bc.Gamma(2, 4), "rate": bc.Gamma(1, 5)},
    "quantities": [lambda shape, rate: shape / rate],
    "replications": 2100,
    "seed": 11,
}


@pytest.fixture(scope="module")
def whole():
    return bc.study(**STUDY)


def watch(monkeypatch, stop_at=None):
    """The numbers of the chunks that are run from now on."""
    seen = []

    def watched(design, chunk, expected):
        if chunk.number == stop_at:
            raise KeyboardInterrupt
        seen.append(chunk.number)
        return score_chunk(design, chunk)

    monkeypatch.setattr(module, "score_chunk", watched)
    return seen


@pytest.fixture
def stored(tmp_path):
    """A checkpoint of format 1, with chunks 0, 1 and 3 done. It must resume in every later release."""
    return Path(shutil.copy(Path(__file__).parent / "files/checkpoint_format_1.json", tmp_path))


def test_an_interrupted_study_resumes_to_the_same_bits(whole, tmp_path, monkeypatch):
    watch(monkeypatch, stop_at=4)
    with pytest.raises(KeyboardInterrupt):
        bc.study(**STUDY, checkpoint=tmp_path / "sums.json")
    seen = watch(monkeypatch)
    resumed = bc.study(**STUDY | {"seed": None}, checkpoint=tmp_path / "sums.json")
    assert seen == [4, 5]
    assert_frame_equal(resumed.table, whole.table, check_exact=True)
    assert_frame_equal(resumed.causes, whole.causes)
    assert resumed.diagnostics == whole.diagnostics
    assert [path.name for path in tmp_path.iterdir()] == ["sums.json"]


def test_the_order_of_arrival_does_not_matter(whole):
    sums = Sums()
    for chunk in reversed(list(chunks(whole.design))):
        sums = sums.added(*score_chunk(whole.design, chunk))
    assert [sums.totals[i]["error"] for i in range(len(whole.rows))] == [row.tally["error"] for row in whole.rows]


def test_format_1_resumes(whole, stored, monkeypatch):
    seen = watch(monkeypatch)
    assert_frame_equal(bc.study(**STUDY, checkpoint=stored).table.iloc[:, :10], whole.table.iloc[:, :10], rtol=1e-3)
    assert seen == [2, 4, 5]
    assert read_checkpoint(stored)[1].merged == 6


class Impostor(bc.Family):
    name = "gompertz"
    parameters = (bc.Positive("shape"), bc.Positive("rate"))

    def log_survival(self, t, shape, rate):
        return -rate * t**shape


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 12},
        {"replications": 2000},
        {"truth": {"shape": 0.3, "rate": 0.1000001}},
        {"plans": ["0*11,2", "0*16"]},
        {"priors": {"shape": bc.Gamma(2, 4.0001), "rate": bc.Gamma(1, 5)}},
        {"quantities": [lambda shape, rate: 10 * shape]},
        {"family": Impostor},
        {"methods": ["mle"]},
        {"level": 0.9},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_different_study_is_refused(stored, change):
    before = stored.read_bytes()
    with pytest.raises(InputError, match=f"different study: they differ in {next(iter(change))}"):
        bc.study(**STUDY | change, checkpoint=stored)
    assert stored.read_bytes() == before


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:200], "not a study's checkpoint"),
        (lambda text: "[1, 2]", "not a study's checkpoint"),
        (lambda text: text.replace('"merged": 2', '"merged": 3'), "damaged"),
        (lambda text: json.dumps(json.loads(text) | {"format": 3}), "format 3"),
    ],
)
def test_a_spoiled_file_is_refused(stored, spoil, message):
    stored.write_text(spoil(stored.read_text()))
    with pytest.raises(InputError, match=message):
        bc.study(**STUDY, checkpoint=stored)
