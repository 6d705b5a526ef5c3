"""Signals and closed streams end a run, or leave it alone, and never lose its work."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from functools import partial

import pytest

import feasvqc as fq
from cases import C

SOLVERS = {
    "vqe": partial(fq.vqe.solve, trainer="spsa", shots=20),
    "gas": fq.gas.solve,
    "qaoa": partial(fq.qaoa.solve, layers=1),
}
# The signals come from a problem's own code, so that they come at a known point.
MODULE = """
import os, signal, feasvqc as fq

def send(moment):
    if moment in os.environ:
        for _ in range(2):
            signal.raise_signal(getattr(signal, os.environ[moment]))

@fq.register
class Signalling(fq.Assignment):
    kind = "signalling"
    calls = []

    def build(self, **options):
        send("EARLY")
        return super().build(**options)

    def cost(self, solution):
        self.calls.append(solution)
        if len(self.calls) > 4:  # from here on, while the result is put together and saved too
            send("LATE")
        return super().cost(solution)
"""


@pytest.fixture(autouse=True)
def _ctrl_c_is_not_ignored():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler


@pytest.mark.parametrize("method", SOLVERS)
@pytest.mark.parametrize("fate", ["swallowed", "turned into an error"])
def test_ctrl_c_ends_a_run_whatever_becomes_of_its_exception(method, fate):
    def press(progress):
        with contextlib.suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        if fate != "swallowed":
            raise ImportError

    result = SOLVERS[method](fq.Assignment(C), seed=0, callback=press)
    assert (result.stop_reason, result.feasible) == ("interrupted", True)


@pytest.mark.parametrize("method", SOLVERS)
def test_more_presses_do_not_lose_the_result(method):
    pressed = []

    class Pressing(fq.Assignment):
        def cost(self, solution):
            if pressed:
                signal.raise_signal(signal.SIGINT)
            return super().cost(solution)

    def press(progress):
        pressed.append(True)
        signal.raise_signal(signal.SIGINT)

    result = SOLVERS[method](Pressing(C), seed=0, callback=press)
    assert (result.stop_reason, result.feasible) == ("interrupted", True)


@pytest.fixture
def command(tmp_path):
    (tmp_path / "signalling.py").write_text(MODULE)
    (tmp_path / "c.json").write_text(json.dumps({"problem": "signalling", "cost": C}))
    line = "solve c.json --import signalling --method gas --seed 0 --output r.json"

    def run(redirection="", stdout=subprocess.PIPE, **moments):
        script = f"exec {sys.executable} -m feasvqc {line} {redirection}"
        streams = {"stdout": stdout, "stderr": subprocess.PIPE}
        return subprocess.run(
            ["sh", "-c", script], cwd=tmp_path, env=os.environ | moments, **streams
        )

    return run


@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_saves_the_best_so_far_or_else_leaves_the_file_alone(command, tmp_path, name):
    number = getattr(signal, name)
    if signal.getsignal(number) is signal.SIG_IGN:
        pytest.skip("the command inherits that this signal is ignored")
    done = command(LATE=name)
    saved = (tmp_path / "r.json").read_text()
    assert (done.returncode, done.stderr) == (0, b"")
    assert json.loads(saved).items() >= {"stop_reason": "interrupted", "feasible": True}.items()
    done = command(EARLY=name)
    assert (done.returncode, done.stderr) == (128 + number, b"")
    assert (tmp_path / "r.json").read_text() == saved


@pytest.mark.slow
@pytest.mark.parametrize("redirection", ["2>&-", "<&- >&- 2>&-"])
def test_closed_streams_cost_neither_the_file_nor_the_status(command, tmp_path, redirection):
    reader, writer = os.pipe()
    os.close(reader)
    assert command(redirection, stdout=writer).returncode == 0
    os.close(writer)
    assert json.loads((tmp_path / "r.json").read_text())["cost"] == 5
