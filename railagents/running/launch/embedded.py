"""Starts and stops the embedded XMPP server. As a program, it is that server."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import replace
from typing import Any

from agents.transports.hosting import TransportError
from agents.transports.xmpp.settings import Server, Settings
from railagents import started
from railagents.running.launch.certificates import Certificates, issue
from railagents.running.launch.children import Child, dismiss, leave_with_parent, take_orders

UNSTARTED = Server("127.0.0.1", 0, "localhost")
"""For settings that are yet to be given to `embedded_server`."""

# It takes a second, but a busy machine with cold files takes many.
_START_S = 30.0
_POLL_S = 0.02


class EmbeddedServer:
    def __init__(self, settings: Settings, certificates: Certificates) -> None:
        self.settings = replace(
            settings, server=replace(settings.server, authority=certificates.authority)
        )
        passwords = {settings.jids[name]: password for name, password in settings.passwords.items()}
        server = settings.server
        orders = (
            server.domain,
            server.port,
            certificates.key + certificates.certificate,
            passwords,
        )
        self.process = Child(__name__, orders)

    async def come_up(self) -> None:
        for _ in range(round(_START_S / _POLL_S)):
            for port in filter(str.isdigit, self.process.pipe.received()):
                self.settings = replace(
                    self.settings, server=replace(self.settings.server, port=int(port))
                )
                return
            self.require_alive()
            await asyncio.sleep(_POLL_S)
        raise TransportError(f"the embedded XMPP server did not start in {_START_S:g} s")

    def require_alive(self) -> None:
        if self.process.status is not None:
            raise TransportError(f"the embedded XMPP server stopped: {self.process.last_words()}")


@asynccontextmanager
async def embedded_server(
    settings: Settings, certificates: Certificates | None = None
) -> AsyncIterator[EmbeddedServer]:
    """A server for the run's accounts; its own `settings` says where it is."""
    server = EmbeddedServer(settings, certificates or issue(settings.server.domain))
    try:
        # The agents will need SPADE, which takes as long to import as the server does to start.
        from agents.transports.xmpp import agent  # noqa: F401

        await server.come_up()
        yield server
    finally:
        await dismiss([server.process])


def _serve() -> None:
    started.as_a_program()
    from agents.transports.xmpp.embedded import listen

    async def serve(*orders: Any) -> None:
        port = await listen(*orders)
        # No sooner, or it might leave the temporary folder that its key passes through.
        leave_with_parent().send(str(port))
        await asyncio.Event().wait()

    asyncio.run(serve(*take_orders()))


if __name__ == "__main__":
    _serve()
