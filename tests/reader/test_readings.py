"""A file is read rightly unasked, or it is stopped and the right reading is on offer. The rows are worked out apart."""

import io
import pickle
import shlex
from collections import Counter
from itertools import pairwise
from math import inf

import pytest

import bayescensor as bc
from bayescensor.cli.main import main


def tally(data):
    found = Counter()
    for row, key in enumerate(zip(data.lower, data.upper, strict=True)):
        found[key if data.entry is None else (data.entry[row], *key)] += data.counts[row]
    return dict(found)


def read(text, **options):
    return bc.read(io.StringIO(text.replace(" / ", "\n")), **options)


def stop(text, **options):
    with pytest.raises(bc.DataError) as caught:
        read(text, **options)
    return caught.value


ONE_EACH = {(5, 5): 1, (9, inf): 1, (7, 7): 1}
WITH_LEFT = {(0, 5): 1, (9, 9): 1, (7, 7): 1}
INSPECTED = {(0, 10): 2, (10, 20): 3, (20, inf): 1, (20, 30): 4, (30, inf): 10}
SEEN_ONCE = {(0, 10): 3, (10, inf): 37, (0, 20): 5, (20, inf): 45, (0, 30): 9, (30, inf): 21}


@pytest.mark.parametrize(
    "text, expected",
    [
        ("time,censoring / 5,Left / 9,Right / 7,Exact", {(0, 5): 1, (9, inf): 1, (7, 7): 1}),
        ("time,censored / 5,left / 9,none / 7,none", WITH_LEFT),
        ("time,left_censored / 5,TRUE / 9,FALSE / 7,FALSE", WITH_LEFT),
        ("time,left_censored,event / 5,1,0 / 9,0,0 / 7,0,1", {(0, 5): 1, (9, inf): 1, (7, 7): 1}),
        ("flag,lead / <,5 / ,9 / ,7", WITH_LEFT),
        ("time,censored / <5,1 / 9,0 / 7,0", WITH_LEFT),
        ("Load min,Load max,Type / 5,5,Left / 5,8,Interval / 8,,Right", {(0, 5): 1, (5, 8): 1, (8, inf): 1}),
        ("Thousands of km lower,Thousands of km upper / 1,2 / 2,", {(1, 2): 1, (2, inf): 1}),
        ("Hours,Failure mode / 5,Seal / 9,Suspended / 7,Shaft", ONE_EACH),
        ("Hours,Failure mode / 5,Seal / 7,Shaft", {(5, 5): 1, (7, 7): 1}),
        ("Hours,Date failed / 5,2024-01-03 / 9, / 7,2024-02-01", ONE_EACH),
        ("Hours,Date failed / 5,45003 / 9, / 7,45100", ONE_EACH),
        ("time,quantity,category / 5,1,F / 9,1,C / 7,1,F", ONE_EACH),
        ("id,age,_st,_d,_t,_t0 / 1,70,1,1,5,1 / 2,60,1,0,9,3", {(1, 5, 5): 1, (3, 9, inf): 1}),
        ("age_in,age_out,died / 1,5,1 / 3,9,0", {(1, 5, 5): 1, (3, 9, inf): 1}),
        ("left,right,qty / 5,5,1 / 9,-1,1 / 7,7,1", ONE_EACH),
        ("Pages,Outcome,Ink / 5,Fail,A / 9,Suspend,A / 7,Fail,B", ONE_EACH),
        ("site no,time,status,ward / 1,5,1,4 / 1,9,0,1 / 2,7,1,6", ONE_EACH),
        ("time,status,Weight (kg) / 5,1,70.5 / 9,0,81.2 / 7,1,66", ONE_EACH),
        ("Hours,Resin / 5,R1 / 9,R2 / 7,R1", {(5, 5): 1, (9, 9): 1, (7, 7): 1}),
        ("ageentry,ageexit,dead / 1,5,1 / 3,9,0", {(1, 5, 5): 1, (3, 9, inf): 1}),
        ("failures,qty,suspensions,qty / 5,2,9,4 / 7,1,,", {(5, 5): 2, (9, inf): 4, (7, 7): 1}),
        ("time,at risk,failures,withdrawn / 10,20,2,0 / 20,18,3,1 / 30,14,4,0", INSPECTED),
        ("from,to,deaths,withdrawn / 0,10,2,0 / 10,20,3,1 / 20,30,4,10", INSPECTED),
        ("Life,state / 300 min,F / 9 h,S / 7:00:00,F", ONE_EACH),
        ("time,event / 0 days 05:00:00,1 / 0 days 09:00:00,0 / 0 days 07:00:00,1", ONE_EACH),
    ],
)
def test_ordinary_files_need_no_option(text, expected):
    assert tally(read(text)) == expected


@pytest.mark.parametrize(
    "text, expected",
    [
        ("age,ostime,status / 61,5,1 / 55,9,0 / 70,7,1", ONE_EACH),
        ("Year,wear,status / 2019,5,1 / 2020,9,0 / 2020,7,1", ONE_EACH),
        ("months,account / 5,closed / 9,open / 7,closed", ONE_EACH),
        ("saat,hal / 5,bozuk / 9,saglam / 7,bozuk", ONE_EACH),
        ("months,status / 5,left / 9,stayed / 7,left", ONE_EACH),
        ("Hours,Still running / 5,No / 9,Yes / 7,No", ONE_EACH),
        ("Hours,Status,Trucks / 5,F,1 / 9,S,4 / 7,F,2", {(5, 5): 1, (9, inf): 4, (7, 7): 2}),
        ("Concentration,Censored / 5,1 / 9,0 / 7,0", WITH_LEFT),
        ("Initial mileage,Mileage,Failed / 1,5,1 / 3,9,0", {(1, 5, 5): 1, (3, 9, inf): 1}),
        ("days_to_death,days_to_last_visit / 5,NA / NA,9 / 7,NA", ONE_EACH),
        (
            "Fitted,Ended,Failed,Warranty months / 2024-01-01,2024-01-06,1,36 / 2024-01-01,2024-01-10,0,36",
            {(5, 5): 1, (9, inf): 1},
        ),
        ("Day,Alive / 0,10 / 3,8 / 6,5", {(0, 3): 2, (3, 6): 3, (6, inf): 5}),
        ("5 / -9 / 7", ONE_EACH),
        ("5,1 / 9,0 / 7,1", ONE_EACH),
        ("start,end,state / 45000,45005,F / 45001,45010,S / 45003,45010,F", ONE_EACH),
        ("start,end,last check / 2024-01-01,2024-01-06, / 2024-01-01,,2024-01-10 / 2024-01-02,2024-01-09,", ONE_EACH),
        ("time,shown,censored / 5,<5,1 / 9,9,0 / 7,7,0", WITH_LEFT),
        ("lower,upper,event / 5,5,1 / 2,4,0 / 9,,0", {(5, 5): 1, (2, 4): 1, (9, inf): 1}),
        ("start,stop,event / 1,5,1 / 3,9,0", {(1, 5, 5): 1, (3, 9, inf): 1}),
        ("time,event,wt / 5,1,0.5 / 9,0,2.25", {(5, 5): 0.5, (9, inf): 2.25}),
        ("time,state,pumps / 5,F,1 / 7,F,2 / 9,S,40", {(5, 5): 1, (7, 7): 2, (9, inf): 40}),
        ("time,n.risk,n.event / 10,20,2 / 20,18,3 / 30,14,4", INSPECTED),
        ("lower,upper,X,R / 0,10,2,0 / 10,20,3,1 / 20,30,4,10", INSPECTED),
        ("age,sold,returned / 10,40,3 / 20,50,5 / 30,30,9", SEEN_ONCE),
        ("hours,failed,unfailed / 10,3,37 / 20,5,45 / 30,9,21", SEEN_ONCE),
        ("hours,failed,survivors / 1,2,8 / 2,3,5 / 3,1,4", {(0, 1): 2, (1, 2): 3, (2, 3): 1, (3, inf): 4}),
        ("Test of 10 units / Hours / 5 / 7", {(5, 5): 1, (7, 7): 1, (7, inf): 8}),
    ],
)
def test_an_ambiguous_file_offers_the_right_reading(text, expected):
    error = stop(text)
    offered = [tally(read(text, **options)) for options in error.readings]
    assert expected in offered[:3] and len(offered) <= 8
    assert all(offered.count(rows) == 1 for rows in offered)


def test_a_column_that_lies_below_the_times_by_no_chance_could_be_the_entry():
    rows = [(3 * i + i % 3, 3 * i + 3 + 5 * (i % 4)) for i in range(15)]
    assert stop("a0,time,event / " + " / ".join(f"{a},{b},1" for a, b in rows)).readings[0] == {"entry": "a0"}


def test_censoring_of_only_the_least_values_could_be_on_the_left():
    text = "time,censored / " + "1,1 / " * 5 + " / ".join(f"{value},0" for value in range(2, 12))
    left, right = (tally(read(text, **options)) for options in stop(text).readings)
    assert left[0, 1] == right[1, inf] == 5


def test_a_code_for_failure_does_not_turn_left_censoring_into_right():
    data = read("time,censoring / 5,Left / 9,Right / 7,Failed", event="censoring", failure_code="Failed")
    assert tally(data) == {(0, 5): 1, (9, inf): 1, (7, 7): 1}


def test_the_total_given_apart():
    text = "days,fail / 10,2 / 20,3"
    assert "--units" in str(stop(text))
    data = read(text, failures="fail", timing="interval", units=12)
    assert tally(data) == {(0, 10): 2, (10, 20): 3, (20, inf): 7} and data.scheme.details["removed"] == (0, 7)
    assert read("7 / 5", units=6).scheme.details["removed"] == (0, 4)
    assert tally(read("time,event / 5,1 / 9,0", units=4)) == {(5, 5): 1, (9, inf): 3}
    assert "has 5 units" in str(stop(text, failures="fail", timing="exact", units=4))


def test_numbers_at_risk_are_followed_within_each_group():
    text = "arm,time,at risk,failures / A,1,5,1 / B,1,9,2 / A,2,3,1 / B,2,7,0"
    data = read(text, covariates="arm", timing="exact")
    assert [data.counts[data.covariates["arm"] == arm].sum() for arm in "AB"] == [5, 9]
    assert "do not follow" in str(stop("time,at risk,failures / 1,5,1 / 2,9,2", timing="exact"))


def test_a_reading_is_shown_with_what_it_gives_and_keeps_the_users_options():
    error = stop("time,at risk,failures,x / 10,20,2,a / 20,18,3,a / 30,14,4,a", ignore="x")
    assert error.readings[0] == {"ignore": "x", "timing": "interval"}
    assert "20 units, 9 failed between inspections, 11 still running" in str(error)
    assert pickle.loads(pickle.dumps(error)).readings == error.readings
    assert stop("time / x").readings == ()
    assert "known as a column of times" in str(stop("Lot,Result / 7,Pass / 9,Fail"))


def test_repeated_ids_are_remarked_on_and_repeated_lots_are_not():
    for name, remarked in (("patient id", True), ("Serial No", True), ("lot id", False)):
        notes = read(f"{name},time,event / 1,5,1 / 1,9,0 / 2,7,1").notes
        assert any("independent" in note for note in notes) == remarked


def test_times_in_different_units_are_refused():
    assert "one unit" in str(stop("entry (months),time (days),event / 1,50,1"))
    assert "the rows have the units" in str(stop("time,unit,event / 5,days,1 / 2,weeks,1"))
    assert read("time,unit,event / 5,DAYS,1 / 2,day,1").time_unit == "days"


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "test.csv").write_text("months,Part's state\n5,-gone\n9,here\n7,-gone\n3,here\n8,-gone\n")

    def command(flags="", typed=None):
        if typed is not None:
            monkeypatch.setattr("sys.stdin", io.StringIO(typed))
            for stream in ("stdin", "stdout", "stderr"):
                monkeypatch.setattr(f"sys.{stream}.isatty", lambda: True)
        with pytest.raises(SystemExit) as stopped:
            main(["fit", "test.csv", "--method", "mle", *shlex.split(flags)])
        return stopped.value.code, *capsys.readouterr()

    return command


def test_the_flags_that_are_shown_work_in_a_shell(run):
    status, _, err = run()
    lines = err.splitlines()
    offers = [(summary, flags) for summary, flags in pairwise(lines) if flags.startswith("     --")]
    assert status == 2 and len(offers) > 1 and "Type the number" not in err
    for summary, flags in offers:
        status, out, _ = run(flags)
        assert status == 0 and summary.split(". ")[1].split(", ")[1] in out


def test_on_a_terminal_a_reading_is_picked_by_number(run):
    status, out, err = run(typed="x\n1\n")
    assert status == 0 and "3 failed" in out and err.count("Type the number") == 2
    assert run(err.split("Next time, give: ")[1].splitlines()[0], typed="")[1] == out
    assert run(typed="\n")[0] == 2
    status, _, err = run("--json", typed="1\n")
    assert status == 2 and "Type the number" not in err
