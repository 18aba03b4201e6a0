"""Hosts some or all of a run's agents in this process, until the run is over."""

import asyncio
import math
import time
from collections.abc import Callable, Mapping
from functools import partial

from agents.monitor import COMPLETED
from agents.role import MONITOR, Role
from agents.transports.hosting import Hooks, RunOverError, TransportError
from agents.transports.xmpp.agent import Household, RoleAgent
from agents.transports.xmpp.heartbeat import (
    HeartbeatMonitor,
    HeartbeatSender,
    Pipe,
    Ruling,
    Say,
    read,
)
from agents.transports.xmpp.login import Logins
from agents.transports.xmpp.settings import Clock, Settings
from agents.transports.xmpp.worker import Worker
from protocols.management import Finish
from protocols.message import Message

Build = Callable[[str, bool], Role]
"""Builds the role of that name. Whether the run is paced is for the monitor's process to say."""

_TICK_S = 0.05
# How long the others get to take their leave after a run that went wrong.
_FAREWELL_S = 2.0


async def host(
    build: Build,
    hooks: Hooks,
    settings: Settings,
    pulse: Callable[[], None] = lambda: None,
    pipes: Mapping[str, Pipe] | None = None,
) -> Finish:
    """Host the agents whose passwords the settings has. The hooks serve the monitor's process.

    `pulse` is called often, for as long as all are connected that are not on call. `pipes` lead to
    other processes, by the agent there. A process of trains that has none to the monitor keeps its
    first train connected, as the line for the heartbeat of them all.
    """
    process = _MonitorsProcess if MONITOR in settings.passwords else _OtherProcess
    return await process(build, hooks, settings, {} if pipes is None else pipes).run(pulse)


class _Process:
    _patience_s = math.inf
    """For the next agent to be done. Without a limit, the process waits while the monitor does."""

    def __init__(
        self,
        build: Build,
        settings: Settings,
        pipes: Mapping[str, Pipe],
        tap: Callable[[Message], None] | None,
    ) -> None:
        self._build, self._settings, self._pipes = build, settings, pipes
        self._clock = Clock()
        self._troubles: list[BaseException] = []
        self._finished_s: float | None = None
        self._undone = 0
        self._logins = Logins(settings)
        # With nobody elsewhere to keep waiting, the roles can have the event loop to themselves.
        self._worker = Worker() if settings.elsewhere else None
        home = self._home = Household(
            settings, self._clock, self._logins, tap, self._worker, self._troubles.append
        )
        staying = [name for name in settings.passwords if name not in settings.on_call]
        if not staying and MONITOR not in pipes:
            staying = list(settings.passwords)[:1]
        self._agents = {n: RoleAgent(n, home, n in staying) for n in settings.passwords}
        self._staying = [self._agents[name] for name in staying]
        self._endpoints = [agent.endpoint for agent in self._agents.values()]
        self._offered = {
            name: RoleAgent(name, home, True, self._agents[settings.hosts[name]])
            for name in settings.offered
        }

    async def run(self, pulse: Callable[[], None]) -> Finish:
        try:
            # One that has a journal replays it first, and so has results even without a server.
            if MONITOR in self._agents and not self._agents[MONITOR].endpoint.journal.session():
                await self._logins.warn_of_throttling(MONITOR)
            for agent in [*self._agents.values(), *self._offered.values()]:
                await agent.start()
            return await self._watch(pulse)
        except BaseException as error:
            self._abandon(error)
            raise
        finally:
            if self._worker:
                self._worker.stop()
            over = self._is_over()
            await asyncio.gather(*(agent.stop(over) for agent in self._agents.values()))

    async def _watch(self, pulse: Callable[[], None]) -> Finish:
        while True:
            before_s = time.monotonic()
            await asyncio.sleep(_TICK_S)
            self._clock.advance(time.monotonic() - before_s)
            for agent in self._agents.values():
                agent.tick()
            if self._connected:
                pulse()
            finish = self._finish()
            if finish and self._may_leave(finish):
                return finish
            try:
                if self._troubles:
                    raise self._troubles[0]
                self._watch_heartbeats()
            except TransportError:
                # What goes wrong among the farewells changes nothing about the run.
                if finish is None:
                    raise
                return finish

    @property
    def _connected(self) -> bool:
        return all(agent.client for agent in self._staying)

    def _learn_sharing(self, ruling: Ruling) -> None:
        """Before any role starts, since that settles everybody's address."""
        if ruling.word == "go" and ruling.sharing and not self._settings.sharing:
            self._settings = self._home.settings = self._settings.shared_by(ruling.sharing)
            for name in self._settings.sharing & self._settings.offered:
                self._take_in(self._offered[name])

    def _take_in(self, agent: RoleAgent) -> None:
        self._agents[agent.endpoint.name] = agent
        self._endpoints.append(agent.endpoint)

    def _finish(self) -> Finish | None:
        return next((endpoint.finish for endpoint in self._endpoints if endpoint.finish), None)

    def _may_leave(self, finish: Finish) -> bool:
        """Trains fetch their `finish` in turn, which is waited for only after a completed run."""
        before, self._undone = self._undone, self._count_undone()
        completed = finish.status == COMPLETED
        if self._finished_s is None or (completed and self._undone != before):
            self._finished_s = self._clock.now_s
        grace_s = self._patience_s if completed else _FAREWELL_S
        return not self._undone or self._clock.now_s - self._finished_s > grace_s

    def _count_undone(self) -> int:
        return sum(not endpoint.done for endpoint in self._endpoints)

    def _watch_heartbeats(self) -> None:
        raise NotImplementedError

    def _is_over(self) -> bool:
        """Whether the run is, or only this process's part in it."""
        raise NotImplementedError

    def _could_go_on(self) -> bool:
        """From the journals. An outside agent keeps none, and would not come back as it was."""
        kept = any(endpoint.journal.session() for endpoint in self._endpoints)
        return kept and not self._settings.external

    def _abandon(self, error: BaseException) -> None:
        """Tell whoever must know that this process is giving up."""


class _MonitorsProcess(_Process):
    def __init__(
        self, build: Build, hooks: Hooks, settings: Settings, pipes: Mapping[str, Pipe]
    ) -> None:
        def tap(message: Message) -> None:
            self._heartbeat.notice(message)
            hooks.tap(message)

        super().__init__(build, settings, pipes, tap)
        self._patience_s = settings.deadlines.absence_s
        monitor = self._monitor = self._agents[MONITOR]
        resumed = monitor.endpoint.journal.session()
        self._heartbeat: HeartbeatMonitor = HeartbeatMonitor(
            settings, self._clock, hooks.paced, resumed, monitor.endpoint.farewells
        )
        monitor.on_heartbeat = lambda sender, address, said: self._heartbeat.hear(
            sender, partial(monitor.beat, address), said
        )
        monitor.on_start = lambda: hooks.attach(monitor.endpoint.post)

    def _watch_heartbeats(self) -> None:
        heartbeat = self._heartbeat
        for name, pipe in self._pipes.items():
            for said in pipe.received():
                heartbeat.hear(name, pipe.send, said)
        replaying = heartbeat.open and not self._monitor.endpoint.started
        if self._connected and not replaying:
            heartbeat.check(self._endpoints)
        else:
            heartbeat.excuse()
        heartbeat.call(self._endpoints, (n for n, agent in self._agents.items() if agent.entering))
        uncalled = heartbeat.ruling()
        self._learn_sharing(uncalled)
        for name, agent in self._agents.items():
            ruling = heartbeat.ruling(name) if name in heartbeat.calls else uncalled
            agent.follow(ruling, self._build)

    def _count_undone(self) -> int:
        farewells = self._monitor.endpoint.farewells
        return super()._count_undone() + sum(n not in farewells for n in self._settings.elsewhere)

    def _is_over(self) -> bool:
        return self._monitor.endpoint.finish is not None or not self._could_go_on()

    def _abandon(self, error: BaseException) -> None:
        text = str(error) or "the run was interrupted"
        over = self._is_over() or isinstance(error, RunOverError)
        self._heartbeat.dismiss(text, over)
        if over and isinstance(error, TransportError):
            # External agents hear no heartbeat, only the monitor's own last word.
            self._monitor.endpoint.give_up(text)


class _OtherProcess(_Process):
    def __init__(
        self, build: Build, hooks: Hooks, settings: Settings, pipes: Mapping[str, Pipe]
    ) -> None:
        super().__init__(build, settings, pipes, None)
        self._attendances: dict[str, HeartbeatSender] = {}
        self._carriers: dict[str, RoleAgent] = {}
        """Whose connection each agent's heartbeat takes, unless it takes the pipe."""
        for agent in self._agents.values():
            self._attend(agent)

    def _take_in(self, agent: RoleAgent) -> None:
        super()._take_in(agent)
        self._attend(agent)

    def _attend(self, agent: RoleAgent) -> None:
        name, settings = agent.endpoint.name, self._settings
        if self._staying:
            carrier = self._carriers[name] = agent if agent.stays else self._staying[0]
            say: Say = partial(carrier.beat, settings.jids[MONITOR])
        else:
            say = self._pipes[MONITOR].send
        self._attendances[name] = HeartbeatSender(agent.endpoint, settings, self._clock, say)
        agent.on_heartbeat = partial(self._hear, name)

    def _hear(self, receiver: str, sender: str, address: str, said: str) -> None:
        if sender == MONITOR and (ruling := read(Ruling, said)):
            self._attendances.get(ruling.agent, self._attendances[receiver]).hear(ruling)

    def _watch_heartbeats(self) -> None:
        for sender, pipe in self._pipes.items():
            for said in pipe.received():
                self._hear(next(iter(self._agents)), sender, "", said)
        for name, attendance in list(self._attendances.items()):
            self._learn_sharing(attendance.ruling)
            agent, carrier = self._agents[name], self._carriers.get(name)
            if carrier is None or carrier.client:
                attendance.check(agent.entering)
            else:
                attendance.excuse()
            agent.follow(attendance.ruling, self._build)

    def _is_over(self) -> bool:
        dismissed = any(each.ruling.word == "over" for each in self._attendances.values())
        return dismissed or self._finished_s is not None or not self._could_go_on()
