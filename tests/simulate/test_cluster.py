"""On a real scheduler and real worker processes, on loopback."""

import json
import socket
import subprocess
import sys

import pytest

import altapy
from altapy.analysis.simulate import cluster, dispatch
from altapy.analysis.simulate.options import SimulationOptions
from altapy.analysis.simulate.run import simulate
from tests.simulate.models import FAULTY, UNIT, digits, run

distributed = pytest.importorskip("distributed")


def start_scheduler():
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=quiet)


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    """A client, and its workers' processes."""
    flags = ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
    flags += ["--dashboard-address", "127.0.0.1:0"]
    with start_scheduler() as scheduler, distributed.Client(scheduler, set_as_default=False) as client:
        command = [sys.executable, "-m", "dask", "worker", scheduler.scheduler_address, *flags]
        folder = tmp_path_factory.mktemp("worker")
        workers = [subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            yield client, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_the_command_gives_the_digits_of_a_local_run(grid):
    flags = ["--at", "100:500:100", "--runs", "1e5", "--seed", 1, "--format", "json"]
    remote = run("simulate", UNIT, *flags, "--cluster", grid[0].scheduler.address)
    assert json.loads(remote.stdout)["estimates"] == json.loads(run("simulate", UNIT, *flags).stdout)["estimates"]


def test_a_rare_event_gives_the_same_digits(grid, unit):
    study = {"indicators": "had-value(down)", "rare": True, "seed": 2}
    remote, local = (unit.simulate(1e-6, client=c, **study) for c in (grid[0], None))
    assert digits(remote) == digits(local)
    assert remote[0].ways == local[0].ways


def test_precision_stops_at_the_same_history(grid, unit):
    remote, local = (unit.simulate(100, precision=0.02, seed=2, samples=True, client=c) for c in (grid[0], None))
    assert digits(remote) == digits(local)
    assert (remote[3].samples == local[3].samples).all()


def test_a_paired_comparison_of_a_combination_gives_the_same_digits(grid, unit):
    study = {"vary": {"mu": [0.1, 0.11]}, "minimize": "count(failure) - integral(output)", "runs": 500, "seed": 3}
    remote, local = (altapy.compare(unit, 1000, paired=True, client=c, **study) for c in (grid[0], None))
    assert (remote.differences, remote.best) == (local.differences, local.best)


@pytest.mark.filterwarnings("ignore::altapy.AltapyWarning")
def test_a_study_of_many_points_gives_the_same_digits(grid, unit):
    study = {"vary": {"mu": [0.1, 0.11]}, "minimize": "count(failure) - integral(output)", "budget": 100, "seed": 3}
    remote, local = (unit.optimize(1000, client=c, **study).to_dict()["points"] for c in (grid[0], None))
    assert remote == local


def test_a_short_wait_for_a_task_leaves_the_client_whole(grid, unit, monkeypatch):
    monkeypatch.setattr(dispatch, "_POLL_SECONDS", 1e-5)
    remote, local = (unit.simulate(100, runs=10**5, seed=2, client=c) for c in (grid[0], None))
    assert digits(remote) == digits(local)


def test_a_fault_comes_back_as_the_same_error(grid):
    messages = []
    for client in (grid[0], None):
        with pytest.raises(altapy.SimulationError) as caught:
            altapy.loads(FAULTY).simulate(10, seed=1, client=client)
        messages.append(str(caught.value))
    assert messages[0] == messages[1]


def test_another_version_is_refused(grid, unit, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "99.0")
    with pytest.raises(altapy.AltapyError, match=f"has altapy {altapy.__version__}, but this is altapy 99.0"):
        unit.simulate(100, client=grid[0])


def test_another_build_is_refused(grid, unit, monkeypatch):
    monkeypatch.setattr(cluster, "engine_digest", lambda: "other")
    with pytest.raises(altapy.AltapyError, match="another build"):
        unit.simulate(100, client=grid[0])


def test_a_worker_killed_midway_changes_no_digit(grid, unit):
    client, workers = grid

    class Killer:
        announce = print

        def update(self, done, total=None):
            if 10**5 < done < total // 2:
                workers[0].kill()

    remote = simulate(unit.flat, SimulationOptions(time=100, runs=2 * 10**6, seed=3, client=client), Killer())
    assert workers[0].wait(10) != 0
    assert digits(remote) == digits(unit.simulate(100, runs=2 * 10**6, seed=3))


def test_an_unreachable_scheduler_is_an_error(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        outcome = run("simulate", UNIT, "--time", 1, "--cluster", address)
    assert outcome.exit_code == 1
    assert f"cannot reach a Dask scheduler at {address}" in outcome.stderr


@pytest.mark.parametrize("address", ["", "127.0.0.1", "127.0.0.1:port", "udp://127.0.0.1:1"])
def test_a_malformed_address_is_a_wrong_call(unit, address):
    with pytest.raises(altapy.UsageError, match="not a scheduler's address"):
        unit.simulate(1, client=address)


def test_a_cluster_without_workers_is_an_error(unit, monkeypatch):
    monkeypatch.setattr(cluster, "FIRST_WORKER_SECONDS", 0.2)
    with start_scheduler() as scheduler, pytest.raises(altapy.AltapyError, match="no worker.*dask worker tcp://"):
        unit.simulate(1, client=scheduler.scheduler_address)


def test_another_python_is_refused_before_any_code_travels(unit, monkeypatch):
    with start_scheduler() as scheduler, distributed.Client(scheduler, set_as_default=False) as client:
        versions = client.get_versions() | {"workers": {"old": {"packages": {"python": "3.9.1.final.0"}}}}
        monkeypatch.setattr(client, "get_versions", lambda check: versions)
        monkeypatch.setattr(client, "nthreads", lambda: {"old": 1})
        monkeypatch.setattr(client, "run", lambda *args, **more: pytest.fail("bytecode was sent"))
        with pytest.raises(altapy.AltapyError, match=r"the worker at old has Python 3\.9, but"):
            unit.simulate(100, client=client)
