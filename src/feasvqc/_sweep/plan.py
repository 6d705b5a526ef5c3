"""Reading a sweep's plan: a TOML file, or a dict with the same keys."""

import glob
import hashlib
import inspect
import json
import os
import tomllib
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NoReturn, TypeVar

from feasvqc._backends.devices import device_class
from feasvqc._core.checks import integer, one_of
from feasvqc._core.types import Json
from feasvqc._io.load import load
from feasvqc._io.options import Options, kind_named, with_implied
from feasvqc._problems.base import Problem
from feasvqc._problems.program_inputs import finite_number
from feasvqc._problems.registry import to_json
from feasvqc._results.repair import REPAIR_COLUMNS
from feasvqc._sweep import optima
from feasvqc._sweep.settings import DEVICE_SETTINGS, combinations, label
from feasvqc._sweep.table import is_table

_MAX_BYTES = 16 * 2**20
_MAX_SEEDS = 10**9
_KEYS = ("instances", "methods", "settings", "seeds", "optima")
_LOAD_OPTIONS = tuple(inspect.signature(load).parameters)


@dataclass(frozen=True)
class Instance:
    """A problem's file, with the options of `load`; or a problem in memory."""

    name: str  # as the TOML file has it, so that its folder may move
    source: Path | Problem
    options: dict[str, Json]
    opening: Path | None = None  # where the option of that name leads
    optimum: float | None = None

    def digest(self) -> str:
        """A hash of the bytes of its files, or nothing if they cannot be read."""
        digest = hashlib.sha256()
        if isinstance(self.source, Problem):
            data = to_json([self.source.kind, self.source.arguments()])
            digest.update(json.dumps(data, default=_not_data).encode())
            return digest.hexdigest()[:16]
        try:
            for path in filter(None, [self.source, self.opening]):
                with path.open("rb") as file:
                    hashlib.file_digest(file, lambda: digest)
            return digest.hexdigest()[:16]
        except OSError:
            return ""

    def load(self) -> Problem:
        options: dict[str, Json] = self.options | {"opening": self.opening}
        return self.source if isinstance(self.source, Problem) else load(self.source, **options)


def _not_data(value: object) -> NoReturn:
    raise ValueError(f"a sweep tells problems by their arguments, and {value!r} is no plain data")


@dataclass(frozen=True)
class Method:
    """A solver, with one value for each setting, and any optimum to compare its result with."""

    name: str
    settings: dict[str, Json]
    optimum: float | None = None


@dataclass(frozen=True)
class Plan:
    """Every instance is solved by every method with every seed. None of them appears twice."""

    instances: list[Instance]
    methods: list[Method]
    seeds: Sequence[int]

    @property
    def runs(self) -> int:
        return len(self.instances) * len(self.methods) * len(self.seeds)

    @property
    def further_columns(self) -> list[str]:
        names = sorted({name for method in self.methods for name in method.settings})
        names += REPAIR_COLUMNS if "repair" in names else ()
        has_optima = any(instance.optimum is not None for instance in self.instances)
        return [*names, *optima.COLUMNS] if has_optima else names


def read_plan(path: Path, table: Path, *, local: bool) -> Plan:
    """The plan in a file. Devices must be installed here only if the runs are ``local``."""
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
        if len(content) > _MAX_BYTES:
            raise ValueError(f"a sweep's file may have at most {_MAX_BYTES >> 20} MiB")
        data = tomllib.loads(content.decode("utf-8-sig"))
        return plan_of(data, path.parent, table, local=local)
    except OSError as error:
        cause = error.strerror
    except (tomllib.TOMLDecodeError, UnicodeDecodeError, RecursionError) as error:
        cause = f"this is not TOML in UTF-8 ({error})"
    except (ValueError, OverflowError) as error:
        cause = str(error)
    raise ValueError(f"{path}: {cause}")


def plan_of(data: Mapping[str, Json], folder: Path, table: Path, *, local: bool) -> Plan:
    """The plan with these keys, whose paths are relative to ``folder``."""
    for key in data:
        one_of("key", key, _KEYS)
    shared = data.get("settings", {})
    if not isinstance(shared, dict):
        raise ValueError("settings must be one table, [settings], which every method takes")
    methods = [
        Method(name, settings)
        for name, own in (_named(entry, "methods", "name") for entry in _entries(data, "methods"))
        for settings in combinations(name, shared | own)
    ]
    instances = [
        instance
        for number, entry in enumerate(_entries(data, "instances"))
        for instance in _instances(entry, number, folder, table)
    ]
    plan = Plan(
        _distinct(((one.name, label(one.options)), one) for one in _with_optima(instances, data)),
        _distinct(((one.name, label(one.settings)), one) for one in methods),
        _seeds(data.get("seeds", 1)),
    )
    if local:
        _require_devices(plan)
    return plan


_T = TypeVar("_T")


def _distinct(keyed: Iterable[tuple[Hashable, _T]]) -> list[_T]:
    return list(dict(keyed).values())


def _entries(data: Mapping[str, Json], key: str) -> list[Json]:
    entries = data.get(key, [])
    if entries in ([], ()):
        field = "name" if key == "methods" else "path"
        raise ValueError(f"it names no {key}; add a table [[{key}]] with a {field}")
    return list(entries) if isinstance(entries, list | tuple) else [entries]


def _named(entry: Json, key: str, field: str) -> tuple[str, dict[str, Json]]:
    """An entry's ``field``, and the rest of it. A string stands for a table with just that."""
    rest = dict(entry) if isinstance(entry, dict) else {field: entry}
    value = rest.pop(field, None)
    if not isinstance(value, str | os.PathLike):
        raise ValueError(f'each of the {key} needs one {field}, as in {field} = "..."')
    return os.fspath(value), rest


def _instances(entry: Json, number: int, folder: Path, table: Path) -> Iterator[Instance]:
    if isinstance(entry, Problem):
        entry = {"name": f"{entry.kind} {number}", "problem": entry}
    if isinstance(entry, dict) and ("generator" in entry or _holds_a_problem(entry)):
        yield from _in_memory(*_named(entry, "instances", "name"))
        return
    pattern, options = _named(entry, "instances", "path")
    optimum = _optimum(options.pop("optimum", None))
    names, options = _matches(pattern, folder, table), _load_options(options)
    if optimum is not None and len(names) > 1:
        raise ValueError(f"{pattern!r} matches several files; give each its own under optima")
    opening = folder / options["opening"] if "opening" in options else None
    yield from (Instance(name, folder / name, options, opening, optimum) for name in names)


def _holds_a_problem(entry: dict[str, Json]) -> bool:
    return isinstance(entry.get("problem"), Problem)


def _in_memory(name: str, entry: dict[str, Json]) -> Iterator[Instance]:
    """A problem, or one from a generator for each of its own seeds."""
    keys = ("problem",) if _holds_a_problem(entry) else ("generator", "seeds")
    for key in entry:
        one_of(f"key of the instance {name!r}", key, (*keys, "optimum"))
    if _holds_a_problem(entry):
        problems = {name: entry["problem"]}
    elif callable(generator := entry["generator"]):
        problems = {f"{name} {seed}": generator(seed) for seed in _seeds(entry.get("seeds", 1))}
    else:
        raise ValueError("generator must be a function of a seed, so give it from Python")
    optimum = entry.get("optimum")
    for own, problem in problems.items():
        if not isinstance(problem, Problem):
            raise ValueError(f"a generator must return a problem, not a {type(problem).__name__}")
        known = optimum(problem) if callable(optimum) else optimum
        yield Instance(own, problem, {}, optimum=_optimum(known))


def _optimum(given: Json) -> float | None:
    return None if given is None else float(finite_number("optimum", given))


def _with_optima(instances: list[Instance], data: Mapping[str, Json]) -> list[Instance]:
    given, names = data.get("optima", {}), Counter(instance.name for instance in instances)
    if not isinstance(given, Mapping):
        raise ValueError("optima must be one table, [optima], with a number for each instance")
    for name in given.keys() - names.keys():
        raise ValueError(f"optima names {name!r}, which is no instance; quote a name with a dot")
    for instance in instances:
        if isinstance(instance.source, Problem) and names[instance.name] > 1:
            raise ValueError(f"two instances have the name {instance.name!r}")
    return [replace(one, optimum=_optimum(given.get(one.name, one.optimum))) for one in instances]


def _load_options(given: dict[str, Json]) -> dict[str, Json]:
    for name, value in given.items():
        if name in _KEYS:
            raise ValueError(f"give {name} at the top of the file, above the first table")
        one_of("option of an instance", name, _LOAD_OPTIONS)
        listed = name == "columns" and isinstance(value, list | dict)
        if not (listed or isinstance(value, str | int | float)):
            raise ValueError(f"{name} of an instance must be one name or number, not {value!r}")
    Options(**{name: value for name, value in given.items() if name != "problem"})
    if "problem" not in given:
        return given
    return with_implied(given["problem"], given) | {"problem": kind_named(given["problem"])}


def _matches(pattern: str, folder: Path, table: Path) -> list[str]:
    """The files that a path or a glob names. A glob passes over sweeps' own files."""
    own = os.path.realpath(table)
    if (folder / pattern).is_file():
        if os.path.realpath(folder / pattern) == own:
            raise ValueError(f"the instance {pattern!r} is also the table; choose another output")
        return [Path(pattern).as_posix()]

    def is_instance(path: Path) -> bool:
        ours = path.suffix.lower() == ".toml" or os.path.realpath(path) == own
        return path.is_file() and not ours and not is_table(path)

    found = glob.glob(pattern, root_dir=folder, recursive=True)
    names = sorted(Path(name).as_posix() for name in found if is_instance(folder / name))
    if not names:
        raise ValueError(f"no file matches {pattern!r}; paths are relative to the TOML file")
    return names


def _seeds(given: Json) -> Sequence[int]:
    if isinstance(given, list) and given:
        return list(dict.fromkeys(integer("each seed", seed, minimum=0) for seed in given))
    if type(given) is not int or not 0 < given <= _MAX_SEEDS:
        raise ValueError(
            f"seeds must be a list of seeds, or their number from 1 to {_MAX_SEEDS:,}, "
            f"not {given!r}"
        )
    return range(given)


def _require_devices(plan: Plan) -> None:
    named = {method.settings.get(name) for method in plan.methods for name in DEVICE_SETTINGS}
    for device in named - {None}:
        device_class(str(device))
