"""Servers and agents that go away in the middle of a run, and come back or do not."""

import asyncio
import gc
import threading
import time
from dataclasses import replace

import pytest

from agents.monitor import COMPLETED
from agents.role import MONITOR
from agents.transports.hosting import RunOverError, TransportError
from agents.transports.xmpp import agent, endpoint
from agents.transports.xmpp.heartbeat import HeartbeatSender
from agents.transports.xmpp.settings import Deadlines
from protocols.message import Performative
from tests.agents.transports.plays import IMPATIENT, Note, Play, asking, until
from tests.marks import trial
from tests.servers import Prosody


async def kill(hosting, jid):
    """A killed process says no farewell: from now on the others hear nothing of this one."""
    [doomed] = [
        each
        for each in gc.get_objects()
        if type(each) is agent.RoleAgent and each.jid == jid and each.is_alive()
    ]
    doomed.client.write = lambda stanza: None
    doomed.endpoint.journal.close()
    hosting.cancel()
    await asyncio.gather(hosting, return_exceptions=True)


async def test_nothing_is_lost_or_doubled_when_the_server_is_killed_and_restarted(tmp_path):
    play = Play({"a": asking("b", 600), "b": None})
    with Prosody(tmp_path, "test.localhost") as prosody:
        hosting = asyncio.ensure_future(play.apart(play.registered(prosody)))
        for heard in (50, 300):
            await until(lambda heard=heard: len(play.roles["b"].heard) > heard)
            prosody.kill()
            prosody.start()
        await hosting
    assert [m.content.text for m in play.roles["b"].heard] == list(map(str, range(600)))
    assert len(play.tapped) == 1200 + 3


@pytest.mark.trial
async def test_a_server_that_stays_away_ends_the_run(tmp_path):
    play = Play({"a": asking("b", 10_000), "b": None}, deadlines=IMPATIENT)
    with Prosody(tmp_path, "test.localhost") as prosody:
        hosting = asyncio.ensure_future(play.at(play.registered(prosody)))
        await until(lambda: play.roles["b"].heard)
    with pytest.raises(TransportError, match=f"lost the XMPP server at {prosody.address}"):
        await hosting


@pytest.mark.parametrize("victim", ["a", trial("b"), trial(MONITOR)])
async def test_an_agent_that_is_started_again_replays_its_journal(prosody, tmp_path, victim):
    def script(actor):
        for number in range(500):
            if number == 400:
                yield from asking("gate")(actor)
            yield actor.compose(Performative.REQUEST, "b", Note(text=str(number)))

    def cast():
        return Play({"a": script, "b": None, "gate": None}, deadlines=Deadlines(absence_s=10))

    play, again = cast(), cast()
    # The gate's thread keeps the run from ending before the victim is killed.
    gate, opened = play.roles["gate"], threading.Event()
    echo = gate.on_request
    gate.on_request = lambda *asked: (opened.wait(120), echo(*asked))[1]
    settings = replace(play.registered(prosody), journals={victim: tmp_path / "journal"})
    hostings = {name: asyncio.ensure_future(play.at(settings, name)) for name in play.roles}
    await until(lambda: len(play.tapped) > 20)
    await kill(hostings.pop(victim), settings.jids[victim])
    assert not play.monitor.finish
    opened.set()
    await asyncio.gather(again.at(settings, victim), *hostings.values())

    heard = (again if victim == "b" else play).roles["b"].heard
    assert [m.content.text for m in heard] == list(map(str, range(500)))
    assert len((again if victim == MONITOR else play).tapped) == 1002 + 4


@pytest.mark.trial
async def test_an_agent_that_has_lost_its_journal_cannot_rejoin(prosody):
    def cast():
        return Play({"a": asking("b", 10**6), "b": None}, deadlines=Deadlines(absence_s=4))

    play = cast()
    settings = play.registered(prosody)
    others = asyncio.ensure_future(play.at(settings, MONITOR, "a"))
    first = asyncio.ensure_future(play.at(settings, "b"))
    await until(lambda: len(play.roles["b"].heard) > 20)
    first.cancel()
    with pytest.raises(TransportError, match=r'"b" cannot rejoin.*journal'):
        await cast().at(settings, "b")
    with pytest.raises(TransportError, match='"b" has been away for more than 4 s'):
        await others


@pytest.mark.parametrize("name", ["b", MONITOR])
async def test_a_second_agent_of_one_name_fails_and_the_run_goes_on(prosody, name):
    play = Play({"a": asking("b", 5), "b": None})
    settings, posts = play.registered(prosody), []
    play.monitor.on_done = lambda *_: None
    play.hooks.attach = posts.append
    hosting = asyncio.ensure_future(play.apart(settings))
    await until(lambda: len(play.tapped) == 11)

    twin = Play({"a": None, "b": None})
    with pytest.raises(TransportError, match=r"already running|still running"):
        await twin.at(settings, name)
    posts[0](play.monitor.act(play.monitor.end, COMPLETED))
    await hosting
    assert {role.finish.status for role in play.roles.values()} == {COMPLETED}


def with_journals(settings, folder):
    return replace(settings, journals={name: folder / name for name in settings.cast})


async def test_a_run_goes_on_from_its_journals_after_the_server_stayed_away(tmp_path):
    play = Play({"a": asking("b", 300), "b": None}, deadlines=IMPATIENT)
    again = Play({"a": asking("b", 300, answers := []), "b": None})
    with Prosody(tmp_path / "server", "localhost") as prosody:
        settings = with_journals(play.registered(prosody), tmp_path)
        hosting = asyncio.ensure_future(play.apart(settings))
        await until(lambda: len(play.roles["b"].heard) > 20)
        prosody.kill()
        with pytest.raises(TransportError, match="lost the XMPP server"):
            await hosting
        prosody.start()
        begun = {name: path.read_text() for name, path in settings.journals.items()}
        await again.apart(replace(settings, deadlines=Deadlines()))

    assert [each.content.text for each in answers] == list(map(str, range(300)))
    assert len(again.tapped) == 600 + 3
    assert again.monitor.finish.status == COMPLETED
    assert all(settings.journals[name].read_text().startswith(begun[name]) for name in begun)


async def test_the_monitor_answers_the_heartbeat_while_it_replays(prosody, tmp_path, monkeypatch):
    monkeypatch.setattr(endpoint, "_REPLAY_TURN_S", 0)

    def script(actor):
        for _ in range(200):
            actor.say(Performative.INFORM, MONITOR, Note())
        yield from asking("b")(actor)

    play, again = (Play({"a": script, "b": None}, deadlines=IMPATIENT) for _ in range(2))
    play.monitor.on_done = play.monitor.not_understood = lambda *_: None
    settings = with_journals(play.registered(prosody), tmp_path)
    others = asyncio.ensure_future(play.at(replace(settings, deadlines=Deadlines()), "a", "b"))
    first = asyncio.ensure_future(play.at(settings, MONITOR))
    await until(lambda: len(play.tapped) == 200 + 3)
    await kill(first, settings.jids[MONITOR])

    # The replay crawls until an answer to a heartbeat has reached the others.
    hear, replayed = HeartbeatSender.hear, []

    def answered(sender, ruling):
        replayed.append(len(again.tapped))
        hear(sender, ruling)

    monkeypatch.setattr(HeartbeatSender, "hear", answered)
    again.monitor.not_understood = lambda _: None if any(replayed) else time.sleep(0.03)
    await asyncio.gather(again.at(replace(settings, deadlines=Deadlines()), MONITOR), others)
    assert 0 < next(filter(None, replayed)) < 200


async def test_an_agent_whose_replay_differs_ends_the_run_by_name(prosody, tmp_path):
    def cast(text):
        def script(actor):
            yield from asking("b", 3)(actor)
            yield actor.compose(Performative.REQUEST, "b", Note(text=text))
            yield from asking("b", 10**6)(actor)

        return Play({"a": script, "b": None})

    play = cast("heads")
    settings = with_journals(play.registered(prosody), tmp_path)
    others = asyncio.ensure_future(play.at(settings, MONITOR, "b"))
    first = asyncio.ensure_future(play.at(settings, "a"))
    await until(lambda: len(play.roles["b"].heard) > 10)
    await kill(first, settings.jids["a"])
    for hosting in (cast("tails").at(settings, "a"), others):
        with pytest.raises(RunOverError, match=r'agent "a" was started again.*did not repeat'):
            await hosting
    assert "tails" not in [each.content.text for each in play.roles["b"].heard]


@pytest.mark.trial
async def test_a_question_that_failed_fails_again_in_the_replay(prosody, tmp_path):
    def cast(answers):
        def script(actor):
            yield from asking("guest", 1, answers)(actor)
            yield from asking("b", 300)(actor)

        return Play({"a": script, "b": None}, external=["guest"])

    play, again = cast([]), cast(answers := [])
    settings = with_journals(play.registered(prosody), tmp_path)
    others = asyncio.ensure_future(play.at(settings, MONITOR, "b"))
    first = asyncio.ensure_future(play.at(settings, "a"))
    await until(lambda: play.roles["b"].heard)
    await kill(first, settings.jids["a"])
    await asyncio.gather(again.at(settings, "a"), others)
    assert [each.content.text for each in answers] == ["no such agent is running"]
    assert len(play.roles["b"].heard) == 300
