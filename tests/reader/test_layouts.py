"""Each layout gives the rows that were worked out by hand, or a message that says how to settle it."""

import io
from collections import Counter
from math import inf

import pytest

from bayescensor.errors import DataError, InputError
from bayescensor.reader.reading import read

SAMPLE = {(12.5, 12.5): 1, (20, 20): 1, (25, inf): 1, (40, inf): 2}


def rows(text, **options):
    data = read(io.StringIO(text), **options)
    found = Counter()
    for lower, upper, count in zip(data.lower, data.upper, data.counts, strict=True):
        found[lower, upper] += count
    return dict(found)


@pytest.mark.parametrize(
    "text",
    [
        "time,event,count\n12.5,1,1\n20,1,1\n25,0,1\n40,0,2",
        "Qty,STATUS,Hours\n2,S,40\n1,f,20\n1,s,25\n1,F,12.5",
        "Time (h)\tState\n12.5\tFailed\n20\tFAILED\n25\tSuspended\n40\tcensored\n40\tRight-censored",
        "days,censored,Frequency\n12.5,0,1\n20,0,1\n25,1,1\n40,1,2",
        "Cycles,failed,n\n12.5,TRUE,1\n20,TRUE,1\n25,FALSE,1\n40,FALSE,2",
        "duration,failed,count\n12.5,T,1\n20,T,1\n25,F,1\n40,F,2",
        "id,age,sex,futime,vital\n1,50,1,12.5,dead\n2,60,2,20,dead\n3,7,1,25,alive\n4,9,1,40,alive\n5,9,2,40,alive",
        "time,event,censored,count\n12.5,1,0,1\n20,1,0,1\n25,0,1,1\n40,0,1,2",
        "Number in State,State F or S,State End Time\n1,F,12.5\n1,F,20\n1,S,25\n2,S,40",
        "Number in State,Last Inspected,State F or S,State End Time\n1,12.5,F,12.5\n1,20,F,20\n1,0,S,25\n2,40,S,40",
        "time\n12.5\n20\n25+\n40 +\n>40",
        "12.5, 20, 25+, 40+, 40+",
        "time\n12.5,20,25+,40+,40+",
        "12,5 20 25+ 40+ 40+",
        "12.5 F\n20 F\n25 S\n40 S\n40 S",
        "Start,End,Frequency\n12.5,12.5,1\n20,20,1\n25,*,1\n40,.,1\n40,NA,1",
        "left,right\n12.5,12.5\n20,20\n25,Inf\n40,\n40",
        "failures,right censored\n12.5,25\n20,40\n,40",
        "Failure times;Suspension times\n12,5;25\n;40\n20;40",
    ],
)
def test_one_sample_in_many_layouts(text):
    assert rows(text) == SAMPLE


@pytest.mark.parametrize(
    "text, expected",
    [
        ("time\n3\n1", {(3, 3): 1, (1, 1): 1}),
        ("strength\n3\n1", {(3, 3): 1, (1, 1): 1}),
        ("Life test\n\nstrength\n3\n1", {(3, 3): 1, (1, 1): 1}),
        ("time,removed\n3,5\n1,2", {(1, 1): 1, (1, inf): 2, (3, 3): 1, (3, inf): 5}),
        ("time,failures,removed\n4,3,6\n2,1,0", {(0, 2): 1, (2, 4): 3, (4, inf): 6}),
        ("lower,upper,count\n*,2,3\n0,1,1\n2,,4", {(0, 2): 3, (0, 1): 1, (2, inf): 4}),
        ("time\n<2\n3\n4+", {(0, 2): 1, (3, 3): 1, (4, inf): 1}),
        (
            "Installed,Removed,State\n2023-12-31,2024-03-01,F\n1 Jan 2024,2024-01-02 12:00,S",
            {(61, 61): 1, (1.5, inf): 1},
        ),
        ("Start,End\n13/01/2024,01/02/2024", {(19, 19): 1}),
        ("Start,End\n1/13/2024,1/14/2024 12:00 PM", {(1.5, 1.5): 1}),
        ("Start date,End date\n01.02.2024,01.03.2024", {(29, 29): 1}),
        ("Start date,End date\n45000,45100", {(100, 100): 1}),
        ("Start date,End date\n20240131,20240201", {(1, 1): 1}),
        ("start,end\n2024-01-01T00:00+06:00,2024-01-01T00:00Z", {(0.25, 0.25): 1}),
    ],
)
def test_other_layouts(text, expected):
    assert rows(text) == expected


ONE_EACH = {(1, 1): 1, (2, inf): 1}


@pytest.mark.parametrize(
    "text, remedy, options, expected",
    [
        ("time,code\n1,0\n2,1", "--event", {"event": "code", "failure_code": 0}, ONE_EACH),
        ("time,censor\n1,1\n2,0", "--failure-code", {"failure_code": 1}, ONE_EACH),
        ("time,status\n1,2\n2,1", "--failure-code", {"failure_code": "2"}, ONE_EACH),
        ("time,state\n1,TRUE\n2,FALSE", "--failure-code", {"failure_code": True}, ONE_EACH),
        ("time,status (1=censored)\n1,0\n2,1", "--failure-code", {"failure_code": 0}, ONE_EACH),
        ("time,status\n1,kaputt\n2,heil", "--failure-code", {"failure_code": ["Kaputt"]}, ONE_EACH),
        ("time,x\n1,\n2,*", "--event", {"event": "x", "failure_code": ""}, ONE_EACH),
        ("failure time,censored\n1,\n2,*", "--failure-code", {"failure_code": ""}, ONE_EACH),
        ("time,event,censored\n1,1,1\n2,0,1", "--event", {"event": "event", "ignore": "censored"}, ONE_EACH),
        ("1,1\n2,0", "--time", {"time": "1", "event": "2", "failure_code": 1}, ONE_EACH),
        ("Hours,Cycles,event\n1,70,1\n2,90,0", "--time", {"time": "hours"}, ONE_EACH),
        ("time,event,k\n1,1,1\n2,0,7", "--count", {"count": "k"}, {(1, 1): 1, (2, inf): 7}),
        ("time,event,k\n1,1,1\n2,0,7", "--ignore", {"ignore": ["k"]}, ONE_EACH),
        ("time,survived\n1,0\n2,1", "--event", {"event": "survived", "failure_code": 0}, ONE_EACH),
        ("time,Lot qty\n1,20", "--count", {"count": "lot qty"}, {(1, 1): 20}),
        ("time;event\n6,693;1\n9.5;1", "--decimal", {"decimal": ",", "drop_bad_rows": True}, {(6.693, 6.693): 1}),
        ("time,R\n1,3", "--removed", {"removed": "R"}, {(1, 1): 1, (1, inf): 3}),
        ("failure time,censored\n1,0\n2,3", "--removed", {"removed": "censored"}, {(1, 1): 1, (2, 2): 1, (2, inf): 3}),
        ("time,failed,suspended\n1,2,3", "--timing", {"timing": "exact"}, {(1, 1): 2, (1, inf): 3}),
        ("time,failures\n1,2\n3,4", "--timing", {"timing": "interval"}, {(0, 1): 2, (1, 3): 4}),
        ("start,stop,event\n0,1,1\n1,2,0", "--entry", {"entry": "start", "time": "stop"}, ONE_EACH),
        ("start,stop,event\n0,1,1\n1,2,0", "--lower", {"lower": "start", "upper": "stop"}, {(0, 1): 1, (2, inf): 1}),
        ("start,end\n45000,45003", "--start", {"start": "start", "end": "end"}, {(3, 3): 1}),
        ("start,end\n01/02/2024,02/02/2024", "--day-first", {"day_first": True}, {(1, 1): 1}),
        ("start,end\n01/02/2024,02/02/2024", "--month-first", {"day_first": False}, {(31, 31): 1}),
        ("start,end\n2024-01-01,2024-01-02\n2024-01-01,", "--until", {"until": "2024-01-03"}, ONE_EACH),
        ("1 2+ 1\n2+", "--bare-list", {"bare_list": True}, {(1, 1): 2, (2, inf): 2}),
        ("1,5\n2", "--separator", {"separator": "none"}, {(1.5, 1.5): 1, (2, 2): 1}),
        ("time;event\n1.234;1", "--decimal", {"decimal": ","}, {(1234, 1234): 1}),
        ("time\tevent\n950\t1\n1.200\t1", "--decimal", {"decimal": "."}, {(950, 950): 1, (1.2, 1.2): 1}),
    ],
)
def test_an_ambiguous_file_is_refused_until_the_named_option_settles_it(text, remedy, options, expected):
    with pytest.raises(DataError, match=remedy):
        rows(text)
    assert rows(text, **options) == expected


@pytest.mark.parametrize(
    "text, message",
    [
        ("Title\n\nHours,Withdrawn\n1,0\n\n2,-2", 'row 6, column "Withdrawn": -2 is negative'),
        ("Hours,event\n1,1\n,1", 'row 3, column "Hours": the value is missing'),
        ("Hours,Qty\n1,1.5", 'row 2, column "Qty": 1.5 is not a whole number'),
        ("From,To\n1,2\n5,3", 'row 3, column "To": 3 is below'),
        ("lower,upper\n1,#DIV/0!", 'row 2, column "upper": "#DIV/0!" is not a number'),
        ("lower,upper\n1,2\n*,*", "row 3.*both ends"),
        ("time\n1\n0", "row 3.*a failure at time 0.*give the interval"),
        ("time\n1_0", "not a number"),
        ("time\n10³", "not a number"),
        ("n/a\n1\n2", "row 1.*missing"),
        ("12x\n1\n2", "row 1.*not a number"),
        ("time,event\n1,1\n2+,1", "row 3.*contradicts"),
        ("time,state\n1,F\n2,S\n3,maybe", 'row 4, column "state": "maybe"'),
        ("time,event\n12,5,1\n3,1", "row 2: 2 cells expected, 3 found"),
        ("time event count\n1 1 1\n2 3\n3 1 1", "row 3: 3 cells expected, 2 found"),
        ('time,event,note\n1,1,"\n2,1,"\n3,0,x', "row 2: a quote"),
        ('time,event,note\n1,1,"two\nlines"\n-2,1,', "row 4"),
        ("id,time,count\nA,1,2\nB,2,3\nTotal,3,5", "row 4.*totals"),
        ("start,end\n2024-02-01,2024-01-01", "row 2.*before the start"),
        ("start,end\n13/01/2024,01/14/2024", "day first, but"),
        ("failed,suspended\n5,7\n6,-8", 'row 3, column "suspended"'),
        ("time,failures,removed\n2,1,0\n2,1,0", "row 3.*twice"),
        ("time,removed,count\n1,2,3", '(?s)column "count".*--ignore'),
        ("entry,time\n0,1\n5,2", 'row 3, column "entry"'),
        ("time,failures,removed\n1e999,0,1", "row 2.*infinite"),
        ("time,event\n", "no rows"),
        ("", "empty"),
    ],
)
def test_a_fault_is_named_in_the_files_own_terms(text, message):
    with pytest.raises(DataError, match=message):
        rows(text)


def test_a_plan_follows_the_order_of_failure():
    data = read(io.StringIO("3\n1\n2"), removed="10,0*2")
    assert data.scheme.details["removed"] == (10, 0, 0)
    assert rows("3\n1\n2", removed=[10, 0, 0]) == {(1, 1): 1, (1, inf): 10, (2, 2): 1, (3, 3): 1}
    with pytest.raises(DataError, match="3 failure times, but the plan has 2"):
        rows("3\n1\n2", removed="10,0")


@pytest.mark.parametrize(
    "options, message",
    [
        ({"time": "tiem"}, 'Did you mean "time"'),
        ({"covariates": ["load"]}, 'no column "load"'),
        ({"failure_code": 7}, "no row has the failure code"),
        ({"removed": "0*2"}, "a plan"),
        ({"timing": "exact", "event": "event"}, "applies only"),
        ({"until": "2024-01-01"}, "applies only"),
        ({"lower": "time"}, "pair"),
        ({"sheet": 1}, "not a workbook"),
        ({"decimal": ";"}, "--decimal"),
        ({"separator": "ab"}, "separator"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        rows("time,event\n1,1\n2,0", **options)


def test_bad_rows_are_dropped_on_request_and_listed():
    data = read(io.StringIO("time,event\n1,1\n,1\n-3,0\n0,1\n4,?\n-5,1\n2,0\n6,1,9"), drop_bad_rows=True)
    assert (data.lower.tolist(), data.upper.tolist()) == ([1, 2], [1, inf])
    dropped = sorted(note.split(":")[0].split(", column")[0] for note in data.notes if note.startswith("Dropped"))
    assert dropped == ["Dropped row 3", "Dropped row 5", "Dropped row 6", "Dropped row 9", "Dropped rows 4, 7"]


@pytest.mark.parametrize("text", ["time,status\n1,1\n2,2", "start,end\n2024-01-01,2024-01-02\n2024-01-01,", "time\n-1"])
def test_dropping_rows_does_not_hide_a_question_or_leave_nothing(text):
    with pytest.raises(DataError):
        rows(text, drop_bad_rows=True)


def test_the_notes_say_how_the_file_was_read():
    assert read(io.StringIO("Rig 2\nHours;Status;Who\n1,5;F;Ann\n2;S;Bo")).notes == (
        'Columns: "Hours" as time, "Status" as event.',
        'Ignored: "Who".',
        'Skipped above the data: "Rig 2".',
        "Decimal mark: comma.",
        'In "Status", "F" is a failure and "S" is censored.',
        "Times are in hours.",
    )


def test_covariates_and_entry_stay_with_their_rows():
    text = "time;removed;Volts (kV);maker;entry\n5;0;1,5;None;2\n3;2;2,5;B;1"
    data = read(io.StringIO(text), covariates=["volts", "maker"])
    assert data.lower.tolist() == [3, 3, 5] and data.entry.tolist() == [1, 1, 2]
    assert data.covariates["volts"].tolist() == [2.5, 2.5, 1.5]
    assert data.covariates["maker"].tolist() == ["B", "B", "None"]


@pytest.mark.parametrize("cells", [("1", "2", ""), ("1", "2", "3kV"), ("A", "B", "NA")])
def test_a_bad_covariate_is_named(cells):
    with pytest.raises(DataError, match='row 4, column "x"'):
        rows("time,x\n1,{}\n2,{}\n3,{}".format(*cells), covariates="x")
