"""Whatever it is given, the reader returns valid lifetimes or raises InputError; and what is written is read back."""

import csv
import io
import os

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bayescensor.errors import InputError
from bayescensor.reader.cells import numbers
from bayescensor.reader.reading import read

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", 300)),
    suppress_health_check=list(HealthCheck),
)
NAMES = [
    "time",
    "event",
    "count",
    "removed",
    "failures",
    "lower",
    "upper",
    "start",
    "end",
    "entry",
    "censored",
    "failed",
    "state",
    "x",
    "n",
    "hours",
    "code",
]
NAMES += ["", "start date", "end date", "failure times", "censored times", "last inspected", "(h)"]
NAMES += [
    "at risk",
    "inspected",
    "weight",
    "left_censored",
    "censoring",
    "failure mode",
    "age",
    "id",
    "qty",
    "survivors",
]
CELLS = ["", "*", "NA", "inf", "-inf", "1e999", "1e308", "-1", "F", "S", "t", "2+", "<3", "1,5", "1.234", "1,234", '"']
CELLS += ["2024-01-02", "3/4/2024", "13/4/2024", "45000", "total", "#", "\x1b[31m", "٣", "²", "-"]
CELLS += ["left", "right", "interval", "<", "none", "active", "0.5", "3 h", "2 months", "30:00:00", "9999-12-31"]
cells = st.one_of(st.sampled_from("011235"), st.sampled_from("0112357"), st.sampled_from(CELLS), st.text(max_size=3))
CHOICES = {
    "drop_bad_rows": [True],
    "failure_code": ["1", "", "F"],
    "removed": ["0*2", "x"],
    "timing": ["exact", "interval", "current_status"],
    "left_code": ["1", "left"],
    "units": [9, "x"],
    "weights": ["x"],
    "negative_censored": [True],
    "decimal": [".", ","],
    "until": ["2030-01-01", "x"],
    "day_first": [True],
    "bare_list": [True],
    "separator": ["none", "space"],
    **{role: ["x", "1"] for role in ("covariates", "time", "event", "failures", "entry", "censored_times", "lower")},
}
pairs = st.sampled_from([(name, value) for name, values in CHOICES.items() for value in values])


def check(raw, **options):
    try:
        data = read(io.BytesIO(raw), **options)
    except InputError as error:
        assert all(line.isprintable() for line in str(error).split("\n"))
        for reading in getattr(error, "readings", ()):  # none that is offered may fail in its turn
            assert options.items() <= reading.items() or "ignore" in options
            assert read(io.BytesIO(raw), **reading).counts.sum() > 0
        return
    assert data.counts.sum() > 0 and (data.counts > 0).all() and np.isfinite(data.lower).all()
    assert (data.lower >= 0).all() and (data.upper >= data.lower).all() and (data.upper > 0).all()
    assert all(note.isprintable() for note in data.notes)


@seeded
@given(st.binary(max_size=60) | st.text('0123456789,;.+- \t\n\r"#|etim', max_size=40).map(str.encode))
def test_any_bytes(raw):
    check(raw)
    check(b"time,event\n" + raw, drop_bad_rows=True)


@seeded
@given(st.data(), st.lists(st.sampled_from(NAMES), max_size=3), st.sampled_from(",;\t "), st.lists(pairs, max_size=2))
def test_any_table(data, extra, separator, options):
    names = (
        data.draw(st.sampled_from([[], ["time"], ["time", "failures"], ["lower", "upper"], ["start date", "end date"]]))
        + extra
    )
    body = data.draw(st.lists(st.lists(cells, min_size=len(names), max_size=len(names)), min_size=1, max_size=3))
    raw = "\n".join(separator.join(row) for row in [names, *body]).encode()
    check(raw, **dict(options))
    check(raw, drop_bad_rows=True)


@seeded
@given(
    st.lists(st.tuples(st.floats(1e-9, 1e9), st.booleans(), st.integers(1, 10**6), st.text('ab ,;\t\n"é')), min_size=1),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), (",", ",")]),
    st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    st.permutations(range(4)),
)
def test_what_is_written_is_read_back(rows, marks, encoding, order):
    separator, decimal = marks
    table = [["Hours", "State", "Qty", "Remark"]]
    table += [[repr(time).replace(".", decimal), "SF"[failed], count, note] for time, failed, count, note in rows]
    csv.writer(text := io.StringIO(), delimiter=separator).writerows([row[i] for i in order] for row in table)
    ambiguous = all(len(f"{time!r}".partition(".")[2]) in (0, 3) for time, *_ in rows)
    data = read(io.BytesIO(text.getvalue().encode(encoding)), decimal=decimal if ambiguous else None)
    assert list(zip(data.lower, np.isfinite(data.upper), data.counts, strict=True)) == [row[:3] for row in rows]


@seeded
@given(st.text("0123456789eE+-.,", min_size=1, max_size=7), st.sampled_from(".,"))
def test_the_fast_conversion_agrees_with_the_careful_one(cell, decimal):
    np.testing.assert_array_equal(numbers._block_values([cell], decimal), [numbers.parse(cell, decimal)])
