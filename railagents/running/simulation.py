"""Runs a scenario: hosts its agents, listens to them, and keeps the results."""

import asyncio
import errno
import gc
import json
from collections import Counter
from collections.abc import Awaitable, Callable, Coroutine, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractAsyncContextManager, AsyncExitStack, contextmanager
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TextIO

from agents.dispatcher.plugin import DISPATCHERS, dispatcher_class
from agents.monitor import FAILED, INTERRUPTED, Monitor
from agents.plugins import PluginError
from agents.record import LineRecord
from agents.role import MONITOR, Society
from agents.train.drivers import BUILT_IN, driver_class
from agents.transports.hosting import Hooks, Post, TransportError
from protocols.message import Message
from railagents.errors import InputError
from railagents.results import run_folder as files
from railagents.results.run_folder import Run
from railagents.results.trajectories import Writer
from railagents.running.launch.hosts import check, host
from railagents.running.outcome import keep_results
from railagents.running.society import society
from railagents.scenario.loading import load
from railagents.scenario.model import Scenario
from railagents.started import OBJECTS_A_COLLECTION

TRANSPORTS = ("xmpp", "memory")

Source = Scenario | str | PathLike[str] | Mapping[str, Any]
Host = Callable[[Society, Monitor, Hooks], Awaitable[None]]
Watcher = Callable[[Monitor, Post], AbstractAsyncContextManager[object]]
"""Paces the run for as long as its context is open."""

# How long the agents get to leave in good order after Ctrl-C.
_FAREWELL_S = 3.0


def run(
    scenario: Source,
    out: str | PathLike[str] | None = None,
    *,
    transport: str = "xmpp",
    processes: bool = False,
    server: str | None = None,
) -> Run:
    """Run a scenario, or whatever `load` takes, and write a run folder if `out` names one.

    Bad input raises `InputError`. A run that fails returns, with a `status` that says so.
    """
    return complete(
        run_async(scenario, out, transport=transport, processes=processes, server=server)
    )


async def run_async(
    scenario: Source,
    out: str | PathLike[str] | None = None,
    *,
    transport: str = "xmpp",
    processes: bool = False,
    server: str | None = None,
) -> Run:
    """As `run`. Cancelling it ends the run as interrupted, and the folder keeps what there is."""
    if not isinstance(scenario, Scenario):
        scenario = load(scenario)
    host = launcher(scenario, transport, processes, server)
    return await conduct(scenario, None if out is None else Path(out), host)


def launcher(scenario: Scenario, transport: str, processes: bool, server: str | None) -> Host:
    if transport not in TRANSPORTS:
        raise InputError(f'no transport is called "{transport}"; choose xmpp or memory')
    if transport == "memory" and (processes or server):
        raise InputError("--processes and --server need the xmpp transport")
    check(scenario, transport, server, processes)
    try:
        if scenario.dispatch not in DISPATCHERS.built_in:
            dispatcher_class(scenario.dispatch)
    except PluginError as error:
        raise InputError(f"{scenario.name}: dispatch: {error}") from None
    for index, train in enumerate(scenario.trains):
        try:
            if train.driver not in BUILT_IN and not train.external:
                driver_class(train.driver)
        except PluginError as error:
            raise InputError(f"{scenario.name}: trains[{index}].driver: {error}") from None
    return partial(host, scenario, transport=transport, processes=processes, server=server)


def complete(running: Coroutine[Any, Any, Run]) -> Run:
    """Wait for a run, also where an event loop is already going, as in a notebook."""
    runs: list[Run] = []

    # On leaving, `asyncio.run` has the whole of its result written out as text.
    async def keep() -> None:
        runs.append(await running)

    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(asyncio.run, running).result()
    asyncio.run(keep())
    return runs[0]


class _Log:
    """Counts the messages, and writes the files that grow as the run goes."""

    def __init__(self, listener: Callable[[Message], None] | None) -> None:
        self.pairs = Counter[tuple[str, str]]()
        self.messages: TextIO | None = None
        self.trajectories: Writer | None = None
        self._listener = listener
        self._encode = json.JSONEncoder(ensure_ascii=False).encode

    def tap(self, message: Message) -> None:
        self.pairs[message.sender, message.receiver] += 1
        if self.messages:
            self.messages.write(self._encode(message.record()) + "\n")
        if self.trajectories:
            self.trajectories.follow()
        if self._listener:
            self._listener(message)

    def finish(self) -> None:
        if self.messages:
            self.messages.flush()
        if self.trajectories:
            self.trajectories.finish()


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """Of runs side by side, the first puts the setting back."""
    before = gc.get_threshold()
    if not 0 < before[0] < OBJECTS_A_COLLECTION:
        yield
        return
    gc.set_threshold(OBJECTS_A_COLLECTION)
    try:
        yield
    finally:
        gc.set_threshold(*before)


@contextmanager
def _naming(folder: Path | None) -> Iterator[None]:
    """A write that finds the disk full does not say where."""
    try:
        yield
    except OSError as error:
        if folder and error.errno in (errno.ENOSPC, errno.EDQUOT) and not error.filename:
            error.filename = str(folder)
        raise


async def conduct(
    scenario: Scenario,
    out: Path | None,
    host: Host,
    listener: Callable[[Message], None] | None = None,
    watcher: Watcher | None = None,
) -> Run:
    """However the run ends, its results so far are kept."""
    agents = society(scenario, paced=watcher is not None)
    monitor = agents.build(MONITOR)
    assert isinstance(monitor, Monitor)
    posts: list[Post] = []
    early: list[Message] = []

    def post(messages: list[Message]) -> None:
        posts[0](messages) if posts else early.extend(messages)

    def attach(transports_post: Post) -> None:
        posts.append(transports_post)
        post(early)

    async with AsyncExitStack() as stack:
        stack.enter_context(_collecting_seldom())
        stack.enter_context(_naming(out))
        if watcher:
            await stack.enter_async_context(watcher(monitor, post))
        log = _Log(listener)
        if out is not None:
            files.claim(out)
            (out / files.SCENARIO).write_text(scenario.to_yaml(), encoding="utf-8")
            log.messages = stack.enter_context((out / files.MESSAGES).open("w", encoding="utf-8"))
            if record := monitor.collector(LineRecord):
                file = stack.enter_context((out / files.TRAJECTORIES).open("wb"))
                log.trajectories = Writer(file, record, scenario.network)
        hosting = asyncio.ensure_future(
            host(agents, monitor, Hooks(log.tap, attach, bool(watcher)))
        )
        try:
            await asyncio.shield(hosting)
        except TransportError as error:
            monitor.act(monitor.end, FAILED, str(error))
        except asyncio.CancelledError:
            post(monitor.act(monitor.end, INTERRUPTED))
            await asyncio.wait([hosting], timeout=_FAREWELL_S if posts else 0)
            hosting.cancel()
            await asyncio.gather(hosting, return_exceptions=True)
            raise
        finally:
            log.finish()
            monitor.act(monitor.end, FAILED, "the run could not go on")
            result = keep_results(scenario, out, monitor, log.pairs)
    return result
