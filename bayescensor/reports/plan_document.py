"""A test plan as a JSON document. Later releases only add keys."""

from dataclasses import asdict
from math import isfinite
from typing import Any

from bayescensor.plans.choosing.criteria import Assessment
from bayescensor.plans.choosing.optimal_plan import Candidate, OptimalPlan
from bayescensor.plans.choosing.sample_size import UnitsNeeded


def _finite(value: float | None) -> float | None:
    return value if value is not None and isfinite(value) else None


def _entry(result: Candidate | Assessment) -> dict[str, Any]:
    return {"plan": result.plan.settings(), "value": _finite(result.value), "duration": _finite(result.duration)}


def plan_document(result: Assessment, size: UnitsNeeded | None) -> dict[str, Any]:
    document = {"format": 1, "family": result.family, "criterion": result.criterion, "scenarios": result.scenarios}
    document |= _entry(result) | {"units": result.plan.units, "se": dict(result.se)}
    document |= {"long_duration": _finite(result.long_duration), "diagnostics": list(map(asdict, result.diagnostics))}
    if isinstance(result, OptimalPlan):
        document["search"] = {
            "exhaustive": result.exhaustive,
            "tried": result.tried,
            "max_duration": result.max_duration,
            "gain": _finite(result.gain),
            "baseline": _entry(result.baseline),
            "frontier": list(map(_entry, result.frontier)),
        }
    if size is not None:
        document["units_needed"] = {
            "units": size.units,
            "plan": size.plan.settings(),
            "quantity": size.quantity,
            "factor": size.factor,
            "level": size.level,
            "diagnostics": list(map(asdict, size.diagnostics)),
        }
    return document
