"""`railagents run` over XMPP: with the embedded server, with processes, and on Prosody."""

import json
import signal
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection

import psutil
import pytest

import railagents
from railagents.cli import main
from railagents.errors import InputError
from tests.railway import as_in_memory, line, scenario, train
from tests.servers import Prosody, free_port, wait_until


def in_memory(source, folder):
    return railagents.run(source, folder / "memory", transport="memory")


def trajectories(folder):
    return (folder / "trajectories.csv").read_bytes()


def under_way(command, *flags):
    """A paced run whose trains have begun to move, and its processes by their last argument."""
    run = command("run", "one-train", "--out", "run", "--live", "-v", *flags)
    assert any("report-position" in said for said in run.stderr)
    return run, {child.cmdline()[-1]: child for child in psutil.Process(run.pid).children()}


def gone(processes):
    def ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(ended, processes))


# Enough trains to come and go, with their turn-backs and the delay.
SHORT_METRO = "trains.*.repeat={every_s: 180, count: 7}", "events.0.train=out-2"


@pytest.mark.trial
@pytest.mark.parametrize(
    ("name", "changes", "processes"),
    [("junction", (), False), ("junction", (), True), ("metro", SHORT_METRO, False)],
)
def test_trajectories_are_those_of_memory_and_every_message_is_logged(
    tmp_path, name, changes, processes
):
    as_in_memory(railagents.load(name, changes), tmp_path, processes=processes)


@pytest.mark.trial
def test_a_killed_process_is_started_again_and_only_trains_and_dispatch_load_numba(
    command, tmp_path
):
    # The slow pace keeps the run from ending before the test is ready.
    page = f"127.0.0.1:{free_port()}"
    run, children = under_way(command, "--processes", "--speed", "5", "--live-address", page)
    [name] = [each.name for each in railagents.load("one-train").trains]
    compiled = [n for n, c in children.items() if any("llvm" in m.path for m in c.memory_maps())]
    assert sorted(compiled) == ["dispatcher", name]
    children[name].kill()
    children["controller"].kill()
    children["dispatcher"].kill()
    with closing(HTTPConnection(page, timeout=60)) as connection:
        connection.request("POST", "/speed?times=1000")
        assert connection.getresponse().status < 300

    run.communicate(timeout=180)
    assert run.returncode == 0
    in_memory("one-train", tmp_path)
    assert trajectories(tmp_path / "run") == trajectories(tmp_path / "memory")


@pytest.mark.trial
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_nothing_is_left_behind_however_the_command_ends(command, tmp_path, ending):
    run, children = under_way(command, "--processes")
    run.send_signal(ending)
    said = run.communicate(timeout=60)[1]

    wait_until(lambda: gone(children.values()), "the processes to end", 20)
    assert len(children) == 6
    assert not list((tmp_path / "temporary").iterdir())
    if ending == signal.SIGINT:
        assert (run.returncode, "Traceback" in said) == (1, False)
        assert json.loads((tmp_path / "run/summary.json").read_text())["status"] == "interrupted"


def test_an_interrupt_while_the_server_starts_leaves_nothing_either(command, tmp_path):
    run = command("run", "one-train")
    wait_until(psutil.Process(run.pid).children, "the server's process")
    children = psutil.Process(run.pid).children()
    run.send_signal(signal.SIGINT)

    assert "interrupted" in run.communicate(timeout=60)[1]
    assert gone(children)
    assert not list((tmp_path / "temporary").glob("*/*"))


@pytest.mark.trial
def test_an_embedded_server_that_dies_ends_the_run(command, tmp_path):
    run, children = under_way(command)
    children["railagents.running.launch.embedded"].kill()
    said = run.communicate(timeout=20)[1]
    assert run.returncode == 1
    assert "the embedded XMPP server stopped: killed by signal 9" in said.splitlines()[-1]


@pytest.mark.trial
def test_a_server_that_never_comes_up_ends_the_command_with_one_message(command):
    address = f"127.0.0.1:{free_port()}"
    run = command("run", "one-train", "--server", address)
    [said] = run.communicate(timeout=60)[1].splitlines()
    assert run.returncode == 1
    assert f"cannot reach the XMPP server at {address}: nothing is listening there" in said


@pytest.mark.parametrize("registration", [True, False])
def test_without_accounts_the_agents_register_if_they_may(
    tmp_path, monkeypatch, caplog, registration
):
    with Prosody(tmp_path / "prosody", "localhost", registration) as prosody:
        monkeypatch.setenv("SSL_CERT_FILE", str(prosody.folder / "authority.pem"))
        summary = railagents.run("one-train", server=f"localhost:{prosody.port}").summary
    if registration:
        assert summary == in_memory("one-train", tmp_path).summary
        assert prosody.envelopes().total() == summary["messages"]
        assert (prosody.accounts(), caplog.text) == ([], "")
    else:
        assert "does not let agents register" in summary["error"]


def test_a_start_that_fails_half_way_leaves_no_account_and_claims_no_audit(
    tmp_path, monkeypatch, capsys
):
    two_only = "registration_throttle_max = 2 registration_throttle_period = 600 "
    two_only += "registration_whitelist = {} registration_allowlist = {}"
    changes = [("VirtualHost", f"{two_only} VirtualHost")]
    with Prosody(tmp_path / "prosody", "localhost", True, changes=changes) as prosody:
        monkeypatch.setenv("SSL_CERT_FILE", str(prosody.folder / "authority.pem"))
        words = ["--server", f"localhost:{prosody.port}", "--out", str(tmp_path / "run")]
        assert main(["run", "one-train", *words]) == 1
    said = capsys.readouterr()
    assert "it refused the registration" in said.err
    assert "Audit: no train ran" in said.out
    assert (prosody.folder / "data/localhost").exists() and prosody.accounts() == []


@pytest.mark.parametrize("address", ["", "host:port", "host:70000", "http://host:5222", "::1"])
def test_a_bad_address_is_bad_input(address):
    with pytest.raises(InputError, match="is not HOST:PORT"):
        railagents.run("one-train", server=address)


@pytest.mark.parametrize("keys", [{"transport": "memory"}, {"server": "localhost:5222"}])
def test_an_external_train_needs_a_server_and_an_account(keys):
    with pytest.raises(InputError, match=r'"guest" is external.*(xmpp transport|accounts)'):
        railagents.run(scenario(line(), train("guest", external=True)), **keys)


def test_more_processes_than_memory_holds_are_refused(monkeypatch):
    monkeypatch.setattr("railagents.running.launch.resource_limits._PROCESS_MB", 10**9)
    with pytest.raises(InputError, match=r"--processes: 6 agents would need .* GB"):
        railagents.run("one-train", processes=True)


@pytest.mark.trial
def test_a_low_limit_on_open_files_is_raised_for_a_large_cast(tmp_path):
    trains = [train(f"t{n}", "emu", depart_s=200 * n) for n in range(70)]
    source = scenario(line(300), *trains, dispatch="stop-and-wait")
    (tmp_path / "many.yaml").write_text(json.dumps(source))
    script = 'ulimit -S -n 64 && exec "$0" -m railagents run many.yaml'
    done = subprocess.run(["sh", "-c", script, sys.executable], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr
