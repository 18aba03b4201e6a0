"""Two agents on one account and connection: a host, and a sharer that has none of its own.

Between our own agents, a mark beside the envelope's number says that it is from or to the sharer.
An outside agent knows no such mark, but it repeats `reply-with`, so the sharer's is prefixed.
"""

from dataclasses import replace

from agents.transports.xmpp.settings import Settings
from agents.transports.xmpp.stanzas import Stanza
from protocols.codec import Envelope

_PREFIX = "sharer-"


def marks(settings: Settings, sender: str, receiver: str) -> str:
    """As XML attributes."""
    ends = {"from-sharer": sender, "to-sharer": receiver}
    return "".join(f" {mark}='1'" for mark, name in ends.items() if name in settings.sharing)


def sender_of(stanza: Stanza, account: str, settings: Settings) -> str | None:
    """`account` is the agent to whom the stanza's JID belongs."""
    if stanza.link and "from-sharer" in stanza.link:
        return next((name for name, host in settings.hosts.items() if host == account), None)
    return account


def for_guest(envelope: Envelope) -> Envelope:
    """A sharer's envelope, as an outside agent gets it."""
    if asked := envelope.metadata.get("reply-with"):
        return Envelope({**envelope.metadata, "reply-with": _PREFIX + asked}, envelope.body)
    return envelope


def for_sharer(stanza: Stanza) -> Stanza | None:
    """The stanza as the sharer is to read it, or None if it is the host's."""
    if stanza.link is not None:
        return stanza if "to-sharer" in stanza.link else None
    if stanza.bounced and stanza.id.startswith(_PREFIX):
        return replace(stanza, id=stanza.id.removeprefix(_PREFIX))
    if (answered := stanza.metadata.get("in-reply-to", "")).startswith(_PREFIX):
        own = {"in-reply-to": answered.removeprefix(_PREFIX)}
        return replace(stanza, metadata=stanza.metadata | own)
    return None
