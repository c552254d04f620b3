"""The `study` command."""

import sys
from dataclasses import replace
from functools import partial
from typing import Annotated

import typer

from bayescensor.cli.commands.run import Folder, ModelPath, announce, command_line, make_folder
from bayescensor.cli.options import Seed
from bayescensor.errors import NoEstimateError
from bayescensor.machine.output import write_each, write_text
from bayescensor.quoting import printable
from bayescensor.reports.text.study_files import csv_text
from bayescensor.studies.model_files.model_file import read_model

_MOST_PRINTED = 400


def study(
    file: ModelPath,
    output: Folder,
    replications: Annotated[int | None, typer.Option(metavar="N", help="In place of the file's number.")] = None,
    seed: Seed = None,
    workers: Annotated[int, typer.Option(metavar="N", help="Local processes; -1 for one on each core.")] = 1,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")] = None,
    restart: Annotated[bool, typer.Option("--restart", help="Discard the checkpoint of an unfinished run.")] = False,
) -> None:
    """Run a model file's Monte Carlo study, and write its table as CSV, Markdown, LaTeX and HTML.

    If the run is stopped, the same command resumes it.

    \b
    Examples:
      bayescensor study models/chen.toml -o out
      bayescensor study models/burr3.toml -o out --replications 100 --workers 4
      bayescensor study models/chen.toml -o out --scheduler tcp://HOST:8786
    """
    model = read_model(file)
    names = ("study.csv", "study.md", "study.tex", "study_causes.csv", "study.html", "checkpoint.json")
    *tables, causes, page, checkpoint = make_folder(output, names)
    if restart and checkpoint.is_file():
        checkpoint.unlink()
    elif checkpoint.exists():
        print(printable(f"Found {checkpoint}: resuming. To start again, add --restart."), file=sys.stderr)
    changes = {name: x for name, x in {"replications": replications, "seed": seed}.items() if x is not None}
    try:
        result = model.study(workers=workers, scheduler=scheduler, checkpoint=checkpoint, **changes)
        command = command_line("study", file, output, replications=replications, seed=result.seed)
        write_each(
            *(partial(result.save, path) for path in tables),
            partial(write_text, causes, csv_text(result.causes)),
            partial(result.report, page, command),
        )
    except KeyboardInterrupt:
        print("Interrupted. Run the same command to resume.", file=sys.stderr)
        raise typer.Exit(130) from None
    checkpoint.unlink(missing_ok=True)
    bare = replace(result, diagnostics=())  # the warnings have gone to standard error
    print(bare if len(result.rows) <= _MOST_PRINTED else f"The table has {len(result.rows):,} rows.")
    announce([*tables, causes, page])
    if not result.table["used"].any():
        raise NoEstimateError("No method gave an estimate in any replicate.", remedy="See the warnings above.")
