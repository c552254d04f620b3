"""What people call their columns, and how they write a unit's state."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

from bayescensor.quoting import quoted


def word_set(text: str) -> frozenset[str]:
    return frozenset(word.replace("_", " ") for word in text.split())


MISSING = word_set("na n/a nan null <na> nat . - -- ? * – —") | {""}
OPEN_END = MISSING | word_set("none inf +inf infinity +infinity ∞ +∞")
FAILED = word_set("f d failed fail fails failure failures dead death died deceased event broken broke exact uncensored")
FAILED |= word_set("not_censored ausfall ausgefallen defekt")
SURVIVED = word_set(
    "s c a p rc suspended suspension suspend suspends susp censored censor cens right_censored right alive living"
)
SURVIVED |= word_set("survived survivor surviving running working ok pass passed runout run_out unfailed not_failed")
SURVIVED |= word_set("no_failure withdrawn in_service still_running operating zensiert intakt")
LEFT = word_set("left_censored leftcensored lc nondetect non_detect not_detected nd bdl below_limit less_than < <=")
INTERVAL = word_set("interval interval_censored intervalcensored ic")
EXACT = word_set("none observed complete detect detected =")
"""Beside a word for left or interval censoring, these say that a time is exact."""
LIKELY_FAILED = word_set("""cancelled canceled churned churn closed left inactive expired terminated returned replaced
    repaired faulty fault defective bad down worn relapse relapsed progression progressed fracture fractured falla fallo
    fallado falha falhou averia panne defaillant guasto rotto kaputt ariza oui ja si""")
LIKELY_SURVIVED = word_set("""active open current ongoing retained stayed subscribed intact good healthy up unbroken
    operational functional in_use installed none no nothing nff remission operando funcionando activo ativo en_service
    en_marche attivo funzionante aktiv heil in_betrieb lost scheduled preventive transplant non nein""")
"""Words that put a reading first, or raise a doubt. They are never enough to read a file unasked."""
TRUE, FALSE = word_set("1 true t yes y wahr vrai"), word_set("0 false no n falsch faux")
TOTALS = word_set("total totals grand_total subtotal sum mean average median summe gesamt")

UNITS = word_set("""hours hour hrs hr h minutes minute mins min seconds second secs sec s ms days day d weeks week wks
    wk months month mo years year yrs yr cycles cycle kilocycles kcycles megacycles revolutions revs miles mile mi km
    kilometers kilometres operations actuations shots landings stunden tage zyklen heures jours horas dias""")
UNIT_NAMES = {
    short: names.split()[0]
    for names in (
        "hours hour hrs hr h",
        "minutes minute mins min",
        "seconds second secs sec s",
        "days day d",
        "weeks week wks wk",
        "months month mo",
        "years year yrs yr",
        "cycles cycle",
        "miles mile mi",
    )
    for short in names.split()
}
_MULTIPLIERS = word_set("k kilo mega hundred hundreds thousand thousands million millions tens")
_TIMES = word_set("""time times duration durations lifetime lifetimes life lives ttf tte tbf futime survtime stime
    aval mileage distance odometer runtime age zeit dauer lebensdauer laufzeit temps duree tiempo tempo duracion
    sure zaman""")
_VAGUE_TIMES = word_set("age year month week day hour minute second cycle distance t x ti xi t_i x_i")
_LIFE = word_set("""test survival service operating operation run running follow up followup observed observation event
    elapsed inspection exit total use usage""")
_FAIL = word_set("failure failures failed fail fails death deaths dead died breakdown f")
_CENSOR = word_set("censored right suspension suspensions suspended survivors survived unfailed runouts")
_REMOVE = word_set("removed removal removals withdrawn withdrawal withdrawals")
_LOWER, _UPPER = word_set("lower left start from begin low lo"), word_set("upper right end stop high hi")
_ENTRY = word_set("entry enter entered truncation truncated delayed")
_NUMBER = word_set("n no nr num number count counts qty quantity units")
_EXPOSED = word_set("inspected tested examined checked shipped sold delivered population exposed trials")
_AT_RISK = word_set("risk atrisk entering")
_RETURNS = word_set("returns returned claims defectives")
_FILLER = word_set("of in to the at is on or until till bound limit interval")
_STARTS = (
    _LOWER | _ENTRY | word_set("started install installed installation commissioned service diagnosis enrolled sold")
)
_STARTS |= word_set("sale purchase created signup opened")
_ENDS = _UPPER | _FAIL | _REMOVE | word_set("ended stopped finish finished exit last to event")

_KINDS = {
    "time": "tenure lenfol survival exit followup follow_up inspection state_end_time time_to_f_or_s",
    "vague time": " ".join(name.replace(" ", "_") for name in _VAGUE_TIMES),
    "event": "event events failed status failure fail dead death died event_observed is_failed has_failed is_event"
    " observed death_event is_dead churn churned attrition fustat fstat",
    "censored": "censored is_censored right_censored suspended is_suspended",
    "state": "state censor censoring cens cnsr f_s f_c f_or_s state_f_or_s delta zustand etat estado durum",
    "count": "count counts qty quantity frequency freq number_in_state number_of_units n_units anzahl cantidad adet",
    "left censored": "left_censored is_left_censored leftcensored left_cens lcens nondetect non_detect bdl",
    "weights": """weight weights wt wts w wgt ipw iptw ipcw pweight case_weight case_weights sample_weight
        sampling_weight survey_weight freq_weight frequency_weight""",
    "lower": "last_inspected last_inspection min tstart",
    "upper": "to max tstop",
}
_OF_STATA = {"_t": "time", "_d": "event", "_t0": "entry"}
_EXACT = {name: kind for kind, names in _KINDS.items() for name in word_set(names)}

STATE_HINTS = word_set("code flag indicator result outcome type mode cause reason condition observed alive ok")
STATE_HINTS |= _FAIL | _CENSOR - {"right"} | _REMOVE | word_set("event status state censor censoring cens survivor")
COUNT_HINTS = (
    _NUMBER | _REMOVE | word_set("frequency freq weight weights wt w pieces pcs items amount risk multiplicity r")
)
COUNT_HINTS |= word_set(
    "parts samples specimens devices machines patients subjects cases people nobs nb nombre stk liczba"
)
FAINT_COUNT_HINTS = word_set("weight weights wt w amount risk r")
"""Beside another word, as in "wt.loss", they name a measurement."""
NUMBER_WORDS = _NUMBER | word_set("frequency freq")
ENTRY_HINTS = _ENTRY | word_set("trunc t0 time0")
START_HINTS = _STARTS | word_set("initial first baseline purchased enrollment enrolment enrol last previous good")
USAGE = word_set(
    "run running operating service use usage miles mileage km odometer meter cycles distance flight engine"
)
ANALYTES = word_set("conc concentration result ppm ppb ug mg")
CALENDAR = word_set("age year month week day hr")
"""Alone, each names a column that is as often something else as a lifetime."""
IDENTIFIERS = word_set("id serial sn patient subject asset")
BOUNDS = {"lower": _LOWER | {"min", "l"}, "upper": _UPPER | {"max", "r", "u"}}
DESCRIPTIVE = word_set("""id serial index row obs unit item part sample specimen subject patient batch lot group arm
    sex gender male female treatment trt rx site line plant machine supplier vendor model operator temperature
    temp voltage volts kv stress load pressure humidity dose age stage grade level position shift rig station
    unnamed""")
GROUPING = DESCRIPTIVE | word_set("""treat therapy material design method maker manufacturer brand product region
    country city location colour color size side race name who category class cohort centre center clinic hospital plan
    segment tier version""")
"""Such a column holds states or counts only if its values leave no doubt."""


def label(cell: str) -> str:
    """A cell as it is compared: case, width and spacing do not matter, and 1.0 is 1."""
    text = " ".join(unicodedata.normalize("NFKC", cell).casefold().split())
    text = re.sub(r"(?<=[a-z])[-_](?=[a-z])", " ", text)
    whole = re.fullmatch(r"\+?(-?\d+)(?:[.,]0*)?(?:e[-+]?0+)?", text)
    return whole[1] if whole else text


def key(name: str) -> str:
    """A column's name as it is compared with one that the user gives."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def words(name: str) -> list[str]:
    """The words of a column's name, without accents or anything in brackets."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[][^)\]]*[)\]]?", " ", name[:200]))
    plain = "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    said = re.findall(r"[^\W_]+", re.sub(r"#(?=\s*(of|fail|remov|withdr|cens|susp|in\b))", "number ", plain))
    return [part for word in said for part in _apart(word)]


def _apart(word: str) -> tuple[str, ...]:
    """Names in old software run their words together, as "rfstime" and "ageentry" do."""
    glued = re.fullmatch(
        r"(age|time)(entry|enter|exit|start|end)|(\w+)(time|days|weeks|months|years|hours)|(entry|exit)(age)", word
    )
    return tuple(filter(None, glued.groups())) if glued and word not in _TIMES else (word,)


@lru_cache(maxsize=4096)
def kind(name: str) -> str | None:
    """What a column's name says that it holds, if anything."""
    said = words(name)
    if name in _OF_STATA:
        return _OF_STATA[name]
    if re.fullmatch(r"sw|(samp|surv|case|pop|final|[sp])_?(wt|wgt|weight)s?", name.lower()):
        return "weights"
    if (phrase := " ".join(said)) in _EXACT:
        return _EXACT[phrase]
    content = set(said) - _FILLER
    if "date" in content:
        return date_kind(name)
    if not content or content & {"log", "ln", "log10"}:
        return None
    if len(said) == 2 and said[0] in _TIMES | UNITS and said[1] in ("in", "out"):
        return "entry" if said[1] == "in" else "time"
    if content & (_TIMES | UNITS) and content not in ({"s"}, {"d"}):
        return _timed_kind(content)
    subject = content - _NUMBER
    if content & _NUMBER and said[0] in _NUMBER and subject in ({"event"}, {"events"}, {"censor"}):
        return "suspensions" if "censor" in subject else "failures"
    for found, names in (("lower", _LOWER), ("upper", _UPPER), ("entry", _ENTRY)):
        if content <= names:
            return found
    for found, names in (
        ("failures", _FAIL | _RETURNS),
        ("removed", _REMOVE),
        ("suspensions", _CENSOR),
        ("exposed", _EXPOSED),
        ("at risk", _AT_RISK),
    ):
        if subject and subject <= names and not (content & {"no", "number"} and said[0] in names):
            return found
    bracket = re.search(r"[(\[](\w+)[)\]]", name.casefold())
    return "vague time" if bracket and bracket[1] in UNITS else None


def _timed_kind(content: set[str]) -> str:
    if not (subject := content - _TIMES - UNITS):
        return "time" if content & _TIMES else "unit"
    subject = subject - _MULTIPLIERS or subject
    for found, names in (
        ("time", _LIFE),
        ("failure times", _FAIL),
        ("lower", _LOWER),
        ("upper", _UPPER),
        ("censored times", _CENSOR),
        ("entry", _ENTRY),
    ):
        if subject <= names:
            return found
    return "time" if subject & _FAIL and subject <= _FAIL | _CENSOR | {"censoring"} else "vague time"


def time_unit(name: str) -> str | None:
    """The unit that a column's name gives, as in "Hours" or "Life (h)". With a multiplier, the name's own words."""
    said = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).casefold())
    # By itself a single letter is more often a symbol than a unit.
    units = {UNIT_NAMES.get(word, word) for word in said if word in UNITS and (len(word) > 1 or len(said) > 1)}
    if len(units) != 1 or {"per", "log", "ln", "log10"} & set(said):
        return None
    if any(word in _MULTIPLIERS or word[0].isdigit() or word[-1].isdigit() for word in said):
        return f"units of {quoted(name)}"
    return units.pop()


def shares_unit(one: str, other: str) -> bool:
    """Whether two names speak of the same measure of time, as "Initial mileage" and "Mileage" do."""
    return bool(set(words(one)) & set(words(other)) & (_TIMES | UNITS)) or time_unit(one) == (time_unit(other) or "")


def names_failure(name: str) -> bool:
    return bool(set(words(name)) & _FAIL)


def date_kind(name: str) -> str | None:
    """Whether a column of dates is named as the start of a life or as its end."""
    said = set(words(name))
    return "end" if said & _ENDS or {"out", "service"} <= said else "start" if said & _STARTS else None


_THINGS = word_set("""unit system engine equipment asset vehicle patient subject aircraft ship truck bus locomotive pump
    compressor turbine generator transformer person participant""")
_THINGS_OR_GROUPS = word_set("machine device item specimen sample part component car motor customer line")
_OF_A_LABEL = word_set("id ids serial sn no nr num number name tag code ref")
_OF_GROUPS = GROUPING - IDENTIFIERS - _THINGS - _THINGS_OR_GROUPS | word_set(
    "test run study experiment trial type mode job"
)


def names_groups(name: str) -> bool:
    """Whether a column's name says that it tells apart something other than units."""
    return bool((set(words(name)) - _OF_A_LABEL) & (_OF_GROUPS | _JOBS))


def names_units(name: str) -> Literal["surely", "perhaps"] | None:
    """Whether a column's name says that it tells units apart. "Machine" may be a kind, and "Lot id" is a group."""
    said = set(words(name))
    subject, labelled = said - _OF_A_LABEL, bool(said & {"id", "serial", "sn"})
    if names_groups(name):
        return None
    if labelled or (subject and subject <= _THINGS):
        return "surely"
    return "perhaps" if subject and subject <= _THINGS | _THINGS_OR_GROUPS else None


_JOBS = word_set("order wo workorder ticket job notification")
_OF_A_REPAIR = word_set("downtime down outage repair repairs maintenance labor labour mttr ttr restore restored")


def speaks_of_jobs(name: str) -> bool:
    """As the columns of a maintenance log do."""
    return bool(set(words(name)) & (_JOBS | _OF_A_REPAIR | {"technician", "problem"}))


def could_be_repair_time(name: str) -> bool:
    return bool(set(words(name)) & (_OF_A_REPAIR | {"duration"}))


def is_missing(cell: str) -> bool:
    """Whether it is empty, or says so, as "n/a" does."""
    return label(cell) in MISSING
