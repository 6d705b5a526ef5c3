"""The command's cache of compiled code."""

import os
import subprocess
import sys

import pytest

from feasvqc._cli import cache

SETTING = "JAX_COMPILATION_CACHE_DIR"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("JAX_")}
    monkeypatch.setattr(os, "environ", environment | {"FEASVQC_CACHE_DIR": str(tmp_path / "cache")})
    return tmp_path / "cache"


@pytest.mark.slow
def test_a_damaged_entry_is_replaced(folder, tmp_path):
    (tmp_path / "costs.csv").write_text("4,1,3\n2,0,5\n3,2,2\n")
    command = [sys.executable, "-m", "feasvqc", "solve", "costs.csv", "--problem", "assignment"]
    command.append("--no-stop-at-bound")  # a lucky first draw would compile nothing

    def solve():
        done = subprocess.run(command, cwd=tmp_path, env=os.environ, capture_output=True, text=True)
        assert done.returncode == 0
        assert all(line.startswith("feasvqc: read:") for line in done.stderr.splitlines())

    solve()
    entries = list(folder.glob(cache._ENTRIES))
    assert entries
    for path in entries:
        path.write_bytes(path.read_bytes()[:100])
    solve()
    slowest = max(folder.glob(cache._ENTRIES), key=lambda path: path.stat().st_size)
    assert slowest in entries
    assert slowest.stat().st_size > 100


def test_only_the_oldest_entries_are_trimmed(folder, monkeypatch):
    folder.mkdir()
    for age, name in enumerate(["jit_new-cache", "jit_old-cache", "notes.txt"]):
        (folder / name).write_bytes(bytes(10))
        os.utime(folder / name, (100 - age, 100 - age))
    monkeypatch.setattr(cache, "_MOST_BYTES", 15)
    cache.keep_compiled_code()
    assert os.environ[SETTING] == str(folder)
    assert {path.name for path in folder.iterdir()} == {"jit_new-cache", "notes.txt"}


@pytest.mark.parametrize("trouble", ["a file in the way", "anyone may write", "turned off"])
def test_it_does_without_a_folder_that_will_not_do(folder, trouble):
    if trouble == "a file in the way":
        folder.touch()
    elif trouble == "anyone may write":
        folder.mkdir()
        folder.chmod(0o777)
    else:
        os.environ["FEASVQC_CACHE_DIR"] = ""
    cache.keep_compiled_code()
    assert SETTING not in os.environ
