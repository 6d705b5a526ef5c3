"""``feasvqc resources``"""

import json
from typing import TYPE_CHECKING, Annotated, Any

from feasvqc._cli import options
from feasvqc._cli.options import given, option

if TYPE_CHECKING:
    from feasvqc._resources.records import Resources

_PRICE = "The price of a whole search"


@options.reads_a_problem
def resources(
    file: options.File,
    as_json: options.Json = False,
    oracle: options.Oracle = None,
    backend: options.Backend = None,
    noise: options.Noise = None,
    confidence: Annotated[float | None, option("Of the optimum; default 0.99.", _PRICE)] = None,
    rotation_t_gates: Annotated[
        int | None, option("The T gates that one rotation takes; default 50.", _PRICE)
    ] = None,
    **shared: Any,
) -> None:
    """Count the qubits, gates and queries of each formulation, and price a whole search."""
    formulating = options.formulating(shared)
    loaded, device = options.load(locals() | shared), options.device(locals())

    from feasvqc._resources.count import resources
    from feasvqc._resources.oracles import is_slow_to_round
    from feasvqc._resources.records import ResourceTable

    settings = given(oracle=oracle, confidence=confidence, rotation_t_gates=rotation_t_gates)
    form = loaded.formulate(**formulating) if formulating else None
    counted = resources(form or loaded, device=device, noise=noise, **settings)
    table = counted if isinstance(counted, ResourceTable) else ResourceTable((counted,))

    first = next(row for row in table if row.oracle == (oracle or "dictionary"))
    searches: dict[str, Resources | str] = {first.oracle: first}
    if oracle is None:
        form = form or loaded.formulate(first.encoding, first.enforce, **first.options)
        if is_slow_to_round(form, first.terms):
            searches["arithmetic"] = "its terms take long to round; ask with --oracle arithmetic"
        else:
            searches["arithmetic"] = resources(form, oracle="arithmetic", **settings)

    if as_json:
        prices = {
            name: {"error": found} if isinstance(found, str) else found.to_json()["search"]
            for name, found in searches.items()
        }
        report = {"problem": loaded.kind, "formulations": table.to_json(), "searches": prices}
        print(json.dumps({"format_version": 1, **report}))
    else:
        print(counted, _prices(first, searches), sep="\n\n")


def _prices(first: "Resources", searches: "dict[str, Resources | str]") -> str:
    assert first.search is not None
    lines = [
        f"A whole search of {first._name}, enforce={first.enforce}, at {first.search.assumptions}:"
    ]
    for name, found in searches.items():
        lines.append(f"{name:<14}{found if isinstance(found, str) else found.search}")
    return "\n".join(lines)
