"""The HTML report on when to replace."""

from bayescensor.questions.replacement import Replacement
from bayescensor.reports.html.pages import render
from bayescensor.reports.plots.costs import cost_picture
from bayescensor.reports.text.decisions import advice, replacement_title


def replacement_page(result: Replacement, command: str | None = None) -> str:
    return render(
        "replacement.html",
        title=replacement_title(result),
        result=result,
        advice=advice(result),
        costs=cost_picture(result),
        command=command,
    )
