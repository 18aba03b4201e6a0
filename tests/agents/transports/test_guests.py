"""The deadlines between our agents and other people's."""

import asyncio
import json
from datetime import UTC, datetime, timedelta

import pytest

from agents.directory import Directory
from agents.transports.hosting import TransportError
from agents.transports.xmpp import stanzas
from agents.transports.xmpp.guests import seconds_until
from agents.transports.xmpp.settings import Deadlines
from protocols.codec import Envelope
from tests.agents.transports.plays import IMPATIENT, Play, asking, logged_in, until
from tests.marks import trial


def say(guest, to, performative, kind, content, **metadata):
    metadata = {key.replace("_", "-"): value for key, value in metadata.items()}
    body = json.dumps({"kind": kind, "content": content})
    guest.write(stanzas.plain(to, "1", Envelope({"performative": performative, **metadata}, body)))


def with_a_directory(deadlines):
    play = Play({"directory": None}, external=["guest"], deadlines=deadlines)
    play.cast["guest"] = "train"
    play.roles["directory"] = Directory("directory", play.cast)
    posts = []
    play.hooks.attach = posts.append
    return play, posts


@pytest.mark.parametrize(
    "form", ["%Y%m%dT%H%M%S000Z", "%Y-%m-%dT%H:%M:%S+00:00", "+00000000T000130000"]
)
def test_reply_by_is_read_in_fipas_forms_and_in_iso(form):
    then = datetime.now(UTC) + timedelta(seconds=90)
    assert seconds_until(then.strftime(form)) == pytest.approx(90, abs=10)


@pytest.mark.parametrize("text", ["", "soon", "20261399T000000000Z"])
def test_a_reply_by_that_is_no_time_sets_no_deadline(text):
    assert seconds_until(text) is None


async def test_a_search_that_waits_past_its_reply_by_fails_and_is_not_answered_later(prosody):
    play, posts = with_a_directory(Deadlines())
    settings = play.registered(prosody)
    to, search = settings.jids["directory"], {"service": "train", "at_least": 1}
    async with logged_in(settings, "guest", inbox := []) as guest:
        hosting = asyncio.ensure_future(play.at(settings))
        await until(lambda: posts)
        for label, by in (("hasty", "+00000000T000000100"), ("calm", "+00000000T010000000")):
            say(guest, to, "query-ref", "search", search, reply_with=label, reply_by=by)
        await until(lambda: inbox)
        say(guest, to, "request", "register", {"service": "train"}, reply_with="me")
        await until(lambda: len(inbox) >= 3)
        posts[0](play.monitor.act(play.monitor.end, "completed"))
        await hosting
    heard = [(each.metadata.get("in-reply-to"), each.metadata["performative"]) for each in inbox]
    assert heard[:3] == [("hasty", "failure"), ("me", "inform"), ("calm", "inform")]


@pytest.mark.parametrize("paced", [False, trial(True)])
async def test_a_train_that_dies_after_registering_is_named(prosody, paced):
    play, posts = with_a_directory(Deadlines(gather_s=5, absence_s=1))
    settings, play.hooks.paced = play.registered(prosody), paced
    async with logged_in(settings, "guest", inbox := []) as guest:
        hosting = asyncio.ensure_future(play.at(settings))
        await until(lambda: posts)
        say(guest, settings.jids["directory"], "request", "register", {"service": "train"})
        await until(lambda: inbox)
    with pytest.raises(TransportError, match=r'train "guest" has been silent.*`register`'):
        await hosting


async def test_a_guest_that_agrees_and_then_says_nothing_still_fails(prosody):
    play = Play({"a": asking("guest", 1, answers := [])}, external=["guest"], deadlines=IMPATIENT)
    # Only the guest's own deadline is left: a paced run has no standstill.
    settings, play.hooks.paced = play.registered(prosody), True
    async with logged_in(settings, "guest", inbox := []) as guest:
        hosting = asyncio.ensure_future(play.at(settings))
        await until(lambda: inbox)
        label = inbox[0].metadata["reply-with"]
        say(guest, settings.jids["a"], "agree", "test-note", {}, in_reply_to=label)
        await asyncio.wait_for(hosting, 60)
    assert [each.content.text for each in answers] == ["no answer in time"]
    assert "not-understood" not in [each.performative for each in play.tapped]
