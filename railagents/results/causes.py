"""Follows each wait back to its first cause, and puts both into the summary's words."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from operator import attrgetter
from typing import Any

from physics.network.graph import FOULING_M
from railagents.results.calls import with_ends
from railagents.results.places import Places
from railagents.results.waits import Journey, Wait
from railagents.scenario import events

# A train that leaves a station within this of its time has got over its earlier waits.
_ON_TIME_S = 10
# Earlier waits explain a later one if together they are at least this share of it.
_SHARE = 0.5
_MOST_REASONS = 3
_FROM_S, _FOR_S = attrgetter("from_s"), attrgetter("for_s")


class Causes:
    def __init__(
        self, journeys: Mapping[str, Journey], places: Places, happenings: Sequence[events.Event]
    ) -> None:
        self._journeys, self._places = journeys, places
        self._closures = [each for each in happenings if isinstance(each, events.Closure)]
        self._on_time_s = {name: sorted(_on_time_s(x)) for name, x in journeys.items() if x.waits}
        self._firsts: dict[Wait, Wait] = {}

    def summarise(self) -> list[dict[str, Any]]:
        """Gives each train's figures their `waits`. Returns the first causes, the worst first."""
        groups: dict[object, list[Wait]] = defaultdict(list)
        for wait in sorted(self._waits(), key=_FROM_S):
            first = self._first(wait)
            groups[self._closure(first) or _stand(first)].append(wait)
        ranked = sorted(groups.items(), key=lambda group: -sum(x.for_s for x in group[1]))
        numbers = {wait: number for number, (_, waits) in enumerate(ranked) for wait in waits}
        for journey in self._journeys.values():
            journey.figures["waits"] = [self._row(x) | {"cause": numbers[x]} for x in journey.waits]
        return [self._cause(origin, waits) for origin, waits in ranked]

    def _waits(self) -> Iterator[Wait]:
        return (wait for journey in self._journeys.values() for wait in journey.waits)

    def _first(self, wait: Wait) -> Wait:
        chain: dict[Wait, None] = {}
        while wait not in self._firsts and wait not in chain:
            chain[wait] = None
            wait = self._before(wait) or wait
        first = self._firsts.get(wait, wait)
        self._firsts.update(dict.fromkeys(chain, first))
        return first

    def _before(self, wait: Wait) -> Wait | None:
        """What had put the train in the way out of its time; failing that, the waiting one."""
        if wait.by is None:
            return None
        for name, until_s in ((wait.by, wait.until_s), (wait.train, wait.from_s)):
            times_s = self._on_time_s.get(name, [])
            before = bisect_left(times_s, wait.from_s)
            since_s, waits = times_s[before - 1] if before else -1.0, self._journeys[name].waits
            earlier = [
                each
                for each in waits[: bisect_left(waits, until_s, key=_FROM_S)]
                if since_s < each.until_s and each.by != wait.train
            ]
            if earlier and sum(map(_FOR_S, earlier)) >= _SHARE * wait.for_s:
                return max(earlier, key=_FOR_S)
        return None

    def _closure(self, wait: Wait) -> events.Closure | None:
        """One that stopped the train, or sent it or the train in its way over other tracks, or
        kept one of them back until it was over."""
        if not self._closures or wait.kind not in ("closure", "train", "paced"):
            return None
        for journey in (self._journeys[name] for name in (wait.train, wait.by) if name):
            for each in self._closures:
                part = [each.track], *each.ends_m(self._places.network.tracks[each.track])
                ends_s = each.at_s + each.for_s
                if wait.kind == "closure":
                    meant = journey.path.over(*part) and wait.from_s <= ends_s
                else:
                    diverted = journey.trip.path.over(*part) and not journey.path.over(*part)
                    meant = diverted and journey.trip.depart_s <= ends_s
                    meant = meant or _kept_back(journey, journey.path.over(*part), ends_s)
                if meant and each.at_s <= wait.until_s:
                    return each
        return None

    def _row(self, wait: Wait) -> dict[str, Any]:
        journey = self._journeys[wait.train]
        track, position_m = journey.path.point(wait.run_m)
        named = wait.run_m or journey.figures["from"]
        return {
            "from_s": round(wait.from_s, 1),
            "for_s": float(round(wait.for_s)),
            "stood_s": float(round(wait.for_s if wait.stood_s is None else wait.stood_s)),
            "place": self._places.words(journey.path, wait.run_m) if named else "at its origin",
            "track": track,
            "position_m": round(position_m, 1),
            "run_m": round(wait.run_m, 1) + 0.0,
            "kind": wait.kind,
            "by": wait.by,
            "text": wait.text + self._short_loops(wait),
        }

    def _cause(self, origin: object, waits: list[Wait]) -> dict[str, Any]:
        if not isinstance(origin, events.Closure):
            found = self._whole([each for each in waits if _stand(each) == origin])
        else:
            found = dict.fromkeys(("train", "place", "position_m", "run_m", "by")) | {
                "from_s": origin.at_s,
                "for_s": origin.for_s,
                "stood_s": 0.0,
                "track": origin.track,
                "kind": "closure",
                "text": f'the track "{origin.track}" was closed',
            }
        trains = list(dict.fromkeys(each.train for each in waits))
        return found | {"waits_s": float(sum(round(x.for_s) for x in waits)), "trains": trains}

    def _whole(self, stand: list[Wait]) -> dict[str, Any]:
        """A stand for several trains in turn is one cause."""
        rows = [self._row(each) for each in stand]
        texts = list(dict.fromkeys(row["text"] for row in rows))
        if (more := len(texts) - _MOST_REASONS) > 1:
            texts[_MOST_REASONS:] = [f"{more:,} more"]
        sums = {key: sum(row[key] for row in rows) for key in ("for_s", "stood_s")}
        return {"train": stand[0].train} | rows[0] | sums | {"text": "; then ".join(texts)}

    def _short_loops(self, wait: Wait) -> str:
        """Why two opposing trains did not meet at a loop between them, if it is their lengths."""
        own, other = self._journeys[wait.train], self._journeys.get(wait.by or "")
        if wait.kind == "turn" or other is None or other.run_m is None:
            return ""
        if not self._places.network.loops or not _opposed(own, other):
            return ""
        there_m = other.run_m_at(wait.from_s)
        theirs = {x.name for x, _, near, _ in self._places.loops(other.path) if near > there_m}
        ours = (x for x, _, near, _ in self._places.loops(own.path) if near > wait.run_m)
        longest = max(
            (x for x in ours if x.name in theirs), key=lambda x: x.to_m - x.from_m, default=None
        )
        lengths_m = own.trip.consist.length_m, other.trip.consist.length_m
        if longest is None:
            return ""
        if (length_m := longest.to_m - longest.from_m) - 2 * FOULING_M >= min(lengths_m):
            return ""
        return (
            f', and no loop between them holds either: the longest, "{longest.name}", is '
            f"{length_m:,.0f} m, and the trains are {lengths_m[0]:,.0f} m and {lengths_m[1]:,.0f} m"
        )


def _stand(wait: Wait) -> object:
    """The same for all of a train's waits for others at one place."""
    return (wait.train, round(wait.run_m)) if wait.kind == "train" else wait


def _kept_back(journey: Journey, spans_m: list[tuple[float, float]], until_s: float) -> bool:
    """Did it come to a stretch only after a time, and would it have before but for its waits?"""
    if not spans_m or journey.run_m is None:
        return False
    there_s = journey.record.from_s + int(journey.run_m.searchsorted(spans_m[0][0]))
    waited_s = sum(each.for_s for each in journey.waits if each.from_s < there_s)
    return there_s - waited_s < until_s <= there_s


def _opposed(one: Journey, other: Journey) -> bool:
    ways = {(each.track, -each.direction) for each in one.path.ahead}
    return any((each.track, each.direction) in ways for each in other.path.ahead)


def _on_time_s(journey: Journey) -> Iterator[float]:
    for call in with_ends(journey.figures)[:-1]:
        delays_s = [x for x in (call.get("depart_delay_s"), call["delay_s"]) if x is not None]
        if delays_s and delays_s[0] <= _ON_TIME_S:
            key = "arrive_s" if call.get("depart_delay_s") is None else "depart_s"
            yield call["pass_s" if "pass_s" in call else key]
