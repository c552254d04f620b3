"""The same rows come back however the file is encoded, punctuated or stored."""

import io
import re
import sys
from datetime import date
from math import inf

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.stats import CensoredData

from bayescensor import limits
from bayescensor.errors import DataError, InputError
from bayescensor.reader.reading import read
from bayescensor.reader.sources import delimited

PLAIN = "time,event\n1200.5,1\n20,0\n"
ROWS = [(1200.5, 1200.5, 1), (20, inf, 1)]


def rows(source, **options):
    data = read(source, **options)
    return list(zip(data.lower.tolist(), data.upper.tolist(), data.counts.tolist(), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r") + "\x1a",
        ' TIME , Event \n\n"1,200.5", 1\n  \n2e1,0.0,\n,\n',
        "sep=;\ntime;event\n1.200,5;1\n20;0",
        "time\tevent\n1\u202f200,5\t1\n２０\t0",
        "time;event\n1'200.5;1\n20;0",
        "Time,10:30\nUnits,20\nDuration,1000\n\n" + PLAIN,
        "2024-01-31\n" + PLAIN,
        "Results,\ntime,event\n(h),-\n1200.5,1\n# resumed on 3 May\n20,0",
        '"Time\n(h)",event\n-,-\n1200.5,1\n20,0',
        "```\n| time | event |\n|---|---|\n| 1200.5 | 1 |\n| 20 | 0 |\n```",
        "  Time (h) event\n  1200.5     1\n      20     0",
        "Time to failure   Event observed\n1200.5   1\n20   0",
        '"time" "event"\n"1" 1200.5 1\n"2" 20 0',
        '"","time","event"\n"1",1200.5,1\n"2",20,0',
        "# time event\n1.2005e+03 1.000e+00\n2.0e+01 0.000e+00",
    ],
)
def test_punctuation(text):
    assert rows(io.BytesIO(text.encode())) == ROWS


@pytest.mark.parametrize(
    "text, times",
    [
        ("time\n6.693\n8.432", [6.693, 8.432]),
        ('time,event\n"1,200",1\n950,1', [1200, 950]),
        ("time;event\n6,693;1", [6.693]),
        ("time;event\n1.200;1\n2,5;1", [1200, 2.5]),
        ("time\n12,5\n20", [12.5, 20]),
        ("time\tevent\n1,234,567\t1\n12,34,567\t1", [1234567, 1234567]),
    ],
)
def test_the_decimal_mark_is_found(text, times):
    assert read(io.StringIO(text)).lower.tolist() == times


@pytest.mark.parametrize(
    "encoding, level",
    [(name, "Müller") for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")]
    + [("cp1251", "Первый поставщик насосов"), ("cp932", "東京工場のポンプです")],
)
def test_encodings(encoding, level):
    raw = f"time,maker\n1.5,{level}\n2,B\n".encode(encoding)
    for options in ({}, {"encoding": encoding}):
        data = read(io.BytesIO(raw), covariates="maker", **options)
        assert data.lower.tolist() == [1.5, 2] and data.covariates["maker"].tolist() == [level, "B"]


@pytest.mark.parametrize(
    "raw, options, message",
    [
        (b"time\n\xff1", {"encoding": "utf-8"}, "not valid utf-8"),
        (b"time\n1", {"encoding": "klingon"}, "Unknown encoding"),
        (b"time\n1", {"encoding": "zip"}, "Unknown encoding"),
        (b"\x1f\x8b\x08", {}, "compressed"),
        (bytes(range(256)), {}, "not text"),
        (b"PK\x03\x04 cut short", {}, "workbook"),
    ],
)
def test_what_is_not_a_table_is_refused(raw, options, message):
    with pytest.raises(InputError, match=message):
        read(io.BytesIO(raw), **options)


def test_paths_and_standard_input(tmp_path, monkeypatch):
    path = tmp_path / "my test.csv"
    path.write_text(PLAIN)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(PLAIN.encode("utf-16"))))
    assert rows(path) == rows(str(path)) == rows("-") == ROWS
    assert read(path).name == "my test.csv"
    for source, message in ((tmp_path / "no.csv", "Cannot read"), (tmp_path, "Cannot read"), ([1.0], "constructor")):
        with pytest.raises(InputError, match=message):
            read(source)
    with pytest.raises(InputError, match="only local files"):
        read(path.as_uri())


def test_limits(tmp_path, monkeypatch):
    (tmp_path / "a.csv").write_text("time\n" + "1\n" * 20)
    with monkeypatch.context() as patch:
        patch.setattr(limits, "ROWS", 20)
        assert read(tmp_path / "a.csv").units == 20
        with pytest.raises(DataError, match="the limit is 20"):
            read(io.StringIO("time\n" + "1\n" * 21))
    monkeypatch.setattr(limits, "FILE_BYTES", 30)
    for source in (tmp_path / "a.csv", io.BytesIO(b"1\n" * 20)):
        with pytest.raises(DataError, match="limit of 30 bytes"):
            read(source)


def test_counts_are_never_expanded():
    data = read(io.StringIO("time,event,count\n1,1,1\n2,0,900000000000000"))
    assert data.counts.tolist() == [1, 9 * 10**14]


def test_blocks_with_and_without_quotes_agree_and_keep_their_line_numbers(monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 50_000)
    random = np.random.default_rng(1)
    times, failed = random.exponential(size=40_000), random.integers(2, size=40_000)
    lines = [f"{time!r},{flag}" for time, flag in zip(times.tolist(), failed, strict=True)]
    lines.insert(20_000, "")
    for quote in ("", '"'):
        text = "time,event\n" + "\n".join(re.sub("([^,]+)", rf"{quote}\1{quote}", line) for line in lines)
        data = read(io.StringIO(text))
        assert (data.lower == times).all() and (np.isfinite(data.upper) == failed).all()
        with pytest.raises(DataError, match="row 40003,"):
            read(io.StringIO(text + "\n-1,1"))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, lines in sheets.items():
        sheet = book.create_sheet(title)
        for line in lines:
            sheet.append(line)
    book.save(stream := io.BytesIO())
    return io.BytesIO(stream.getvalue())


def test_workbooks():
    table = [["Pump test"], [], [None, "Hours", "Failed"], [None, "1200,5", True], [None, 20, False]]
    assert rows(workbook(About=[["Made by Ann"]], Data=table)) == ROWS
    two = {"A": [["time"], [1.234], ["2,5+"]], "B": table}
    with pytest.raises(DataError, match=r'(?s)"A" and "B".*--sheet'):
        read(workbook(**two))
    assert rows(workbook(**two), sheet="b") == rows(workbook(**two), sheet=2) == ROWS
    assert rows(workbook(**two), sheet="A") == [(1.234, 1.234, 1), (2.5, inf, 1)]
    with pytest.raises(DataError, match='no sheet "C"'):
        read(workbook(**two), sheet="C")
    assert rows(workbook(A=[["Start", "End"], [date(2024, 1, 2), date(2024, 2, 1)]])) == [(30, 30, 1)]


@pytest.mark.parametrize("cell", ["#DIV/0!", "=A3+1"])
def test_a_spreadsheet_error_is_not_an_open_end(cell):
    with pytest.raises(DataError, match='row 4, column "upper"'):
        read(workbook(A=[[], ["lower", "upper"], [1, 2], [2, cell]]))


def test_data_frames():
    frame = pd.DataFrame(
        {"Hours": [1200.5, 20], "failed": [True, False], "lot": pd.Categorical([7, 8])}, index=["a", "b"]
    )
    assert rows(frame) == rows(frame.convert_dtypes()) == rows(frame.astype(str)) == ROWS
    assert read(frame, covariates=["lot"]).covariates["lot"].tolist() == ["7", "8"]
    assert rows(read(frame).to_frame()) == ROWS
    assert rows(pd.Series([1200.5, "20+"])) == ROWS
    assert rows(pd.DataFrame({"time": pd.to_timedelta(["36h"])})) == [(1.5, 1.5, 1)]
    days = pd.to_datetime(["2024-01-01", "2024-01-03"])
    assert rows(pd.DataFrame({"start": days[:1], "end": days[1:]})) == [(2, 2, 1)]
    with pytest.raises(DataError, match=r'row 2 \(index b\), column "Hours"'):
        read(frame.assign(Hours=[1, None]))


def test_censored_data():
    source = CensoredData(uncensored=[1.5], left=[2], right=[3], interval=[[4, 5]])
    assert rows(source) == [(1.5, 1.5, 1), (0, 2, 1), (3, inf, 1), (4, 5, 1)]
