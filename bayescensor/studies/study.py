"""Monte Carlo studies of estimators."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayescensor.arguments import checked_seed
from bayescensor.diagnostics import Diagnostic, warn
from bayescensor.errors import InputError, MachineError
from bayescensor.families.catalogue import FamilyLike
from bayescensor.machine.output import PathLike, writable, write_text
from bayescensor.machine.progress import progress_bar
from bayescensor.model.losses import Loss
from bayescensor.model.priors.joint import Priors
from bayescensor.model.quantities.parameters import QuantityLike
from bayescensor.model.regression.notation import Formulas
from bayescensor.plans.catalogue import PlanLike
from bayescensor.presentation import Reportable, view_of
from bayescensor.studies.checkpoint import Checkpoint
from bayescensor.studies.checkpoint_format import read_checkpoint
from bayescensor.studies.chunks import chunk_count, chunks
from bayescensor.studies.design import Design, Truth, design
from bayescensor.studies.scoring import probe, score_chunk
from bayescensor.studies.study_diagnostics import Row, rows_of, study_diagnostics
from bayescensor.studies.tally import Tallies
from bayescensor.studies.workers import results

if TYPE_CHECKING:
    import pandas as pd

SUFFIXES = (".csv", ".md", ".tex", ".html")


@dataclass(frozen=True, eq=False, repr=False)
class Study(Reportable):
    """What `study` returns. Print it, take its `table`, or write it out with `save`."""

    design: Design
    rows: tuple[Row, ...]
    diagnostics: tuple[Diagnostic, ...]
    title: str | None = None

    @property
    def seed(self) -> int:
        return self.design.seed

    def figures(self, row: Row) -> dict[str, Any]:
        """The numbers of one row of the table."""
        tally, error = row.tally, row.tally["error"]

        def mean(column: str, series: str) -> dict[str, float]:
            return {column: tally[series].mean, f"{column}_mcse": tally[series].mean_mcse}

        figures = {
            "true_value": self.design.true_values[row.truth][row.entry.parameter],
            **mean("bias", "error"),
            "variance": error.variance,
            "variance_mcse": error.variance_mcse,
            **mean("mse", "squared_error") | mean("coverage", "covered") | mean("width", "width"),
            "used": error.size,
            "failed": self.design.replications - error.size,
            "doubtful": sum(count for cause, count in tally.counts.items() if cause.outcome == "doubtful"),
        }
        if self.design.distance:
            figures |= mean("distance", "distance") | mean("far", "far") | {"measured": tally["distance"].size}
        return figures

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each truth, plan, parameter or quantity, method, prior, loss and kind of interval.

        `bias`, `variance`, `mse`, `coverage` and `width` each have a Monte Carlo standard error, such as `bias_mcse`.
        The first three describe the `used` replicates, and the last two every replicate that has an interval.
        The `failed` ones have no estimate, and the `doubtful` ones are among the
        used; `causes` says why.
        """
        import pandas as pd

        return pd.DataFrame([row.labels() | self.figures(row) for row in self.rows])

    @cached_property
    def causes(self) -> pd.DataFrame:
        """For each row of the table, the `count` of replicates with each `outcome` and `cause`, and an `example`."""
        import pandas as pd

        return pd.DataFrame(
            [
                (*row.labels().values(), *cause, count, row.tally.examples[cause])
                for row in self.rows
                for cause, count in sorted(row.tally.counts.items())
            ],
            columns=[*self.rows[0].labels(), "outcome", "cause", "count", "example"],
        )

    def save(self, path: PathLike) -> Path:
        """Write the table as CSV, Markdown, a LaTeX document or an HTML report, as the name's ending says."""
        suffix = writable(path).suffix.lower()
        if suffix not in SUFFIXES:
            raise InputError(f"Cannot tell the format of {path}. End the name with one of: {', '.join(SUFFIXES)}.")
        return self.report(path) if suffix == ".html" else write_text(path, view_of(self).files[suffix](self))


def study(
    family: FamilyLike,
    truth: Truth | Sequence[Truth],
    plans: PlanLike | Sequence[PlanLike],
    methods: Sequence[str] = ("mle", "lindley"),
    priors: Priors | Sequence[Priors] | Mapping[str, Priors] | None = None,
    replications: int = 1000,
    seed: int | None = None,
    workers: int = 1,
    *,
    fixed: Mapping[str, float] | None = None,
    formula: Formulas | None = None,
    quantities: Sequence[QuantityLike] | Mapping[str, QuantityLike] = (),
    losses: Sequence[Loss | str] = (),
    level: float = 0.95,
    kind: str | Sequence[str] | None = None,
    distance: bool = False,
    scheduler: str | None = None,
    client: Any = None,
    checkpoint: PathLike | None = None,
    progressbar: bool | None = None,
    **options: Any,
) -> Study:
    """Measure estimators by simulation: their bias, variance, MSE, coverage and width under each truth and plan.

    Every method sees the same replicates. The same seed gives the same table, whatever the workers or interruptions.

    Parameters
    ----------
    truth
        The parameters' true values, or a list of such truths.
    plans
        Censoring plans. Text such as "0*9,10" is a progressive Type-II plan.
    methods
        Any of those of `fit`.
    priors
        Priors by parameter; or several such sets, in a list or by name. Others get each replicate's own defaults.
    workers
        The number of local processes, or -1 for one on each core.
    fixed
        Parameters that the methods hold at these values, which are also the true ones unless `truth` says otherwise.
    formula
        As in `fit`, for plans that are `Arms`. The truth then has its coefficients too.
    quantities, losses
        To study besides the parameters and squared error. Quantities may be given by name, in a mapping.
    level, kind
        Of the intervals. A method has a row for each `kind` that it offers, or else for its default. The
        kind "bootstrap" takes the option `resamples`, which is 200 by default.
    distance
        Also measure how far Lindley and Tierney-Kadane are from the true posterior, by quadrature on each replicate.
    scheduler, client
        The address of a Dask scheduler, or a Dask client, to run on.
    checkpoint
        A file that keeps the sums so far. The same call resumes from it, and a different study is refused.
    progressbar
        By default it shows in terminals and notebooks.
    **options
        Each goes to the methods that take it, as `draws` does to "mcmc".

    Examples
    --------
    >>> import bayescensor as bc
    >>> table = bc.study("exponential", {"rate": 1}, ["0*10,9"], ["mle"], replications=20_000, seed=1).table
    >>> round(float(table["bias"][0]), 2)  # exactly 1 / (failures - 1)
    0.1
    """
    if scheduler is not None and client is not None:
        raise InputError("Both a scheduler and a client are given. Keep one.")
    path = None if checkpoint is None else writable(checkpoint)
    if seed is None and path is not None and path.exists():
        seed = read_checkpoint(path)[0].get("seed")
    grid = design(
        *(family, truth, plans, methods, priors, replications, checked_seed(seed)),
        fixed=fixed,
        formula=formula,
        quantities=quantities,
        losses=losses,
        level=level,
        kind=kind,
        distance=distance,
        options=options,
    )
    file = Checkpoint(path, grid)
    totals = _totals(grid, file, workers, client if scheduler is None else scheduler, progressbar)
    rows = rows_of(grid, totals)
    found = study_diagnostics(grid, rows)
    warn(found)
    return Study(grid, tuple(rows), (*file.diagnostics, *found))


def _totals(grid: Design, checkpoint: Checkpoint, workers: int, cluster: Any, progressbar: bool | None) -> Tallies:
    sums = resumed = checkpoint.load()
    remaining = (chunk for chunk in chunks(grid, sums.layout) if chunk.number not in resumed)
    arrivals = results(partial(score_chunk, grid, expected=probe(grid)), remaining, workers, cluster)
    with progress_bar("Simulating", chunk_count(grid, sums.layout), progressbar) as advance, closing(arrivals):
        advance(len(sums))
        try:
            for number, tallies in arrivals:
                sums = sums.added(number, tallies)
                checkpoint.save(sums)
                advance()
        except MachineError as error:
            if checkpoint.path is None:
                raise MachineError(f"{error} To be able to resume a study, give it a checkpoint.") from error
            raise MachineError(f"{error} Run the same study again to resume from {checkpoint.path}.") from error
        finally:
            checkpoint.save(sums, now=True)
    return sums.totals
