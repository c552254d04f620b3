"""Files in which a unit has several rows: what is recognised, what is asked, and what is refused."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest
from histories import fleet, lives

import bayescensor as bc
from bayescensor.data.lifetimes import is_repaired, same_data
from bayescensor.diagnostics import codes_of

pytestmark = pytest.mark.filterwarnings("ignore::bayescensor.DiagnosticWarning")
FLEET = fleet(1, changes=0).rename(columns={"id": "Engine", "stop": "hours"})
AGES = FLEET[["Engine", "hours", "event"]]
RIGHT = bc.read(AGES, id="Engine", repairs="ages")


def read(text, **options):
    return bc.read(StringIO(text.replace(" / ", "\n")), **options)


def refusal(text, **options):
    with pytest.raises(bc.DataError) as caught:
        read(text, **options) if isinstance(text, str) else bc.read(text, **options)
    return caught.value


@pytest.mark.parametrize(
    "frame",
    [
        AGES,
        AGES.sample(frac=1, random_state=0),
        AGES.sort_values("hours"),
        AGES.assign(hours=FLEET["hours"] - FLEET["start"]),
        FLEET[["Engine", "start", "hours", "event"]].rename(columns={"hours": "stop"}),
        AGES.assign(cost=np.random.default_rng(0).uniform(50, 900, len(AGES)).round(2)),
    ],
    ids=["ages", "shuffled", "by time", "gaps", "start and stop", "with costs"],
)
def test_repairs_are_recognised(frame):
    data = bc.read(frame)
    assert is_repaired(data) and any("repairs of each" in note for note in data.notes)
    np.testing.assert_allclose(data.lower, RIGHT.lower)
    assert data.upper.tolist() == pytest.approx(RIGHT.upper.tolist())


def test_failures_alone_are_repairs_if_they_rise_unit_by_unit():
    failures = AGES[AGES["event"] == 1].drop(columns="event")
    assert (bc.read(failures).units, bc.read(failures).failures) == (12, len(failures))
    assert bc.read(failures[failures["Engine"] == 3]).describe().startswith("1 system")
    for group in ("Lot id", "Test ID", "Machine", "Supplier"):  # such a file is often sorted lifetimes
        assert not bc.read(failures.rename(columns={"Engine": group}), time="hours").histories


def test_an_id_is_found_by_its_rows_whatever_its_name():
    assert same_data(bc.read(AGES.rename(columns={"Engine": "Gearbox"})).subset(slice(None)), RIGHT)
    rows = lives(2)
    assert bc.read(rows.rename(columns={"id": "Fan"}), covariates="load").units == rows["id"].nunique()
    assert "repeated measurements" in str(refusal(wear().rename(columns={"Specimen": "Laser"})))


@pytest.mark.parametrize("seed", range(10))
def test_a_condition_is_not_taken_for_an_id(seed):
    rng = np.random.default_rng(seed)
    volts = np.repeat([10, 20, 30, 40], 6)
    life = 3000 / volts * rng.weibull(2, 24)
    rows = pd.DataFrame({"Volts": volts, "Hours": life.clip(max=200), "Failed": life < 200})
    assert bc.read(rows.sort_values(["Volts", "Hours"])).units == 24


def test_spells_are_recognised_and_joined():
    rows = lives(2)
    ends = rows.groupby("id").last()
    whole = bc.Lifetimes.right_censored(ends["stop"], ends["event"])
    for frame in (rows.drop(columns="load"), rows[["id", "stop", "event"]].rename(columns={"stop": "time"})):
        assert same_data(bc.read(frame), whole) and bc.read(frame).histories is None
    assert bc.read(rows, covariates="load").describe().startswith(whole.describe()[:-1])


@pytest.mark.parametrize("order", [None, ["patient", "time"]])
def test_two_lives_for_each_patient_stay_apart_and_the_verdict_is_told(order):
    rng = np.random.default_rng(3)
    rows = pd.DataFrame({"patient": np.repeat(range(30), 2), "time": rng.exponential(9, 60), "event": 1})
    rows = rows.sort_values(order) if order else rows.assign(event=rng.random(60) < 0.8)
    fit = bc.fit(bc.read(rows), "weibull", "mle")
    assert fit.data.units == 60 and not fit.trusted and "(1|patient)" in fit.verdict
    for data, formula in (
        (bc.read(rows, ignore="patient"), None),
        (bc.read(rows, covariates="patient"), "(1|patient)"),
    ):
        assert "repeated_units" not in codes_of(bc.fit(data, "weibull", "mle", formula=formula).diagnostics)


@pytest.mark.parametrize(
    "rows, said",
    [
        ("A,0,10,0 / B,0,5,1 / A,8,20,1", 'row 4.*unit "A" starts here at 8, but row 2 runs until 10'),
        ("A,0,10,0 / A,15,12,1", 'row 3.*unit "A" goes from 15 to 12'),
        ("A,0,10,1 / A,10,20,0", 'row 3.*unit "A" goes on to 20 here, but failed at 10 in row 2'),
        ("A,0,10,0 / A,0,10,1", 'unit "A" starts here at 0, but row . runs until 10'),
        (",0,10,0 / A,0,10,1", "row 2.*the id is missing"),
        ("n/a,0,10,0 / A,0,10,1", "row 2.*the id is missing"),
        ("1,0,10,0 / NaN,10,20,1", "row 3.*the id is missing"),
    ],
)
def test_an_error_names_the_unit_and_the_rows(rows, said):
    with pytest.raises(bc.DataError, match=said):
        read(f"id,start,stop,event / {rows}", id="id", entry="start", time="stop")


def test_a_row_after_a_failure_offers_repairs():
    assert [x["repairs"] for x in refusal("id,time,event / A,10,1 / A,25,0 / B,7,0", id="id").readings] == [
        "ages",
        "gaps",
    ]


def test_gaps_given_as_ages_are_refused():
    error = refusal("id,time,event / A,30,1 / A,50,1 / A,12,0", id="id", repairs="ages")
    assert "gaps" in str(error) and "row 4" in str(error)


def test_same_day_repairs_late_starts_and_counts():
    data = read("id,entry,time,count,event / A,5,10,2,1 / A,5,30,1,0 / B,0,20,1,1", id="id", repairs="ages")
    assert (data.units, data.failures, data.censored) == (2, 3, 2)
    assert bc.fit(data, "exponential", "mle").estimates["rate"] == pytest.approx(3 / 45)
    renewal = bc.fit(data, "weibull", "mle", repair="perfect")
    assert {"unwatched_repairs", "tied_repairs"} <= {x.code for x in renewal.diagnostics} and not renewal.trusted
    assert same_data(read("gap / 4 / 0 / 3", repairs="gaps"), read("time / 4 / 4 / 7", repairs="ages"))


def test_without_an_id_a_column_that_could_be_one_is_asked_about():
    error = refusal("Loco,time / X,5 / X,9 / Y,3 / Y,8", repairs="ages")
    assert error.readings[0] == {"repairs": "ages", "id": "Loco"}


def test_counts_for_each_system_are_offered_as_repairs():
    error = refusal("System,hours,failures / A,100,2 / A,200,0 / A,300,3 / B,150,1 / B,300,4")
    data = read("System,hours,failures / A,100,2 / A,200,0 / A,300,3 / B,150,1 / B,300,4", **error.readings[0])
    assert bc.fit(data, "exponential", "mle").estimates["rate"] == pytest.approx(10 / 600)


def wear(sign=1, times=lambda rng: np.arange(0, 600, 100)):
    rng = np.random.default_rng(4)
    rows = [(f"S{unit}", t, 5 + sign * t * rate) for unit, rate in enumerate([1, 2.2, 3, 4.5]) for t in times(rng)]
    return pd.DataFrame(rows, columns=["Specimen", "Hours", "Wear"])


@pytest.mark.parametrize(
    "frame",
    [
        wear(),
        wear(-1).sample(frac=1, random_state=0),
        wear(times=lambda rng: np.sort(rng.uniform(0, 500, 6))),
        wear().pivot(index="Hours", columns="Specimen", values="Wear").reset_index(),
    ],
    ids=["rising", "falling", "at times of their own", "wide"],
)
def test_measurements_are_never_failures(frame):
    error = refusal(frame)
    assert "repeated measurements" in str(error) and "--reading" in str(error) and not error.readings


@pytest.mark.parametrize("sign", [1, -1])
def test_a_limit_is_passed_in_either_direction(sign):
    data = bc.read(wear(sign), reading="Wear", limit=5 + sign * 900)
    assert (data.lower.tolist(), data.upper.tolist()) == ([500, 400, 200, 100], [np.inf, 500, 300, 200])
    assert "past" in str(refusal(wear(sign), reading="Wear", limit=5 - sign))
    with pytest.raises(bc.InputError, match="go together"):
        bc.read(wear(), reading="Wear")


LOG = (
    "Work order,Asset,Opened,Closed{} / W1,P1,2024-01-11 00:00,2024-01-11 09:00{}"
    " / W2,P2,2024-02-10 00:00,2024-02-10 03:00{}"
    " / W3,P1,2024-03-01 00:00,2024-03-01 05:00{} / W4,P2,2024-04-10 00:00,2024-04-10 02:00{}"
)


@pytest.mark.parametrize(
    "text",
    [
        LOG.format(*[""] * 5),
        "Equipment,Date,Downtime (h) / P1,2024-01-11,3 / P2,2024-02-10,5 / P1,2024-03-01,2.5",
        "Ticket,Start,End / 1,2024-01-11 01:00,2024-01-11 04:00 / 2,2024-05-11 01:00,2024-05-11 09:00",
    ],
)
def test_a_log_is_named_and_no_job_s_length_is_offered(text):
    error = refusal(text)
    assert "maintenance log" in str(error) and not error.readings


def test_a_log_with_the_dates_in_service_becomes_repairs():
    text = LOG.format(",Installed", *[",2024-01-01", ",2024-01-31"] * 2)
    (offered,) = refusal(text).readings
    data = read(text, **offered | {"until": "2024-04-20"})
    assert (data.lower.tolist(), data.failures, data.time_unit) == ([10, 60, 110, 10, 70, 80], 4, "days")
    one_date = read(
        LOG.format(*[""] * 5), id="Asset", repairs="ages", start="2024-01-01", end="Opened", until="2024-04-20"
    )
    assert one_date.lower.tolist() == [10, 60, 110, 40, 100, 110]


def test_parts_that_were_fitted_and_removed_are_no_log():
    text = "Vehicle,Installed,Failed / A,2020-01-01,2021-03-01 / A,2021-03-01,2022-01-05 / B,2020-06-01,2022-02-01"
    assert read(text).lower.tolist() == [425, 310, 610]
