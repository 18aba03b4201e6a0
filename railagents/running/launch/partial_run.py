"""One process's part of a run whose other agents somebody else starts."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from agents.monitor import Monitor
from agents.role import MONITOR, Role, Society
from agents.transports.hosting import Hooks, Post, RunOverError, TransportError
from agents.transports.xmpp.journal import Journal
from agents.transports.xmpp.settings import Deadlines, Settings, slug
from protocols.management import Finish
from railagents.errors import InputError
from railagents.readers.text import quoted, suggestion
from railagents.running.launch.accounts import home
from railagents.running.launch.resource_limits import allow_connections
from railagents.running.launch.server_address import settings_with_accounts
from railagents.running.society import society
from railagents.scenario.model import Scenario

JOURNAL = "journal.jsonl"
PULSE = "connected"
"""A file in the agent's folder that is touched while it is connected, for health checks."""
ENDED = "ended"
"""A file in the agent's folder with the exit status of a process that is to run only once."""

_PULSE_S = 2.0


class PartialRun:
    def __init__(
        self,
        scenario: Scenario,
        names: Sequence[str],
        server: str,
        accounts: Path,
        state: Path,
        deadlines: Deadlines,
        only: bool = False,
    ) -> None:
        """`state` is where the agents may write; it is laid out like `accounts`.

        With `only`, the first controller does not take in a dispatcher that is not named.
        """
        self._scenario, called = scenario, _agents_called(names, society(scenario))
        settings = settings_with_accounts(server, scenario, accounts, called)
        if only:
            settings = replace(settings, offered=settings.offered.intersection(called))
        self._homes = {name: home(state, name) for name in settings.passwords}
        journals = {name: folder / JOURNAL for name, folder in self._homes.items()}
        # The host's folder may be the only one that outlives this process.
        for name in settings.offered:
            journals[name] = self._homes[settings.hosts[name]] / f"{slug(name)}.{JOURNAL}"
        self.settings: Settings = replace(settings, journals=journals, deadlines=deadlines)
        self._pulse_at_s = 0.0
        self._over = False
        self._ended = next(iter(self._homes.values())) / ENDED

    @property
    def kept(self) -> list[Path]:
        """The journals from which the run could go on. One with outside trains cannot."""
        journals = self.settings.journals.values()
        unfinished = (p for p in journals if Journal(p, self.settings.fingerprint).session())
        return [] if self._over or self.settings.external else list(unfinished)

    def earlier_status(self) -> int | None:
        try:
            return int(self._ended.read_text())
        except (FileNotFoundError, ValueError):
            return None

    def conclude(self, status: int, once: bool) -> None:
        """Call it last: until then, a monitor that is killed can still make its results again."""
        if once and not self.kept:
            self._ended.write_text(f"{status}\n")
        if self._over:
            for journal in self.settings.journals.values():
                journal.unlink(missing_ok=True)

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Keep a second process of the same name from these journals, and from the run folder."""
        import fcntl

        with ExitStack() as stack:
            for name, folder in self._homes.items():
                folder.mkdir(parents=True, exist_ok=True)
                lock = stack.enter_context((folder / "lock").open("w"))
                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    raise TransportError(
                        f'another agent called "{name}" is already running'
                    ) from None
            yield

    async def host(self) -> Finish:
        """Where the monitor is in another process."""
        try:
            finish = await self._host(builder(self._scenario), Hooks())
        except RunOverError:
            self._over = True
            raise
        self._over = True
        return finish

    async def host_with_monitor(self, agents: Society, monitor: Monitor, hooks: Hooks) -> None:
        started: list[Post] = []

        def attach(post: Post) -> None:
            started.append(post)
            hooks.attach(post)

        try:
            await self._host(builder_around(agents, monitor), replace(hooks, attach=attach))
        finally:
            # Ctrl-C before the replay is through ends this attempt, and not the run.
            self._over = bool(started and monitor.finish)

    async def _host(self, build: Callable[[str, bool], Role], hooks: Hooks) -> Finish:
        from agents.transports.xmpp.hosting import host

        allow_connections(len(self._homes))
        return await host(build, hooks, self.settings, self._pulse)

    def _pulse(self) -> None:
        if time.monotonic() >= self._pulse_at_s:
            self._pulse_at_s = time.monotonic() + _PULSE_S
            for folder in self._homes.values():
                (folder / PULSE).touch()


def builder(scenario: Scenario) -> Callable[[str, bool], Role]:
    societies: dict[bool, Society] = {}

    def build(name: str, paced: bool) -> Role:
        if paced not in societies:
            societies[paced] = society(scenario, paced)
        return societies[paced].build(name)

    return build


def builder_around(agents: Society, monitor: Monitor) -> Callable[[str, bool], Role]:
    return lambda name, paced: monitor if name == MONITOR else agents.build(name)


def _agents_called(words: Sequence[str], agents: Society) -> list[str]:
    """A word is an agent's name, the form that its account's folder has, or `all:ROLE`."""
    known = {f"all:{role}": list[str]() for role in agents.cast.values()}
    for name in agents.builders:
        known[f"all:{agents.cast[name]}"].append(name)
    known |= {slug(name): [name] for name in agents.cast} | {name: [name] for name in agents.cast}
    for word in words:
        if not known.get(word):
            near = suggestion(word, agents.cast, listed=True)
            raise InputError(f"no agent of this scenario is called {quoted(word)}{near}")
        if known[word][0] not in agents.builders:
            role = agents.cast[known[word][0]]
            raise InputError(f"{role} {quoted(word)} is external: a program of your own plays it")
    return [name for word in words for name in known[word]]
