"""A pytest fixture for testing an agent of one's own against a whole run.

Name this module in `pytest_plugins`; docs/outside-agents.md has an example.
"""

import asyncio
import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pytest

from railagents.errors import InputError
from railagents.results.run_folder import Run, read_run
from railagents.running.launch.accounts import ACCOUNT, home
from railagents.running.launch.children import Child, dismiss, leave_with_parent, take_orders
from railagents.running.launch.server_address import ACCOUNTS_VARIABLE, external_agents
from railagents.running.simulation import Source, run
from railagents.scenario.loading import load
from railagents.scenario.model import Scenario

__all__ = ["OpenRun", "railway"]

_POLL_S = 0.05


class OpenRun:
    """A run in a process of its own, with its XMPP server, that waits for its external trains."""

    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self.folder = folder / "run"
        self.accounts: dict[str, dict[str, Any]] = {}
        """What the `account.json` of each external train holds, by the train's name."""
        self._paths = {n: home(folder / "accounts", n) / ACCOUNT for n in external_agents(scenario)}
        self._process = Child(__name__, (scenario, self.folder, folder / "accounts"))

    async def play(self, *agents: Any) -> Run:
        """Start these SPADE agents, wait for the run to end, and stop them.

        An exception in one of their behaviours, which SPADE would only log, is raised here.
        """
        behaviours = set()
        try:
            for agent in agents:
                await agent.start()
                behaviours.update(agent.behaviours)
            while self._process.status is None:
                behaviours.update(*(agent.behaviours for agent in agents))
                for behaviour in behaviours:
                    if behaviour.is_killed() and isinstance(behaviour.exit_code, Exception):
                        raise behaviour.exit_code
                await asyncio.sleep(_POLL_S)
        finally:
            for agent in agents:
                await agent.stop()
        if self._process.status:
            pytest.fail(f"the run broke off: {self._process.last_words()}")
        return read_run(self.folder)

    def _come_up(self) -> None:
        for name, path in self._paths.items():
            while not (path.exists() and "port" in (account := json.loads(path.read_bytes()))):
                if self._process.status is not None:
                    pytest.fail(f"the run did not start: {self._process.last_words()}")
                time.sleep(_POLL_S)
            self.accounts[name] = account


@pytest.fixture
def railway(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Callable[[Source], OpenRun]]:
    """`railway(scenario)` starts a run, and returns once its external trains can log in."""
    runs: list[OpenRun] = []

    def start(source: Source) -> OpenRun:
        scenario = source if isinstance(source, Scenario) else load(source)
        if not external_agents(scenario):
            raise InputError(f"{scenario.name}: mark the train under test `external: true`")
        runs.append(OpenRun(scenario, tmp_path_factory.mktemp("railway")))
        runs[-1]._come_up()
        return runs[-1]

    yield start
    # On a thread, so as to leave the test's event loop alone.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, dismiss(each._process for each in runs)).result()


def _host() -> None:
    scenario, out, accounts = take_orders()
    leave_with_parent()
    os.environ[ACCOUNTS_VARIABLE] = str(accounts)
    print(run(scenario, out).summary["error"], file=sys.stderr)


if __name__ == "__main__":
    _host()
