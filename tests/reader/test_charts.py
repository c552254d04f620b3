"""Returns charts in their usual spellings, and those that must be refused or asked about."""

import datetime
from io import StringIO

import numpy as np
import pandas as pd
import pytest

import bayescensor as bc
from bayescensor.data.lifetimes import same_data

SHIPPED = [400, 520, 480, 610]
RETURNS = [[9, 4, 12, 7], [6, 11, 8], [10, 5], [8]]  # by month in service
WANTED = bc.Lifetimes.intervals(
    [0, 1, 2, 3, 4, 3, 2, 1], [1, 2, 3, 4, *[np.inf] * 4], [33, 20, 20, 7, 368, 495, 465, 602]
)
MONTHS = [datetime.date(2023, 11, 1), datetime.date(2023, 12, 1), *(datetime.date(2024, m, 1) for m in (1, 2, 3))]


def chart(labels=None, empty="", by_age=False, returns=RETURNS, heads=None, names=("Month", "Shipped"), mark=","):
    labels = labels or [f"{x:%b-%y}" for x in MONTHS]
    lines = [[*names, *(heads or labels[1:])]]
    for i, (label, units, row) in enumerate(zip(labels, SHIPPED, returns, strict=False)):
        lines.append([label, units, *([*row, *[empty] * i] if by_age else [*[empty] * i, *row])])
    return "\n".join(mark.join(map(str, line)) for line in lines) + "\n"


def read(text, **options):
    return bc.read(StringIO(text), **options)


def with_column(text, *cells):
    return "\n".join(f"{line},{cell}" for line, cell in zip(text.splitlines(), cells, strict=True))


FORMS = ["%b-%y", "%B %Y", "%Y-%m", "%m/%Y", "%Y%m", "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%b", "%y-%b"]
CUMULATIVE = [np.cumsum(row).tolist() for row in RETURNS]
SPELLINGS = {
    **{form: chart([f"{x:{form}}" for x in MONTHS]) for form in FORMS},
    **{f"empty {empty}": chart(empty=empty) for empty in ("0", "-", "NA")},
    "numbers": chart(list("12345")),
    "numbers and zeros": chart(list("12345"), "0"),
    "Month 1": chart([f"Month {i}" for i in range(1, 6)]),
    "quarters": chart(["Q3 2023", "Q4 2023", "Q1 2024", "Q2 2024", "Q3 2024"]),
    "weeks": chart([f"2024-W{i:02}" for i in range(8, 13)]),
    "by age": chart(by_age=True, heads=list("1234")),
    "by age, zeros": chart(by_age=True, heads=list("1234"), empty="0"),
    "by age, numbered rows": chart(list("12345"), by_age=True, heads=["MIS 1", "MIS 2", "MIS 3", "MIS 4"]),
    "dates and numbered columns": chart(heads=list("1234")),
    "semicolons": chart(mark=";", names=("", "Units sold")),
    "totals row": chart() + "Total,2010,9,10,33,28\n",
    "bare totals row": chart() + ",,9,10,33,28\n",
    "totals column": with_column(chart(), "Total", 32, 25, 15, 8),
    "title": "Returns of pumps\n\n" + chart(),
    "two header rows": "Month,Shipped,Month returned,,,\n" + chart(names=("", "")),
    "future column": with_column(chart(), "Apr-24", "", "", "", ""),
    "future column of zeros": with_column(chart(), "Apr-24", 0, 0, 0, 0),
    "newest first": "\n".join([chart().splitlines()[0], *chart().splitlines()[:0:-1]]),
    "cumulative, said": "Cumulative returns\n" + chart(returns=CUMULATIVE),
    "cumulative, by its total": with_column(chart(returns=CUMULATIVE), "Total", 32, 25, 15, 8),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_each_spelling(name):
    assert same_data(read(SPELLINGS[name]), WANTED)


def test_a_workbook_and_a_frame_with_dates_for_names(tmp_path):
    frame = pd.read_csv(StringIO(chart())).set_axis(["Month", "Shipped", *pd.to_datetime(MONTHS[1:])], axis=1)
    frame["Month"] = pd.to_datetime(MONTHS[:4])
    frame.to_excel(tmp_path / "chart.xlsx", index=False)
    for source in (frame, frame.set_index("Month"), tmp_path / "chart.xlsx"):
        assert same_data(data := bc.read(source), WANTED)
        assert data.time_unit == "months"


def test_exact_timing_and_returns_in_the_month_of_shipment():
    assert read(chart(), timing="exact").kinds()["exact"].sum() == 10
    data = read(chart(heads=[f"{x:%b-%y}" for x in MONTHS[:4]]))
    assert same_data(data, WANTED)
    assert any("first in service" in note for note in data.notes)


def simulated(rng, months, units, shape, scale, cumulative=False, cover=99, empty=""):
    lines = ["Month,Shipped," + ",".join(map(str, range(2, months + 2)))]
    for start in range(months):
        chances = -np.diff(np.exp(-((np.arange(months - start + 1) / scale) ** shape)))
        row = rng.multinomial(units, [*chances, 1 - chances.sum()])[:-1]
        cells = [x if age < cover else empty for age, x in enumerate(row.cumsum() if cumulative else row)]
        lines.append(",".join(map(str, [start + 1, units, *[empty] * start, *cells])))
    return "\n".join(lines)


@pytest.mark.parametrize("cumulative", [False, True])
def test_a_guess_about_cumulative_counts_is_seldom_wrong_and_never_silent(cumulative):
    rng, wrong = np.random.default_rng(1), 0
    for _ in range(40):
        text = simulated(rng, 10, 2000, rng.uniform(0.8, 2.5), 40, cumulative)
        if not same_data(data := read(text), read(text, cumulative=cumulative)):
            wrong += 1
            assert "cumulative_guessed" in {x.code for x in bc.fit(data, "weibull", "mle").diagnostics}
    assert wrong <= 1


@pytest.mark.parametrize("empty", ["", "0"])
def test_cover_that_ends_is_not_read_as_units_that_stop_failing(empty):
    data = read(simulated(np.random.default_rng(1), 14, 2000, 1.5, 60, cover=6, empty=empty))
    assert data.scheme.details["warranty"] == 6 == data.lower.max()
    assert bc.fit(data, "weibull", "mle").estimates["shape"] == pytest.approx(1.5, abs=0.15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (chart().replace(",11,8", ",600,8"), r'row 3, column "Feb-24": by here the returns are more than the units'),
        (chart().replace("610,,", "610,3,"), r'row 5, column "Dec-23": these units were returned before they were'),
        (chart().replace(",11,8", ",-1,8"), r'row 3, column "Feb-24": -1 is not a number of units'),
        (chart().replace(",11,8", ",eleven,8"), r'row 3, column "Feb-24"'),
        (chart().replace("Nov-23", "Aug-23"), "their earlier returns are missing"),
        (chart().replace("Jan-24,480", "soon,480"), r'row 4, column "Month": "soon" is not a period'),
    ],
)
def test_a_bad_cell_is_named(text, message):
    with pytest.raises(bc.DataError, match=message):
        read(text)


def test_its_options_are_refused_elsewhere():
    with pytest.raises(bc.DataError, match="applies only to a returns chart"):
        read("time\n1\n2\n", cumulative=True)
