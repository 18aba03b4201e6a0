"""pyjabber, cut down to one run's needs. It keeps global state, so it is a process of its own.

Left to itself it listens on the LAN and on two more ports, lets anybody register, believes any
`from`, and says nothing of an envelope that it cannot deliver. So its stream handling is kept, and
its listeners, accounts and routing are replaced.
"""

import asyncio
import base64
import hmac
import re
import ssl
import tempfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, ClassVar
from uuid import uuid4
from xml.etree.ElementTree import Element, SubElement

import attrs
from loguru import logger

from agents.transports.xmpp.deferred import deferring
from agents.transports.xmpp.stanzas import MESSAGE, escape

# Importing the server for uploads would also make a folder that nothing removes.
with deferring(
    "pyjabber.db.database",
    "pyjabber.db.model",
    "pyjabber.plugins.xep_0363.upload_server",
    "pyjabber.server",
    "sqlalchemy",
):
    from pyjabber import AppConfig
    from pyjabber.features.SASL.SASL import SASL
    from pyjabber.features.SASL.utils import success_response
    from pyjabber.network.ConnectionManager import ConnectionManager
    from pyjabber.network.parsers.XMLParser import XMLParser
    from pyjabber.network.protocols.XMLProtocol import XMLProtocol
    from pyjabber.plugins.xep_0199.xep_0199 import Ping
    from pyjabber.stream.JID import JID
    from pyjabber.stream.negotiators.StreamNegotiator import StreamNegotiator
    from pyjabber.stream.utils.Enums import Stage
    from pyjabber.utils.Exceptions import BadRequestException

_DECLARATION = re.compile(rb"^<\?xml[^>]*\?>")
_REFUSAL = b"<failure xmlns='urn:ietf:params:xml:ns:xmpp-sasl'><not-authorized/></failure>"


class _Accounts(SASL):  # type: ignore[misc]
    """Passwords are random and last one run, so a slow hash would protect nothing."""

    passwords: ClassVar[dict[str, bytes]] = {}

    async def handle_iq(self, element: Element) -> None:
        raise BadRequestException

    async def handle_auth(self, element: Element) -> Any:
        _, user, password = base64.b64decode(element.text or "").split(b"\0")
        jid = JID(user=user.decode(), domain=AppConfig.app_config.host)
        known = self.passwords.get(jid.bare())
        if known is None or not hmac.compare_digest(known, password):
            self._transport.write(_REFUSAL)
            self._connection_manager.close(self._peer)
            return None
        self._connection_manager.set_jid(self._peer, jid)
        self._transport.write(success_response())
        self._parser.reset_stack()
        return Stage.AUTH


class _Negotiator(StreamNegotiator):  # type: ignore[misc]
    async def handle_open_stream(self, element: Element) -> Any:
        if element.tag != "{http://etherx.jabber.org/streams}stream":
            return await super().handle_open_stream(element)
        # pyjabber's own header lacks the `from` that RFC 6120 requires, and aioxmpp insists on.
        self._transport.write(
            b"<stream:stream xmlns='jabber:client' xmlns:stream='http://etherx.jabber.org/streams'"
            + f" version='1.0' id='{uuid4()}' from='{self._host}'>".encode()
        )
        return await self._stages_handlers[self._stage](element)

    async def _handle_tls(self, element: Element) -> None:
        # A quick client's new stream arrives with the handshake, before pyjabber expects it.
        early = self._protocol.early = bytearray()
        await super()._handle_tls(element)
        self._protocol.early = None
        if early:
            self._protocol.data_received(bytes(early))

    async def _handle_ssl(self, element: Element) -> Any:
        self._sasl = _Accounts(self._transport, self._parser, self._peer)
        return await super()._handle_ssl(element)


class _Router:
    """Handles the stanzas of one client that has logged in."""

    sessions: ClassVar[dict[str, dict[str, asyncio.Transport]]] = {}
    jids: ClassVar[dict[object, JID]] = {}

    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport = transport
        self._jid = ConnectionManager().get_jid(transport.get_extra_info("peername"))
        self.sessions.setdefault(self._jid.bare(), {})[self._jid.resource] = transport
        self.jids[transport.get_extra_info("peername")] = self._jid

    @classmethod
    def forget(cls, peer: object) -> None:
        if jid := cls.jids.pop(peer, None):
            cls.sessions[jid.bare()].pop(jid.resource, None)

    async def feed(self, stanza: Element) -> None:
        if stanza.tag == MESSAGE:
            self._route(stanza)
        elif stanza.tag == "{jabber:client}iq" and stanza.get("type") in ("get", "set"):
            # Pings, and the roster that a plain SPADE agent asks for, need only an empty result.
            stanza.set("to", AppConfig.app_config.host)
            self._transport.write(await Ping.feed(self._jid, stanza))

    def _route(self, message: Element) -> None:
        to = message.get("to", "")
        bare, _, resource = to.partition("/")
        message.set("from", str(self._jid))
        receivers = [
            transport
            for each, transport in self.sessions.get(bare, {}).items()
            if resource in ("", each) and not transport.is_closing()
        ]
        for transport in receivers:
            transport.write(_serialise(message).encode())
        if not receivers and message.get("type") not in ("error", "headline"):
            bounce = Element(MESSAGE, {"type": "error", "from": to, "id": message.get("id", "")})
            error = SubElement(bounce, "{jabber:client}error", type="cancel")
            SubElement(error, "{urn:ietf:params:xml:ns:xmpp-stanzas}service-unavailable")
            self._transport.write(_serialise(bounce).encode())


class _Connection(XMLProtocol):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("jabber:client", connection_timeout=None)
        self.early: bytearray | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:
        super().connection_made(transport)
        self._xml_parser.getContentHandler().cancel_queue_bridge()
        self._xml_parser.setContentHandler(XMLParser(transport, self, _Negotiator, _Router))

    def data_received(self, data: bytes) -> None:
        if self.early is not None:
            self.early += data
            return
        try:
            # One parser reads all of a client's streams, and each may begin with a declaration.
            self._xml_parser.feed(_DECLARATION.sub(b"", data))
            # Expat 2.6 holds back a tag that came in two pieces until much more has followed.
            if hasattr(self._xml_parser, "flush"):
                self._xml_parser.flush()
        except Exception:  # pyjabber's parser raises the bare class
            self._transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self._xml_parser.getContentHandler().cancel_queue_bridge()
        # Trains come and go, and a later one may have the same port.
        _Router.forget(self._peer)
        self._connection_manager.close(self._peer)


def _serialise(element: Element, outer: str = "jabber:client") -> str:
    """ElementTree's own takes several times as long, to invent prefixes that nobody needs."""
    namespace, _, name = element.tag[1:].rpartition("}")
    text = f"<{name}" if namespace == outer else f"<{name} xmlns='{_quote(namespace)}'"
    for key, value in element.items():
        if key[0] != "{":
            text += f" {key}='{_quote(value)}'"
    inner = "".join([_serialise(child, namespace) for child in element]) if len(element) else ""
    return f"{text}>{escape(element.text) if element.text else ''}{inner}</{name}>"


def _quote(value: str) -> str:
    return escape(value).replace("'", "&apos;")


async def listen(
    domain: str, port: int, key_and_certificate: str, passwords: Mapping[str, str]
) -> int:
    """Serve these JIDs on loopback, at this port if it is free. Returns the one that it took."""
    logger.remove()
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "server.pem")
        path.write_text(key_and_certificate, encoding="ascii")
        tls.load_cert_chain(path)
    settings: dict[str, Any] = dict.fromkeys(attrs.fields_dict(AppConfig.AppConfig))
    settings.update(host=domain, ip=[], ssl_context=tls, plugins=[], items={})
    AppConfig.app_config = AppConfig.AppConfig(**settings)
    _Accounts.passwords.update({jid: each.encode() for jid, each in passwords.items()})
    serve = partial(asyncio.get_running_loop().create_server, _Connection, "127.0.0.1")
    try:
        server = await serve(port)
    except OSError:
        server = await serve(0)
    return int(server.sockets[0].getsockname()[1])
