"""The SPADE agent that plays one role: one behaviour keeps it connected, one reads its mailbox.

A train that is on call connects when the monitor calls it, and leaves when it is off duty.
"""

import asyncio
import warnings
from collections import Counter
from collections.abc import Awaitable, Callable, Coroutine
from dataclasses import dataclass
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element

from agents.role import MONITOR, Role
from agents.transports.hosting import TransportError
from agents.transports.xmpp import sharing, stanzas
from agents.transports.xmpp.client import Client
from agents.transports.xmpp.deferred import deferring
from agents.transports.xmpp.endpoint import Endpoint
from agents.transports.xmpp.heartbeat import Ruling
from agents.transports.xmpp.journal import Session
from agents.transports.xmpp.link import WINDOW, AmnesiaError
from agents.transports.xmpp.login import Logins
from agents.transports.xmpp.settings import Clock, Settings
from agents.transports.xmpp.worker import Worker
from protocols.message import Message

with deferring("pyjabber.server", "pyjabber.server_parameters"):
    from spade.agent import Agent
    from spade.behaviour import CyclicBehaviour
    from spade.container import Container

MAILBOX = 4 * WINDOW
"""Envelopes of one sender that may wait. More are dropped, and our own agents send them again."""

_PING_AFTER_S = 10.0


@dataclass
class Household:
    """What the agents of one process share."""

    settings: Settings
    clock: Clock
    logins: Logins
    tap: Callable[[Message], None] | None
    worker: Worker | None
    trouble: Callable[[BaseException], None]


class _Duty(CyclicBehaviour):  # type: ignore[misc]
    """SPADE would log an exception and leave the agent alive; here it ends the run."""

    def __init__(self, step: Callable[[], Awaitable[None]]) -> None:
        super().__init__()
        self._one_step = step

    async def run(self) -> None:
        try:
            await self._one_step()
        except Exception as error:
            self.agent.give_up(error)
            self.kill()


class RoleAgent(Agent):  # type: ignore[misc]
    client: Client | None
    endpoint: Endpoint

    def __init__(
        self, name: str, home: Household, stays: bool, host: "RoleAgent | None" = None
    ) -> None:
        """With a `host`, it takes that agent's connection."""
        settings, account = home.settings, host.endpoint.name if host else name
        _prepare_container()
        super().__init__(
            settings.jids[account], settings.passwords[account], settings.server.port, True
        )
        # The container would keep the agent for ever, and pass it messages past the server.
        self.container.unregister(self.jid)
        worker = None if name == MONITOR else home.worker
        self.endpoint = Endpoint(name, settings, home.clock, self.write, home.tap, worker)
        self.on_heartbeat: Callable[[str, str, str], None] = lambda name, address, said: None
        self.on_start: Callable[[], None] = lambda: None
        self.stays = stays
        """Connected throughout, and not on call."""
        self.entering = not stays
        """It is on call, and its first visit to the server is not yet over."""
        self._home, self._host = home, host
        self._sharer: RoleAgent | None = None
        if host:
            host._sharer = self
        self._needed = asyncio.Event()
        if stays:
            self._needed.set()
        self._mailbox: asyncio.Queue[tuple[str, Callable[[], Awaitable[None]]]] = asyncio.Queue()
        self._waiting = Counter[str]()
        self._tasks: list[asyncio.Task[None]] = []
        self._ruling: Ruling | None = None
        # By the time that a train is called, the run has been to the server.
        self._been_in = not stays
        self._heard_s = 0.0
        self._pinged = False

    async def start(self, auto_register: bool = False) -> None:
        """SPADE's own start connects once, with no deadline and to the JID's domain alone."""
        self._alive.set()
        if self._host is None:
            self.add_behaviour(_Duty(self._stay_connected))

    async def stop(self, over: bool = True) -> None:
        """`over` says that the run is, so that the agent will not be started again."""
        client = self.client
        try:
            if client is not None:
                await client.leave(for_good=over)
        finally:
            for behaviour in self.behaviours:
                behaviour.kill()
            for task in self._tasks:
                task.cancel()
            self._alive.clear()
            self.endpoint.journal.close()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def submit(self, coro: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        self._tasks.append(asyncio.create_task(coro))
        return self._tasks[-1]

    def write(self, stanza: str) -> None:
        """What is written while there is no connection is lost, like what was on its way."""
        if self.client is not None:
            self.client.write(stanza)

    def beat(self, to: str, said: str) -> None:
        self.write(stanzas.heartbeat(to, said))

    def give_up(self, error: Exception) -> None:
        if isinstance(error, AmnesiaError):
            text = "cannot rejoin the run: it has lost its journal of the run so far"
            error = TransportError(f'agent "{self.endpoint.name}" {text}')
        self._home.trouble(error)

    def follow(self, ruling: Ruling, build: Callable[[str, bool], Role]) -> None:
        """Start the role and connect as the monitor says, and fail questions at a standstill."""
        if ruling.word != "go":
            return
        if self._ruling is None:
            self.submit(self._begin(partial(build, self.endpoint.name, ruling.paced), ruling))
        elif ruling.standstills > self._ruling.standstills:
            self._fail(self.endpoint.questions)
        self._ruling = ruling
        if not self.stays and self.endpoint.started:
            self._come_or_go(ruling.callers)

    def tick(self) -> None:
        if self.client is None:
            return
        if self.endpoint.started:
            self.endpoint.tick()
            self._fail(self.endpoint.guests.overdue())
        if self._host:
            return
        now_s = self._home.clock.now_s
        if self.client.heard:
            self.client.heard, self._heard_s, self._pinged = False, now_s, False
        elif now_s - self._heard_s > 2 * _PING_AFTER_S:
            self.client.drop()
        elif now_s - self._heard_s > _PING_AFTER_S and not self._pinged:
            self._pinged = True
            self.client.ping()

    def _come_or_go(self, callers: list[str] | None) -> None:
        if self.entering and callers is None and not self._needed.is_set():
            return
        quiet = self.endpoint.quiet and self._mailbox.empty()
        self.entering &= not quiet
        if callers or not (quiet and self.endpoint.off_duty):
            self._needed.set()
        elif self.client is not None:
            self._needed.clear()
            self.client.sign_off()

    async def _begin(self, build: Callable[[], Role], ruling: Ruling) -> None:
        try:
            session = Session(ruling.session, ruling.paced, ruling.sharing)
            await self.endpoint.start(build, self._home.settings, session, ruling.entries)
            if self.endpoint.started:
                self.on_start()
                self.add_behaviour(_Duty(self._read_mail))
        except Exception as error:
            self.give_up(error)

    async def _read_mail(self) -> None:
        sender, read = await self._mailbox.get()
        self._waiting[sender] -= 1
        await read()

    def _fail(self, questions: list[Message]) -> None:
        for question in questions:
            self._mailbox.put_nowait(
                ("", partial(self.endpoint.fail, question, "no answer in time"))
            )

    def _on_message(self, xml: Element) -> None:
        # A stranger gets no answer, and costs no more than this look-up.
        account = self._home.settings.names.get(xml.get("from", "").partition("/")[0])
        if account is None:
            return
        stanza = stanzas.read(xml)
        sender = sharing.sender_of(stanza, account, self._home.settings)
        if stanza.stored or sender is None:
            return
        shared = sharing.for_sharer(stanza)
        if shared is None:
            self._take(sender, stanza)
        # A bounce does not say whose envelope it was, and one too many does no harm.
        unmarked = stanza.bounced and sender not in self._home.settings.external
        if self._sharer and (shared or unmarked):
            self._sharer._take(sender, shared or stanza)

    def _take(self, sender: str, stanza: stanzas.Stanza) -> None:
        if stanza.heartbeat is not None and not stanza.bounced:
            try:
                self.on_heartbeat(sender, stanza.sender, stanza.heartbeat)
            except TransportError as error:
                self.give_up(error)
        elif self._waiting[sender] < MAILBOX:
            self._waiting[sender] += 1
            self._mailbox.put_nowait((sender, partial(self.endpoint.take, sender, stanza)))

    async def _stay_connected(self) -> None:
        await self._needed.wait()
        client = await self._home.logins.log_in(self.endpoint.name, self._on_message, self._been_in)
        try:
            self.client, self._been_in = client, True
            called = self._ruling.callers if self._ruling and not self.stays else None
            self.endpoint.resume(called or ())
            if self._sharer:
                self._sharer.client = client
                self._sharer.endpoint.resume()
            await client.lost.wait()
        finally:
            self.client = None
            if self._sharer:
                self._sharer.client = None
            client.drop()


def _prepare_container() -> None:
    """SPADE's one container holds on to its first event loop, and swaps the loop policy."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        policy = asyncio.get_event_loop_policy()
        Container().loop = asyncio.get_running_loop()
        asyncio.set_event_loop_policy(policy)
