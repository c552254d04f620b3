"""Published data sets that come with the package."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import unknown
from bayescensor.reader.reading import read

__all__ = ["credit", "description", "load", "names"]


class _Entry(NamedTuple):
    description: str
    credit: str
    covariates: tuple[str, ...] = ()
    time_unit: str | None = None


_FIBRES = "Bader & Priest (1982)"
_WITHDRAWN = "; the withdrawn units were drawn at random for this package"
_CATALOGUE = {
    "carbon_fibre_10mm": _Entry("Strengths of 63 carbon fibres of 10 mm, as the exponential of GPa; complete", _FIBRES),
    "carbon_fibre_10mm_progressive": _Entry(
        "The 10 mm fibres under the progressive Type-II plan 33,0*29", _FIBRES + _WITHDRAWN
    ),
    "carbon_fibre_20mm": _Entry(
        "Strengths of 69 carbon fibres of 20 mm, shifted as in Gürünlü Alma & Özar (2020); complete", _FIBRES
    ),
    "carbon_fibre_20mm_progressive": _Entry(
        "The 20 mm fibres under the progressive Type-II plan 29,0*39", _FIBRES + _WITHDRAWN
    ),
    "insulating_fluid": _Entry(
        "Minutes to breakdown of an insulating fluid at 34 kV; progressive Type-II, 19 units, 8 failures",
        "Nelson (1982); censored by Viveros & Balakrishnan (1994)",
        time_unit="minutes",
    ),
    "insulating_fluid_voltages": _Entry(
        "Minutes to breakdown of an insulating fluid at four voltages (kV); complete",
        "Nelson (1982)",
        ("voltage",),
        "minutes",
    ),
    "myeloma": _Entry(
        "Months survived by 112 patients with myeloma; nine inspections with withdrawals",
        "Carbone, Kellerhouse & Gehan (1967)",
        time_unit="months",
    ),
}


def names() -> list[str]:
    """The names of the bundled data sets.

    Examples
    --------
    >>> "myeloma" in names()
    True
    """
    return list(_CATALOGUE)


def description(name: str) -> str:
    """What a data set holds, in one line.

    Examples
    --------
    >>> description("myeloma")[:31]
    'Months survived by 112 patients'
    """
    return _entry(name).description


def credit(name: str) -> str:
    """Who published a data set.

    Examples
    --------
    >>> credit("insulating_fluid_voltages")
    'Nelson (1982)'
    """
    return _entry(name).credit


def load(name: str) -> Lifetimes:
    """A bundled data set, with its description and credit as notes.

    Examples
    --------
    >>> load("insulating_fluid")
    Lifetimes(insulating_fluid: 19 units, 8 failed, 11 censored (progressive Type-II))
    """
    entry = _entry(name)
    data = read(Path(__file__).parent / f"{name}.csv", covariates=entry.covariates)
    return replace(
        data, name=name, time_unit=entry.time_unit, notes=(f"{entry.description}.", f"Credit: {entry.credit}.")
    )


def _entry(name: str) -> _Entry:
    if not isinstance(name, str) or name not in _CATALOGUE:
        raise unknown("data set", name, _CATALOGUE)
    return _CATALOGUE[name]
