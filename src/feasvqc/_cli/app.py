"""The entry point: bad input ends in one line and status 2."""

import os
import signal
import sys
import threading
import traceback
import warnings
from typing import Annotated

import typer

import feasvqc
from feasvqc._cli.cache import clear_if_damaged, keep_compiled_code
from feasvqc._cli.export import export
from feasvqc._cli.resources import resources
from feasvqc._cli.solve import solve
from feasvqc._cli.sweep import sweep
from feasvqc._cli.terminal import cause_of, complain, holding_remarks, prepare_streams
from feasvqc._core import interrupts

_ENDINGS = [number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGHUP")]
_SIGNALLED = 128  # plus its number, is the status after a signal, as in a shell
_AFTER_CTRL_C = _SIGNALLED + signal.SIGINT

app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]})
for command in (solve, resources, export, sweep):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"feasvqc {feasvqc.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    """Constrained optimisation with quantum circuits that prepare feasible solutions only."""


def run(arguments: list[str]) -> int:
    """Run the command, and return its exit status."""
    try:
        with warnings.catch_warnings(), holding_remarks():
            warnings.showwarning = _show_warning
            command = typer.main.get_command(app)
            return command.main(arguments or ["--help"], "feasvqc", standalone_mode=False) or 0
    except (KeyboardInterrupt, typer.Abort):
        return _AFTER_CTRL_C
    except (ValueError, OSError) as error:
        complain("error", cause_of(error))
    except MemoryError:
        complain("error", "this needs more memory than the machine has")
    except Exception as error:
        if hasattr(error, "format_message"):  # Typer's usage errors have no public base class
            complain("error", f"{error.format_message()} See feasvqc --help.")
        else:
            traceback.print_exc()  # Python's own status, 1, would say that nothing is feasible
    return 2


def _show_warning(
    message: object, category: object, filename: str, *_: object, **__: object
) -> None:
    if not clear_if_damaged(filename):
        complain("warning", message)


def main() -> None:
    with interrupts.listening(_ENDINGS, leave=lambda number: os._exit(_SIGNALLED + number)):
        prepare_streams()
        keep_compiled_code()
        status = run(sys.argv[1:])
        if number := interrupts.listener().received:
            # A compiler's thread may still be running, and would crash an orderly exit.
            os._exit(_SIGNALLED + number if status == _AFTER_CTRL_C else status)
    if any(thread.name.startswith("feasvqc") for thread in threading.enumerate()):
        os._exit(status)  # an orderly exit would wait for a compilation that missed the deadline
    sys.exit(status)
