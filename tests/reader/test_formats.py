"""One table, written by each format's own library, and read back."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile
from datetime import timedelta

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest
import rdata
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

import bayescensor as bc
from bayescensor import limits
from bayescensor.errors import InputError

DAYS, EVENT = [6.5, 2.0, 9.0, 8.0, 4.0, 3.0], [1, 0, 1, 1, 0, 1]
FRAME = pd.DataFrame({"time": DAYS, "event": EVENT, "maker": list("ABABAB")})
CSV = FRAME.to_csv(index=False).encode()


def zipped(*names):
    with zipfile.ZipFile(raw := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, CSV)
    return raw.getvalue()


def write_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Test")
    for row, cells in enumerate([FRAME.columns, *FRAME.to_numpy().tolist()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(path)


WRITERS = {
    "gz": lambda path: path.write_bytes(gzip.compress(CSV)),
    "bz2": lambda path: path.write_bytes(bz2.compress(CSV)),
    "xz": lambda path: path.write_bytes(lzma.compress(CSV)),
    "zip": lambda path: path.write_bytes(zipped("in/test.csv", "__MACOSX/._test.csv")),
    "xls": write_xls,
    "ods": lambda path: FRAME.to_excel(path, index=False, engine="odf"),
    "114.dta": lambda path: FRAME.to_stata(path, write_index=False, version=114),
    "118.dta": lambda path: FRAME.to_stata(path, write_index=False, version=118),
    "5.xpt": lambda path: pyreadstat.write_xport(FRAME, path, file_format_version=5),
    "8.xpt": lambda path: pyreadstat.write_xport(FRAME, path, file_format_version=8),
    "sav": lambda path: pyreadstat.write_sav(FRAME, path),
    "rds": lambda path: rdata.write_rds(path, FRAME.astype({"maker": "category"})),
    "rda": lambda path: rdata.write_rda(path, {"test": FRAME.astype({"maker": "category"}), "n": 6}),
    "parquet": lambda path: FRAME.set_axis([9, 3, 1, 7, 5, 2]).to_parquet(path),
    "feather": FRAME.to_feather,
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    for ending, write in WRITERS.items():
        write(folder / f"test.{ending}")
    return {ending: (folder / f"test.{ending}").read_bytes() for ending in WRITERS}


def assert_is_the_table(data):
    assert data.lower.tolist() == DAYS and np.isfinite(data.upper).tolist() == list(map(bool, EVENT))


@pytest.mark.parametrize("ending", WRITERS)
def test_each_format_is_known_by_its_content(files, ending):
    data = bc.read(io.BytesIO(files[ending]), covariates="maker")
    assert_is_the_table(data)
    assert data.covariates["maker"].tolist() == list("ABABAB")


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(st.sampled_from(sorted(WRITERS)), st.floats(0.01, 0.99))
def test_a_file_that_is_cut_short_is_refused_or_whole(files, ending, share):
    try:
        assert_is_the_table(bc.read(io.BytesIO(files[ending][: int(share * len(files[ending]))])))
    except InputError as error:
        assert str(error).isprintable()


@pytest.mark.parametrize("ending, module", [("sav", "pyreadstat"), ("rds", "rdata"), ("parquet", "pyarrow.parquet")])
def test_a_missing_library_names_the_extra(files, ending, module, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=r"bayescensor\[formats\]"):
        bc.read(io.BytesIO(files[ending]))


def test_the_limit_applies_after_unpacking(monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 5000)
    with pytest.raises(bc.DataError, match="when unpacked"):
        bc.read(io.BytesIO(gzip.compress(b"time\n" + b"1\n" * 10**4)))


def test_several_tables_in_one_file(tmp_path):
    with pytest.raises(bc.DataError, match="give one file"):
        bc.read(io.BytesIO(zipped("a.csv", "b.csv")))
    rdata.write_rda(path := tmp_path / "two.rda", {"all": FRAME.iloc[:, :2], "some": FRAME.iloc[:3, :2]})
    with pytest.raises(bc.DataError) as caught:
        bc.read(path)
    assert [bc.read(path, **options).units for options in caught.value.readings] == [6, 3]


def test_labelled_codes_are_read_by_their_labels(tmp_path):
    coded = FRAME.assign(event=2 - FRAME["event"])
    labels = {"event": {1: "died", 2: "alive"}}
    coded.to_stata(tmp_path / "test.dta", write_index=False, value_labels=labels)
    pyreadstat.write_sav(coded, tmp_path / "test.sav", variable_value_labels=labels)
    for name in ("test.dta", "test.sav"):
        assert_is_the_table(bc.read(tmp_path / name))


SPANS = [np.timedelta64(int(24 * days), "h") if row % 2 else timedelta(days=days) for row, days in enumerate(DAYS)]


@pytest.mark.parametrize(
    "frame",
    [
        pl.DataFrame({"time": DAYS, "event": list(map(bool, EVENT))}),
        pl.DataFrame({"time": [timedelta(days=days) for days in DAYS], "event": EVENT}).lazy(),
        pa.table({"time": DAYS, "state": ["SF"[flag] for flag in EVENT]}),
        FRAME.assign(age=range(40, 46)).set_index("time"),
        FRAME.value_counts(["time", "event"], sort=False).loc[DAYS],
        pd.DataFrame({"time": pd.Series(SPANS, dtype=object), "event": EVENT}),
    ],
)
def test_frames(frame):
    assert_is_the_table(bc.read(frame))


def test_duration_cells_are_in_hours(tmp_path):
    from openpyxl import Workbook

    book = Workbook()
    for row in [["Run", "event"], *zip([timedelta(hours=hours) for hours in DAYS], EVENT, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "test.xlsx")
    assert_is_the_table(data := bc.read(tmp_path / "test.xlsx"))
    assert data.time_unit == "hours"


@pytest.mark.parametrize("spans", [SPANS[1::2], SPANS[:3], pl.Series([timedelta(days=1)] * 3)])
def test_a_constructor_does_not_drop_the_unit_of_a_span(spans):
    with pytest.raises(bc.DataError, match="time spans"):
        bc.Lifetimes.complete(spans)


def coefficients(data, formula):
    return list(bc.fit(data, "exponential", "mle", formula=formula).estimates)[1:]


def test_a_categorical_keeps_its_order_also_when_saved(tmp_path):
    order, doses = ["low", "NA", "unused", "high"], ["high", "low", "NA"] * 2
    for column, frame in (
        (pd.Categorical(doses, order), pd.DataFrame),
        (pl.Series(doses, dtype=pl.Enum(order)), pl.DataFrame),
    ):
        read = bc.read(frame({"time": DAYS, "dose": column}), covariates="dose")
        for data in (read, bc.Lifetimes.progressive(DAYS, EVENT, covariates={"dose": column})):
            assert coefficients(data, "dose") == ["dose[T.NA]", "dose[T.high]"]
    fit = bc.fit(read, "exponential", "mle", formula="dose")
    again = bc.load(fit.save(tmp_path / "fit.nc"))
    assert again.quantile([0.5], at={"dose": "high"}).equals(fit.quantile([0.5], at={"dose": "high"}))


def test_names_of_coefficients():
    frame = pd.DataFrame(
        {"time": DAYS, "hot": list(map(bool, EVENT)), "wt.loss": [1, 5, 2, 7, 3, 4], "region": ["EU", "NA"] * 3}
    )
    for source in (frame, io.StringIO(frame.to_csv(index=False))):
        data = bc.read(source, covariates=["hot", "wt.loss", "region"])
        assert coefficients(data, "hot + log(wt.loss) + region") == ["hot", "log(wt.loss)", "region[T.NA]"]
        assert coefficients(data, "wt.loss + I(wt.loss**2.5)")[0] == "wt.loss"


def test_a_series_serves_as_a_condition_and_as_fixed_values():
    data, at = bc.datasets.load("insulating_fluid_voltages"), {"voltage": 30}
    fit = bc.fit(data, "weibull", "quadrature", fixed=pd.Series({"shape": 1}), formula="log(voltage)")
    assert fit.fixed == {"shape": 1}
    for ask in (
        lambda at: fit.quantile([0.1], at=at).to_numpy().tolist(),
        lambda at: fit.acceleration_factor(at, {"voltage": 34}).to_numpy().tolist(),
        lambda at: str(bc.predict_new(fit, at=at)),
        lambda at: str(bc.outlives(fit, at, {"voltage": 34})),
        lambda at: bc.plots.survival(fit, at=at).lines[-1].get_ydata().tolist(),
        lambda at: len(bc.plots.life_stress(fit, at=at).lines),
    ):
        assert ask(pd.Series(at)) == ask(at)


@pytest.mark.parametrize("far", ["XFD1048576", "A1048576", "XFD2", "Z90000"])
def test_a_formatted_cell_far_outside_the_table(tmp_path, far):
    import openpyxl

    book = openpyxl.Workbook()
    for row in [("time", "event"), (3, 1), (5, 0), (8, 1)]:
        book.active.append(row)
    book.active[far].number_format = "0.00"
    book.save(path := tmp_path / "test.xlsx")
    assert bc.read(path).lower.tolist() == [3, 5, 8]
    book.active["XFD1048576"] = 1
    book.save(path)
    with pytest.raises(bc.DataError, match="XFD1048576"):
        bc.read(path)
