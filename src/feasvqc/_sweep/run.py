"""A sweep from start to end."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from feasvqc._core import interrupts
from feasvqc._core.budget import StopReason
from feasvqc._core.checks import InputWarning, integer, positive
from feasvqc._core.types import Json
from feasvqc._problems.base import Problem
from feasvqc._sweep.cluster import require_dask, run_on_dask
from feasvqc._sweep.jobs import Job, failure, rows_of, run_here
from feasvqc._sweep.plan import Instance, Plan, plan_of, read_plan
from feasvqc._sweep.table import ResultTable, Row, open_table


@dataclass(frozen=True)
class SweepReport:
    """How far a sweep has come.

    Attributes:
        table: the CSV file.
        runs: the runs that the TOML file describes.
        new: those that this call added to the table.
        reused: those that the table held already.
        failed: those, new or reused, whose row has an error.
    """

    table: Path
    runs: int
    new: int = 0
    reused: int = 0
    failed: int = 0

    def __str__(self) -> str:
        return (
            f"{self.new + self.reused:,} of {self.runs:,} runs are in {self.table}: "
            f"{self.new:,} new, {self.reused:,} from before, {self.failed:,} failed"
        )


@interrupts.listening()
def sweep(
    path: str | os.PathLike[str] | Mapping[str, Json],
    *,
    output: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    worker_wait: float = 60,
    retry_failed: bool = False,
    callback: Callable[[SweepReport], object] | None = None,
) -> SweepReport:
    """Run instances x methods x settings x seeds from a TOML file, into one CSV table.

    Each run is written as it finishes, and a run that the table already holds is not repeated, so
    the same call resumes a sweep that was interrupted or killed. A run that fails is a row with
    its error. A run that is listed twice is made once, and a glob passes over sweeps' own files.

    The plan has these keys:

    - ``seeds``: a list, or a number ``n`` for 0 to ``n - 1``. The default is 1.
    - ``instances``: paths or globs (``**`` descends), relative to the file. Each is a string, or a
      table with ``path``, options of `load` and any ``optimum``.
    - ``methods``: the solvers' names. Each is a string, or a table with ``name`` and settings.
    - ``settings``: for every method. A method's own value comes first. They are the solver's
      keyword arguments but for ``start``, ``params`` and ``callback``; and ``encoding``,
      ``enforce``, ``ansatz``, ``max_nodes`` and ``penalty``. QAOA has 5 ``layers`` by default, and
      with VQE ``layers`` picks the penalty baseline.
    - ``optima``: the optimum of each instance, by its path or name.

    On Dask, each instance is read here and sent once, and three runs are in flight for each of the
    cluster's threads. Dask repeats the runs of a worker that dies. A run that it gives up on is
    tried again alone, and gets a row with an error only if its workers die then too. If the last
    worker is lost, the sweep warns within seconds of the scheduler noticing, and waits
    ``worker_wait``; raise that for workers from a queue. For its first worker it waits without
    limit. If the scheduler is lost, the sweep ends, and can be resumed.

    Args:
        path: the TOML file, or a dict with its keys, which needs an ``output``. In a dict an
            instance may also be a problem, or a dict with a ``name`` and either a ``problem``, or
            a ``generator`` and its ``seeds``. A generator is a function from a seed to a problem.
            Their ``optimum`` may be a function of the problem.
        output: the table. By default ``NAME.toml`` writes ``NAME.results.csv`` beside itself.
        workers: run on a local Dask cluster with this many processes. A script must then make
            the call under ``if __name__ == "__main__":``.
        scheduler: run on the Dask cluster at this address. Its workers need feasvqc, but no files.
        worker_wait: the seconds to wait for another worker once the cluster has lost its last.
        retry_failed: remove the rows that have an error first, so that their runs are made again.
        callback: gets the report so far after each new row.

    Returns:
        A report with ``table`` and the counts ``runs``, ``new``, ``reused`` and ``failed``.

    Raises:
        ValueError: before anything runs, for a mistake in the TOML file, or a table that is not a
            sweep's, is of a newer format or is in use. Later, if another program leaves the table
            unreadable; the message names a file that has every row.
        ConnectionError: if the cluster fails, or no worker joins in time. The finished runs are
            in the table.
        KeyboardInterrupt: on Ctrl-C. The interrupted run gets no row.
    """
    if not isinstance(path, str | os.PathLike | Mapping):
        raise ValueError("sweep needs the path of a TOML file, or a dict with its keys")
    if not isinstance(output, str | os.PathLike | None):
        raise ValueError("sweep needs a path or None as its output")
    on_dask = _uses_dask(workers, scheduler)
    worker_wait = positive("worker_wait", worker_wait)
    if not isinstance(path, Mapping):
        source, name = Path(path), Path(path).name
        target = source.parent / f"{source.stem}.results.csv" if output is None else Path(output)
        plan = read_plan(source, target, local=scheduler is None)
    elif output is None:
        raise ValueError("a sweep from a dict needs an output, the path of its table")
    else:
        target, name = Path(output), "the plan"
        plan = plan_of(path, Path(), target, local=scheduler is None)
    with open_table(target, plan.further_columns, drop_failed=retry_failed) as table:
        ledger = _Ledger(table, SweepReport(target, plan.runs), callback)
        jobs = (job for instance in plan.instances for job in _due(plan, instance, ledger))
        rows = run_on_dask(jobs, workers, scheduler, worker_wait) if on_dask else run_here(jobs)
        with closing(rows), interrupts.listener().working():
            for row in rows:
                ledger.record(row)
    if others := table.earlier_rows - ledger.report.reused:
        message = (
            f"{target}: {others:,} of its rows are of runs that {name} no longer describes, "
            "or of earlier versions of its instances; they were kept"
        )
        warnings.warn(message, InputWarning, stacklevel=3)
    return ledger.report


def _uses_dask(workers: int | None, scheduler: str | None) -> bool:
    if workers is None and scheduler is None:
        return False
    if scheduler is None:
        integer("workers", workers)
    elif workers is not None:
        raise ValueError("workers starts a cluster here, and scheduler names one; give only one")
    elif not isinstance(scheduler, str) or not scheduler.strip():
        raise ValueError(f"scheduler must be an address such as tcp://HOST:8786, not {scheduler!r}")
    require_dask()
    return True


@dataclass
class _Ledger:
    """Writes the rows, and counts them."""

    table: ResultTable
    report: SweepReport
    callback: Callable[[SweepReport], object] | None

    def reuse(self, run: str) -> bool:
        """Whether the table held this run already."""
        failed = self.table.has_failed(run)
        if not failed and not self.table.has_succeeded(run):
            return False
        before = self.report
        self.report = replace(before, reused=before.reused + 1, failed=before.failed + failed)
        return True

    def record(self, row: Row) -> None:
        failed, listener = bool(row.get("error")), interrupts.listener()
        # A solver catches Ctrl-C, and other code may turn it into an error. Neither is a run's end.
        if row.get("stop_reason") == StopReason.INTERRUPTED or (failed and listener.received):
            raise KeyboardInterrupt
        self.table.append(row)
        before = self.report
        self.report = replace(before, new=before.new + 1, failed=before.failed + failed)
        if self.callback is not None:
            self.callback(self.report)
        if listener.received:
            raise KeyboardInterrupt


def _due(plan: Plan, instance: Instance, ledger: _Ledger) -> Iterator[Job]:
    """The runs that an instance still lacks. It is read once, and only if there is one."""
    digest = instance.digest()
    problem = None
    for method, row in rows_of(plan, instance, digest):
        if ledger.reuse(row["run"]):
            continue
        if problem is None:
            problem = _read(instance, digest)
        if isinstance(problem, Exception):
            ledger.record(row | failure(problem))
        else:
            yield Job(problem, method, row | {"problem": problem.kind})


def _read(instance: Instance, digest: str) -> Problem | Exception:
    """The problem, or the error that each of its runs gets."""
    try:
        problem = instance.load()
    except Exception as error:
        return error
    if instance.digest() != digest:
        return ValueError(f"{instance.source}: it changed while it was read; run the sweep again")
    return problem
