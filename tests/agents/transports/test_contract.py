"""What `agents.transports.hosting` promises, of every transport."""

import asyncio

import numpy as np
import pytest

from agents.monitor import COMPLETED, FAILED, INTERRUPTED
from agents.transports.hosting import TransportError
from protocols.management import Reason
from protocols.message import Performative
from tests.agents.transports.plays import IMPATIENT, ODD_NAMES, Note, Play
from tests.marks import trial


@pytest.fixture(params=["memory", "embedded", "prosody", "prosody, agents apart"])
def perform(request):
    prosody = "prosody" in request.param and request.getfixturevalue("prosody")
    on_embedded = request.param == "embedded" and request.getfixturevalue("on_embedded")

    async def perform(play):
        async with asyncio.timeout(120):
            if request.param == "memory":
                await play.in_memory()
            elif request.param == "embedded":
                await play.at(on_embedded(play))
            else:
                await (play.at if request.param == "prosody" else play.apart)(
                    play.registered(prosody)
                )

    return perform


# Over XMPP, each of these tests waits for some seconds to pass.
waiting = pytest.mark.parametrize(
    "perform",
    ["memory", trial("embedded"), trial("prosody"), "prosody, agents apart"],
    indirect=True,
)


async def test_messages_arrive_once_and_in_order_and_each_is_tapped(perform):
    def script(actor):
        for number in range(300):
            actor.say(Performative.INFORM, "b", Note(text=str(number)))
        yield from actor.ask("b", Note(text="last"), Note)

    play = Play({"a": script, "b": None})
    await perform(play)

    said = [*map(str, range(300)), "last"]
    assert [message.content.text for message in play.roles["b"].heard] == said
    assert [m.content.text for m in play.tapped if m.receiver == "b" and m.sender == "a"] == said
    assert len(play.tapped) == 301 + 1 + 1 + 2  # the answer, `done` and two of `finish`
    assert {role.finish.status for role in play.roles.values()} == {COMPLETED}


async def test_any_name_text_and_number_arrives_as_it_was_sent(perform):
    names = ODD_NAMES
    text = "\x00\x1b\r\n ]]> \uffff \"'&<> 🚂" * 20_000
    numbers = np.random.default_rng(1).integers(0, 0x7FF0 << 48, 40_000).view(np.float64)
    answers = []

    def script(actor):
        actor.time_s = 0.1 + 0.2
        for name in names[1:]:
            answers.append((yield from actor.ask(name, Note(text=text, numbers=numbers), Note)))

    play = Play({names[0]: script, names[1]: None, names[2]: None})
    await perform(play)

    assert [(each.text, each.numbers.tobytes()) for each in answers] == [
        (text, numbers.tobytes())
    ] * 2
    [heard] = play.roles[names[2]].heard
    assert (heard.sender, heard.conversation_id) == (names[0], f"{names[0]}-2")
    assert (heard.time_s, heard.protocol) == (0.1 + 0.2, "fipa-request")


@waiting
async def test_a_question_that_nobody_answers_gets_a_failure(perform):
    answers = []

    def script(actor):
        answers.append((yield actor.compose(Performative.CFP, "b", Note())))

    await perform(Play({"a": script, "b": None}, deadlines=IMPATIENT))

    [answer] = answers
    assert (answer.performative, answer.sender) == (Performative.FAILURE, "b")
    assert answer.content == Reason(text="no answer in time")


@waiting
async def test_a_run_that_falls_silent_is_an_error(perform):
    with pytest.raises(TransportError, match="fell silent"):
        await perform(Play({"a": None}, deadlines=IMPATIENT))


async def test_an_agent_that_raises_ends_the_run_for_everybody(perform):
    def script(actor):
        yield from actor.ask("b", Note(), Note)
        raise ZeroDivisionError("oops")

    play = Play({"a": script, "b": None})
    await perform(play)

    [finish] = {role.finish for role in play.roles.values()}
    assert finish.status == FAILED
    assert finish.text.startswith('agent "a" raised ZeroDivisionError: oops')


@waiting
async def test_a_paced_run_waits_for_what_is_posted_from_outside(perform):
    play = Play({"a": None}, deadlines=IMPATIENT)

    def attach(post):
        end = lambda: post(play.monitor.act(play.monitor.end, INTERRUPTED))  # noqa: E731
        asyncio.get_running_loop().call_later(4, end)

    play.hooks.paced, play.hooks.attach = True, attach
    await perform(play)

    assert play.roles["a"].finish.status == INTERRUPTED
