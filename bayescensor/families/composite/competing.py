"""Several failure modes, of which the first to come ends a unit's life."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.data.modes import mode_names, of_one_mode
from bayescensor.data.validation import mode_name
from bayescensor.errors import InputError
from bayescensor.families.base import Candidates, Family
from bayescensor.families.catalogue import FamilyLike, family_title
from bayescensor.families.composite.base import Composite, best_guess, data_behind
from bayescensor.families.rough_data import WeibullLine
from bayescensor.families.spline import splines_in
from bayescensor.numerics.functions import log, log1mexp_exp, log_add
from bayescensor.numerics.taylor import Number
from bayescensor.quoting import joined, listed

MOST_MODES = 20


class Competing(Composite):
    """Independent failure modes: S = Π S_j. The data say which mode each failure was, where that is known.

    Parameters
    ----------
    families
        One family for every mode in the data; or a family for each mode, by name. A mode that has had no failures can
        be named too.

    Examples
    --------
    >>> Competing({"Surge": "exponential", "Wear": "weibull"}).names
    ('rate[Surge]', 'shape[Wear]', 'scale[Wear]')
    """

    keyword = "competing"

    def __init__(self, families: FamilyLike | Mapping[Any, FamilyLike]) -> None:
        by_mode = {mode_name(mode): x for mode, x in families.items()} if isinstance(families, Mapping) else None
        if by_mode is None:  # the modes are yet to be learned
            self._assemble([families])  # type: ignore[list-item]
        elif not 2 <= len(by_mode) <= MOST_MODES or "" in by_mode:
            raise InputError(
                f"The failure modes are {listed(by_mode) or 'missing'}. Give from 2 to {MOST_MODES}, each with a name."
                " For one mode, fit its family alone; if there are many, merge the rare ones."
            )
        else:
            self._assemble(list(by_mode.values()), list(by_mode))
            self.modes = self.labels
            pairs = (f"{_as_text(mode)}={part.name}" for mode, part in zip(self.modes, self.parts, strict=True))
            self.name = f"competing({','.join(pairs)})"
        titles = joined(list(dict.fromkeys(map(family_title, self.parts))))
        self.title, self.formula = (
            f"competing-risks {titles}",
            "S(t) is the product of the modes' own survival functions",
        )
        self.searches = 1
        edged = [index for index, part in enumerate(self.parts) if part.threshold]
        if len(edged) > 1:
            raise InputError(
                "At most one failure mode can have a threshold. Name a family for each mode, as in"
                ' "competing(Surge=weibull,Wear=shifted(weibull))".'
            )
        for index in edged:
            self.threshold = self.name_of(index, str(self.parts[index].threshold))
        self.limits = tuple(
            replace(limit, parameter=self.name_of(index, limit.parameter), mode=mode)
            for index, mode in enumerate(self.modes)
            for limit in self.parts[index].limits
        )

    def with_parts(self, parts: Sequence[Family]) -> Family:
        return self._for_modes(self.modes, parts)

    def _for_modes(self, modes: Sequence[str], parts: Sequence[Family] | None = None) -> "Competing":
        family = Competing(dict(zip(modes, parts or self.parts * len(modes), strict=True)))
        family.name = self.name
        return family

    def for_data(self, data: Lifetimes) -> Family:
        seen = mode_names(data)
        if not self.modes:
            if not seen:
                raise InputError(
                    f"{self.name} needs the mode of each failure, and these data have none. Name that column with"
                    " --mode (mode=), or fit one family."
                )
            return self._for_modes(seen).for_data(data)
        if strangers := [mode for mode in seen if mode not in self.modes]:
            raise InputError(
                f"The data have the failure mode {listed(strangers)}, and the model only {listed(self.modes)}."
                " Give a family for every mode."
            )
        if data.failures and not seen and len({part.name for part in self.parts}) < len(self.parts):
            raise InputError(
                "No failure has a known mode, so modes of one family cannot be told apart. Name the column of modes"
                " with --mode (mode=), or give each mode a different family."
            )
        # A spline's knots lie among its own mode's failures.
        own = (
            of_one_mode(data, mode) if splines_in(x) and seen else data
            for mode, x in zip(self.modes, self.parts, strict=True)
        )
        return self.with_parts([part.for_data(rows) for part, rows in zip(self.parts, own, strict=True)])

    def for_values(self, values: Mapping[str, Any]) -> Family:
        if self.modes:
            return super().for_values(values)
        pattern = "|".join(map(re.escape, self.names))
        found = (
            re.fullmatch(rf"(?:{pattern})\[(.+)\]", str(name), re.DOTALL) for name in values if " ~ " not in str(name)
        )
        if not (modes := list(dict.fromkeys(match[1] for match in found if match))):
            raise InputError(f'The modes of {self.name} are not named. Give values such as "{self.names[0]}[Wear]".')
        return self._for_modes(modes).for_values(values)

    @property
    def defective(self) -> bool:
        return all(part.defective for part in self.parts)

    def peaks_at_threshold(self, fixed: Mapping[str, float]) -> bool:
        return any(x.threshold and x.peaks_at_threshold(self.of_part(i, fixed)) for i, x in enumerate(self.parts))

    def log_survival(self, t: Number, *parameters: Number) -> Number:
        return sum(law.log_survival(log(t)) for law in self.laws(*parameters))

    def log_hazard(self, t: Number, *parameters: Number) -> Number:
        return reduce(log_add, (law.log_hazard(log(t)) for law in self.laws(*parameters)))

    def log_cumulative_hazard(self, t: Number, *parameters: Number) -> Number:
        return reduce(log_add, (law.log_cumulative_hazard(log(t)) for law in self.laws(*parameters)))

    def log_cdf(self, t: Number, *parameters: Number) -> Number:
        return log1mexp_exp(self.log_cumulative_hazard(t, *parameters))

    def log_never(self, *parameters: Number) -> Number:
        return sum(law.log_never() for law in self.laws(*parameters))

    def candidates(self, line: WeibullLine) -> Candidates:
        data = data_behind(line)
        known = np.array(data.by_mode or [0 * data.failed] * len(self.parts))
        totals = known.sum(axis=2, keepdims=True) + 1e-9
        failed = known + (data.failed - known.sum(axis=0)) * totals / totals.sum(axis=0)
        return [
            x for part, own in zip(self.parts, failed, strict=True) for x in best_guess(part, replace(data, failed=own))
        ]


def _as_text(mode: str) -> str:
    return json.dumps(mode, ensure_ascii=False) if re.search(r'[(),=:"]', mode) else mode
