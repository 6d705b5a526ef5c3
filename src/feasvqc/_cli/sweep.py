"""``feasvqc sweep``"""

from pathlib import Path
from typing import Annotated, Any

import typer

from feasvqc._cli.imports import import_modules
from feasvqc._cli.options import Imports, check_output, option
from feasvqc._cli.terminal import complain, progress_bar

_DASK = "On Dask"


def sweep(
    file: Annotated[
        Path,
        typer.Argument(
            help="A TOML file of instances, methods, settings and seeds.",
            show_default=False,
            readable=False,
        ),
    ],
    output: Annotated[
        Path | None, option("The CSV table; by default NAME.results.csv beside NAME.toml.")
    ] = None,
    plot: Annotated[
        Path | None, option("Draw the gaps, or else the costs, as .png, .svg or .pdf.")
    ] = None,
    retry_failed: Annotated[
        bool, option("Make the runs again whose rows have an error.", None, "--retry-failed")
    ] = False,
    imports: Imports = None,
    workers: Annotated[int | None, option("Start this many worker processes here.", _DASK)] = None,
    scheduler: Annotated[
        str | None, option("Use the cluster at this address.", _DASK, metavar="ADDRESS")
    ] = None,
    worker_wait: Annotated[
        float, option("Seconds to wait for another worker after the last is lost.", _DASK)
    ] = 60,
) -> None:
    """Run all that FILE lists into one table, or resume. The exit status is 1 if a run failed."""
    from feasvqc._results.summary import printable
    from feasvqc._sweep.run import sweep

    import_modules(imports or [])
    if plot is not None:
        from feasvqc import plots
        from feasvqc.plots._figure import Figure, check_format, write

        check_output(plot, file, output)
        check_format(plot)
    try:
        with progress_bar("sweep") as show:

            def callback(report: Any) -> None:
                if show is not None:
                    done = report.new + report.reused
                    show(done / report.runs, f"{done:,} of {report.runs:,}, {report.failed} failed")

            report = sweep(
                file,
                output=output,
                workers=workers,
                scheduler=scheduler,
                worker_wait=worker_wait,
                retry_failed=retry_failed,
                callback=callback,
            )
    except KeyboardInterrupt:
        complain("interrupted", "the finished runs are saved; the same command resumes the sweep")
        raise typer.Exit(130) from None
    print(printable(report))
    if plot is not None:
        figure = Figure(layout="constrained")
        plots.sweep(report.table, figure.add_subplot())
        write(figure, plot)
    if report.failed:
        complain("warning", "the column error says why runs failed; --retry-failed repeats them")
        raise typer.Exit(1)
