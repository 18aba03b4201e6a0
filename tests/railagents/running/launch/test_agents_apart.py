"""`railagents accounts` and `railagents agent`, on a Prosody whose registration is closed."""

import asyncio
import json
import shutil
import signal
from contextlib import ExitStack

import pytest
import yaml

import railagents
from agents.transports.xmpp import stanzas
from agents.transports.xmpp.client import Client, tls_context
from protocols import codec
from protocols.codec import Envelope
from protocols.line import Proceed
from protocols.message import Message, Performative
from railagents.cli import main
from railagents.running.launch.accounts import home, read_account
from railagents.running.launch.certificates import issue
from railagents.running.launch.setting_up import OWN_DOMAIN
from tests.marks import trial
from tests.railway import line, scenario, train
from tests.servers import Prosody, wait_until

FOLLOWING = scenario(line(), train("slow", max_kmh=30), train("Rápido 2", "emu", depart_s=100))
OFFICE = ("directory", "environment", "all:controller")


@pytest.fixture
def set_up(tmp_path, monkeypatch):
    """Writes the scenario and its accounts, and starts their server."""
    monkeypatch.chdir(tmp_path)

    def set_up(source=FOLLOWING):
        (tmp_path / "line.yaml").write_text(yaml.safe_dump(source))
        assert main(["accounts", "line.yaml"]) == 0
        return servers.enter_context(Prosody(tmp_path / "accounts/server", OWN_DOMAIN))

    with ExitStack() as servers:
        yield set_up


def agent(command, prosody, *words):
    return command("agent", "line.yaml", *words, "--server", prosody.address)


def ending(process):
    said = process.communicate(timeout=180)[1]
    assert "Traceback" not in said
    return process.returncode, said


def polls(folder, name):
    journal = home(folder / "accounts", name) / "journal.jsonl"
    return journal.read_text().count("report-position") if journal.exists() else 0


def assert_as_in_memory(folder):
    railagents.run("line.yaml", "memory", transport="memory")
    ours, theirs = (folder / each / "trajectories.csv" for each in ("run", "memory"))
    assert ours.read_bytes() == theirs.read_bytes()


def test_accounts_are_private_and_are_kept_when_set_up_again(set_up, tmp_path):
    set_up()
    files = [
        each for each in (tmp_path / "accounts").rglob("*") if each.suffix in (".json", ".dat")
    ]
    before = {path: path.read_text() for path in files}
    assert main(["accounts", "line.yaml"]) == 0

    assert {path: path.read_text() for path in files} == before
    assert {path.stat().st_mode & 0o777 for path in files} == {0o600}
    for password in [json.loads(text)["password"] for text in before.values() if text[0] == "{"]:
        assert sum(password in text for text in before.values()) == 1


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["agent", "meet", "eastt-1"], 'called "eastt-1". Did you mean "east-1"?'),
        (["agent", "meet", "east-1"], 'agent "east-1" has no account'),
        (["agent", "meet", "east-1", "--set", "trains.*.external=true"], "is external"),
        (["accounts", "meet", "."], "holds other files than accounts"),
        (["accounts", "meet", "--domain", "a b"], "is not a domain name"),
    ],
)
def test_bad_input_is_named(tmp_path, monkeypatch, capsys, words, complaint):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "thesis.tex").touch()
    assert main(words) == 2
    assert complaint in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"password": "wrong"}, "refused the password of"),
        trial({"authority": issue(OWN_DOMAIN).authority}, "has a certificate that is not trusted"),
    ],
)
def test_a_wrong_password_or_certificate_fails_at_once(
    set_up, command, tmp_path, change, complaint
):
    prosody, path = set_up(), tmp_path / "accounts/agents/slow/account.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    status, said = ending(agent(command, prosody, "slow", "--wait", 1000))
    assert (status, len(said.splitlines())) == (1, 1)
    assert complaint in said


@pytest.mark.trial
def test_agents_start_in_any_order_and_twins_and_strangers_change_nothing(
    set_up, command, tmp_path
):
    prosody = set_up()
    shutil.copytree(tmp_path / "accounts", tmp_path / "copy")
    prosody.kill()
    processes = [agent(command, prosody, "all:train")]
    processes.append(agent(command, prosody, "monitor", "--out", "run"))
    prosody.start()
    for name in ("slow", "monitor"):
        wait_until((tmp_path / f"accounts/agents/{name}/connected").exists, f"{name} to connect")

    for words, complaint in [
        (["monitor", "--out", "run"], 'another agent called "monitor" is already running'),
        (["slow", "--accounts", "copy"], 'another agent called "slow" is already running'),
        (["controller", "--set", "seed=9"], 'agent "controller" has another scenario'),
    ]:
        status, said = ending(agent(command, prosody, *words))
        assert (status, complaint in said) == (1, True), said

    processes.append(agent(command, prosody, *OFFICE))
    assert [ending(process)[0] for process in processes] == [0, 0, 0]
    assert_as_in_memory(tmp_path)


@pytest.mark.trial
def test_an_agent_that_stays_away_is_named_and_the_same_commands_go_on_from_there(
    set_up, command, tmp_path
):
    prosody = set_up(FOLLOWING | {"line": line(60_000)})
    live = ("monitor", "--out", "run", "--live", "--speed")
    parts = (*OFFICE, "Rápido 2", "--once"), ("slow",)
    monitor = agent(command, prosody, *live, 200, "--patience", 5, "--once")
    others, victim = (agent(command, prosody, *words) for words in parts)
    wait_until(lambda: polls(tmp_path, "slow") > 2, "the train to run")
    victim.kill()

    for status, said in map(ending, (monitor, others)):
        assert (status, 'agent "slow" has been away for more than 5 s' in said) == (1, True), said
        assert "the same commands go on from here" in said
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert (summary["status"], summary["trains"][0]["status"]) == ("failed", "en-route")
    assert summary["trains"][0]["distance_m"] > 0

    status, said = ending(agent(command, prosody, "monitor", "--out", "other"))
    assert (status, "was begun with --live" in said) == (1, True), said
    again = [agent(command, prosody, *words) for words in (*parts, (*live, 1e6, "--once"))]
    endings = [ending(process) for process in again]
    assert [status for status, _ in endings] == [0, 0, 0], endings
    assert "going on with the unfinished run" in endings[-1][1]
    assert not list(tmp_path.glob("accounts/**/*.jsonl"))
    assert_as_in_memory(tmp_path)


@pytest.mark.trial
async def test_nothing_that_another_account_sends_changes_the_results(set_up, command, tmp_path):
    prosody = set_up()
    prosody.add_accounts({f"outsider@{OWN_DOMAIN}": "its own"})
    server, answers = prosody.server, []
    outsider = Client(
        f"outsider@{OWN_DOMAIN}", "its own", server, tls_context(server), None, answers.append
    )
    await outsider.enter()
    live = ("--live", "--speed", 100, "--out", "run")
    processes = [agent(command, prosody, "monitor", *live)]
    processes.append(agent(command, prosody, *OFFICE, "all:train"))
    await asyncio.to_thread(wait_until, lambda: polls(tmp_path, "slow"), "the train to run")
    # The monitor paces the run, which therefore cannot end before the flood has.
    processes[0].send_signal(signal.SIGSTOP)

    # It even knows the session, which only the run's own agents are told.
    journal = tmp_path / "accounts/agents/slow/journal.jsonl"
    session = json.loads(journal.read_text().splitlines()[0])[1]
    far = Proceed(authority_m=10_000)
    forged = codec.encode(Message(Performative.INFORM, "controller", "Rápido 2", far))
    envelopes = [
        forged,
        Envelope(forged.metadata, "{oops"),
        Envelope({"performative": "shout"}, "{}"),
    ]
    for name in ("Rápido 2", "controller", "monitor"):
        to = read_account(tmp_path / "accounts", name).jid
        for envelope in envelopes:
            outsider.write(stanzas.plain(to, "1", envelope))
        for number in range(1, 1000):
            outsider.write(stanzas.numbered(to, stanzas.payload(forged), session, number, 0))

    def delivered():
        return sum(each[0].startswith("outsider@") for each in prosody.routed() if each)

    await asyncio.to_thread(wait_until, lambda: delivered() == 3 * 1002, "the flood to arrive")
    processes[0].send_signal(signal.SIGCONT)

    assert [(await asyncio.to_thread(ending, process))[0] for process in processes] == [0, 0]
    outsider.drop()
    assert answers == []
    await asyncio.to_thread(assert_as_in_memory, tmp_path)


def senders(prosody):
    return {sender.partition("@")[0].partition(".")[2] for sender, _ in prosody.envelopes()}


def without_the_dispatchers_account(prosody, folder):
    """As the release made them."""
    shutil.rmtree(folder / "accounts/agents/dispatcher")
    [account] = [each for each in prosody.accounts() if "dispatcher" in each.name]
    account.unlink()


def test_a_dispatcher_whose_name_a_train_has_is_waited_for_on_its_own_machine(
    set_up, command, tmp_path
):
    prosody = set_up(scenario(line(2000), train("dispatcher", "emu")))
    rest = agent(command, prosody, "monitor", *OFFICE, "dispatcher", "--only", "--out", "run")
    wait_until((tmp_path / "accounts/agents/monitor/connected").exists, "the others to connect")
    own = agent(command, prosody, "all:dispatcher")

    assert [ending(process) for process in (rest, own)] == [(0, ""), (0, "")]
    assert home(tmp_path, "dispatcher'").name in senders(prosody)
    assert_as_in_memory(tmp_path)


@pytest.mark.parametrize("processes", [False, trial(True)])
def test_a_whole_run_takes_accounts_that_have_none_for_the_dispatcher(
    set_up, tmp_path, monkeypatch, processes
):
    prosody = set_up()
    without_the_dispatchers_account(prosody, tmp_path)
    monkeypatch.setenv("RAILAGENTS_ACCOUNTS", "accounts")
    run = railagents.run("line.yaml", "run", server=prosody.address, processes=processes)
    assert run.summary == railagents.run("line.yaml", transport="memory").summary
    assert_as_in_memory(tmp_path)


@pytest.mark.trial
def test_the_dispatcher_goes_with_the_first_controller_also_through_restarts(
    set_up, command, tmp_path
):
    prosody = set_up(FOLLOWING | {"line": line(30_000)})
    without_the_dispatchers_account(prosody, tmp_path)
    parts = [("monitor", "--out", "run", "--live", "--speed", 400), OFFICE, ("all:train",)]
    processes = [agent(command, prosody, *words) for words in parts]
    for victim in (1, 0):
        before = polls(tmp_path, "slow")
        wait_until(lambda before=before: polls(tmp_path, "slow") > before, "the train to run")
        assert (tmp_path / "accounts/agents/controller/dispatcher.journal.jsonl").exists()
        processes[victim].kill()
        processes[victim].wait()
        processes[victim] = agent(command, prosody, *parts[victim])

    assert [ending(process)[0] for process in processes] == [0, 0, 0]
    said = (tmp_path / "run/messages.jsonl").read_text().splitlines()
    kinds = [m["content"]["kind"] for m in map(json.loads, said) if m["sender"] == "dispatcher"]
    assert kinds.count("register") == 1
    assert not list(tmp_path.glob("accounts/**/*.jsonl"))
    assert_as_in_memory(tmp_path)


CAPRICIOUS = """
import random
import railagents
class Driver(railagents.Driver):
    def order(self, cab):
        return railagents.Order(notch=cab.top_notch, max_ms=10 + random.random())
"""


@pytest.mark.trial
def test_a_driver_that_draws_unseeded_numbers_is_named_and_the_failure_stands(
    set_up, command, tmp_path
):
    (tmp_path / "mine.py").write_text(CAPRICIOUS)
    prosody = set_up(scenario(line(60_000), train("slow", "emu", driver="mine:Driver")))
    rest = ("monitor", *OFFICE, "--out", "run", "--live", "--speed", 100, "--once")
    monitor, victim = agent(command, prosody, *rest), agent(command, prosody, "slow")
    wait_until(lambda: polls(tmp_path, "slow") > 1, "the train to run")
    victim.kill()
    victim.wait()

    for status, said in map(ending, (agent(command, prosody, "slow"), monitor)):
        assert (status, 'agent "slow" was started again' in said) == (1, True), said
    assert not list(tmp_path.glob("accounts/**/*.jsonl"))
    # As a container's restart policy would.
    status, said = ending(agent(command, prosody, *rest))
    assert (status, "the run has ended already" in said) == (1, True), said
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert (summary["status"], "did not repeat" in summary["error"]) == ("failed", True)
