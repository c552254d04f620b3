"""The probability plot that follows the answers, in a notebook and in a report."""

from collections.abc import Mapping
from functools import partial

from bayescensor.comparison.conclusion import Conclusion
from bayescensor.families.catalogue import family_title
from bayescensor.fits.fit import Fit
from bayescensor.model.quantities.life import Quantile
from bayescensor.reports.plots.drawing.embedding import Picture, page_style, picture
from bayescensor.reports.plots.papers import draw_paper


def probability_plot(fits: Mapping[str, Fit] | Fit, conclusion: Conclusion) -> Picture:
    """One fit with its band; or the families of an average, with none. The B10 life is marked with its interval."""
    first, one = (fits, True) if isinstance(fits, Fit) else (next(iter(fits.values())), False)
    b10 = next((row for row in conclusion.answers if row.quantity == Quantile(0.1)), None)
    paper = "lognormal" if one and first.family == "lognormal" else "weibull"
    drawn = fits if isinstance(fits, Fit) else {family_title(name): fit for name, fit in fits.items()}
    caption = "The data on probability paper, which a good fit follows, and " + (
        "the fit with its pointwise band." if one else "each family's fit."
    )
    with page_style():
        return picture(
            caption, [partial(draw_paper, drawn, paper=paper, at=None, level=0.95 if one else None, life=b10)], 4.2
        )
