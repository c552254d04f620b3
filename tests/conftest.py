import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("BAYESCENSOR_CACHE", str(Path(__file__).parents[1] / ".pytest_cache" / "compiled"))
for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # the test processes already fill the cores
    os.environ.setdefault(_name, "1")


def _conjugate_fit(method):
    from conjugate import PRIOR, TOLERANCES  # NumPy must not load before the settings above

    import bayescensor as bc

    return bc.fit(bc.datasets.load("insulating_fluid"), "exponential", method, PRIOR, seed=1), TOLERANCES[method]


@pytest.fixture(scope="session", params=["quadrature", "mcmc", "lindley", "tierney_kadane"])
def any_fit(request):
    """A fit of the case in `conjugate.py`, and how near the method should come to its closed forms."""
    return _conjugate_fit(request.param)


@pytest.fixture(scope="session", params=["quadrature", "mcmc"])
def posterior(request):
    return _conjugate_fit(request.param)
