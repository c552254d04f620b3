"""The `bayescensor` command. Results go to standard output; progress, warnings and errors to standard error."""

import sys
import warnings
from typing import Annotated

import typer

from bayescensor.cli.commands import fit, listings, plan, rank, run, simulate, study
from bayescensor.errors import DiagnosticWarning, InputError, NoEstimateError
from bayescensor.quoting import printable
from bayescensor.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (
    fit.fit,
    fit.report,
    rank.rank,
    run.run,
    study.study,
    simulate.simulate,
    plan.plan,
    listings.families,
    listings.datasets,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"bayescensor {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Bayesian analysis of censored lifetime data, with Lindley, MLE and EM beside the posterior.

    \b
    Examples:
      bayescensor report insulating_fluid --family weibull -o report.html
      bayescensor fit test.csv --family weibull --method mle,lindley,mcmc
      bayescensor rank test.csv

    The exit status is 0; or 1 if no requested estimate exists; or 2 for bad input.
    """


def _say(prefix: str, message: object) -> None:
    print("\n".join(map(printable, f"{prefix}: {message}".split("\n"))), file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and turn each expected failure into one message and an exit status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy code page cannot show every character
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("default", DiagnosticWarning)
        warnings.showwarning = lambda message, *_, **__: _say("warning", message)
        try:
            app(arguments, prog_name="bayescensor")
        except NoEstimateError as error:
            _say("error", error)
            sys.exit(1)
        except InputError as error:
            _say("error", error)
            sys.exit(2)
        except MemoryError:
            _say("error", "There is not enough memory for this. Use fewer rows, draws or replications.")
            sys.exit(2)
