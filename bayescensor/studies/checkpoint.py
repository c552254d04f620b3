"""The sums so far, merged in a fixed order, and the JSON file that lets a study resume from them."""

import hashlib
import json
import time
from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bayescensor.errors import InputError
from bayescensor.families.law import Law
from bayescensor.output import json_text, write_text
from bayescensor.studies.design import Design, Truth
from bayescensor.studies.tally import Cause, Moments, Tallies, Tally, add_to

FORMAT = 1
_KIND = "bayescensor study checkpoint"
_WORK_PER_WRITE = 10  # so that writing takes at most a tenth of the time, however large the table


@dataclass(frozen=True)
class Ledger:
    """Chunks before `merged` are in `totals`. One that arrives early waits, so that rounding is always the same."""

    merged: int = 0
    totals: Tallies = field(default_factory=dict)
    waiting: dict[int, Tallies] = field(default_factory=dict)

    def __len__(self) -> int:
        return self.merged + len(self.waiting)

    def __contains__(self, chunk: int) -> bool:
        return chunk < self.merged or chunk in self.waiting

    def added(self, chunk: int, tallies: Tallies) -> "Ledger":
        """A new ledger, so that an interruption can never leave one half updated."""
        merged, totals, waiting = self.merged, dict(self.totals), self.waiting | {chunk: tallies}
        while merged in waiting:
            add_to(totals, waiting.pop(merged))
            merged += 1
        return Ledger(merged, totals, waiting)


@np.errstate(all="ignore")
def _probe(design: Design, truth: Truth) -> tuple[list[str], list[str]]:
    """Values of the law and of the quantities, which change if a user edits the code behind the same name."""
    nearby = {name: 1.03 * value + 0.01 * index for index, (name, value) in enumerate(truth.items())}
    law = Law.of(design.model.family, truth)
    log_times = law.log_time(np.array([-2.1, -0.3, 0.9]))
    of_law = [*log_times, *law.log_density(log_times)]
    of_quantities = [*design.values_under(truth).values(), *design.values_under(nearby).values()]
    return [f"{x:.7g}" for x in of_law], [f"{x:.7g}" for x in of_quantities]


def identity(design: Design) -> dict[str, Any]:
    """All that a study's numbers depend on, as JSON holds it."""
    laws, quantities = zip(*(_probe(design, truth) for truth in design.truths.values()), strict=True)
    priors = [
        {name: [type(prior).__name__, *map(float, astuple(prior))] for name, prior in chosen.items()}
        for chosen in design.priors.values()
    ]
    settings = {
        "truth": list(design.truths.values()),
        "family": [design.model.family.name, laws],
        "fixed": design.model.fixed,
        "plans": [plan.settings() for plan in design.plans.values()],
        "methods": design.methods,
        "priors": priors,
        "quantities": [list(design.quantities), quantities],
        "losses": [[type(loss).__name__, *astuple(loss)] for loss in design.losses],
        "kind": design.kinds,
        **{name: getattr(design, name) for name in ("level", "replications", "seed", "distance", "options")},
    }
    return json.loads(json_text(settings))


def _packed(tallies: Tallies) -> dict[str, Any]:
    """Floats are written as text, which keeps every bit and lets strict JSON hold those that are not finite."""
    return {
        str(row): {
            "moments": {name: [x.size, *map(repr, x[1:])] for name, x in tally.moments.items()},
            "causes": [[*cause, count, tally.examples[cause]] for cause, count in tally.counts.items()],
        }
        for row, tally in tallies.items()
    }


def _unpacked(rows: dict[str, Any]) -> Tallies:
    return {
        int(row): Tally(
            {name: Moments(int(size), *map(float, sums)) for name, (size, *sums) in tally["moments"].items()},
            {Cause(outcome, code): int(count) for outcome, code, count, _ in tally["causes"]},
            {Cause(outcome, code): str(example) for outcome, code, _, example in tally["causes"]},
        )
        for row, tally in rows.items()
    }


def _checksum(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def read_checkpoint(path: Path) -> tuple[dict[str, Any], Ledger]:
    """The identity of the study that wrote the file, and its sums."""
    remedy = "Delete it to start again, or choose another place."
    try:
        document = json.loads(path.read_bytes())
        if document["kind"] != _KIND:
            raise KeyError("kind")
        if document["format"] != FORMAT:
            raise InputError(
                f"{path} is a checkpoint of format {document['format']!r}, and this release reads format {FORMAT}."
                " Upgrade bayescensor, or delete the file to start again."
            )
        content = document["content"]
        if document["checksum"] != _checksum(content):
            raise InputError(f"The checkpoint {path} has been damaged or edited. {remedy}")
        waiting = {int(chunk): _unpacked(rows) for chunk, rows in content["waiting"].items()}
        return dict(content["study"]), Ledger(int(content["merged"]), _unpacked(content["totals"]), waiting)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read the checkpoint {path}: {error.strerror}. Choose another place.") from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path} is not a study's checkpoint. {remedy}") from None


class Checkpoint:
    """The file of one study. With no path, it keeps nothing."""

    def __init__(self, path: Path | None, design: Design) -> None:
        self.path, self.study, self._due = path, identity(design) if path else {}, 0.0

    def load(self) -> Ledger:
        if self.path is None or not self.path.exists():
            return Ledger()
        study, ledger = read_checkpoint(self.path)
        if changed := next((name for name, value in self.study.items() if study.get(name) != value), None):
            raise InputError(
                f"{self.path} is the checkpoint of a different study: they differ in {changed}. Restore the"
                " settings to resume it, or delete it to start again, or choose another place."
            )
        return ledger

    def save(self, ledger: Ledger, now: bool = False) -> None:
        """Write the file whole. Unless `now`, wait until enough work has been done since the last time."""
        began = time.monotonic()
        if self.path is None or not len(ledger) or (began < self._due and not now):
            return
        waiting = {str(chunk): _packed(tallies) for chunk, tallies in ledger.waiting.items()}
        content = {"study": self.study, "merged": ledger.merged, "totals": _packed(ledger.totals), "waiting": waiting}
        document = {"kind": _KIND, "format": FORMAT, "checksum": _checksum(content), "content": content}
        write_text(self.path, json.dumps(document) + "\n")
        self._due = began + _WORK_PER_WRITE * (time.monotonic() - began)
