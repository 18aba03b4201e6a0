"""Small casts of scripted roles, and the ways to host them."""

import asyncio
from contextlib import asynccontextmanager
from typing import ClassVar

import numpy as np

from agents.monitor import COMPLETED, Monitor
from agents.role import MONITOR, Role, on
from agents.transports import memory
from agents.transports.hosting import Hooks
from agents.transports.xmpp import login, stanzas
from agents.transports.xmpp.hosting import host
from agents.transports.xmpp.settings import Deadlines, Settings
from protocols.management import Done
from protocols.message import Column, Content, Performative
from railagents.running.launch.accounts import new_password, new_run
from railagents.running.launch.embedded import UNSTARTED, embedded_server

IMPATIENT = Deadlines(absence_s=2)
ODD_NAMES = ["São João <1> & 'Cª'", "são joão <1> & 'cª'", "列車 100%25\t/@"]


class Note(Content):
    kind: ClassVar[str] = "test-note"
    text: str = ""
    numbers: Column = np.empty(0)


class Prompter(Monitor):
    """Ends the run when one agent says that it is done."""

    def __init__(self, name, cast):
        super().__init__(name, cast, [])

    @on(Performative.INFORM, Done)
    def on_done(self, message, _):
        self.end(COMPLETED)


class Actor(Role):
    """Echoes requests, keeps what it is told, and follows its script, if it has one."""

    def __init__(self, name, cast, script):
        super().__init__(name, cast)
        self.script, self.heard = script, []

    def begin(self):
        if self.script:
            yield from self.script(self)
            self.say(Performative.INFORM, MONITOR, Done())

    @on(Performative.REQUEST, Note)
    def on_request(self, message, note):
        self.heard.append(message)
        self.answer(message, Performative.INFORM, note)

    @on(Performative.INFORM, Note)
    @on(Performative.CFP, Note)
    def on_note(self, message, _):
        self.heard.append(message)


class Play:
    def __init__(self, scripts, external=(), deadlines=Settings.deadlines):
        self.external, self.deadlines = frozenset(external), deadlines
        self.cast = {MONITOR: MONITOR} | dict.fromkeys([*scripts, *external], "actor")
        self.roles = {name: Actor(name, self.cast, script) for name, script in scripts.items()}
        self.monitor = self.roles[MONITOR] = Prompter(MONITOR, self.cast)
        self.tapped = []
        self.hooks = Hooks(tap=self.tapped.append)

    def settings(self, server):
        passwords = {name: new_password() for name in self.cast}
        return Settings(
            server, new_run(), self.cast, passwords, self.external, deadlines=self.deadlines
        )

    async def in_memory(self):
        await memory.host(list(self.roles.values()), self.hooks)

    async def at(self, settings, *names):
        """Host the named roles, or all, as one process would."""
        own = settings.playing(*names or self.roles)
        return await host(lambda name, _: self.roles[name], self.hooks, own)

    async def apart(self, settings):
        ends = [self.at(settings, name) for name in self.roles]
        for end in reversed(await asyncio.gather(*ends, return_exceptions=True)):
            if isinstance(end, BaseException):
                raise end

    @asynccontextmanager
    async def embedded(self):
        async with embedded_server(self.settings(UNSTARTED)) as server:
            yield server

    def registered(self, prosody):
        settings = self.settings(prosody.server)
        prosody.add_accounts({settings.jids[n]: each for n, each in settings.passwords.items()})
        return settings


def asking(receiver, times=1, answers=None):
    def script(actor):
        for number in range(times):
            answer = yield actor.compose(Performative.REQUEST, receiver, Note(text=str(number)))
            if answers is not None:
                answers.append(answer)

    return script


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.005)


@asynccontextmanager
async def logged_in(settings, name, inbox):
    """A bare client on an account of the test's own server."""
    client = await login.Logins(settings).log_in(name, lambda xml: inbox.append(stanzas.read(xml)))
    try:
        yield client
    finally:
        client.drop()
