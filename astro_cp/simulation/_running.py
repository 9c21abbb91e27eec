"""Run an experiment."""

from concurrent.futures import Executor
from contextlib import closing
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

from astropy.table import QTable

from astro_cp._base.parallel import check_executor, completed
from astro_cp._base.progress import progress_bar
from astro_cp._base.types import PathName
from astro_cp._base.units import one_of, whole_number
from astro_cp.simulation._checkpoint import META_KEY, Checkpoint
from astro_cp.simulation._studies import STUDIES, run_once
from astro_cp.simulation._summaries import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure
#: The names that `run_experiment` takes.
EXPERIMENTS = tuple(STUDIES)


class Experiment(NamedTuple):
    """The table and the figure that `run_experiment` returns.

    Examples
    --------
    >>> from astro_cp.simulation import run_experiment
    >>> experiment = run_experiment("dispersion", runs=2)
    >>> len(experiment.table), len(experiment.summary)
    (12, 6)
    """

    #: A `~astropy.table.QTable` with a row for each run and method.
    table: QTable
    #: The `~matplotlib.figure.Figure` that corresponds to the paper's.
    figure: "Figure"

    @property
    def summary(self) -> QTable:
        """A table of mean fractions and median errors, with a row for each group of runs."""
        return summarise(self.table.meta[META_KEY]["name"], self.table)


def run_experiment(
    name: str,
    *,
    runs: int | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    output: PathName | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> Experiment:
    """Run one of the Monte Carlo studies of Galli et al. 2012, Section 4.

    Parameters
    ----------
    name : str
        ``"field"`` (the paper's Fig. 3), ``"background"`` (4), ``"dispersion"`` (5),
        ``"precision"`` (6), ``"parameters"`` (7), ``"epsilon"`` (8) or ``"normality"`` (9).
    runs : int, optional
        Simulations for each setting. The default is the paper's: 100, and 1,000 for normality.
    seed : int
        The same seed gives the same numbers, on any executor.
    executor : `concurrent.futures.Executor`, optional
        Where to run the simulations. For Dask, pass ``client.get_executor()``.
    output : str or path, optional
        An ECSV file in which the table is kept while it grows. If the file holds part of the same
        experiment, only the missing runs are made.
    overwrite : bool
        Whether to start afresh and replace ``output``.
    progress : bool, optional
        Whether to show a progress bar. The default shows one on a terminal, for slow work.

    Returns
    -------
    Experiment
        The pair of table and figure.

    Examples
    --------
    >>> from astro_cp.simulation import run_experiment
    >>> table, figure = run_experiment("normality", runs=10, output="normality.ecsv")
    >>> bool((table["p_value_members_only"] > 0.01).all())
    True
    """
    study = STUDIES[one_of(STUDIES, name, "experiment")]
    runs = study.paper_runs if runs is None else whole_number(1, runs, "runs")
    seed = whole_number(0, seed, "seed")
    check_executor(executor)
    checkpoint = Checkpoint(output, name, seed, runs, overwrite)
    # Run by run, so that a table cut short covers all the settings evenly.
    keys = [(s, r) for r, s in product(range(runs), range(len(study.settings)))]
    keys = [key for key in keys if key not in checkpoint.finished]
    outcomes = completed(run_once, ((name, seed, *key) for key in keys), executor)
    try:
        with closing(outcomes), progress_bar(progress, name, "runs", len(keys)) as advance:
            for index, rows in outcomes:
                checkpoint.add(keys[index], rows)
                advance(1)
    finally:
        checkpoint.save()
    # Imported here, since Matplotlib is slow to load and the workers have no use for it.
    from astro_cp.simulation._figures import experiment_figure

    table = checkpoint.table()
    return Experiment(table, experiment_figure(name, table))
