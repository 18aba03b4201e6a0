"""`--processes`: a process for each agent. As a program, it is one of them."""

import asyncio
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from pathlib import Path

from agents.role import MONITOR
from agents.transports.hosting import Hooks, TransportError
from agents.transports.xmpp.settings import Settings, slug
from railagents import started
from railagents.running.launch.children import Child, Pipe, dismiss, leave_with_parent, take_orders
from railagents.running.launch.partial_run import builder
from railagents.scenario.model import Scenario

RESTARTS = 3
"""How often one agent is started again after it was killed."""

# Processes that start together share the cores, so the last may be long in coming.
_START_S_EACH = 5.0


class Processes:
    def __init__(self, scenario: Scenario, settings: Settings, journals: Path) -> None:
        gather_s = settings.deadlines.gather_s + _START_S_EACH * len(settings.passwords)
        self._scenario, self._journals = scenario, journals
        self._settings = replace(settings, deadlines=replace(settings.deadlines, gather_s=gather_s))
        self._restarts = Counter[str]()
        self.children: dict[str, Child] = {}
        self.pipes: dict[str, Pipe] = {}

    @property
    def monitors_settings(self) -> Settings:
        return self._settings.playing(MONITOR)

    def start(self, name: str) -> None:
        deadlines = self._settings.deadlines
        own = self._settings.playing(name)
        own = replace(
            own,
            journals={n: self._journals / f"{slug(n)}.jsonl" for n in (name, *own.offered)},
            # The monitor's own login tells at once whether the server is there.
            deadlines=replace(deadlines, connect_s=deadlines.gather_s),
        )
        self.children[name] = Child(__name__, (self._scenario, own), slug(name))
        self.pipes[name] = self.children[name].pipe

    async def revive(self) -> None:
        """Start again what was killed; raise for what gave up, or is killed time after time."""
        for name, child in list(self.children.items()):
            if not child.status:
                continue
            if child.status > 0 or self._restarts[name] == RESTARTS:
                raise TransportError(f'the process of agent "{name}" ended: {child.last_words()}')
            self._restarts[name] += 1
            await dismiss([child])
            self.start(name)


@asynccontextmanager
async def agent_processes(scenario: Scenario, settings: Settings) -> AsyncIterator[Processes]:
    """All of the run's agents but the monitor."""
    journals = Path(tempfile.mkdtemp(prefix="railagents-"))
    processes = Processes(scenario, settings, journals)
    try:
        for name in settings.passwords:
            if name != MONITOR:
                processes.start(name)
        yield processes
    finally:
        try:
            await dismiss(processes.children.values())
        finally:
            shutil.rmtree(journals, ignore_errors=True)


def _remove_journals(settings: Settings) -> None:
    """The parent may have been killed, so the last child to go removes the folder."""
    for journal in settings.journals.values():
        journal.unlink(missing_ok=True)
        with suppress(OSError):
            journal.parent.rmdir()


def _play() -> None:
    started.as_a_program()
    from agents.transports.xmpp.hosting import host

    scenario, settings = take_orders()
    pipe = leave_with_parent(lambda: _remove_journals(settings))
    try:
        asyncio.run(host(builder(scenario), Hooks(), settings, pipes={MONITOR: pipe}))
    except TransportError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    _play()
