"""`railagents run`, as a user meets it: what it prints, how it ends, and what it leaves."""

import json
import os
import signal
import subprocess
import sys

import pytest

import railagents
from railagents.cli import main
from tests.command import Command, command
from tests.servers import wait_until

FAULTY_DRIVER = """
from railagents import Driver, Order

class Faulty(Driver):
    def order(self, cab):
        return Order(notch=8 if cab.run_m < 3000 else 1 // 0, until_m=3000)
"""


def assert_ended_early(done, folder, status, words):
    """One message, exit status 1, the results so far, and no process left."""
    [message] = done.err.splitlines()
    assert (done.status, done.strays()) == (1, [])
    assert message.startswith("railagents: ") and words in message
    run = railagents.read_run(folder)
    assert run.summary["status"] == status
    assert max(each.position_m[-1] for each in run.trajectories.values()) > 100
    assert (folder / "report.html").exists()


def test_a_run_prints_a_table_and_leaves_its_folder(tmp_path):
    done = command(tmp_path, "run", "two-trains")
    assert (done.status, done.err, done.strays()) == (0, "", [])
    assert "train-2" in done.out and "Audit: clean." in done.out
    assert {path.name for path in (tmp_path / "runs/two-trains").iterdir()} == {
        *("summary.json", "trajectories.csv", "messages.jsonl", "scenario.yaml", "report.html"),
        "calls.csv",
    }


def test_json_is_alone_on_stdout_while_the_conversation_goes_to_stderr(tmp_path):
    done = command(tmp_path, "run", "one-train", "--transport", "memory", "--json", "-v")
    assert len(done.err.splitlines()) == json.loads(done.out)["messages"]
    assert "controller -> train-1: INFORM proceed" in done.err


@pytest.mark.trial
def test_a_train_too_heavy_for_a_gradient_ends_the_run(tmp_path):
    bank = "line.gradients=[{from_m: 0, percent: 0}, {from_m: 3000, percent: 3}]"
    done = command(tmp_path, "run", "one-train", "--set", bank, "--out", "out")
    assert_ended_early(done, tmp_path / "out", "failed", '"train-1" is too heavy for the gradient')


@pytest.mark.trial
def test_an_agent_that_raises_ends_the_run(tmp_path):
    (tmp_path / "mine.py").write_text(FAULTY_DRIVER)
    done = command(
        tmp_path, "run", "one-train", "--set", "trains.*.driver=mine:Faulty", "--out", "out"
    )
    assert_ended_early(done, tmp_path / "out", "failed", "ZeroDivisionError")
    assert "mine.py:6" in done.err


@pytest.mark.trial
def test_a_server_that_never_comes_up_ends_the_run(tmp_path):
    # The server's process finds this broken package first. The run's own imports it through SPADE.
    broken = 'import sys\nif "railagents" not in sys.orig_argv[:3]:\n    sys.exit("no server")\n'
    (tmp_path / "sitecustomize.py").write_text(broken)
    done = command(tmp_path, "run", "one-train", "--out", "out", env={"PYTHONPATH": str(tmp_path)})
    [message] = done.err.splitlines()
    assert (done.status, done.strays()) == (1, [])
    assert "server" in message
    assert railagents.read_run(tmp_path / "out").summary["status"] == "failed"


@pytest.mark.trial
@pytest.mark.parametrize(
    ("transport", "number"),
    [("xmpp", signal.SIGINT), ("xmpp", signal.SIGTERM), ("memory", signal.SIGINT)],
)
def test_ctrl_c_ends_the_run(tmp_path, transport, number):
    endless = "--set", "events=[{at_s: 300, kind: breakdown, train: s1, for_s: 2000000}]"
    endless += "--set", "dispatch=stop-and-wait"
    running = Command(
        tmp_path, "run", "sarmiento", *endless, "--transport", transport, "--out", "out"
    )
    log = tmp_path / "out/messages.jsonl"
    wait_until(lambda: log.exists() and log.read_text().count('"reports"') > 20, "some results")
    # A terminal signals the whole process group.
    os.killpg(running.process.pid, number)
    assert_ended_early(running.wait(), tmp_path / "out", "interrupted", "interrupted")


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["nowhere.yaml"], "nowhere.yaml"),
        (["meet", "--set", "trains.*.drivr=eco"], '"driver"'),
        (["meet", "--set", "trains.*.driver=absent:Driver"], "trains[0].driver"),
        (["meet", "--transport", "memory", "--processes"], "xmpp"),
        (["meet", "--speed", "5"], "--live"),
    ],
)
def test_bad_input_is_one_message_and_no_folder(tmp_path, monkeypatch, capsys, words, complaint):
    monkeypatch.chdir(tmp_path)
    status = main(["run", *words])
    [message] = capsys.readouterr().err.splitlines()
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert complaint in message


@pytest.mark.parametrize("words", [["--help"], ["run", "--help"]])
def test_help_loads_neither_spade_nor_numba(words):
    line = [sys.executable, "-X", "importtime", "-m", "railagents", *words]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    loaded = {each.split("|")[-1].strip() for each in done.stderr.splitlines()}
    assert "railagents.cli" in loaded and not {"spade", "numba"} & loaded
