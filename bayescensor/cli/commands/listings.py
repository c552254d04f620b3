"""The `families` and `datasets` commands."""

import textwrap

from bayescensor import datasets as bundled
from bayescensor.cli.options import AsJson, print_json
from bayescensor.families.catalogue import FAMILIES
from bayescensor.reports.documents import FORMAT, data_document
from bayescensor.reports.text.tables import Table, paragraph


def families(as_json: AsJson = False) -> None:
    """List the lifetime families, with their parameters and definitions."""
    if as_json:
        listed = [{"name": name, "parameters": f.names, "formula": f.formula} for name, f in FAMILIES.items()]
        print_json({"format": FORMAT, "families": listed})
        return
    rows = [(name + "*" * (not f.has_scale), ", ".join(f.names), f.formula) for name, f in FAMILIES.items()]
    print(Table(("family", "parameters", "definition"), rows, left=(0, 1, 2)).text())
    print(
        "\nAny of them can be wrapped: competing(weibull), cure(weibull), mixture(weibull,lognormal), shifted(weibull)."
    )
    print("For a hazard of any smooth shape: spline, spline(2) or spline([30,90]).")
    print("* No scale parameter, so the fit depends on the time unit.")


def datasets(as_json: AsJson = False) -> None:
    """List the bundled data sets, with their credits. Any of their names can stand for DATA."""
    if as_json:
        about = [
            data_document(bundled.load(name))
            | {"description": bundled.description(name), "credit": bundled.credit(name)}
            for name in bundled.names()
        ]
        print_json({"format": FORMAT, "datasets": about})
        return
    for name in bundled.names():
        print(f"{name}: {bundled.load(name).describe()}")
        print(textwrap.indent(paragraph(f"{bundled.description(name)} Credit: {bundled.credit(name)}"), "    "))
