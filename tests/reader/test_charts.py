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


def rearranged(*order):
    return "\n".join(",".join(line.split(",")[place] for place in order) for line in chart().splitlines())


FORMS = ["%b-%y", "%B %Y", "%Y-%m", "%m/%Y", "%Y%m", "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%b", "%y-%b"]
CUMULATIVE = [np.cumsum(row).tolist() for row in RETURNS]
CARRIED_ON = [np.pad(row, (0, 4 - len(row)), "edge").tolist() for row in CUMULATIVE]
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
    "German": chart(["Nov 23", "Dez 23", "Jan 24", "Feb 24", "Mär 24"], names=("Monat", "Stückzahl"), mark=";"),
    "numbers across New Year": chart(["11", "12", "1", "2", "3"]),
    "lots": chart(list("ABCDE"), by_age=True, heads=list("1234"), names=("Lot", "Units")),
    "periods first": rearranged(5, 4, 3, 2, 1, 0),
    "units last": rearranged(0, 2, 3, 4, 5, 1),
    "newest column first": rearranged(0, 1, 5, 4, 3, 2),
    "years apart": "Year,"
    + chart(["2023,Nov", "2023,Dec", "2024,Jan", "2024,Feb"], heads=[f"{x:%Y-%m}" for x in MONTHS[1:]]),
    "undated, newest first": "Shipped,M1,M2,M3,M4\n610,8,,,\n480,10,5,,\n520,6,11,8,\n400,9,4,12,7",
    "running total shipped": chart(names=("Month", "Cumulative shipped"))
    .replace("520", "920")
    .replace("480", "1400")
    .replace("610", "2010"),
    "cumulative, carried on": chart(by_age=True, heads=[f"Cum {i}" for i in "1234"], returns=CARRIED_ON)
    .replace(",,,", "")
    .replace(",,", "")
    .replace(",\n", "\n"),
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
        ("Cumulative\n" + chart(), 'row 3, column "Jan-24": the count is below the one before it'),
        (rearranged(0, 2, 3, 4, 5), "no column has the units shipped"),
        (chart(by_age=True, heads=["3 MIS", "6 MIS", "9 MIS", "12 MIS"]), "not one period after another"),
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


@pytest.mark.parametrize("heads", ["M1,M2,M3,M4,M5,M6,M7", "1,2,3,4,5,6,7"])
@pytest.mark.parametrize("labels", [("2024-01", "2024-04", "2024-07"), ("2024Q1", "2024Q2", "2024Q3")])
def test_rows_that_are_more_than_a_period_apart(heads, labels):
    rows = zip(labels, ("100,3,1,5,2,1,2,1", "140,2,4,1,2,,,", "150,1,,,,,,"), strict=True)
    assert read(f"Month,Shipped,{heads}\n" + "\n".join(map(",".join, rows))).scheme.details["ages"] == (7, 4, 1)


def test_a_missing_month_and_the_word_cumulative_in_other_senses(tmp_path):
    assert read(rearranged(0, 1, 2, 3, 5)).failures == 80 - (12 + 11 + 10)
    text = "Month,Shipped,2024-02,2024-03,2024-04\n2024-01,100,3,3,5\n2024-02,140,,2,4\n2024-03,150,,,4"
    assert read(with_column(text, "Cumulative returns", 11, 6, 4)).failures == 21
    (tmp_path / "not_cumulative.csv").write_text(text)
    guessed = bc.read(tmp_path / "not_cumulative.csv")
    assert guessed.failures == 21 and not bc.forecast(bc.average(guessed), 1).trusted


def test_a_bad_row_can_be_dropped():
    data = read(chart().replace("520", "many"), drop_bad_rows=True)
    assert data.scheme.details["ages"] == (4, 2, 1) and any("Dropped row 3" in note for note in data.notes)
