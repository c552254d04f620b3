"""Which function shows which result: what `print(result)`, a notebook cell, `report` and `save` run."""

from collections.abc import Callable
from typing import Any

from bayescensor.checks.goodness import GoodnessOfFit
from bayescensor.comparison.average import Average
from bayescensor.comparison.compare import Comparison
from bayescensor.comparison.rank import Ranking
from bayescensor.data.nonparametric import SurvivalCurve
from bayescensor.fits.fit import Fit
from bayescensor.forecasts.forecast import Forecast
from bayescensor.forecasts.spares import Spares
from bayescensor.plans.choosing.criteria import Assessment
from bayescensor.plans.choosing.sample_size import UnitsNeeded
from bayescensor.presentation import View
from bayescensor.questions.contrast import Contrast
from bayescensor.questions.demonstration import Demonstration
from bayescensor.questions.e_bayes import EBayes
from bayescensor.questions.prediction import CountPrediction, Prediction
from bayescensor.questions.replacement import Replacement
from bayescensor.questions.stress_strength import StressStrength
from bayescensor.reports.documents import (
    contrast_document,
    decision_document,
    e_bayes_document,
    fields_document,
    forecast_document,
    result_document,
)
from bayescensor.reports.html.forecast_page import forecast_page
from bayescensor.reports.html.replacement_page import replacement_page
from bayescensor.reports.html.report import result_page
from bayescensor.reports.html.study_page import study_page
from bayescensor.reports.text import decisions, fits, forecasts, planning, questions, ranking, study, study_files
from bayescensor.reports.text.tables import Summary, parts_as_html, parts_as_text
from bayescensor.storage import saving
from bayescensor.studies.study import Study
from bayescensor.summaries.posterior.loo import Loo
from bayescensor.verdicts.common_shape import ShapeCheck


def _view(summary: Callable[[Any], Summary], **more: Any) -> View:
    """The terminal and the notebook both show a result's summary."""
    return View(lambda result: parts_as_text(*summary(result)), lambda result: parts_as_html(*summary(result)), **more)


_OF_RESULTS = {"page": result_page, "document": result_document}
_STUDY_FILES = {
    ".csv": lambda result: study_files.csv_text(result.table),
    ".md": study_files.markdown_text,
    ".tex": study_files.latex_text,
}

VIEWS: dict[type, View] = {
    Fit: _view(fits.fit_summary, **_OF_RESULTS, save=saving.save_fit),
    Comparison: _view(fits.comparison_summary, **_OF_RESULTS, save=saving.save_comparison),
    Average: _view(fits.average_summary, **_OF_RESULTS, save=saving.save_average),
    Study: _view(study.study_summary, page=study_page, files=_STUDY_FILES),
    Prediction: _view(questions.prediction_summary),
    CountPrediction: _view(questions.count_summary),
    StressStrength: _view(questions.stress_strength_summary, document=fields_document),
    Contrast: _view(questions.contrast_summary, document=contrast_document),
    Replacement: _view(decisions.replacement_summary, page=replacement_page, document=decision_document),
    Spares: _view(decisions.spares_summary, document=decision_document),
    EBayes: _view(questions.e_bayes_summary, document=e_bayes_document),
    Forecast: _view(forecasts.forecast_summary, page=forecast_page, document=forecast_document),
    Demonstration: _view(forecasts.demonstration_summary, document=fields_document),
    Loo: _view(questions.loo_summary),
    ShapeCheck: _view(questions.shape_check_summary),
    Ranking: _view(ranking.ranking_summary),
    GoodnessOfFit: _view(ranking.goodness_summary),
    SurvivalCurve: _view(ranking.curve_summary),
    Assessment: _view(planning.plan_summary),
    UnitsNeeded: _view(planning.plan_summary),
}
