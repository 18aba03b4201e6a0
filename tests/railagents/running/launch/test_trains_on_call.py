"""A day's trains come to the server for their trips, and leave it again."""

import asyncio
import json
import signal
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest
import yaml

import railagents
from agents.transports.xmpp.settings import CALLS_AT_ONCE
from railagents.cli import main
from railagents.running.launch.setting_up import OWN_DOMAIN
from railagents.running.simulation import conduct, launcher
from tests.marks import trial
from tests.railagents.running.launch.harness import CHECKOUT
from tests.railway import line, same_trajectories, scenario, train, zones
from tests.servers import Prosody, wait_until

OFFICE = ("directory", "environment", "all:controller")


def day(trips, apart_s=3000, **keys):
    """Trains in both directions through two zones, a few of them in each plan."""
    ends = [{}, {"from_m": 2000, "to_m": 0}]
    trains = [train(f"t{n}", "emu", depart_s=apart_s * n, **ends[n % 2]) for n in range(trips)]
    return scenario(line(2000), *trains, controllers=zones(1000), **keys)


def trains_in(connected):
    return {name for name in connected if name[1:].isdigit()}


def assert_as_in_memory(source, run):
    memory = railagents.run(source, transport="memory")
    assert run.summary == memory.summary
    assert run.summary["status"] == "completed"
    assert same_trajectories(run, memory)


@pytest.fixture
def open_server(tmp_path, monkeypatch):
    """Starts a Prosody on which agents may register."""

    def start(changes=()):
        prosody = Prosody(tmp_path / "prosody", "localhost", True, changes=changes)
        monkeypatch.setenv("SSL_CERT_FILE", str(prosody.folder / "authority.pem"))
        monkeypatch.setenv("RAILAGENTS_DOMAIN", "localhost")
        return servers.enter_context(prosody)

    with ExitStack() as servers:
        yield start


@pytest.fixture
def apart(tmp_path, monkeypatch, command):
    """A Prosody with the accounts of a day of 30 trips, and a way to start its agents."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "day.yaml").write_text(yaml.safe_dump(day(30)))
    assert main(["accounts", "day.yaml"]) == 0
    with Prosody(tmp_path / "accounts/server", OWN_DOMAIN) as prosody:
        yield (
            prosody,
            lambda *words: command("agent", "day.yaml", *words, "--server", prosody.address),
        )


def ending(process):
    said = process.communicate(timeout=180)[1]
    assert "Traceback" not in said
    return process.returncode, said


@pytest.mark.parametrize(("dispatch", "trips"), [("coordinated", 24), trial("stop-and-wait", 40)])
def test_few_trains_are_connected_at_once_and_every_message_crosses(open_server, dispatch, trips):
    prosody, source = open_server(), day(trips, dispatch=dispatch)
    run = railagents.run(source, server=prosody.address)

    assert_as_in_memory(source, run)
    assert prosody.envelopes().total() == run.summary["messages"]
    assert max(len(trains_in(each)) for each in prosody.connected()) <= 2 * CALLS_AT_ONCE


@pytest.mark.trial
def test_a_train_is_called_also_where_the_server_keeps_its_messages(open_server):
    prosody, source = open_server([(', "offline"', "")]), day(9, apart_s=300)
    assert_as_in_memory(source, railagents.run(source, server=prosody.address))
    assert list(prosody.folder.glob("data/*/offline"))


@pytest.mark.trial
def test_no_call_is_lost_when_the_server_restarts(open_server):
    prosody, source = open_server(), railagents.load(day(12))
    moments = {("t9", "register"), ("t6", "call-for-times"), ("t3", "finish")}

    def listener(message):
        for name in (message.sender, message.receiver):
            if (name, message.content.kind) in moments:
                moments.remove((name, message.content.kind))
                prosody.kill()
                prosody.start()

    host = launcher(source, "xmpp", False, prosody.address)
    run = asyncio.run(conduct(source, None, host, listener))
    assert_as_in_memory(source, run)
    assert not moments
    assert prosody.envelopes().total() == run.summary["messages"]


@pytest.mark.trial
def test_the_embedded_server_holds_few_connections():
    source, before, counts = railagents.load(day(30)), psutil.Process().children(), []

    def count(_):
        [server] = set(psutil.Process().children()) - set(before)
        counts.append(sum(each.status == "ESTABLISHED" for each in server.net_connections()))

    def listener(message):
        if message.content.kind in ("entry", "arrived"):
            count(message)

    run = asyncio.run(conduct(source, None, launcher(source, "xmpp", False, None), listener))
    assert_as_in_memory(source, run)
    assert len(counts) == 60
    assert max(counts) <= 6 + 2 * CALLS_AT_ONCE


@pytest.mark.trial
def test_an_outside_train_runs_among_trains_that_come_and_go(command, tmp_path):
    source = day(CALLS_AT_ONCE + 1)
    source["trains"].append(train("guest", "emu", external=True))
    (tmp_path / "day.yaml").write_text(yaml.safe_dump(source))
    run = command("run", "day.yaml", "--out", "run")
    account = "accounts/agents/guest/account.json"
    assert account in run.stderr.readline()
    words = [sys.executable, CHECKOUT / "examples/spade_train.py", account, "--to-m", "2000"]
    subprocess.run(words, cwd=tmp_path, check=True, timeout=180)

    assert ending(run) == (0, "")
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert [each["status"] for each in summary["trains"]] == ["arrived"] * len(source["trains"])


@pytest.mark.trial
def test_a_train_in_a_process_of_its_own_leaves_too_and_is_started_again_if_killed(open_server):
    prosody, source = open_server(), railagents.load(day(CALLS_AT_ONCE + 1, apart_s=8000))
    seen = []

    def listener(message):
        if (message.sender, message.content.kind) == ("t4", "arrived"):
            seen.append(trains_in(prosody.connected()[-1]))
            [last] = [each for each in psutil.Process().children() if each.cmdline()[-1:] == ["t8"]]
            last.kill()

    host = launcher(source, "xmpp", True, prosody.address)
    assert_as_in_memory(source, asyncio.run(conduct(source, None, host, listener)))
    assert len(seen) == 1
    assert not seen[0] & {"t0", "t1", "t7", "t8"}


@pytest.mark.trial
def test_a_process_of_trains_keeps_one_line_and_survives_a_restart_of_any_side(apart, tmp_path):
    prosody, agent = apart
    early, late = ([f"t{n}" for n in part] for part in (range(15), range(15, 30)))
    parts = [("monitor", "--out", "run"), OFFICE, early, late]
    processes = [agent(*words) for words in parts]
    for victim, under_way in [(2, "t6"), (1, "t16")]:
        journal = tmp_path / f"accounts/agents/{under_way}/journal.jsonl"
        wait_until(lambda j=journal: j.exists() and "proceed" in j.read_text(), "a departure")
        processes[victim].kill()
        processes[victim].communicate()
        processes[victim] = agent(*parts[victim])

    assert [ending(process)[0] for process in processes] == [0] * 4
    railagents.run("day.yaml", "memory", transport="memory")
    ours, theirs = (tmp_path / each / "trajectories.csv" for each in ("run", "memory"))
    assert ours.read_bytes() == theirs.read_bytes()
    assert max(len(trains_in(each)) for each in prosody.connected()) <= 3 * CALLS_AT_ONCE


@pytest.mark.trial
@pytest.mark.parametrize("cause", ["interrupt", "crash"])
def test_a_run_ends_everywhere_though_most_trains_are_away(apart, tmp_path, cause):
    prosody, agent = apart
    slow = ("--live", "--speed", 1, "--patience", 4)
    monitor = agent("monitor", *OFFICE, *slow, "--out", "run")
    early = agent(*(f"t{n}" for n in range(15)))
    late = agent(*(f"t{n}" for n in range(15, 30)))
    journal = tmp_path / "accounts/agents/t0/journal.jsonl"
    wait_until(lambda: journal.exists() and "proceed" in journal.read_text(), "the first departure")
    near = {"t0", "t1", "t2", "t15"}
    wait_until(lambda: trains_in(prosody.connected()[-1]) == near, "the later trains to leave")

    if cause == "crash":
        late.kill()
    else:
        monitor.send_signal(signal.SIGINT)
        assert ending(late)[0] == 1
    for status, said in map(ending, (monitor, early)):
        assert status == 1
        assert ("has been away for more than 4 s" if cause == "crash" else "interrupted") in said
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert summary["status"] == ("failed" if cause == "crash" else "interrupted")
