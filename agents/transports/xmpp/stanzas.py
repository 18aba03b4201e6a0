"""Envelopes as XML, in SPADE's own form but without its cost of building data forms.

Numbering and the heartbeat ride in elements of their own, which a plain SPADE agent neither sees
nor copies into its answers.
"""

from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from protocols.codec import Envelope

NAMESPACE = "urn:railagents:transport:1"
MESSAGE = "{jabber:client}message"

_FORM = "{jabber:x:data}x"
_TITLE = "spade:x:metadata"
_LINK, _HEARTBEAT = f"{{{NAMESPACE}}}link", f"{{{NAMESPACE}}}roll"


@dataclass(slots=True)
class Stanza:
    sender: str
    """The full JID, as the server stamped it."""
    id: str = ""
    metadata: dict[str, str] = field(default_factory=dict)
    body: str = ""
    link: dict[str, str] | None = None
    heartbeat: str | None = None
    bounced: bool = False
    stored: bool = False
    """The server kept it while we were away, perhaps since an earlier run."""


def escape(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def payload(envelope: Envelope) -> str:
    fields = "".join(
        [
            f"<field var='{key}'><value>{escape(value)}</value></field>"
            for key, value in envelope.metadata.items()
        ]
    )
    return (
        f"<body>{escape(envelope.body)}</body>"
        f"<x xmlns='jabber:x:data' type='form'><title>{_TITLE}</title>{fields}</x>"
    )


def plain(to: str, id_: str, envelope: Envelope) -> str:
    return f"<message to='{to}' type='chat' id='{id_}'>{payload(envelope)}</message>"


def numbered(to: str, payload: str, session: str, number: int, ack: int, marks: str = "") -> str:
    link = f"<link xmlns='{NAMESPACE}' session='{session}' n='{number}' ack='{ack}'{marks}/>"
    return f"<message to='{to}' type='chat'>{payload}{link}</message>"


def acknowledgement(to: str, session: str, ack: int, again: bool, marks: str) -> str:
    """`again` asks for all that follows `ack`. Servers neither store nor bounce a headline."""
    link = f"<link xmlns='{NAMESPACE}' session='{session}' ack='{ack}' again='{again:d}'{marks}/>"
    return f"<message to='{to}' type='headline'>{link}</message>"


def enquiry(to: str, session: str, ack: int, sent: int, marks: str) -> str:
    """Asks whether the envelopes up to `sent` have come."""
    link = f"<link xmlns='{NAMESPACE}' session='{session}' ack='{ack}' sent='{sent}'{marks}/>"
    return f"<message to='{to}' type='headline'>{link}</message>"


def heartbeat(to: str, said: str) -> str:
    to = escape(to).replace("'", "&apos;")
    word = f"<roll xmlns='{NAMESPACE}'>{escape(said)}</roll>"
    return f"<message to='{to}' type='headline'>{word}</message>"


def read(message: Element) -> Stanza:
    stanza = Stanza(message.get("from", ""), message.get("id", ""))
    stanza.bounced = message.get("type") == "error"
    for child in message:
        if child.tag == "{jabber:client}body":
            stanza.body = child.text or ""
        elif child.tag == _FORM and child.findtext("{jabber:x:data}title") == _TITLE:
            stanza.metadata = {
                key: each[-1].text or "" for each in child if len(each) and (key := each.get("var"))
            }
        elif child.tag == _LINK:
            stanza.link = child.attrib
        elif child.tag == _HEARTBEAT:
            stanza.heartbeat = child.text
        elif child.tag == "{urn:xmpp:delay}delay":
            stanza.stored = True
    return stanza
