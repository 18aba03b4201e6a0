"""The example trains, each as a process of its own, and the fixture that users test theirs with."""

import importlib.util
import json
import subprocess
import sys
from contextlib import ExitStack

import pytest
import yaml

from railagents.cli import main
from railagents.running.launch.accounts import read_account
from tests.marks import trial
from tests.railagents.running.launch.harness import CHECKOUT
from tests.railway import line, scenario, train, zones
from tests.servers import Prosody, free_port, require
from tests.test_docs import blocks

MEET = scenario(
    line(loops=[(4000, 5000)]),
    train("guest", "emu", external=True),
    train("ours", from_m=10_000, to_m=0),
    controllers=zones(6000),
)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RAILAGENTS_ACCOUNTS", raising=False)
    (tmp_path / "line.yaml").write_text(yaml.safe_dump(MEET))


@pytest.mark.parametrize(
    ("library", "server", "flags"),
    [
        ("spade", "embedded", []),
        trial("spade", "prosody", ["--polite"]),
        trial("aioxmpp", "embedded", []),
        trial("aioxmpp", "prosody", []),
    ],
)
def test_an_example_completes_a_trip_with_a_meet_and_a_handover(
    command, tmp_path, library, server, flags
):
    if library == "aioxmpp" and sys.version_info >= (3, 13):
        pytest.skip("aioxmpp cannot be installed")
    require(importlib.util.find_spec(library), f"needs: pip install {library}")
    example = CHECKOUT / f"examples/{library}_train.py"
    assert not {"railagents", "agents", "protocols"} & {
        each.split()[1].split(".")[0]
        for each in example.read_text().splitlines()
        if each.startswith(("import ", "from "))
    }
    with ExitStack() as stack:
        words = ["run", "line.yaml", "--out", "run"]
        if server == "prosody":
            port = free_port()
            assert main(["accounts", "line.yaml", "--listen", f"127.0.0.1:{port}"]) == 0
            stack.enter_context(Prosody(tmp_path / "accounts/server", "localhost", port=port))
            run = command(*words, "--server", f"localhost:{port}", RAILAGENTS_ACCOUNTS="accounts")
        else:
            run = command(*words)
            assert "accounts/agents/guest/account.json" in run.stderr.readline()
        if library == "aioxmpp":
            flags = ["--server", f"127.0.0.1:{read_account(tmp_path / 'accounts', 'guest').port}"]
        words = ["accounts/agents/guest/account.json", "--to-m", "10000", *flags]
        guest = stack.enter_context(subprocess.Popen([sys.executable, example, *words]))
        stack.callback(guest.kill)
        assert (guest.wait(180), run.communicate(timeout=60)[1], run.returncode) == (0, "", 0)

    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert summary["violations"] == []
    assert [(each["status"], round(each["distance_m"])) for each in summary["trains"]] == [
        ("arrived", 10_000)
    ] * 2
    messages = map(json.loads, (tmp_path / "run/messages.jsonl").read_text().splitlines())
    said = [(m["performative"], m["content"]["kind"]) for m in messages if m["sender"] == "guest"]
    before = {said[n - 1][0] for n, (_, kind) in enumerate(said) if kind in ("position", "arrived")}
    assert (before == {"agree"}) == ("--polite" in flags)


def test_a_guest_keeps_its_account_when_the_cast_changes(tmp_path):
    assert main(["accounts", "line.yaml"]) == 0
    before = read_account(tmp_path / "accounts", "guest")
    assert main(["accounts", "line.yaml", "--set", "trains.1.name=theirs"]) == 0
    after = read_account(tmp_path / "accounts", "guest")
    assert (after.jid, after.password, after.authority) == (
        before.jid,
        before.password,
        before.authority,
    )
    assert "theirs" in after.agents


def test_a_plain_run_leaves_the_accounts_of_another_server_alone(tmp_path, capsys):
    assert main(["accounts", "line.yaml", "--domain", "example.org"]) == 0
    assert main(["run", "line.yaml"]) == 2
    assert "name a new folder in RAILAGENTS_ACCOUNTS" in capsys.readouterr().err
    assert not (tmp_path / "runs").exists()


@pytest.mark.trial
def test_the_manuals_fixture_example_passes_and_a_faulty_train_fails_it(tmp_path):
    page = blocks(CHECKOUT / "docs/outside-agents.md")
    files = {title: text for _, title, text in page if title}
    for title, text in files.items():
        (tmp_path / title).write_text(text)
    assert len(files["test_my_train.py"].splitlines()) < 30
    [(_, copy, run)] = [text.splitlines() for _, _, text in page if text.startswith("pip install")]
    subprocess.run([word.replace("CLONE", str(CHECKOUT)) for word in copy.split()], check=True)
    faulty = files["test_my_train.py"].replace("to_m=10_000)", "to_m=10_000, length_m=None)")
    (tmp_path / "test_of_a_faulty_train.py").write_text(faulty)
    words = [sys.executable, "-P", "-m", *run.split(), "test_of_a_faulty_train.py", "-q"]
    done = subprocess.run(words, capture_output=True, text=True)
    assert "1 failed, 1 passed" in done.stdout, done.stdout
    assert "test_of_a_faulty_train.py" in done.stdout and "TypeError" in done.stdout
