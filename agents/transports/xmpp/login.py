"""Logging in, and the short visits to a server that come before and after a run."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from xml.etree.ElementTree import Element

from agents.transports.hosting import TransportError
from agents.transports.xmpp.client import Client, tls_context
from agents.transports.xmpp.settings import Settings

_LOGINS_AT_ONCE = 16
_VISITS_AT_ONCE = 4
_LOGIN_S = 10.0
_RETRY_S = 0.3

_log = logging.getLogger("railagents")


class Logins:
    """Those of one process."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._tls = tls_context(settings.server)
        self._turns = asyncio.Semaphore(_LOGINS_AT_ONCE)

    async def log_in(
        self,
        name: str,
        on_message: Callable[[Element], None] | None = None,
        again: bool = False,
        on_registered: Callable[[], None] | None = None,
    ) -> Client:
        """Try until the deadline. Without `on_message`, the agent is not shown as present."""
        settings, waited_s = self._settings, 0.0
        patience_s = settings.deadlines.absence_s if again else settings.deadlines.connect_s
        account = settings.jids[name], settings.passwords[name], settings.server, self._tls
        while True:
            async with self._turns:
                client = Client(*account, on_registered, on_message)
                try:
                    await asyncio.wait_for(client.enter(), _LOGIN_S)
                    return client
                except BaseException as error:
                    client.drop()
                    if not isinstance(error, OSError):
                        raise
                    silent = isinstance(error, TimeoutError)
                    waited_s += _LOGIN_S if silent else _RETRY_S
                    if waited_s > patience_s:
                        raise TransportError(
                            f"{'lost' if again else 'cannot reach'} the XMPP server at "
                            f"{settings.server}: {'it does not answer' if silent else error}"
                        ) from None
            await asyncio.sleep(_RETRY_S)

    async def warn_of_throttling(self, name: str) -> None:
        client = await self.log_in(name)
        try:
            if await client.is_throttled():
                _log.warning(
                    "Warning: the XMPP server at %s throttles its clients, or the way to it is "
                    "slow, so the run may take many times as long. In Prosody, disable `limits`; "
                    "in ejabberd, set `shaper: none` for ejabberd_c2s.",
                    self._settings.server,
                )
        finally:
            client.drop()


@asynccontextmanager
async def registered(settings: Settings) -> AsyncIterator[Settings]:
    """If the settings say so, create their accounts, and remove them however the run ends."""
    if not settings.register:
        yield settings
        return
    logins, made = Logins(settings), set[str]()

    async def register(name: str) -> None:
        client = await logins.log_in(name, on_registered=lambda: made.add(name))
        await client.leave()

    async def remove(name: str) -> None:
        client = await logins.log_in(name)
        if await client.unregister():
            made.remove(name)

    async def remove_all() -> None:
        with suppress(TransportError):
            await _for_each(remove, sorted(made))
        if made:
            _log.warning(
                "Warning: %d accounts named %s.* could not be removed from the XMPP server at %s.",
                *(len(made), settings.run, settings.server),
            )

    try:
        await _for_each(register, settings.passwords)
        yield replace(settings, register=False)
    finally:
        # Many accounts take longer than an interrupted run is given to end.
        removal = asyncio.ensure_future(remove_all())
        try:
            await asyncio.shield(removal)
        finally:
            await removal


async def _for_each(visit: Callable[[str], Awaitable[None]], names: Iterable[str]) -> None:
    """Stop at the first error, since servers ban an address for many failed logins.

    Visits that are under way are waited for, so that no account is made unknown to us.
    """
    waiting, errors = iter(names), list[TransportError]()

    async def work() -> None:
        while not errors and (name := next(waiting, None)) is not None:
            try:
                await visit(name)
            except TransportError as error:
                errors.append(error)

    workers = asyncio.gather(*(work() for _ in range(_VISITS_AT_ONCE)))
    try:
        await asyncio.shield(workers)
    except asyncio.CancelledError:
        waiting = iter(())
        await workers
        raise
    if errors:
        raise errors[0]
