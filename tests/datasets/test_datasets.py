import subprocess
import sys
from pathlib import Path

import pytest

from bayescensor import datasets
from bayescensor.errors import InputError

PUBLISHED = {
    "carbon_fibre_10mm": (63, 63),
    "carbon_fibre_10mm_progressive": (63, 30),
    "carbon_fibre_20mm": (69, 69),
    "carbon_fibre_20mm_progressive": (69, 40),
    "insulating_fluid": (19, 8),
    "insulating_fluid_voltages": (41, 41),
    "myeloma": (112, 99),
}


def test_every_file_is_listed():
    files = sorted(path.stem for path in Path(datasets.__file__).parent.glob("*.csv"))
    assert datasets.names() == files == list(PUBLISHED)


@pytest.mark.parametrize("name", PUBLISHED)
def test_sizes_and_credits(name):
    data = datasets.load(name)
    assert (data.units, data.failures) == PUBLISHED[name]
    assert data.name == name and datasets.credit(name) in data.notes[1] and datasets.description(name) in data.notes[0]


def test_the_voltages_come_with_their_data():
    assert set(datasets.load("insulating_fluid_voltages").covariates["voltage"]) == {26, 30, 34, 38}


def test_a_misspelt_name():
    with pytest.raises(InputError, match='Did you mean "myeloma"'):
        datasets.load("myloma")


def test_loading_does_not_import_pandas():
    code = "import sys; from bayescensor import datasets; datasets.load('myeloma'); print('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"
