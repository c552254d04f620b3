"""The `run` command, and what it shares with `study`."""

import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from bayescensor.cli.inputs import announce_data
from bayescensor.cli.options import Seed
from bayescensor.errors import InputError
from bayescensor.machine.console import shell_line
from bayescensor.machine.output import check_outputs, write_each, write_text
from bayescensor.quoting import printable
from bayescensor.reports.text.fits import comparison_parts
from bayescensor.reports.text.tables import parts_as_text
from bayescensor.studies.model_files.model_file import read_model

ModelPath = Annotated[Path, typer.Argument(metavar="FILE", help="A model file, in TOML.", show_default=False)]
Folder = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write to; made if need be.")]


def make_folder(folder: Path, names: Sequence[str]) -> list[Path]:
    """The paths of these files in the folder, checked before the work begins."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}. Choose another place.") from None
    paths = [folder / name for name in names]
    check_outputs(*paths)
    return paths


def command_line(name: str, file: Path, folder: Path, **options: int | None) -> str:
    given = [word for option, value in options.items() if value is not None for word in (f"--{option}", str(value))]
    return shell_line(["bayescensor", name, str(file), "-o", str(folder), *given])


def announce(paths: Sequence[Path]) -> None:
    print(printable(f"Wrote {', '.join(path.name for path in paths)} in {paths[0].parent}"), file=sys.stderr)


def run(file: ModelPath, output: Folder, seed: Seed = None) -> None:
    """Fit a model file's data by its methods, and write report.html, results.json and the saved fit, fit.nc.

    \b
    Examples:
      bayescensor run models/chen.toml -o out
      bayescensor run my_test.toml -o out --seed 7
    """
    model = read_model(file)
    data = model.data
    page, document, saved = make_folder(output, ("report.html", "results.json", "fit.nc"))
    announce_data(data)
    comparison = model.compare(**({} if seed is None else {"seed": seed}))
    print(parts_as_text(*comparison_parts(comparison)))
    write_json = partial(write_text, document, comparison.to_json() + "\n")
    if comparison.best is None:
        for stale in (page, saved):  # an earlier run's files would pass for this one's
            stale.unlink(missing_ok=True)
        announce([write_json()])
        raise next(iter(comparison.refusals.values()))
    write_each(
        partial(comparison.fits.get("mcmc", comparison.best).save, saved),
        write_json,
        partial(comparison.report, page, command_line("run", file, output, seed=comparison.seed)),
    )
    announce([page, document, saved])
