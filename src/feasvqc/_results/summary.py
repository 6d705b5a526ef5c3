"""A result in a few lines, for a terminal or a notebook."""

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

from feasvqc._core.checks import first_few
from feasvqc._core.checks import large_count as count
from feasvqc._core.types import Name

if TYPE_CHECKING:
    from feasvqc._problems.formulation import Formulation
    from feasvqc._results.base import Result

_MAX_PAIRS = 24  # a longer solution is listed in one paragraph
_MAX_LINES, _WIDTH = 13, 96  # of that paragraph
_MAX_ROWS = 500  # of a notebook's table
_WHOLE = "--output FILE.csv, or result.save_solution, writes them all"
_NOTHING_FEASIBLE = "none: no feasible solution was measured"


def number(value: float) -> str:
    """Enough digits to compare costs, and no floating-point dust."""
    return str(value) if isinstance(value, int) else f"{value:.12g}"


def printable(name: object) -> str:
    """A user's text without characters that a terminal would act on."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(name))


def facts(result: "Result") -> dict[str, str]:
    form = result.formulation
    sense = " (maximised)" if form.problem.maximize else ""
    lines = {
        "problem": ", ".join(filter(None, [form.problem.kind, form.problem.describe()])),
        "method": f"{result.method}, " + (result.device or "emulated without a device"),
        "qubits": f"{result.qubits} ({form.encoding}, enforce={form.enforce})",
        **_ansatz(form),
        "cost": _NOTHING_FEASIBLE if result.cost is None else number(result.cost) + sense,
        **_bound(result),
        **result.facts(),
    }
    if result.violation:
        lines["best shot"] = result.violation
    if result.hardware:
        lines["last circuit"] = str(result.hardware.routed)
    if result.circuits:
        lines["circuits"] = count(result.circuits)
    if result.jobs:
        lines["jobs"] = count(result.jobs)
    if result.shots:
        lines["shots"] = count(result.shots)
    if form.ansatz.has_dead_ends and result.infeasible_share is not None:
        lines["feasible"] = f"{1 - result.infeasible_share:.1%} of the measurements"
    elif result.infeasible_share:
        lines["dropped"] = f"{result.infeasible_share:.1%} of the measurements, as infeasible"
    if result.noise is not None:
        lines["noise"] = f"{result.noise:g} after each two-qubit gate"
    if result.repair is not None:
        lines |= result.repair.facts()
    lines["stopped"] = f"{result.stop_reason}, after {result.seconds:.1f} s (seed {result.seed})"
    if result.error:
        lines["error"] = result.error
    return lines


def leeway(bound: float) -> float:
    """A cost so near a bound has reached it, but for rounding."""
    return min(1e-10 * abs(bound), 0.1) + 1e-12


def _bound(result: "Result") -> dict[str, str]:
    bound, cost = result.bound, result.cost
    if bound is None or cost is None:
        return {} if bound is None else {"bound": number(bound)}
    if (gap := abs(cost - bound)) <= leeway(bound):
        return {"bound": f"{number(cost)}, so the answer is optimal"}
    relative = f" ({100 * gap / abs(cost):.3g}% of the cost)" if cost else ""
    return {"bound": f"{number(bound)}, a gap of {gap:.6g}{relative}"}


def ranking(result: "Result", top: int) -> str:
    """The next best solutions, by where they differ from the answer."""
    problem, (answer, *others) = result.formulation.problem, result.best(top)
    own = set(problem.solution_rows(answer.solution))
    lines = [f"the best {1 + len(others)} measured:", f"  1. cost {number(answer.cost)}: as above"]
    for place, (solution, cost) in enumerate(others, start=2):
        rows = [row for row in problem.solution_rows(solution) if row not in own]
        changes = ", ".join(f"{key} -> {value}" for key, value in rows)
        changes = changes or "; ".join(problem.remarks(solution))
        lines.append(_shortened(printable(f"  {place}. cost {number(cost)}: {changes}")))
    return "\n".join(lines)


def _family(name: str, rows: int, width: int) -> str:
    words = {"facility": "facility location", "shifts": "shift scheduling"}
    return words.get(name, "assignment, a permutation" if rows == width else name)


def _ansatz(form: "Formulation") -> dict[str, str]:
    if families := form.options.get("families"):
        found = (f"{_family(*family)} ({family[1]} x {family[2]})" for family in families)
        return {"ansatz": f"{first_few(list(found), 3)}, found in the rows"}
    if form.ansatz.name is None:
        return {}
    caveat = ", which may have dead ends" if form.ansatz.has_dead_ends else ""
    return {"ansatz": form.ansatz.name + caveat}


def _answer(result: "Result") -> tuple[list[tuple[Name, Name]], list[str]]:
    if result.solution is None:
        return [], []
    problem = result.formulation.problem
    return list(problem.named(result.solution).items()), problem.remarks(result.solution)


def text(result: "Result") -> str:
    known = facts(result)
    width = max(map(len, known)) + 2
    lines = [f"{name:<{width}}{printable(value)}" for name, value in known.items()]
    pairs, remarks = _answer(result)
    if pairs:
        lines += ["", " -> ".join(result.formulation.problem.headings) + ":"]
        lines += [f"  {line}" for line in _listed(pairs)]
        lines += [_shortened(printable(remark)) for remark in remarks]
    return "\n".join(lines)


def _listed(pairs: list[tuple[Name, Name]]) -> list[str]:
    """A line for each pair; or of many, as many as fill a screen."""
    arrows = (_shortened(printable(f"{left} -> {right}")) for left, right in pairs)
    if len(pairs) <= _MAX_PAIRS:
        return list(arrows)
    lines = [next(arrows)]
    for shown, arrow in enumerate(arrows, start=1):
        if len(lines[-1]) + len(arrow) + 2 <= _WIDTH:
            lines[-1] += f", {arrow}"
        elif len(lines) < _MAX_LINES:
            lines[-1:] = [f"{lines[-1]},", arrow]
        else:
            return [*lines, f"and {len(pairs) - shown:,} more; {_WHOLE}"]
    return lines


def _shortened(line: str) -> str:
    most = 3 * _WIDTH
    return line if len(line) <= most else f"{line[:most]} ..."


def html(result: "Result") -> str:
    pairs, remarks = _answer(result)
    parts = [html_table(list(facts(result).items()))]
    if pairs:
        table = html_table(pairs[:_MAX_ROWS], result.formulation.problem.headings)
        if len(pairs) > _MAX_ROWS:
            table += f"<p>and {len(pairs) - _MAX_ROWS:,} more; {_WHOLE}</p>"
        opened = " open" if len(pairs) <= _MAX_PAIRS else ""
        parts.append(f"<details{opened}><summary>solution</summary>{table}</details>")
    parts += [f"<p>{escape(remark)}</p>" for remark in remarks]
    # The classes keep MathJax from typesetting names that hold dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def html_table(rows: Sequence[tuple[object, ...]], headings: tuple[str, ...] = ()) -> str:
    def row(tag: str, cells: tuple[object, ...]) -> str:
        return "".join(f'<{tag} style="text-align:left">{escape(str(c))}</{tag}>' for c in cells)

    lines = [row("th", headings)] if headings else []
    lines += [row("td", cells) for cells in rows]
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"
