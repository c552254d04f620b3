"""The one face of a fit, a comparison and an average."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.diagnostics import Diagnostic
from bayescensor.machine.output import PathLike
from bayescensor.model.quantities.base import Quantity
from bayescensor.presentation import Reportable, Serialisable, view_of
from bayescensor.summaries.intervals import IntervalRequest
from bayescensor.summaries.posterior.loo import Loo
from bayescensor.summaries.questions import Questions, of_leading_family
from bayescensor.verdicts.checklist import Check
from bayescensor.verdicts.conclusion import Conclusion, conclude


class Result(Reportable, Serialisable, Questions):
    """It answers every question, says whether it can be trusted, and has a report, a JSON form and a saved form."""

    data: Lifetimes
    seed: int | None
    diagnostics: tuple[Diagnostic, ...]

    @abstractmethod
    def _family_fits(self) -> Sequence["Result"]:
        """The `Fit` of each family in its answer, the heaviest first."""

    @abstractmethod
    def _fitted_to(self, data: Lifetimes, seed: int) -> "Result":
        """What it quotes, made again in the same way from other data."""

    def _family_remarks(self) -> Sequence[Diagnostic]:
        """On the choice of families."""
        return ()

    def _set_aside(self) -> Sequence["Result"]:
        """The `Fit` of each plain family, the best first, where a flexible hazard has taken their place."""
        return ()

    @cached_property
    def _conclusion(self) -> Conclusion:
        return conclusion_on(self)

    @property
    def trusted(self) -> bool:
        """Whether nothing in `checklist` stands against the answers. The first sentence of `verdict` says why.

        It concerns the medians and intervals that are quoted. A heavy tail that only spoils a mean does not count.
        """
        return self._conclusion.trust.trusted

    @property
    def checklist(self) -> tuple[Check, ...]:
        """What the verdict rests on: each `assumption`, its `outcome` (passed, failed or not tested) and `why`."""
        return self._conclusion.checklist

    @property
    def verdict(self) -> str:
        """In plain words: whether the answer can be trusted and why, and what to do if not."""
        return " ".join(self._conclusion.sentences)

    def loo(self, leave_out: str | None = None) -> Loo:
        """PSIS leave-one-out cross-validation of the fit that it quotes; or of an average's heaviest family."""
        result = self._family_fits()[0].loo(leave_out)
        return replace(result, diagnostics=(*result.diagnostics, *of_leading_family(self._answer())))

    def save(self, path: PathLike) -> Path:
        """Write the whole result to one NetCDF file, which `bayescensor.load` reads back."""
        save = view_of(self).save  # see the table in reports/views.py
        assert save is not None
        save(self, path)
        return Path(path)


def conclusion_on(result: Result, asked: Sequence[Quantity] = (), request: IntervalRequest | None = None) -> Conclusion:
    """With these questions answered besides the usual ones."""
    of_fits = [fit.diagnostics for fit in result._family_fits()]
    set_aside = [fit._answer() for fit in result._set_aside()]
    return conclude(result._answer(), of_fits, result._family_remarks(), asked, request, set_aside)


def conclusion_of(result: Result) -> Conclusion:
    """The one that it opens with."""
    return result._conclusion
