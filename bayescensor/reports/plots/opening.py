"""The probability plot that follows the answers, in a notebook and in a report."""

from functools import partial

from bayescensor.families.catalogue import family_title
from bayescensor.fits.fit import fits_in
from bayescensor.fits.result import Result, conclusion_of
from bayescensor.model.quantities.life import Quantile
from bayescensor.reports.plots.drawing.embedding import Picture, page_style, picture
from bayescensor.reports.plots.papers import draw_paper


def probability_plot(result: Result) -> Picture:
    """One fit with its band; or the families of an average, with none. The B10 life is marked with its interval."""
    fits = fits_in(result)
    b10 = next((row for row in conclusion_of(result).answers if row.quantity == Quantile(0.1)), None)
    caption = "The data on probability paper, which a good fit follows, and "
    if len(fits) == 1:
        paper = "lognormal" if fits[0].family == "lognormal" else "weibull"
        draw = partial(draw_paper, fits[0], paper=paper, level=0.95)
        caption += "the fit with its pointwise band."
    else:
        draw = partial(draw_paper, {family_title(fit.family): fit for fit in fits}, paper="weibull", level=None)
        caption += "each family's fit."
    with page_style():
        return picture(caption, [partial(draw, at=None, life=b10)], 4.2)
