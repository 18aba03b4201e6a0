"""One role's dealings with the others: its links, its journal, and its copies for the monitor."""

import asyncio
import json
import time
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, TypeVar

from agents.role import MONITOR, Role
from agents.transports.xmpp import sharing, stanzas
from agents.transports.xmpp.guests import Guests, answers
from agents.transports.xmpp.journal import Journal, Session
from agents.transports.xmpp.link import AmnesiaError, Link
from agents.transports.xmpp.settings import CALLS_AT_ONCE, Clock, Settings
from agents.transports.xmpp.stanzas import Stanza
from agents.transports.xmpp.worker import Worker
from protocols import codec
from protocols.codec import CodecError, Envelope, Joiner
from protocols.conversation import failure
from protocols.management import Done, Finish
from protocols.message import Message, Performative

T = TypeVar("T")

# The kinds of entry in a journal.
_RECEIVED, _FAILED, _POSTED, _COPIED = "received", "failed", "posted", "copied"
_SAID = "said"
"""Not an input, but a checksum of all that the role has said. It is written before that is sent."""
_COPIES = "railagents-copies"
# How long a replay may keep the event loop from the heartbeat.
_REPLAY_TURN_S = 0.05


class Endpoint:
    def __init__(
        self,
        name: str,
        settings: Settings,
        clock: Clock,
        write: Callable[[str], None],
        tap: Callable[[Message], None] | None,
        worker: Worker | None,
    ) -> None:
        """Without a `tap`, the monitor is elsewhere and is sent copies of the messages."""
        self.name = name
        self.journal = Journal(settings.journals.get(name), settings.fingerprint)
        self.started = False
        self.entries = 0
        """How many inputs it has had, which measures its progress."""
        self.fault = ""
        """Why it can never go on. The monitor learns of it by the heartbeat."""
        self.farewells: set[str] = set()
        """For the monitor: the agents whose last copies have come."""
        self.guests = Guests(clock, settings.deadlines.absence_s)
        self._settings, self._clock, self._tap, self._worker = settings, clock, tap, worker
        self._write = write
        self._role: Role
        self._session = ""
        self._working = False
        self._links: dict[str, Link] = {}
        self._unsettled: dict[str, Link] = {}
        self._joiners: defaultdict[str, Joiner] = defaultdict(Joiner)
        self._copies: list[tuple[str, str, Envelope]] = []
        self._said_farewell = False
        # The monitor also speaks by the wall clock, and runs no code of a user's.
        self._checked = name in settings.journals and name != MONITOR
        self._checksum = 0

    @property
    def finish(self) -> Finish | None:
        return self._role.finish if self.started else None

    @property
    def busy(self) -> bool:
        return self._working or not all(link.delivered for link in self._unsettled.values())

    @property
    def off_duty(self) -> bool:
        if not self.started or self._working:
            return False
        return self.finish is not None or (self._role.off_duty and not self.questions)

    @property
    def quiet(self) -> bool:
        """It has nothing to send or acknowledge, and waits for no answer."""
        if not self.started or self._working or self._copies:
            return False
        if self.finish:  # the others may be gone
            return self.done and self._link(MONITOR).settled
        return not self._unsettled and not self.questions

    @property
    def missed(self) -> list[str]:
        """The first of the trains that must come to the server for what it has sent them."""
        on_call = self._settings.on_call
        away = [peer for peer, link in self._unsettled.items() if link.missed and peer in on_call]
        return away[:CALLS_AT_ONCE]

    @property
    def done(self) -> bool:
        if self._tap is None:
            return self._said_farewell and self._link(MONITOR).delivered
        return self.finish is not None

    @property
    def questions(self) -> list[Message]:
        return self._role.conversations.questions if self.started and not self._working else []

    async def start(
        self, build: Callable[[], Role], settings: Settings, session: Session, entries: int
    ) -> None:
        """Start the role and bring it up to date. It is known to have had `entries` inputs.

        Only now do the settings say who shares an account.
        """
        self._settings, self._session = settings, session.token
        self._role = await self._work(build)
        opening = await self._work(self._role.start)
        resumed = self.journal.session() == session
        self.started = not resumed and not entries
        self._send(opening)
        turn_ends_s = 0.0
        for kind, *details in self.journal.open(session):
            if kind != _SAID:
                self.entries += 1
                await self._replay(kind, *details)
            elif details != [self._checksum]:
                self.fault = (
                    f'agent "{self.name}" was started again, and at {self._role.time_s:g} s it did '
                    "not repeat what it had said: a driver or dispatcher of your own must stay "
                    "unchanged, read no clock, and draw random numbers from `self.random` alone"
                )
                return
            if time.monotonic() > turn_ends_s:
                await asyncio.sleep(0)
                turn_ends_s = time.monotonic() + _REPLAY_TURN_S
        if self.entries < entries:
            raise AmnesiaError
        if self._checked:
            self.journal.write([_SAID, self._checksum])
        if resumed:
            self.started = True
            self.resume()

    def resume(self, callers: Iterable[str] = ()) -> None:
        """The callers have envelopes for it, perhaps their first."""
        for peer in dict.fromkeys([*self._links, *callers]):
            self._link(peer).resume()

    async def take(self, peer: str, stanza: Stanza) -> None:
        envelope = Envelope(stanza.metadata, stanza.body)
        if peer in self._settings.external:
            if stanza.bounced and (question := self.guests.question(stanza.id)):
                await self.fail(question, "no such agent is running")
            elif not stanza.bounced and (stanza.body or stanza.metadata):
                self._note(_RECEIVED, peer, envelope)
                await self._read(peer, envelope)
        elif stanza.bounced:
            self._link(peer).bounce()
        elif stanza.link and self._link(peer).hear(stanza.link):
            self._note(_RECEIVED, peer, envelope)
            await self._read(peer, envelope)
            self._links[peer].keep_window_open()

    async def fail(self, question: Message, text: str) -> None:
        """Answer an open question with FAILURE."""
        if not self.finish and any(each is question for each in self.questions):
            self._note(_FAILED, question.reply_with, text)
            await self._fail(question.reply_with, text)

    def post(self, messages: list[Message]) -> None:
        """Send what the role said outside `receive`."""
        for message in messages:
            self._note(_POSTED, message.receiver, codec.encode(message))
        self._send(messages)

    def give_up(self, text: str) -> None:
        if self.started:
            self.post(self._role.act(self._role.give_up, text))

    def tick(self) -> None:
        # While the role works, its answers are not yet in: a replay would copy them too soon.
        farewell = self._tap is None and self.finish and not self._said_farewell
        if (self._copies or farewell) and self.started and not self._working:
            self._note(_COPIED)
            self._send_copies()
        if self.started and not self._working and (lapsed := self.guests.lapsed()):
            self.post([failure(question, "no answer by reply-by") for question in lapsed])
        leaving = self.name in self._settings.on_call and self.off_duty
        for link in self._unsettled.values():
            link.tick(leaving)
        self._unsettled = {peer: link for peer, link in self._unsettled.items() if not link.settled}

    async def _replay(self, kind: str, *details: Any) -> None:
        if kind == _RECEIVED:
            peer, envelope = details
            if peer not in self._settings.external:
                self._link(peer).received += 1
            await self._read(peer, Envelope(*envelope))
        elif kind == _FAILED:
            await self._fail(*details)
        elif kind == _POSTED:
            receiver, envelope = details
            message = codec.decode(self.name, receiver, Envelope(*envelope))
            self._role.recall(message)
            self._send([message])
        else:
            self._send_copies()

    async def _read(self, peer: str, part: Envelope) -> None:
        outside = peer in self._settings.external
        try:
            envelope = self._joiners[peer].add(part)
            if envelope is None:
                return
            if envelope.metadata.get("ontology") == _COPIES and not outside:
                self._read_copies(peer, envelope)
                return
            message = codec.decode(peer, self.name, envelope)
        except CodecError as error:
            self._send(codec.not_understood(peer, self.name, part, error))
            answered = codec.parameters(peer, self.name, part).get("in-reply-to")
            asked = self._role.conversations.questions
            if any((each.reply_with, each.receiver) == (answered, peer) for each in asked):
                await self._fail(str(answered), f"the answer was not understood: {error}")
            return
        if outside:
            self.guests.hear(message)
        if outside and message.performative is Performative.AGREE:
            message.content = Done()  # `make_reply` leaves the question's body in it
        if outside or (self.name == MONITOR and peer not in self._settings.passwords):
            self._record(message, envelope)
        said = await self._work(partial(self._role.receive, message))
        asks = outside and message.performative in (Performative.REQUEST, Performative.QUERY_REF)
        if asks and not any(answers(each, message) for each in said):
            self.guests.owe(message, envelope.metadata.get("reply-by", ""))
        self._send(said)

    async def _fail(self, reply_with: str, text: str) -> None:
        asked = self._role.conversations.questions
        [question] = [each for each in asked if each.reply_with == reply_with]
        answer = failure(question, text)
        self._record(answer, codec.encode(answer))
        self._send(await self._work(partial(self._role.receive, answer)))

    async def _work(self, job: Callable[[], T]) -> T:
        if self._worker is None:
            return job()
        self._working = True
        try:
            return await self._worker.do(job)
        finally:
            self._working = False

    def _send(self, messages: list[Message]) -> None:
        encoded = list(self._encoded(messages))
        if self._checked and encoded:
            for message, envelope in encoded:
                said = json.dumps([message.receiver, envelope]).encode()
                self._checksum = zlib.crc32(said, self._checksum)
            if self.started:
                self.journal.write([_SAID, self._checksum])
        for message, envelope in encoded:
            outside = message.receiver in self._settings.external
            if outside and not self.guests.may_send(message):
                continue
            self._record(message, envelope)
            if outside:
                self._send_outside(message, envelope)
            elif message.receiver in self._settings.cast:
                self._send_envelope(message.receiver, envelope)

    def _encoded(self, messages: list[Message]) -> Iterator[tuple[Message, Envelope]]:
        for message in messages:
            try:
                yield message, codec.encode(message)
            except CodecError as error:
                text = f'agent "{self.name}" cannot send its message: {error}'
                yield from self._encoded(self._role.act(self._role.give_up, text))
                return

    def _send_envelope(self, peer: str, envelope: Envelope) -> None:
        link = self._link(peer)
        for part in codec.split(envelope):
            link.send(stanzas.payload(part))

    def _send_outside(self, message: Message, envelope: Envelope) -> None:
        if self.name in self._settings.sharing:
            envelope = sharing.for_guest(envelope)
        to, id_ = self._settings.jids[message.receiver], envelope.metadata.get("reply-with", "-")
        for part in codec.split(envelope):
            self._write_unless_replaying(stanzas.plain(to, id_, part))

    def _record(self, message: Message, envelope: Envelope) -> None:
        if self._tap is not None:
            self._tap(message)
        elif message.receiver != MONITOR:  # which sees its own as they arrive
            self._copies.append((message.sender, message.receiver, envelope))

    def _send_copies(self) -> None:
        self._said_farewell = self._role.finish is not None
        body = json.dumps({"copies": self._copies, "last": self._said_farewell})
        self._copies = []
        self._send_envelope(MONITOR, Envelope({"ontology": _COPIES}, body))

    def _read_copies(self, peer: str, envelope: Envelope) -> None:
        if self._tap is None:
            raise CodecError("only the monitor takes copies")
        try:
            said = json.loads(envelope.body)
            last = said["last"]
            copies = [codec.decode(s, r, Envelope(*each)) for s, r, each in said["copies"]]
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
            raise CodecError(f"the copies cannot be read: {error}") from None
        for message in copies:
            if peer in (message.sender, message.receiver):
                self._tap(message)
        if last:
            self.farewells.add(peer)
            self._link(peer).acknowledge()

    def _link(self, peer: str) -> Link:
        link = self._links.get(peer)
        if link is None:
            to, write = self._settings.jids[peer], self._write_unless_replaying
            marks = sharing.marks(self._settings, self.name, peer)
            link = self._links[peer] = Link(to, self._session, write, self._clock, marks)
        self._unsettled[peer] = link
        return link

    def _write_unless_replaying(self, stanza: str) -> None:
        if self.started:
            self._write(stanza)

    def _note(self, *entry: object) -> None:
        self.entries += 1
        self.journal.write(list(entry))
