"""A run's XMPP settings: the server, everybody's address, and how long to wait for them."""

import hashlib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from agents.role import BARRIER, TRAIN, Cast

CALLS_AT_ONCE = 8
"""Trains that are called to the server at a time. If a run has no more, they all stay there."""

_PLAIN_NAME = re.compile("[a-z0-9][a-z0-9_-]{0,39}")


def slug(name: str) -> str:
    """A form of a free-text name that is fit for a JID, a file or a container, and is unique."""
    return name if _PLAIN_NAME.fullmatch(name) else hashed(name)


def hashed(name: str) -> str:
    """Words of letters and digits, and a hash of the whole name."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    stem = "-".join(re.findall("[a-z0-9]+", plain))[:30].rstrip("-") or "agent"
    # No plain name has a dot, so none can be mistaken for one of these.
    return f"{stem}.{hashlib.sha256(name.encode(errors='surrogatepass')).hexdigest()[:8]}"


def jid(run: str, name: str, domain: str) -> str:
    return f"{run}.{slug(name)}@{domain}"


@dataclass(frozen=True)
class Server:
    host: str
    port: int
    domain: str
    """Of the JIDs, and the name that the server's certificate must bear."""
    authority: str | None = None
    """The only certificates to trust, as PEM; None trusts the system's."""

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class Deadlines:
    """In seconds of the wall clock. They decide whether a run ends, never what it computes."""

    connect_s: float = 3.0
    """For the server to let an agent in for the first time."""
    gather_s: float = 120.0
    """For all the agents to turn up."""
    absence_s: float = 30.0
    """For an agent or the server to come back, and for an answer when nobody is at work."""


@dataclass(frozen=True)
class Settings:
    server: Server
    run: str
    """Begins every JID, so that runs can share a server."""
    cast: Cast
    passwords: Mapping[str, str] = field(repr=False)
    """Of the agents that this process hosts."""
    external: frozenset[str] = frozenset()
    """Agents that are other people's programs: they neither number nor acknowledge envelopes."""
    fingerprint: str = ""
    """Of the scenario. The monitor admits only agents that have its own."""
    journals: Mapping[str, Path] = field(default_factory=dict)
    """An agent with a journal can be killed and started again."""
    register: bool = False
    """The accounts have yet to be created in band, by `login.registered`."""
    deadlines: Deadlines = Deadlines()
    hosts: Mapping[str, str] = field(default_factory=dict)
    """For an agent that no process may have been told to play, the one with which it then goes."""
    offered: frozenset[str] = frozenset()
    """Those of them that this process would play, beside their hosts."""
    sharing: frozenset[str] = frozenset()
    """Those that do share their host's account and connection. The monitor decides that."""

    def playing(self, *names: str) -> "Settings":
        """For a process that is given only these of the agents."""
        offered = frozenset(name for name in self.offered if self.hosts[name] in names)
        return replace(self, passwords={n: self.passwords[n] for n in names}, offered=offered)

    def shared_by(self, names: Iterable[str]) -> "Settings":
        sharing = frozenset(names)
        here = {name: self.passwords[self.hosts[name]] for name in sharing & self.offered}
        return replace(self, sharing=sharing, passwords={**self.passwords, **here})

    @cached_property
    def jids(self) -> dict[str, str]:
        accounts = {name: self.hosts[name] if name in self.sharing else name for name in self.cast}
        return {name: jid(self.run, each, self.server.domain) for name, each in accounts.items()}

    @cached_property
    def names(self) -> dict[str, str]:
        """By the JID of each agent's own account."""
        return {jid(self.run, name, self.server.domain): name for name in self.cast}

    @cached_property
    def elsewhere(self) -> list[str]:
        """Our own agents in other processes."""
        return [n for n in self.cast if n not in self.passwords and n not in self.external]

    @cached_property
    def on_call(self) -> frozenset[str]:
        """The trains and barriers that may leave the server while they are off duty."""
        ours = (
            frozenset(n for n, role in self.cast.items() if role in (TRAIN, BARRIER))
            - self.external
        )
        return ours if len(ours) > CALLS_AT_ONCE else frozenset()


class Clock:
    """Counts only the time in which this process could listen.

    A role that computes for a minute, or a laptop that sleeps, must not make its peers late.
    """

    def __init__(self) -> None:
        self.now_s = 0.0

    def advance(self, elapsed_s: float) -> None:
        self.now_s += min(elapsed_s, 1.0)
