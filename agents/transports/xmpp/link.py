"""Between two agents: envelopes arrive once and in order, whatever happens to the connections.

Each envelope has a number, and acknowledges all that has come the other way. When an
acknowledgement is late, the sender enquires. The enquiry travels behind the envelopes, so if they
have not come by then they are lost, and are sent again. A slow server thus gets no more to do.
"""

from collections import deque
from collections.abc import Callable, Mapping

from agents.transports.xmpp import stanzas
from agents.transports.xmpp.settings import Clock

WINDOW = 64
"""Envelopes on their way at once. It bounds the server's buffers and the receiver's mailbox."""

# An answer usually carries the acknowledgement, so a separate one can wait.
_ACK_AFTER_S = 1.0
_ACK_AFTER_LETTERS = WINDOW // 4
_ENQUIRE_AFTER_S = 2.0


class AmnesiaError(Exception):
    """The peer has had envelopes from us that we know nothing of."""


class Link:
    def __init__(
        self, to: str, session: str, write: Callable[[str], None], clock: Clock, marks: str = ""
    ) -> None:
        self._to, self._session, self._write, self._clock = to, session, write, clock
        self._marks = marks
        self._unacknowledged: deque[str] = deque()
        self._acknowledged = 0
        self._in_flight = 0
        self._enquired, self._enquire_at_s = 0, 0.0
        self.received = 0
        self._owed = 0
        self._ack_at_s = 0.0
        self._missed = False

    @property
    def delivered(self) -> bool:
        return not self._unacknowledged

    @property
    def settled(self) -> bool:
        return not self._unacknowledged and not self._owed

    @property
    def missed(self) -> bool:
        """The peer seems not to be connected. This holds until it has had every envelope."""
        return self._missed and not self.delivered

    def bounce(self) -> None:
        self._missed = True

    def send(self, payload: str) -> None:
        self._missed = self.missed
        self._unacknowledged.append(payload)
        self._transmit()

    def hear(self, marks: Mapping[str, str]) -> bool:
        """Take in a stanza's numbers, and say whether it brings the next envelope."""
        try:
            ack, number, sent = (int(marks.get(key, 0)) for key in ("ack", "n", "sent"))
        except ValueError:
            return False
        if marks.get("session") != self._session:
            return False
        if ack > self._acknowledged + len(self._unacknowledged):
            raise AmnesiaError
        self._strike_off(ack)
        if marks.get("again") == "1":
            self._in_flight = 0
        self._transmit()
        if sent:
            self.acknowledge(again=sent > self.received)
        if number != self.received + 1:
            return False
        if not self._owed:
            self._ack_at_s = self._clock.now_s + _ACK_AFTER_S
        self.received += 1
        self._owed += 1
        return True

    def acknowledge(self, again: bool = False) -> None:
        self._owed = 0
        self._write(
            stanzas.acknowledgement(self._to, self._session, self.received, again, self._marks)
        )

    def keep_window_open(self) -> None:
        if self._owed >= _ACK_AFTER_LETTERS:
            self.acknowledge()

    def resume(self) -> None:
        """After a break, in which envelopes may have been lost either way."""
        self.acknowledge(again=True)
        self._in_flight = 0
        self._transmit()

    def tick(self, leaving: bool = False) -> None:
        """An agent that is `leaving` gives and asks for its acknowledgements at once."""
        sent, late = self._acknowledged + self._in_flight, self._clock.now_s >= self._enquire_at_s
        if self._in_flight and (late or (leaving and sent != self._enquired)):
            self._missed |= late
            self._enquired, self._enquire_at_s = sent, self._clock.now_s + _ENQUIRE_AFTER_S
            self._write(stanzas.enquiry(self._to, self._session, self.received, sent, self._marks))
        if self._owed and (leaving or self._clock.now_s >= self._ack_at_s):
            self.acknowledge()

    def _strike_off(self, ack: int) -> None:
        while self._acknowledged < ack:
            self._unacknowledged.popleft()
            self._acknowledged += 1
            self._in_flight = max(self._in_flight - 1, 0)
            self._enquire_at_s = self._clock.now_s + _ENQUIRE_AFTER_S

    def _transmit(self) -> None:
        if not self._in_flight:
            self._enquire_at_s = self._clock.now_s + _ENQUIRE_AFTER_S
        while self._in_flight < min(len(self._unacknowledged), WINDOW):
            payload = self._unacknowledged[self._in_flight]
            self._in_flight += 1
            self._owed = 0
            number = self._acknowledged + self._in_flight
            self._write(
                stanzas.numbered(
                    self._to, payload, self._session, number, self.received, self._marks
                )
            )
