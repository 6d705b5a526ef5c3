"""Sweeps on real Dask clusters, which the tests start on loopback."""

import os
import signal
import warnings

import psutil
import pytest

import feasvqc as fq
from feasvqc._sweep import cluster

pytestmark = pytest.mark.slow
dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        cluster._local_cluster(distributed, 2) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


def results_here(folder):
    return folder.results(fq.sweep(folder.toml, output=folder.path / "here.csv").table)


def test_workers_give_the_same_table_and_listen_on_loopback_only(folder):
    folder.plan(seeds=4, methods='{name = "gas", encoding = ["one-hot", "successor"]}')
    hosts = set()

    def look(report):
        if report.new == 1:
            for process in (psutil.Process(), *psutil.Process().children(recursive=True)):
                hosts.update(c.laddr.ip for c in process.net_connections() if c.status == "LISTEN")

    assert fq.sweep(folder.toml, workers=1, callback=look).failed == 8
    assert folder.results() == results_here(folder)
    assert hosts == {"127.0.0.1"}


def test_a_lost_worker_loses_no_run_and_workers_need_no_files(folder, client):
    folder.plan(seeds=60, instances='"a.json"')
    expected, held = results_here(folder), []
    victim = next(iter(client.run(os.getpid).values()))

    def sabotage(report):
        held.append(len(client.cluster.scheduler.tasks))
        if report.new == 1:
            (folder.path / "a.json").unlink()
        if report.new == 10:
            os.kill(victim, signal.SIGKILL)

    report = fq.sweep(folder.toml, scheduler=client.scheduler.address, callback=sabotage)
    assert (report.new, report.failed) == (60, 0)
    assert folder.results() == expected
    assert max(held) < 20


def test_only_the_run_that_kills_its_workers_fails(folder, client, monkeypatch):
    def deadly(problem, method, seed):
        if seed == 1:
            os._exit(1)
        return {"cost": seed}

    folder.plan(seeds=5, instances='"a.json"')
    monkeypatch.setattr(cluster, "outcome", deadly)
    assert fq.sweep(folder.toml, scheduler=client.scheduler.address).new == 5
    ((seed, error),) = [(row["seed"], row["error"]) for row in folder.rows() if row["error"]]
    assert (seed, "worker died" in error) == ("1", True)


def test_a_lost_scheduler_ends_the_sweep_and_blames_no_run(folder):
    folder.plan(seeds=30)
    with (
        cluster._local_cluster(distributed, 1) as local,
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        pytest.raises(ConnectionError, match="run the sweep again"),
    ):
        fq.sweep(folder.toml, scheduler=local.scheduler_address, callback=lambda _: local.close())
    report = fq.sweep(folder.toml)
    assert (report.reused > 0, report.failed, len(folder.rows())) == (True, 0, 60)


def test_a_sweep_outlives_its_last_worker_only_for_the_stated_wait(folder, monkeypatch):
    monkeypatch.setattr(cluster, "_RECOUNT_SECONDS", 0.05)
    folder.plan(seeds=30, instances='"a.json"')
    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp"}
    with distributed.LocalCluster(
        **options, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as local:
        options = {"scheduler": local.scheduler_address, "callback": lambda _: local.scale(0)}
        with (
            pytest.warns(UserWarning, match="lost its last worker; waiting 0.3 s"),
            pytest.raises(ConnectionError, match=r"none joined in 0\.3 s"),
        ):
            fq.sweep(folder.toml, **options, worker_wait=0.3)
        kept = len(folder.rows())
        assert 0 < kept < 30

        # A worker that joins in time takes over.
        local.scale(1)
        with warnings.catch_warnings():
            warnings.simplefilter("always")
            joined = []
            warnings.showwarning = lambda message, *_: joined.append(message) or local.scale(1)
            options["callback"] = lambda report: report.new == 1 and local.scale(0)
            report = fq.sweep(folder.toml, **options)
    assert any("lost its last worker" in str(message) for message in joined)
    assert (report.reused, report.new, report.failed) == (kept, 30 - kept, 0)
