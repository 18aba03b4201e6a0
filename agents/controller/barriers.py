"""A controller's dealings with the barriers in its zone. Each is down while a train needs it."""

import math
from collections import Counter, defaultdict

from agents.controller.zone import Zone
from agents.role import BARRIER, MONITOR, Role
from physics.network.graph import LevelCrossing
from protocols.conversation import Script, expect
from protocols.crossing import Close, Closed, FreeRoad, NeedRoad, Open, Opened, Road, RoadClosure
from protocols.management import Done
from protocols.message import Content, Message, Performative

# A barrier that has failed, and does not say until when, is asked again after this.
_RETRY_S = 10


class Barriers:
    def __init__(self, role: Role, zone: Zone) -> None:
        self._role, self._crossings = role, [each for each, _ in zone.level_crossings]
        self._trains = Counter[int]()
        self._closures: dict[int, RoadClosure] = {}
        self._needed_s: dict[int, float] = defaultdict(float)
        """Until when each has been needed. A train that leaves the line says so a little early."""
        self._all_there = False

    def close(self, need: NeedRoad) -> Script[Road]:
        number, crossing = need.crossing, self._crossings[need.crossing]
        if crossing.external and not self._all_there:
            yield from self._role.find(BARRIER, at_least=len(self._crossings))
            self._all_there = True
        now, closure = self._role.time_s, self._closures.get(number)
        from_s = now if closure else max(now, self._needed_s[number])
        answer = yield self._request(crossing, Close(train=need.train), from_s)
        if answer.performative is Performative.FAILURE:
            retry_s = answer.time_s if answer.time_s > from_s else from_s + _RETRY_S
            return Road(closed=False, at_s=math.ceil(retry_s))
        expect(answer, Closed)
        self._trains[number] += 1
        if closure is None:
            closed_s = max(answer.time_s, from_s + crossing.closing_s)
            closure = RoadClosure(crossing=crossing.name, from_s=from_s, closed_s=closed_s)
            yield from self._report(closure)
            self._closures[number] = closure
        return Road(closed=True, at_s=math.ceil(max(closure.closed_s, answer.time_s)))

    def free(self, free: FreeRoad) -> Script[None]:
        number, crossing = free.crossing, self._crossings[free.crossing]
        self._trains[number] -= 1
        opening_s = self._needed_s[number] = max(self._needed_s[number], free.at_s)
        if not self._trains[number]:
            closure = self._closures.pop(number)
            opening_s = self._needed_s[number] = max(opening_s, closure.closed_s)
            answer = yield self._request(crossing, Open(), opening_s)
            expect(answer, Opened)
            until_s = max(answer.time_s, opening_s + crossing.opening_s)
            times_s = {"opening_s": opening_s, "until_s": until_s}
            yield from self._report(closure.model_copy(update=times_s))

    def _request(self, crossing: LevelCrossing, content: Content, time_s: float) -> Message:
        request = self._role.compose(Performative.REQUEST, crossing.name, content)
        request.time_s = time_s
        return request

    def _report(self, closure: RoadClosure) -> Script[None]:
        """It is acknowledged, so that the end of the run cannot overtake it."""
        expect((yield self._role.compose(Performative.INFORM, MONITOR, closure)), Done)
