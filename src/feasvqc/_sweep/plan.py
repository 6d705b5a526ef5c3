"""Reading a sweep's TOML file."""

import glob
import hashlib
import inspect
import os
import tomllib
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from feasvqc._backends.devices import device_class
from feasvqc._core.checks import integer, one_of
from feasvqc._core.types import Json
from feasvqc._io.load import load
from feasvqc._io.options import Options, kind_named, with_implied
from feasvqc._problems.base import Problem
from feasvqc._sweep.settings import DEVICE_SETTINGS, combinations, label
from feasvqc._sweep.table import is_table

_MAX_BYTES = 16 * 2**20
_MAX_SEEDS = 10**9
_KEYS = ("instances", "methods", "settings", "seeds")
_LOAD_OPTIONS = tuple(inspect.signature(load).parameters)


@dataclass(frozen=True)
class Instance:
    """A problem's file, with the options of `load`."""

    name: str  # as the TOML file has it, so that its folder may move
    path: Path
    options: dict[str, Json]
    opening: Path | None = None  # where the option of that name leads

    def digest(self) -> str:
        """A hash of the bytes of its files, or nothing if they cannot be read."""
        digest = hashlib.sha256()
        try:
            for path in filter(None, [self.path, self.opening]):
                with path.open("rb") as file:
                    hashlib.file_digest(file, lambda: digest)
            return digest.hexdigest()[:16]
        except OSError:
            return ""

    def load(self) -> Problem:
        options: dict[str, Json] = self.options | {"opening": self.opening}
        return load(self.path, **options)


@dataclass(frozen=True)
class Method:
    """A solver, with one value for each setting."""

    name: str
    settings: dict[str, Json]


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
    def setting_names(self) -> list[str]:
        return sorted({name for method in self.methods for name in method.settings})


def read_plan(path: Path, table: Path, *, local: bool) -> Plan:
    """The plan in a file. Devices must be installed here only if the runs are ``local``."""
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
        if len(content) > _MAX_BYTES:
            raise ValueError(f"a sweep's file may have at most {_MAX_BYTES >> 20} MiB")
        data = tomllib.loads(content.decode("utf-8-sig"))
        plan = _plan(data, path.parent, table)
        if local:
            _require_devices(plan)
        return plan
    except OSError as error:
        cause = error.strerror
    except (tomllib.TOMLDecodeError, UnicodeDecodeError, RecursionError) as error:
        cause = f"this is not TOML in UTF-8 ({error})"
    except (ValueError, OverflowError) as error:
        cause = str(error)
    raise ValueError(f"{path}: {cause}")


def _plan(data: dict[str, Json], folder: Path, table: Path) -> Plan:
    for key in data:
        one_of("key", key, _KEYS)
    shared = data.get("settings", {})
    if not isinstance(shared, dict):
        raise ValueError("settings must be one table, [settings], which every method takes")
    methods = [
        Method(name, settings)
        for name, own in _entries(data, "methods", "name")
        for settings in combinations(name, shared | own)
    ]
    instances = [
        _instance(name, folder, _load_options(options))
        for pattern, options in _entries(data, "instances", "path")
        for name in _matches(pattern, folder, table)
    ]
    return Plan(
        _distinct(((one.name, label(one.options)), one) for one in instances),
        _distinct(((one.name, label(one.settings)), one) for one in methods),
        _seeds(data.get("seeds", 1)),
    )


_T = TypeVar("_T")


def _distinct(keyed: Iterable[tuple[Hashable, _T]]) -> list[_T]:
    return list(dict(keyed).values())


def _entries(data: dict[str, Json], key: str, field: str) -> Iterator[tuple[str, dict[str, Json]]]:
    """Each entry's ``field``, and the rest of it. A string stands for a table with just that."""
    entries = data.get(key, [])
    if entries == []:
        raise ValueError(f"it names no {key}; add a table [[{key}]] with a {field}")
    for entry in entries if isinstance(entries, list) else [entries]:
        rest = dict(entry) if isinstance(entry, dict) else {field: entry}
        value = rest.pop(field, None)
        if not isinstance(value, str):
            raise ValueError(f'each of the {key} needs one {field}, as in {field} = "..."')
        yield value, rest


def _instance(name: str, folder: Path, options: dict[str, Json]) -> Instance:
    opening = folder / options["opening"] if "opening" in options else None
    return Instance(name, folder / name, options, opening)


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
