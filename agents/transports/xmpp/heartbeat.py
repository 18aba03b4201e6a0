"""The heartbeat, by which the monitor knows who is there, and the others that it is.

Agents may be silent for long in a healthy run, so those in other processes call in regularly.
A train that is on call does so through its process's line, and learns from the answer when it is
wanted on the server. No message of the run travels this way.
"""

import json
import math
import secrets
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Literal, Protocol, TypeVar

from pydantic import BaseModel, ValidationError

from agents.role import MONITOR, TRAIN
from agents.transports.hosting import RunOverError, TransportError
from agents.transports.xmpp.endpoint import Endpoint
from agents.transports.xmpp.journal import Session
from agents.transports.xmpp.settings import CALLS_AT_ONCE, Clock, Settings
from protocols.line import Entry
from protocols.message import Message

W = TypeVar("W", bound=BaseModel)

# Beats missed before another process may take an agent's place.
_MISSED_BEATS = 3
# How long after the last of the others an agent may still come, before its host takes it in.
_LAST_CALL_S = 2.0


class AlreadyPlayedError(TransportError):
    """The run began without this process, and its agent went with another."""


_DISMISSALS = {
    "refused": TransportError,
    "played": AlreadyPlayedError,
    "suspended": TransportError,
    "over": RunOverError,
}

Say = Callable[[str], None]


class Pipe(Protocol):
    """Carries the heartbeat between two processes of which one has started the other."""

    def send(self, line: str) -> None: ...

    def received(self) -> list[str]: ...


class Heartbeat(BaseModel):
    agent: str = ""
    instance: str
    """Tells two processes that play one agent apart."""
    fingerprint: str
    session: str
    entries: int
    busy: bool
    entering: bool = False
    """It has yet to make its first visit to the server."""
    missed: list[str] = []
    """Trains that have envelopes from it to fetch."""
    offered: list[str] = []
    """Agents that its process would play if no other does."""
    fault: str = ""


class Ruling(BaseModel):
    word: Literal["wait", "go", "refused", "played", "suspended", "over"]
    """After `suspended`, but not after `over`, the run can go on from the journals."""
    agent: str = ""
    text: str = ""
    session: str = ""
    sharing: tuple[str, ...] = ()
    paced: bool = False
    entries: int = 0
    """How far the agent is known to have come."""
    standstills: int = 0
    """Counts the times that the whole run waited in vain; at each, open questions fail."""
    callers: list[str] | None = None
    """Calls a train to the server: to fetch these agents' envelopes, or else to enter."""


def heartbeat_interval_s(settings: Settings) -> float:
    """Keeps the heartbeat of a large run to about a hundred stanzas a second."""
    return min(
        max(len(settings.cast) / 50, 0.5), settings.deadlines.absence_s / (2 * _MISSED_BEATS)
    )


def read(kind: type[W], said: str) -> W | None:
    try:
        return kind.model_validate_json(said)
    except ValidationError:
        return None


def _text(word: BaseModel, agent: str) -> str:
    return json.dumps(word.model_dump() | {"agent": agent})


def _listed(names: Iterable[str]) -> str:
    quoted = [f'"{name}"' for name in names]
    return ", ".join(quoted[:10]) + (f" and {len(quoted) - 10} more" if len(quoted) > 10 else "")


@dataclass
class _Peer:
    answer: Say
    beat: Heartbeat
    heard_s: float
    entries: int = 0
    rivals: dict[str, float] = field(default_factory=dict)
    """When each other process that wants its place first called."""


class HeartbeatMonitor:
    """The monitor's side."""

    def __init__(
        self,
        settings: Settings,
        clock: Clock,
        paced: bool,
        resumed: Session | None,
        farewells: Collection[str],
    ) -> None:
        """`farewells` grows by the agents that have had their `finish`, and may be gone."""
        self.session, was_paced, self._sharing = resumed or Session(secrets.token_hex(6), paced)
        if was_paced != paced:
            how = "with" if was_paced else "without"
            raise TransportError(
                f"the run in the journals was begun {how} --live, and must go on so"
            )
        self.open = resumed is not None
        self.calls: dict[str, list[str]] = {}
        """The trains that are wanted on the server, and by whom."""
        self._settings, self._clock, self._paced = settings, clock, paced
        self._farewells = farewells
        self._interval_s = heartbeat_interval_s(settings)
        self._peers: dict[str, _Peer] = {}
        self._unseen = set(settings.external)
        self._unentered = {name: ("", 0.0) for name in self._unseen if settings.cast[name] == TRAIN}
        """Outside trains that no controller would miss yet, what each last said, and when."""
        self._strangers: set[str] = set()
        self._standstills = 0
        self._last_call_s = math.inf
        self._progress, self._progress_s, self._stood_at = 0, 0.0, -1

    def hear(self, sender: str, answer: Say, said: str) -> None:
        beat = read(Heartbeat, said)
        if beat is None or sender in self._settings.external:
            return
        # A process with another scenario has other trains, and is refused in its sender's name.
        shares = beat.agent in self._sharing and self._settings.hosts[beat.agent] == sender
        name = beat.agent if shares or beat.agent in self._settings.on_call else sender
        if sender in self._sharing:
            host = self._settings.hosts[sender]
            text = f'agent "{sender}" is played beside "{host}", since the run began without it'
            answer(_text(Ruling(word="played", text=text), sender))
            return
        if beat.session not in ("", self.session) and not self.open:
            raise TransportError(
                f'agent "{name}" already belongs to a run under another "{MONITOR}", which is '
                "either still running or has lost its journal"
            )
        answer(_text(self._judge(name, answer, beat), name))

    def notice(self, message: Message) -> None:
        """Its messages are the only sign of life that an external agent gives."""
        self._unseen.discard(message.sender)
        if isinstance(message.content, Entry):
            self._unentered.pop(message.sender, None)
        elif message.sender in self._unentered:
            self._unentered[message.sender] = (message.content.kind, self._clock.now_s)

    def ruling(self, name: str = "") -> Ruling:
        return Ruling(
            word="go" if self.open else "wait",
            session=self.session,
            sharing=self._sharing,
            paced=self._paced,
            entries=self._peers[name].entries if name in self._peers else 0,
            standstills=self._standstills,
            callers=self.calls.get(name),
        )

    def call(self, here: Sequence[Endpoint], entering: Iterable[str]) -> None:
        """Call the next few trains that have envelopes to fetch, or have yet to enter."""
        beats = {name: peer.beat for name, peer in self._present().items()}
        missed = {each.name: each.missed for each in here}
        missed |= {name: beat.missed for name, beat in beats.items()}
        wanted: dict[str, list[str]] = {}
        for sender, trains in missed.items():
            for train in trains:
                wanted.setdefault(train, []).append(sender)
        for train in [*entering, *(name for name, beat in beats.items() if beat.entering)]:
            wanted.setdefault(train, [])
        # Those that have been called keep their places.
        before = self.calls
        order = [name for name in before if name in wanted], (n for n in wanted if n not in before)
        self.calls = {name: wanted[name] for name in islice(chain(*order), CALLS_AT_ONCE)}
        for name in (before.keys() | self.calls.keys()) & self._peers.keys():
            if before.get(name) != self.calls.get(name):
                self._peers[name].answer(_text(self.ruling(name), name))

    def excuse(self) -> None:
        """The monitor is cut off itself, so nobody's silence counts."""
        self._progress_s = self._clock.now_s
        for peer in self._peers.values():
            peer.heard_s = self._clock.now_s

    def check(self, here: Sequence[Endpoint]) -> None:
        """Open the run once everybody is there; raise if somebody is too late."""
        now_s, deadlines = self._clock.now_s, self._settings.deadlines
        everybody: list[Endpoint | Heartbeat] = [*here, *(p.beat for p in self._peers.values())]
        if faults := [each.fault for each in everybody if each.fault]:
            raise RunOverError(faults[0])
        heard_s = {name: peer.heard_s for name, peer in self._present().items()}
        away = [name for name, at_s in heard_s.items() if now_s - at_s > deadlines.absence_s]
        if away and self.open:
            raise TransportError(
                f"agent {_listed(away)} has been away for more than {deadlines.absence_s:g} s"
            )
        missing = away + [name for name in self._settings.elsewhere if name not in self._peers]
        if not self.open:
            self._find_hosts(missing)
        missing = [name for name in missing if name not in self._sharing]
        if not self.open and not missing:
            self.open = True
            for name, peer in self._peers.items():
                peer.answer(_text(self.ruling(name), name))
        if missing := missing + sorted(self._unseen):
            self._progress_s = now_s
            if now_s > deadlines.gather_s:
                raise TransportError(self._who_is_missing(missing))
        elif not self._paced:
            self._watch_progress(everybody)
        else:
            self._name_silent_guests(deadlines.gather_s)

    def dismiss(self, text: str, over: bool) -> None:
        for name, peer in self._peers.items():
            peer.answer(_text(Ruling(word="over" if over else "suspended", text=text), name))

    def _find_hosts(self, missing: list[str]) -> None:
        """If only those are missing that a host has offered to take in, let it do so."""
        offered = self._settings.offered.union(*(p.beat.offered for p in self._peers.values()))
        if not missing or not offered.issuperset(missing):
            self._last_call_s = math.inf
            return
        self._last_call_s = min(self._last_call_s, self._clock.now_s + _LAST_CALL_S)
        if (
            self._clock.now_s >= self._last_call_s
            or self._clock.now_s > self._settings.deadlines.gather_s
        ):
            self._sharing = tuple(missing)
            for name in missing:
                self._peers.pop(name, None)

    def _present(self) -> dict[str, _Peer]:
        return {name: peer for name, peer in self._peers.items() if name not in self._farewells}

    def _judge(self, name: str, answer: Say, beat: Heartbeat) -> Ruling:
        now_s = self._clock.now_s
        twin = Ruling(word="refused", text=f'another agent called "{name}" is already running')
        if beat.fingerprint != self._settings.fingerprint:
            self._strangers.add(name)
            text = (
                f'agent "{name}" has another scenario, or version of railagents, than the monitor'
            )
            return Ruling(word="refused", text=text)
        if beat.session not in ("", self.session):
            return Ruling(word="refused", text=f'agent "{name}" belongs to another run')
        if name in self._settings.passwords:
            return twin
        peer = self._peers.setdefault(name, _Peer(answer, beat, now_s))
        if peer.beat.instance != beat.instance:
            if peer.heard_s > peer.rivals.setdefault(beat.instance, now_s) + self._interval_s:
                return twin
            if now_s - peer.heard_s < _MISSED_BEATS * self._interval_s:
                return Ruling(word="wait")
            peer.rivals.clear()
        peer.answer, peer.beat, peer.heard_s = answer, beat, now_s
        peer.entries = max(peer.entries, beat.entries)
        return self.ruling(name)

    def _watch_progress(self, everybody: Sequence[Endpoint | Heartbeat]) -> None:
        """With nobody at work and nothing on its way, no answer can come any more."""
        progress, now_s = sum(each.entries for each in everybody), self._clock.now_s
        if progress != self._progress or any(each.busy for each in everybody):
            self._progress, self._progress_s = progress, now_s
        # The extra beats let an absence, or an external agent's silence, be named first.
        grace_s = _MISSED_BEATS * self._interval_s
        if self._stood_at == progress and now_s - self._progress_s > grace_s:
            raise RunOverError("the agents fell silent before the run was over")
        if now_s - self._progress_s > self._settings.deadlines.absence_s + grace_s:
            self._name_silent_guests(self._settings.deadlines.absence_s)
            self._standstills += 1
            self._stood_at, self._progress_s = progress, now_s

    def _name_silent_guests(self, patience_s: float) -> None:
        for name, (kind, heard_s) in sorted(self._unentered.items()):
            if self._clock.now_s - heard_s > patience_s:
                raise TransportError(
                    f'train "{name}" has been silent for more than {patience_s:g} s: it last '
                    f"sent `{kind}`, and has not asked for `entry`"
                )

    def _who_is_missing(self, missing: list[str]) -> str:
        text = f"after {self._settings.deadlines.gather_s:g} s, still missing: {_listed(missing)}"
        if refused := [name for name in missing if name in self._strangers]:
            text += f"; {_listed(refused)} came with another scenario and was refused"
        return text


class HeartbeatSender:
    """The side of an agent whose monitor is in another process."""

    def __init__(self, endpoint: Endpoint, settings: Settings, clock: Clock, say: Say) -> None:
        self.ruling = Ruling(word="wait")
        self._endpoint, self._settings, self._clock, self._say = endpoint, settings, clock, say
        self._instance = secrets.token_hex(6)
        self._heard_s: float | None = None
        self._beat_at_s = 0.0
        self._news: tuple[bool, list[str]] = False, []

    def hear(self, ruling: Ruling) -> None:
        self._heard_s = self._clock.now_s
        if ruling.word != "wait" and self.ruling.word in ("wait", "go"):
            self.ruling = ruling

    def excuse(self) -> None:
        self._beat_at_s = 0.0
        if self._heard_s is not None:
            self._heard_s = self._clock.now_s

    def check(self, entering: bool) -> None:
        """Call in when it is time; raise if the monitor is gone or has sent this agent away."""
        now_s, deadlines = self._clock.now_s, self._settings.deadlines
        if dismissal := _DISMISSALS.get(self.ruling.word):
            raise dismissal(self.ruling.text)
        if self._heard_s is None and now_s > deadlines.gather_s:
            raise TransportError(f'after {deadlines.gather_s:g} s, still missing: "{MONITOR}"')
        if self._heard_s is not None and now_s - self._heard_s > deadlines.absence_s:
            raise TransportError(
                f'agent "{MONITOR}" has been away for more than {deadlines.absence_s:g} s'
            )
        before, self._news = self._news, (entering, self._endpoint.missed)
        if now_s >= self._beat_at_s or self._news != before:
            self._beat_at_s = now_s + heartbeat_interval_s(self._settings)
            beat = Heartbeat(
                instance=self._instance,
                fingerprint=self._settings.fingerprint,
                session=self.ruling.session,
                entries=self._endpoint.entries,
                busy=self._endpoint.busy or not self._endpoint.started,
                entering=entering,
                missed=self._endpoint.missed,
                offered=sorted(self._settings.offered),
                fault=self._endpoint.fault,
            )
            self._say(_text(beat, self._endpoint.name))
