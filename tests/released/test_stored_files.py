"""Files that earlier releases wrote still open, and give the values that those releases read from them."""

import json
import shutil
from pathlib import Path

import pytest
from released import release_files

import bayescensor as bc

RECORDED = {
    record.with_name(name): values
    for record in Path(__file__).parent.glob("*/values.json")
    for name, values in json.loads(record.read_text()).items()
}
# Release 0.1 left a replicate out of a row's coverage and width if it had no LINEX estimate. The right figures are
# those that it recorded for the same interval in the row for squared loss.
CORRECTED = {"0.1.0": {39: 0.88, 40: 8.865551852028482}}


def each(pattern):
    paths = sorted(path for path in RECORDED if path.match(pattern))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: f"{path.parent.name}/{path.name}")


@each("*.nc")
def test_a_saved_fit(path):
    now, then = release_files.values_of_fit(path), RECORDED[path]
    assert now == then | {"numbers": pytest.approx(then["numbers"], rel=1e-6)}


@each("checkpoint.json")
def test_a_half_finished_study_resumes(path, tmp_path):
    assert json.loads(path.read_text())["content"]["merged"] == 2  # of four chunks
    resumed = bc.study(**release_files.STUDY, checkpoint=shutil.copy(path, tmp_path))
    assert release_files.values_of_study(resumed) == pytest.approx(RECORDED[path], rel=1e-6)


@each("0.2.0/checkpoint-defaults.json")
def test_a_half_finished_study_under_todays_defaults_resumes(path, tmp_path):
    resumed = bc.study(**release_files.STUDY_UNDER_DEFAULTS, checkpoint=shutil.copy(path, tmp_path))
    assert release_files.values_of_study(resumed) == pytest.approx(RECORDED[path], rel=1e-6)
    assert "checkpoint_restarted" not in {found.code for found in resumed.diagnostics}


@each("0.1.0/checkpoint-defaults.json")
def test_a_half_finished_study_under_older_defaults_starts_again_and_is_kept(path, tmp_path):
    with pytest.warns(bc.DiagnosticWarning, match="checkpoint_restarted"):
        resumed = bc.study(**release_files.STUDY_UNDER_DEFAULTS, checkpoint=shutil.copy(path, tmp_path))
    fresh = bc.study(**release_files.STUDY_UNDER_DEFAULTS)
    assert release_files.values_of_study(resumed) == release_files.values_of_study(fresh)
    assert path.read_bytes() in [kept.read_bytes() for kept in tmp_path.iterdir()]


@each("model.toml")
def test_a_model_file(path):
    corrected = CORRECTED.get(path.parent.name, {})
    expected = [corrected.get(position, value) for position, value in enumerate(RECORDED[path])]
    assert release_files.values_of_model_file(path) == pytest.approx(expected, rel=1e-4)
