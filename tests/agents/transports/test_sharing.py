"""An agent that no process was told to play goes with its host, on the host's account."""

import asyncio
from dataclasses import replace

import pytest

from agents.monitor import COMPLETED
from agents.role import MONITOR
from agents.transports.hosting import TransportError
from agents.transports.xmpp import heartbeat
from agents.transports.xmpp.settings import Deadlines
from protocols.message import Performative
from tests.agents.transports.plays import Note, Play, logged_in, until
from tests.agents.transports.test_guests import say


@pytest.fixture(autouse=True)
def brief_last_call(monkeypatch):
    monkeypatch.setattr(heartbeat, "_LAST_CALL_S", 0.1)


def everybody_asks(**keys):
    """The run ends when `a` has been answered by both, and the sharer by both of the others."""

    def sharer(actor):
        for name in ("host", "a"):
            yield actor.compose(Performative.REQUEST, name, Note(text=f"sharer to {name}"))
        yield actor.compose(Performative.REQUEST, "a", Note(text="last"))

    return Play({"a": None, "host": None, "sharer": sharer}, **keys)


def offering(settings):
    return replace(settings, hosts={"sharer": "host"}, offered=frozenset({"sharer"}))


@pytest.mark.parametrize(
    "processes",
    [[(MONITOR, "a", "host")], [(MONITOR, "host"), ("a",)], [(MONITOR,), ("a", "host")]],
)
async def test_each_of_the_two_gets_its_own_messages_and_no_other(prosody, processes):
    play = everybody_asks()
    settings = offering(play.registered(prosody))
    await asyncio.gather(*(play.at(settings, *names) for names in processes))

    heard = {n: [(m.sender, m.content.text) for m in play.roles[n].heard] for n in ("a", "host")}
    assert heard == {
        "a": [("sharer", "sharer to a"), ("sharer", "last")],
        "host": [("sharer", "sharer to host")],
    }
    assert {role.finish.status for role in play.roles.values()} == {COMPLETED}
    assert len(play.tapped) == 6 + 1 + 3
    assert settings.jids["sharer"] not in {jid for pair in prosody.envelopes() for jid in pair}


async def test_one_that_comes_in_time_keeps_its_own_account(prosody, monkeypatch):
    monkeypatch.setattr(heartbeat, "_LAST_CALL_S", 60)
    play = everybody_asks()
    settings = offering(play.registered(prosody))
    await play.apart(settings)
    assert prosody.envelopes()[settings.jids["sharer"], settings.jids["a"]] == 2


async def test_one_that_comes_too_late_is_not_played_twice(prosody):
    play, late, posts = everybody_asks(), everybody_asks(), []
    play.monitor.on_done, play.hooks.attach = lambda *_: None, posts.append
    settings = offering(play.registered(prosody))
    hosting = asyncio.gather(play.at(settings, MONITOR, "a"), play.at(settings, "host"))
    await until(lambda: len(play.tapped) == 7)

    with pytest.raises(heartbeat.AlreadyPlayedError, match='is played beside "host"'):
        await late.at(settings, "sharer")
    posts[0](play.monitor.act(play.monitor.end, COMPLETED))
    await hosting
    assert len(play.roles["a"].heard) == 2


async def test_one_that_nobody_offers_to_play_is_missed(prosody):
    play = everybody_asks(deadlines=Deadlines(gather_s=1))
    settings = replace(play.registered(prosody), hosts={"sharer": "host"})
    with pytest.raises(TransportError, match='still missing: "sharer"'):
        await play.at(settings, MONITOR, "a", "host")


async def test_a_guests_answers_find_the_one_that_asked_though_both_chose_one_label(prosody):
    answers = {}

    def script(actor):
        answer = yield actor.compose(Performative.REQUEST, "guest", Note(text=actor.name))
        answers[actor.name] = answer.content.text

    play = Play({"host": script, "sharer": script}, external=["guest"])
    settings = offering(play.registered(prosody))
    play.monitor.on_done = lambda *_: play.monitor.end(COMPLETED) if len(answers) == 2 else None
    async with logged_in(settings, "guest", inbox := []) as guest:
        hosting = asyncio.ensure_future(play.at(settings, MONITOR, "host"))
        await until(lambda: len(inbox) == 2)
        for asked in list(inbox):
            name = "sharer" if "sharer" in asked.body else "host"
            to, label = asked.sender.partition("/")[0], asked.metadata["reply-with"]
            say(guest, to, "inform", "test-note", {"text": f"for {name}"}, in_reply_to=label)
        await hosting
    assert answers == {"host": "for host", "sharer": "for sharer"}
