"""``feasvqc export``"""

from pathlib import Path
from typing import Annotated, Any

from feasvqc._cli import options
from feasvqc._cli.options import given, option
from feasvqc._cli.solve import run

_SEARCH = "A Grover search"


@options.reads_a_problem
def export(
    file: options.File,
    output: Annotated[Path | None, option("Write here, not to standard output.")] = None,
    method: Annotated[
        str | None, option("What to export: vqe (default), gas or qaoa; or the saved result's.")
    ] = None,
    seed: options.Seed = None,
    time_limit: options.TimeLimit = None,
    threshold: Annotated[
        float | None, option("Amplify energies below this; by default, the best found.", _SEARCH)
    ] = None,
    rotations: Annotated[int | None, option("Grover rotations; default 1.", _SEARCH)] = None,
    precision: Annotated[float | None, option("The most that rounding may cost.", _SEARCH)] = None,
    value_qubits: Annotated[int | None, option("The value register's width.", _SEARCH)] = None,
    oracle: options.Oracle = None,
    **shared: Any,
) -> None:
    """Write a circuit as OpenQASM 2: that of a saved result, or of FILE's problem once solved."""
    formulating = options.formulating(shared)
    loaded = options.load(locals() | shared)
    if output is not None:
        options.check_output(output, file, shared["opening"])

    from feasvqc._core.files import write_atomically
    from feasvqc._resources.export import Source, export
    from feasvqc._results.loading import is_saved_result, load_result

    marking = given(oracle=oracle, precision=precision, value_qubits=value_qubits)
    solving = formulating | given(seed=seed, time_limit=time_limit)
    method = method and method.lower()
    source: Source
    if threshold is not None and method not in (None, "gas"):
        raise ValueError(f"--threshold belongs to a Grover search, not to --method {method}")
    saved = load_result(file) if is_saved_result(file) and not formulating else None
    if saved and (threshold is not None or (not solving and method in (None, saved.method))):
        source = saved
    elif threshold is not None:
        source = loaded.formulate(**formulating)
    else:
        method = method or ("vqe" if rotations is None and oracle is None else "gas")
        if saved:  # it is solved again, on the same qubits
            form = saved.formulation
            solving |= given(encoding=form.encoding, enforce=form.enforce, penalty=form.penalty)
            solving |= options.formulating(dict(form.options))
        source = run(loaded, method, **solving, **marking)
    text = export(source, threshold=threshold, rotations=rotations, **marking)
    if output is None:
        print(text, end="")
    else:
        write_atomically(output, text)
