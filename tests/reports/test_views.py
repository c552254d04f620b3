from bayescensor.fits.result import Result
from bayescensor.presentation import Printable, Reportable, Serialisable
from bayescensor.reports.views import VIEWS


def descendants(kind):
    return [found for child in kind.__subclasses__() for found in (child, *descendants(child))]


def test_every_kind_of_result_has_a_view():
    for kind in set(descendants(Printable)) - {Reportable, Serialisable, Result}:
        view = next(VIEWS[parent] for parent in kind.__mro__ if parent in VIEWS)
        assert (view.page is not None) == issubclass(kind, Reportable), kind
        assert view.document or not issubclass(kind, Serialisable), kind
