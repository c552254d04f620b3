"""Stopping and resuming a study: when its sums are written, and whether a file belongs to it."""

import json
import time
from dataclasses import astuple
from pathlib import Path
from typing import Any

from bayescensor.diagnostics import Diagnostic, warn
from bayescensor.errors import InputError
from bayescensor.machine.output import json_text, write_text
from bayescensor.model.priors.hyper import HyperGamma
from bayescensor.model.priors.implied import Implied
from bayescensor.model.priors.laws import AnyPrior
from bayescensor.studies.checkpoint_format import read_checkpoint, write_checkpoint
from bayescensor.studies.design import Design, Truth
from bayescensor.studies.tally import Sums

_WORK_PER_WRITE = 10  # so that writing takes at most a tenth of the time, however large the table


def _probe(design: Design, truth: Truth) -> list[list[str]]:
    return [[f"{x:.7g}" for x in values] for values in design.probe(truth)]


def _prior(prior: AnyPrior | Implied) -> list[Any]:
    if isinstance(prior, Implied):
        return [prior.on, float(prior.where), _prior(prior.law), *prior.part]
    if isinstance(prior, HyperGamma):
        return [type(prior).__name__, *prior.ranges]
    return [type(prior).__name__, *map(float, astuple(prior))]


def identity(design: Design) -> dict[str, Any]:
    """All that a study's numbers depend on, as JSON holds it."""
    laws, quantities = zip(*(_probe(design, truth) for truth in design.truths.values()), strict=True)
    priors = [{name: _prior(prior) for name, prior in chosen.items()} for chosen in design.priors.values()]
    settings = {
        "truth": list(design.truths.values()),
        "family": [design.model.family.name, laws],
        "fixed": design.model.fixed,
        "formula": design.model.formula,
        "plans": [plan.settings() for plan in design.plans.values()],
        "methods": design.methods,
        "priors": priors,
        "quantities": [list(design.quantities), quantities],
        "losses": [[type(loss).__name__, *astuple(loss)] for loss in design.losses],
        "kind": design.kinds,
        "level": design.level,
        "replications": design.replications,
        "seed": design.seed,
        "distance": design.distance,
        "options": design.options,
    }
    return json.loads(json_text(settings))


def _left_out_intervals(sums: Sums) -> bool:
    tallies = (tally for rows in (sums.totals, *sums.waiting.values()) for tally in rows.values())
    return any(
        cause.code in ("no_expectation", "no_value", "unsuitable_loss") for tally in tallies for cause in tally.counts
    )


class Checkpoint:
    """The file of one study. With no path, it keeps nothing."""

    def __init__(self, path: Path | None, design: Design) -> None:
        self.path, self.study, self._due = path, identity(design) if path else {}, 0.0
        self._uses_defaults = design.uses_defaults
        self.diagnostics: list[Diagnostic] = []

    def load(self) -> Sums:
        if self.path is None or not self.path.exists():
            return Sums()
        study, sums, version = read_checkpoint(self.path)
        if changed := next((name for name, value in self.study.items() if study.get(name) != value), None):
            raise InputError(
                f"{self.path} is the checkpoint of a different study: they differ in {changed}. Restore the"
                " settings to resume it, or delete it to start again, or choose another place."
            )
        if version == 1 and (self._uses_defaults or _left_out_intervals(sums)):
            return self._set_aside(self.path)
        return sums

    def _set_aside(self, path: Path) -> Sums:
        """Sums from before a correction must not be mixed with those from after it. Keep them, and start again."""
        kept = path.with_name(f"{path.name}.0.1")
        write_text(kept, path.read_text(encoding="utf-8"))
        cause = "used other default priors" if self._uses_defaults else "left some intervals out of the coverage"
        message = (
            f"{path} was written by release 0.1, which {cause}. So that the table does not mix the two, the study"
            f" was started again with the same seed. The old sums are kept in {kept}, which that release can resume."
        )
        self.diagnostics.append(Diagnostic("checkpoint_restarted", "warning", message))
        warn(self.diagnostics, 6)
        return Sums()

    def save(self, sums: Sums, now: bool = False) -> None:
        """Write the file whole. Unless `now`, wait until enough work has been done since the last time."""
        began = time.monotonic()
        if self.path is None or not len(sums) or (began < self._due and not now):
            return
        write_checkpoint(self.path, self.study, sums)
        self._due = began + _WORK_PER_WRITE * (time.monotonic() - began)
