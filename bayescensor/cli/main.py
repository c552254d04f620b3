"""The `bayescensor` command. Results go to standard output; progress, warnings and errors to standard error."""

import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from typing import Annotated, Any

import typer

from bayescensor.cli.commands import decisions, demonstrate, fit, forecast, listings, plan, rank, run, simulate, study
from bayescensor.errors import DiagnosticWarning, InputError, MachineError, NoEstimateError
from bayescensor.machine.console import SafeStream
from bayescensor.machine.output import protecting_inputs
from bayescensor.quoting import printable
from bayescensor.version import __version__

_BROKEN_PIPE = 141  # as a shell reports a program that SIGPIPE has ended

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (
    fit.fit,
    fit.report,
    rank.rank,
    forecast.forecast,
    decisions.replace,
    decisions.spares,
    demonstrate.demonstrate,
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

    The exit status is 0; or 1 if no requested estimate exists; or 2 for bad input, or if a file or a worker fails.
    """


def _say(prefix: str, message: object) -> None:
    print("\n".join(map(printable, f"{prefix}: {message}".split("\n"))), file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and turn each expected failure into one message and an exit status."""
    results: Any = SafeStream(sys.stdout)
    messages: Any = SafeStream(sys.stderr)
    with warnings.catch_warnings(), redirect_stdout(results), redirect_stderr(messages):
        warnings.simplefilter("ignore")
        warnings.simplefilter("default", DiagnosticWarning)
        warnings.showwarning = lambda message, *_, **__: _say("warning", message)
        status = _status_of(arguments)
        results.flush()
        if isinstance(results.failure, BrokenPipeError):  # the reader, such as `head`, has all that it wants
            status = status or _BROKEN_PIPE
        elif results.failure is not None:
            _say("error", f"Cannot write to standard output: {results.failure.strerror}. Send it somewhere else.")
            status = 2
        messages.flush()
    sys.exit(status)


def _status_of(arguments: list[str] | None) -> int | str | None:
    try:
        with protecting_inputs():
            app(arguments, prog_name="bayescensor")
    except SystemExit as ending:
        return ending.code
    except NoEstimateError as error:
        _say("error", error)
        return 1
    except (InputError, MachineError) as error:
        _say("error", error)
    except MemoryError:
        _say("error", "There is not enough memory for this. Use fewer rows, draws or replications.")
    except OSError as error:
        _say("error", f"The system refused an operation: {error}. Check the disk space and the permissions.")
    return 2
