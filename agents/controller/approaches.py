"""Has the level crossings ahead of a train closed in time, and keeps it short of the others."""

import math
from collections.abc import Callable

import numpy as np

from agents.controller.licence import Licence
from agents.controller.signalling import Authority
from agents.controller.supervision import Supervision
from agents.controller.zone import Zone
from physics.units import KMH
from protocols.conversation import Script
from protocols.crossing import Approach, FreeRoad, Guard, NeedRoad, Road
from protocols.line import Hindrance

# A train asks for authority two seconds before it needs it, and times are in whole seconds.
_IN_HAND_S = 3


class Approaches:
    def __init__(
        self,
        zone: Zone,
        close: Callable[[NeedRoad], Script[Road]],
        free: Callable[[FreeRoad], Script[None]],
    ) -> None:
        """`close` and `free` go to the controller of the crossing, which may be this one."""
        self._crossings = [each for each, _ in zone.level_crossings]
        self._close, self._free = close, free

    def lead_s(self, licence: Licence) -> int:
        """How long before it sets out a train needs a crossing to begin to close."""
        ahead = (each for each in licence.itinerary.level_crossings if each.run_m[0] <= 0)
        return math.ceil(max([0.0, *(self._closing_s(x) - float(x.left_s[0]) for x in ahead)]))

    def attend(
        self, licence: Licence, train: Supervision, found: Authority, now: int
    ) -> Script[None]:
        """Cuts `found` down to what the crossings allow, and has its poll end when one is due."""
        held, kept = {each.crossing: each for each in train.guards}, dict[int, Guard]()
        for approach in licence.itinerary.level_crossings:
            if train.head_m >= approach.clear_m:
                continue
            guard = kept.get(approach.crossing) or held.get(approach.crossing)
            due_s = self._due_s(licence, train, found, approach, guard, now)
            if due_s > now + 1:
                found.until_s, guard = min(found.until_s, due_s), None
            elif guard is None or (not guard.closed and guard.at_s <= now):
                road = yield from self._close(
                    NeedRoad(crossing=approach.crossing, train=licence.name)
                )
                guard = Guard(crossing=approach.crossing, clear_m=approach.clear_m, **dict(road))
            if guard and guard.crossing not in kept:
                kept[guard.crossing] = guard.model_copy(update={"clear_m": approach.clear_m})
                found.until_s = found.until_s if guard.closed else min(found.until_s, guard.at_s)
            self._cut(train, found, approach, guard, now)
        train.guards = tuple(kept.values())
        for guard in held.values():
            if guard.closed and guard.crossing not in kept:
                yield from self._free(FreeRoad(crossing=guard.crossing, at_s=now))

    def leave(self, train: Supervision, at_s: int) -> Script[None]:
        guards, train.guards = train.guards, ()
        for guard in guards:
            if guard.closed:
                yield from self._free(FreeRoad(crossing=guard.crossing, at_s=at_s))

    def _closing_s(self, approach: Approach) -> float:
        return self._crossings[approach.crossing].closing_s + _IN_HAND_S

    def _due_s(
        self,
        licence: Licence,
        train: Supervision,
        found: Authority,
        approach: Approach,
        guard: Guard | None,
        now: int,
    ) -> float:
        """When the barriers must begin to close, if the train runs as fast as it can."""
        gate_m, limit_m, closing_s = (
            approach.gate_m,
            float(found.series_m[-1]),
            self._closing_s(approach),
        )
        if train.granted_m > gate_m and train.granted_m >= 0:
            return now
        kept_back = bool(found.hindrances) and limit_m <= gate_m
        if kept_back and not train.speed_ms and limit_m < train.needs_m:
            return math.inf
        asked = guard and abs(guard.clear_m - approach.clear_m) < 1
        if asked and train.held_until_s < now + 2 * closing_s:
            return now
        needs_s = max(now, train.held_until_s)
        if train.needs_m <= gate_m or train.granted_m < 0:
            needs_s += float(np.interp(train.head_m, approach.run_m, approach.left_s))
            needs_s = max(needs_s, approach.soonest_s)
        if limit_m > gate_m:
            needs_s = max(needs_s, now + int(found.series_m.searchsorted(gate_m, "right")))
        elif kept_back and not found.following:
            planned, passes_s = licence.as_planned(limit_m, now)
            entry = licence.itinerary.entry
            needs_s = max(needs_s, planned * passes_s - entry.max_kmh * KMH / entry.braking_ms2)
        return math.floor(needs_s - closing_s)

    def _cut(
        self,
        train: Supervision,
        found: Authority,
        approach: Approach,
        guard: Guard | None,
        now: int,
    ) -> None:
        gate_m, series_m = max(approach.gate_m, train.authority_m), found.series_m
        if series_m[-1] <= gate_m or (guard and guard.closed and guard.at_s <= now):
            return
        if guard and guard.closed and guard.at_s < found.frozen_s:
            count = guard.at_s - now
            series_m = series_m.take(np.arange(max(len(series_m), count + 1)), mode="clip")
            series_m[:count] = np.minimum(series_m[:count], gate_m)
            found.series_m, found.news_s = series_m, max(found.news_s, guard.at_s)
        else:
            series_m = np.minimum(series_m, gate_m)
            found.series_m = series_m[: series_m.searchsorted(gate_m) + 1]
            found.news_s = guard.at_s if guard else now + len(found.series_m) - 1
            found.turn_of, found.closed, found.following = None, False, False
        if guard:
            name = self._crossings[approach.crossing].name
            text = f'the barriers of "{name}" ' + ("are closing" if guard.closed else "have failed")
            held = Hindrance(from_s=now, until_s=guard.at_s, train=None, text=text, kind="barrier")
            first = series_m[0] >= gate_m
            found.hindrances.insert(0 if first else len(found.hindrances), held)
