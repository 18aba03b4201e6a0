"""What is particular to XMPP: the server's part, plain SPADE agents, and faults."""

import asyncio
import gc
import json
import os
import signal
import socket
import time
import weakref
from collections import Counter
from dataclasses import replace

import psutil
import pytest
from spade.agent import Agent
from spade.behaviour import CyclicBehaviour

from agents.monitor import COMPLETED
from agents.role import MONITOR
from agents.transports.hosting import TransportError
from agents.transports.xmpp import agent, login, stanzas
from agents.transports.xmpp.settings import Deadlines, Server
from protocols.codec import Envelope
from protocols.message import Performative
from railagents.running.launch.certificates import issue
from tests.agents.transports.plays import IMPATIENT, Note, Play, asking, logged_in, until
from tests.servers import Prosody


@pytest.fixture(params=["embedded", "prosody"])
def stage(request):
    if request.param == "embedded":
        return request.getfixturevalue("on_embedded")
    prosody = request.getfixturevalue("prosody")
    return lambda play: play.registered(prosody)


async def test_prosody_routes_every_message_between_agents_of_one_process(prosody):
    play = Play({"a": asking("b", 50), "b": None})
    settings = play.registered(prosody)
    await play.at(settings)

    seen = {pair: count for pair, count in prosody.envelopes().items() if pair[0] in settings.names}
    assert seen == Counter(
        (settings.jids[m.sender], settings.jids[m.receiver]) for m in play.tapped
    )


@pytest.mark.trial
async def test_no_message_arrives_while_the_embedded_server_is_halted():
    play = Play({"a": asking("b", 200), "b": None})
    async with play.embedded() as server:
        hosting = asyncio.ensure_future(play.at(server.settings))
        await until(lambda: play.roles["b"].heard)
        os.kill(server.process.pid, signal.SIGSTOP)
        await asyncio.sleep(0.3)
        before = len(play.tapped)
        await asyncio.sleep(0.5)
        assert len(play.tapped) == before < 400
        os.kill(server.process.pid, signal.SIGCONT)
        assert (await hosting).status == COMPLETED


async def test_the_embedded_server_has_one_port_on_loopback_and_admits_only_its_accounts():
    play = Play({"a": None})
    async with play.embedded() as server:
        settings, process = server.settings, psutil.Process(server.process.pid)
        assert [each.laddr for each in process.net_connections()] == [
            ("127.0.0.1", settings.server.port)
        ]
        assert not process.children()
        with pytest.raises(TransportError, match="refused the password"):
            await play.at(replace(settings, passwords=dict.fromkeys(play.cast, "guess")))
        with pytest.raises(TransportError, match="does not let agents register"):
            async with login.registered(replace(settings, run="other", register=True)):
                pass
    assert not process.is_running()


async def test_a_plain_spade_agent_can_read_and_answer(stage):
    class Answering(CyclicBehaviour):
        async def run(self):
            question = await self.receive(timeout=0.1)
            if question and question.get_metadata("performative") == "request":
                text = json.loads(question.body)["content"]["text"]
                answer = question.make_reply()
                answer.set_metadata("performative", "inform")
                answer.body = json.dumps({"kind": "test-note", "content": {"text": text + "!"}})
                await self.send(answer)

    answers = []
    play = Play({"a": asking("plain", 3, answers)}, external=["plain"])
    settings = stage(play)
    agent._prepare_container()
    plain = Agent(settings.jids["plain"], settings.passwords["plain"], settings.server.port)
    plain.add_behaviour(Answering())
    await plain.start()
    try:
        await plain.client["xep_0199"].send_ping(settings.server.domain)
        await play.at(settings)
    finally:
        await plain.stop()

    assert [answer.content.text for answer in answers] == ["0!", "1!", "2!"]
    assert sum(message.sender == "plain" for message in play.tapped) == 3


async def test_a_bounce_becomes_a_failure(stage):
    answers = []
    play = Play({"a": asking("absent", 1, answers)}, external=["absent"])
    settings = stage(play)
    await play.at(settings)
    assert [(each.performative, each.content.text) for each in answers] == [
        (Performative.FAILURE, "no such agent is running")
    ]


async def test_a_garbled_answer_is_not_understood_and_a_silence_fails_too(stage):
    answers, inbox = [], []
    play = Play({"a": asking("guest", 2, answers)}, external=["guest"], deadlines=IMPATIENT)
    settings = stage(play)
    async with logged_in(settings, "guest", inbox) as guest:
        hosting = asyncio.ensure_future(play.at(settings))
        await until(lambda: inbox)
        metadata = {"performative": "inform", "in-reply-to": inbox[0].metadata["reply-with"]}
        guest.write(stanzas.plain(settings.jids["a"], "1", Envelope(metadata, "{oops")))
        await hosting

    assert inbox[1].metadata["performative"] == "not-understood"
    assert "not JSON" in inbox[1].body
    assert [answer.performative for answer in answers] == [Performative.FAILURE] * 2
    assert "not understood" in answers[0].content.text
    assert answers[1].content.text == "no answer in time"


async def test_the_embedded_server_stamps_the_true_sender(on_embedded):
    play, inbox = Play({"a": None, "b": None}), []
    settings = on_embedded(play)
    jids = settings.jids
    async with logged_in(settings, "a", []) as a, logged_in(settings, "b", inbox):
        a.write(f"<message from='{jids[MONITOR]}' to='{jids['b']}'><body>x</body></message>")
        await until(lambda: inbox)
    assert inbox[0].sender.startswith(jids["a"] + "/")


async def test_a_mailbox_takes_only_so_much_from_one_sender(prosody):
    play = Play({"a": asking("b"), "b": None}, external=["guest"])
    settings = play.registered(prosody)
    envelope = Envelope({"performative": "inform"}, '{"kind": "test-note"}')
    async with logged_in(settings, "guest", inbox := []) as guest:
        # Until the monitor comes, "b" is connected but reads nothing.
        waiting = asyncio.ensure_future(play.at(settings, "b"))
        while True:
            inbox.clear()
            guest.write(stanzas.plain(settings.jids["b"], "1", envelope) * 2 * agent.MAILBOX)
            guest.write(stanzas.plain(settings.jids["guest"], "echo", envelope))
            await until(lambda: inbox and inbox[-1].id == "echo")
            if len(inbox) == 1:
                break
        await asyncio.gather(waiting, play.at(settings, MONITOR, "a"))
    assert Counter(m.sender for m in play.roles["b"].heard) == {"guest": agent.MAILBOX, "a": 1}


async def test_two_runs_share_a_server(prosody):
    plays = [Play({"a": asking("b", count), "b": None}) for count in (40, 70)]
    await asyncio.gather(*(play.apart(play.registered(prosody)) for play in plays))
    assert [len(play.roles["b"].heard) for play in plays] == [40, 70]


@pytest.mark.trial
async def test_who_is_missing_or_has_another_scenario_is_named_to_all(prosody):
    play = Play(dict.fromkeys("abc"), external=["guest"], deadlines=Deadlines(gather_s=3))
    settings = play.registered(prosody)
    monitor, a, b = await asyncio.gather(
        play.at(settings, MONITOR),
        play.at(settings, "a"),
        play.at(replace(settings, fingerprint="other"), "b"),
        return_exceptions=True,
    )
    assert 'agent "b" has another scenario' in str(b)
    assert (
        str(monitor) == str(a) == 'after 3 s, still missing: "b", "c", "guest"; '
        '"b" came with another scenario and was refused'
    )


async def test_an_agent_names_a_monitor_that_never_comes(prosody):
    play = Play({"a": None}, deadlines=Deadlines(gather_s=1))
    with pytest.raises(TransportError, match='still missing: "monitor"'):
        await play.at(play.registered(prosody), "a")


@pytest.mark.trial
async def test_an_agent_that_computes_for_long_is_not_taken_for_dead(prosody):
    def script(actor):
        yield from actor.ask("b", Note(), Note)
        time.sleep(4)

    play = Play({"a": script, "b": None}, deadlines=IMPATIENT)
    await play.apart(play.registered(prosody))
    assert play.monitor.finish.status == COMPLETED


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"authority": issue("localhost").authority}, "certificate that is not trusted"),
        ({"authority": None}, "certificate that is not trusted"),
        ({"authority": "no certificate"}, "not in PEM format"),
        ({"domain": "elsewhere.localhost"}, 'does not serve the domain "elsewhere.localhost"'),
    ],
)
async def test_a_server_that_is_not_the_expected_one_gets_no_password(prosody, change, complaint):
    settings = Play({"a": None}).settings(replace(prosody.server, **change))
    with pytest.raises(TransportError, match=complaint):
        async with login.registered(replace(settings, register=True)):
            pass
    assert not list(prosody.folder.glob(f"data/*/accounts/{settings.run}*"))


async def test_accounts_are_removed_though_the_run_is_cancelled_meanwhile(prosody):
    settings = Play(dict.fromkeys(map(str, range(12)))).settings(prosody.server)
    with pytest.raises(asyncio.CancelledError):
        await asyncio.ensure_future(cancelled_at_its_end(settings))
    assert not list(prosody.folder.glob(f"data/*/accounts/{settings.run}*"))


async def cancelled_at_its_end(settings):
    async with login.registered(replace(settings, register=True)):
        asyncio.current_task().cancel()


async def test_a_server_without_tls_gets_no_password():
    heard = bytearray()

    async def serve(reader, writer):
        writer.write(
            b"<stream:stream xmlns='jabber:client' xmlns:stream='http://etherx.jabber.org/streams'"
            b" version='1.0'><iq type='result' id='railagents-ping'/>"
            b"<stream:features><mechanisms xmlns='urn:ietf:params:xml:ns:xmpp-sasl'>"
            b"<mechanism>PLAIN</mechanism></mechanisms></stream:features>"
        )
        while data := await reader.read(4096):
            heard.extend(data)
        writer.close()

    play = Play({})
    async with await asyncio.start_server(serve, "127.0.0.1", 0) as mock:
        server = Server("127.0.0.1", mock.sockets[0].getsockname()[1], "test.localhost")
        with pytest.raises(TransportError, match="offers no TLS"):
            await play.at(play.settings(server))
    assert b"<auth" not in heard


@pytest.mark.parametrize("cause", ["nothing is listening there", "it does not answer"])
async def test_a_server_that_never_comes_up_is_one_error(monkeypatch, cause):
    monkeypatch.setattr(login, "_LOGIN_S", 1)
    play = Play({"a": None}, deadlines=Deadlines(connect_s=0.5))
    with socket.socket() as mute:
        mute.bind(("127.0.0.1", 0))
        if cause == "it does not answer":
            mute.listen()
        server = Server(*mute.getsockname(), "test.localhost")
        with pytest.raises(TransportError, match=f"^cannot reach the XMPP server at .*: {cause}$"):
            await play.at(play.settings(server))


async def test_a_run_leaves_no_task_and_no_agent_behind(prosody):
    policy, tasks = asyncio.get_event_loop_policy(), asyncio.all_tasks()
    play = Play({"a": asking("b"), "b": None})
    await play.at(play.registered(prosody))
    await asyncio.sleep(0.1)
    role = weakref.ref(play.roles["a"])
    del play
    gc.collect()
    assert (role(), asyncio.all_tasks(), asyncio.get_event_loop_policy()) == (None, tasks, policy)


@pytest.mark.trial
async def test_a_server_that_throttles_is_named(tmp_path, caplog):
    debians = [('"ping"', '"ping", "limits"')]
    play = Play({"a": asking("b"), "b": None})
    with Prosody(tmp_path, "localhost", changes=debians) as prosody:
        await play.at(play.registered(prosody))
    assert f"the XMPP server at {prosody.address} throttles" in caplog.text
