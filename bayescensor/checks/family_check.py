"""The checker for a user's family."""

from collections.abc import Mapping

import numpy as np

from bayescensor.diagnostics import Diagnostic
from bayescensor.families.catalogue import FamilyLike, is_built_in, resolve
from bayescensor.families.composite.base import Composite
from bayescensor.families.law import Law
from bayescensor.machine.caches import load_pymc
from bayescensor.machine.quiet import quiet
from bayescensor.model.family_faults import Fault, attempt, check_declaration, check_law, usual_trials


def _symbolic(law: Law) -> None:
    def build() -> None:
        import pytensor
        import pytensor.tensor as pt

        inputs = [pt.dscalar() for _ in law.parameters]
        symbolic, log_t = Law(law.family, tuple(inputs)), pt.dvector()
        pytensor.grad((symbolic.log_density(log_t) + symbolic.log_survival(log_t)).sum(), inputs)

    with quiet():
        load_pymc()
        attempt("family_pytensor", "It cannot be written as a PyMC model", build)


@np.errstate(all="ignore")
def check_family(family: FamilyLike, values: Mapping[str, float] | None = None) -> list[Diagnostic]:
    """Find what is wrong with a family's definition. An empty list means that nothing is.

    It is tried at `values`, or else at two sets of values near 1.

    Examples
    --------
    >>> import bayescensor as bc
    >>> class Backwards(bc.Family):
    ...     parameters = (bc.Positive("rate"),)
    ...
    ...     def log_cdf(self, t, rate):
    ...         return -rate * t
    >>> [finding.code for finding in bc.check_family(Backwards)]
    ['family_monotone']
    """
    family = resolve(family)
    found: list[Diagnostic] = []
    if isinstance(family, Composite):
        whole = resolve(family, values=values)
        assert isinstance(whole, Composite)
        each = (check_family(part, whole.of_part(index, values or {})) for index, part in enumerate(whole.parts))
        return list(dict.fromkeys(finding for findings in each for finding in findings))
    try:
        if not is_built_in(family):
            check_declaration(family)
        for trial in [values] if values else usual_trials(family):
            law = Law.of(family, trial)
            found += check_law(law)
        _symbolic(law)
    except Fault as fault:
        found.append(fault.found)
    return list(dict.fromkeys(found))
