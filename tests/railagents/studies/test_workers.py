import json
import subprocess
import sys
import time

import psutil
import pytest

import railagents
from tests.railagents.studies.railways import disturbed, own_driver, pace_kmh

pytestmark = pytest.mark.trial

LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


def sweep(**where):
    return railagents.study_sweep(disturbed(), "trains.*.max_kmh=50,70", seeds=5, **where)


@pytest.fixture(scope="module")
def in_one_process():
    return sweep(jobs=1).runs


def test_two_jobs_give_the_same_rows_also_if_a_process_dies(in_one_process):
    before, killed = psutil.Process().children(), []

    def progress(made, _):
        if made == 3:
            ours = (x for x in psutil.Process().children() if x not in before)
            killed.append(next(x for x in ours if "popen_loky" in " ".join(x.cmdline())))
            killed[0].kill()

    assert sweep(jobs=2, progress=progress).runs == in_one_process
    assert killed


@pytest.fixture
def cluster(tmp_path):
    """The address of a real scheduler, its process, and its two workers."""
    from distributed import Client

    started, file = [], tmp_path / "scheduler.json"

    (tmp_path / "far").mkdir()

    def start(*words):
        command = [sys.executable, "-m", "dask", *words, *LOOPBACK, "--scheduler-file", file]
        started.append(subprocess.Popen(command, cwd=tmp_path / "far", stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path)
        while not (file.exists() and file.read_text().endswith("}")):
            assert started[0].poll() is None
            time.sleep(0.05)
        address = json.loads(file.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=240)
        yield address, started[0], started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_dask_cluster_gives_the_same_rows_while_it_has_a_worker_and_then_says_so(
    cluster, in_one_process, tmp_path, monkeypatch, caplog
):
    address, _, workers = cluster

    def killing(worker):
        return lambda made, _: made == 3 and worker.kill()

    assert sweep(cluster=address, progress=killing(workers[0])).runs == in_one_process
    assert [each.poll() is None for each in workers] == [False, True]

    monkeypatch.setattr("railagents.studies.workers._NO_WORKERS_S", 1)
    out = tmp_path / "out"
    stopped = sweep(out=out, cluster=address, progress=killing(workers[1])).summary
    assert "has no workers; waiting" in caplog.text
    assert stopped["status"] == "failed"
    assert "no workers left" in stopped["error"]
    with pytest.raises(railagents.InputError, match="has no workers"):
        sweep(cluster=address)
    again = sweep(out=out, jobs=1)
    assert again.runs == in_one_process
    assert again.summary["runs_made"] == 10 - stopped["runs"] <= 7


def test_a_dask_worker_runs_the_edited_driver_or_none(cluster, desk):
    address, scheduler, workers = cluster
    # With one worker, each run goes to a process that has imported the driver before.
    workers[0].kill()

    def study(here_kmh, far_kmh, **keys):
        own_driver(desk / "far", far_kmh)
        source, out = own_driver(desk, here_kmh), desk / "out"
        return railagents.study_sweep(source, "name=a", out, cluster=address, **keys)

    assert pace_kmh(study(24, 24)) == 24
    assert "a worker's own_pace.py" in study(36, 24).summary["error"]
    assert pace_kmh(study(36, 36)) == 36
    ended = study(48, 48, seeds=20, progress=lambda made, _: made == 1 and scheduler.kill())
    assert "scheduler" in ended.summary["error"]
