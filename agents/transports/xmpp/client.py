"""One connection to the server, with verified TLS and a short cut for messages."""

import asyncio
import logging
import ssl
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element

from slixmpp import ClientXMPP

from agents.transports.hosting import TransportError
from agents.transports.xmpp import stanzas
from agents.transports.xmpp.settings import Server

# Its complaints reach the user as one TransportError instead.
logging.getLogger("slixmpp").addHandler(logging.NullHandler())

_STREAM = "{http://etherx.jabber.org/streams}"
_PING, _ACCOUNT = "railagents-ping", "railagents-account"

# 160 kB. At their stock rates, Prosody takes 14 s for it and ejabberd 47 s.
_PROBES, _PROBE_BYTES = 10, 16_000
_PROBE_S, _POLL_S = 3.0, 0.01


def tls_context(server: Server) -> ssl.SSLContext:
    """One serves a whole process: loading the system's store is the dearest part of a login."""
    try:
        return ssl.create_default_context(cadata=server.authority)
    except (ssl.SSLError, ValueError, TypeError):
        raise TransportError("the certificate to trust is not in PEM format") from None


class Client(ClientXMPP):  # type: ignore[misc]
    """It never reconnects; its agent makes a new one."""

    def __init__(
        self,
        jid: str,
        password: str,
        server: Server,
        tls: ssl.SSLContext,
        on_registered: Callable[[], None] | None,
        on_message: Callable[[Element], None] | None,
    ) -> None:
        """It registers if given `on_registered`, and sends its presence if given `on_message`."""
        super().__init__(jid, password, ssl_context=tls, loop=asyncio.get_running_loop())
        self.enable_direct_tls = False
        self.heard = False
        """Set whenever the server sends anything."""
        self.lost = asyncio.Event()
        self._server, self._on_message, self._on_registered = server, on_message, on_registered
        self._unregistered = "it does not let agents register" if on_registered else ""
        self._pongs = 0
        self._signed_off = False
        self._answer: asyncio.Future[Element] | None = None
        self._entered: asyncio.Future[Exception | None] = self.loop.create_future()
        self.add_event_handler("session_start", self._on_session)
        self.add_event_handler(
            "connection_failed", lambda why: self._settle(ConnectionError(_cause(why)))
        )
        self.add_event_handler("disconnected", self._on_loss)
        self.add_event_handler("ssl_invalid_chain", self._on_bad_certificate)
        self.add_event_handler("failed_auth", self._on_refusal)
        self.add_event_handler("no_auth", lambda _: self._refuse("offers no known way to log in"))
        if on_registered:
            self.register_plugin("xep_0077")
            self.add_event_handler("register", self._register)

    async def enter(self) -> None:
        """Log in. After an OSError another try may do; after a TransportError none will."""
        self.connect(self._server.host, self._server.port)
        if error := await self._entered:
            raise error

    def write(self, stanza: str) -> None:
        if self.transport is not None and not self._signed_off:
            self.transport.write(stanza.encode())

    def ping(self) -> None:
        ping = "<ping xmlns='urn:xmpp:ping'/>"
        self.write(f"<iq type='get' id='{_PING}' to='{self._server.domain}'>{ping}</iq>")

    async def is_throttled(self) -> bool:
        """Whether the server is slow to read a burst of pings and white space."""
        expected = self._pongs + _PROBES
        for _ in range(_PROBES):
            self.write(" " * _PROBE_BYTES)
            self.ping()
        # Counted in turns of the event loop, so that a busy process is not taken for a slow server.
        for _ in range(round(_PROBE_S / _POLL_S)):
            if self._pongs >= expected or self.lost.is_set():
                return False
            await asyncio.sleep(_POLL_S)
        return True

    def sign_off(self) -> None:
        """End the stream. The server answers by closing the connection."""
        self.write(self.stream_footer)
        self._signed_off = True

    async def leave(self, for_good: bool = True) -> None:
        """Leave in good order, so that the last envelopes are delivered.

        Unless that is for good, the stream is left open: a server for one run then waits.
        """
        if for_good:
            self.sign_off()
        elif self.transport is not None and not self.transport.is_closing():
            self._signed_off = True
            self.transport.close()
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(self.lost.wait(), 1.0)
        finally:
            self.drop()

    async def unregister(self) -> bool:
        """Remove the account, which ends the stream. Says whether the server has done so."""
        try:
            answer = await self._ask("<remove/>")
        finally:
            self.drop()
        return answer is not None and answer.get("type") == "result"

    def abort(self) -> None:
        self.cancel_connection_attempt()
        # In Debian 12's Python, 3.11.2, a TLS transport that was closed twice cannot be aborted.
        with suppress(AttributeError):
            if self.transport is not None:
                self.transport.abort()

    def drop(self) -> None:
        self.abort()
        if self._run_out_filters is not None:
            self._run_out_filters.cancel()
        self._remove_schedules(None)
        self.lost.set()

    def data_received(self, data: bytes) -> None:
        self.heard = True
        super().data_received(data)
        # Expat 2.6 holds back a tag that came in two pieces until much more has followed.
        if hasattr(self.parser, "flush") and self.xml_depth:
            with suppress(SyntaxError):
                self.parser.flush()
            super().data_received(b"")

    def _spawn_event(self, xml: Element) -> None:
        if xml.tag == stanzas.MESSAGE:
            # Before the session, anybody on the path could have written it.
            if self.sessionstarted and self._on_message:
                self._on_message(xml)
        elif self.sessionstarted and xml.get("id") == _PING:
            self._pongs += 1
            self._settle(None)
        elif self._answer and not self._answer.done() and xml.get("id") == _ACCOUNT:
            self._answer.set_result(xml)
        elif xml.tag == _STREAM + "features":
            self._on_features(xml)
        elif xml.tag == _STREAM + "error":
            # slixmpp would follow a redirection, and verify the certificate for the new name.
            self._on_stream_error(xml)
        # slixmpp would grant any stranger's subscription to our presence.
        elif xml.tag != "{jabber:client}presence":
            super()._spawn_event(xml)

    def _on_features(self, features: Element) -> None:
        if not isinstance(self.socket, ssl.SSLObject):
            features[:] = features.findall("{urn:ietf:params:xml:ns:xmpp-tls}starttls")
            if not len(features):
                self._refuse("offers no TLS")
        # TLS is verified, and slixmpp's SCRAM takes a tenth of a second for each agent.
        if any(each.text == "PLAIN" for each in features.iterfind("{*}mechanisms/*")):
            self["feature_mechanisms"].use_mech = "PLAIN"
        super()._spawn_event(features)

    async def _register(self, _: object) -> None:
        # Not as slixmpp's request, which cannot read the `policy-violation` that Prosody answers.
        user, password = map(stanzas.escape, (self.boundjid.user, self.password))
        answer = await self._ask(f"<username>{user}</username><password>{password}</password>")
        self._unregistered = ""
        if answer is None:
            self.drop()
        elif answer.get("type") != "result":
            why = [
                each.text or each.tag.partition("}")[2] for each in answer.iterfind("{*}error/*")
            ]
            self._unregistered = f"it refused the registration ({why[-1] if why else 'no reason'})"
        elif self._on_registered:
            self._on_registered()

    async def _ask(self, query: str) -> Element | None:
        """A request about the account (XEP-0077). None if it is not answered."""
        self._answer = self.loop.create_future()
        query = f"<query xmlns='jabber:iq:register'>{query}</query>"
        self.write(f"<iq type='set' id='{_ACCOUNT}'>{query}</iq>")
        with suppress(TimeoutError):
            return await asyncio.wait_for(self._answer, 10.0)
        return None

    def _on_session(self, _: object) -> None:
        # The answer to the ping shows that the presence is in force, and envelopes will find us.
        if self._on_message:
            self.write("<presence/>")
        self.ping()

    def _on_loss(self, why: object) -> None:
        if isinstance(why, ssl.SSLError):
            self._on_bad_certificate(why)
        self._settle(ConnectionError("it closed the connection"))
        self.lost.set()

    def _on_stream_error(self, error: Element) -> None:
        if error.find("{*}host-unknown") is not None:
            self._refuse(f'does not serve the domain "{self._server.domain}"')
        self.abort()

    def _on_bad_certificate(self, error: ssl.SSLError) -> None:
        if isinstance(error, ssl.SSLCertVerificationError):
            self._refuse(f"has a certificate that is not trusted: {error.verify_message}")
        else:
            self._settle(ConnectionError(f"TLS failed: {error.reason}"))

    def _on_refusal(self, failure: Any) -> None:
        if failure["condition"] == "temporary-auth-failure":
            self._settle(ConnectionError("it cannot check passwords at present"))
        elif self._unregistered:
            self._refuse(f"has no account {self.boundjid.bare}, and {self._unregistered}")
        else:
            self._refuse(f"refused the password of {self.boundjid.bare}")

    def _refuse(self, text: str) -> None:
        self._settle(TransportError(f"the XMPP server at {self._server} {text}"))

    def _settle(self, error: Exception | None) -> None:
        if not self._entered.done():
            self._entered.set_result(error)


def _cause(why: object) -> str:
    if isinstance(why, ConnectionRefusedError) or "Connect call failed" in str(why):
        return "nothing is listening there"
    return "its name is unknown" if isinstance(why, str) else str(why)
