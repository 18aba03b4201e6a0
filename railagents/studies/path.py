"""`study path`: when one more train can run without touching any other."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from agents.dispatcher.rehearsal.stand_ins import CannotRunError
from agents.train.drivers import driver_class
from agents.trip import Trip
from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.text import counted, quoted, suggestion
from railagents.results.display import clock, duration
from railagents.results.places import Places
from railagents.running.line_agents import notices_of
from railagents.running.lone_runs import LoneRuns
from railagents.scenario.loading import Source, load
from railagents.scenario.model import Scenario
from railagents.scenario.overrides import Overrides
from railagents.studies.study import Out, Study, require_between
from railagents.studies.timetabling.keeping import Keeper, left_out, mark, place_of
from railagents.studies.timetabling.legs import Legs
from railagents.studies.timetabling.plan import Plan, Planned
from railagents.studies.timetabling.reservations import Holder
from railagents.studies.timetabling.search import Search, Seconds, Slot
from railagents.studies.timetabling.writing import Found, timed, with_path

BUFFER_S = 30.0
_LONGEST_WINDOW_S, _MOST_BUFFER_S = 48 * 3600, 3600
_MOST_PATHS, _MOST_NAMED = 10, 5
# A path that leaves or arrives this near to a better one is the same for a planner.
_ALIKE_S = 120
# Where there is no path, the next is looked for this long after the window.
_LATER_S = 6 * 3600
# Than its legs promised, for a driver who does not drive the same way twice.
_MOST_LATE_S = 30

Row = dict[str, Any]


def study_path(
    scenario: Source,
    out: Out = None,
    *,
    train: str,
    from_s: float,
    until_s: float,
    buffer_s: float | None = None,
    overrides: Overrides = (),
) -> Study:
    """Paths for one of the scenario's trains that leave between two times, the quickest first."""
    base = load(scenario, overrides)
    _require_sensible(base, train, from_s, until_s, buffer_s)
    keeper, window = Keeper("path", scenario, base, out), (math.ceil(from_s), math.floor(until_s))
    plan = Plan(base, without=train)
    try:
        finder = _Finder(plan, plan.trips[train], window)
    except CannotRunError as error:
        raise InputError(f"{base.name}: {error}") from None
    notes, kept_s = left_out(base, plan), BUFFER_S if buffer_s is None else buffer_s
    if not (found := finder.paths(window, kept_s)) and buffer_s is None:
        found, kept_s = finder.paths(window, 0.0), 0.0
        if found:
            notes.append(f"no path keeps {BUFFER_S:g} s clear of the other trains; these keep less")
    if others := len(plan.conflicts):
        notes.append(
            f"the other trains have {counted(others, 'conflict')} without it, so a run may not "
            "keep to the timetable; `conflicts` lists them"
        )
    notes += (f"{why}; it is left out" for why in plan.cannot_run.values())
    rows = [finder.row(each) for each in found]
    figures: Row = {"train": train, "from_s": from_s, "until_s": until_s, "buffer_s": kept_s}
    figures |= {"alone_s": finder.alone_s, "paths": rows, "notes": [*notes, *base.notes]}
    if not found:
        return _without_a_path(keeper, finder, figures, window)
    figures |= {"answer": _answer(figures), "in_the_way": []}
    table = [["Path", "Departs", "Or as late as", "Arrives", "Takes", "Waits", "Turns off by"]] + [
        [
            str(number),
            *(clock(x[key]) for key in ("depart_s", "latest_depart_s", "arrive_s")),
            duration(x["arrive_s"] - x["depart_s"]),
            _waits(x) or "none",
            ", ".join(x["aside"]) or "-",
        ]
        for number, x in enumerate(rows, 1)
    ]
    drawn = {f"{train}, path {n}": each.planned for n, each in enumerate(found, 1)}
    return keeper.keep(plan, figures, table, [], drawn, with_path(base, plan, found[0]))


def _require_sensible(
    scenario: Scenario, name: str, from_s: float, until_s: float, buffer_s: float | None
) -> None:
    trains = {train.name: train for train in scenario.trains}
    if name not in trains:
        raise InputError(f"--train: no train is called {quoted(name)}{suggestion(name, trains)}")
    if other := trains[name].forms or next((n for n, x in trains.items() if x.forms == name), None):
        raise InputError(
            f"--train: {quoted(name)} and {quoted(other)} are one train in turn, so neither can "
            "be moved alone. Take out the `forms` that joins them"
        )
    require_between("--from-s", from_s, 0, limits.TIME_S)
    require_between("--until-s", until_s, 0, limits.TIME_S)
    if math.floor(until_s) < math.ceil(from_s):
        raise InputError(f"--until-s: {clock(until_s)} is before --from-s, {clock(from_s)}")
    if until_s - from_s > _LONGEST_WINDOW_S:
        raise InputError(f"--until-s: may be at most {duration(_LONGEST_WINDOW_S)} after --from-s")
    if buffer_s is not None:
        require_between("--buffer-s", buffer_s, 0, _MOST_BUFFER_S)


class _Finder:
    def __init__(self, plan: Plan, trip: Trip, window: tuple[int, int]) -> None:
        self.plan, self.places = plan, Places(plan.scenario.network)
        self._driver = {"driver": trip.driver, "driver_options": trip.driver_options}
        bare = _without_times(trip)
        if driver_class(trip.driver).paces:
            # The times that it is given will leave it no slack to spend.
            bare = replace(bare, driver="fastest", driver_options={})
        # A restriction that comes and goes may or may not meet the train: both are tried.
        notices, network = list(notices_of(plan.scenario)), plan.scenario.network
        met = [
            (at_s <= window[0] and x.until_s is None, x.model_copy(update={"until_s": None}))
            for at_s, x in notices
            if (x.until_s or math.inf) > window[0]
        ]
        cases = dict.fromkeys(tuple((0.0, x) for sure, x in met if sure or n) for n in (0, 1))
        self.legs = [Legs(plan, bare, LoneRuns(network, each)) for each in cases]
        self.alone_s = self.legs[0].fastest_s

    def paths(self, window: tuple[int, int], buffer_s: float) -> list[Found]:
        slots: list[tuple[Slot, Legs]] = []
        for legs in self.legs:
            search = Search(legs, self.plan.reservations, *window, buffer_s)
            own = search.slots(waiting=False)
            unhindered = [x for x in own if x.journey_s <= legs.fastest_s + len(x.legs)]
            free_s = sum(x.last_s + 1 - x.first_s for x in unhindered)
            if len(unhindered) < _MOST_PATHS and free_s <= window[1] - window[0]:
                own = search.slots(waiting=True)
            slots += ((slot, legs) for slot in own)
        found: list[Found] = []
        for slot, legs in sorted(slots, key=lambda each: each[0].rank):
            if len(found) < _MOST_PATHS and not any(_alike(slot, x.slot) for x in found):
                found += self._checked(legs, slot)
        return found

    def _checked(self, legs: Legs, slot: Slot) -> list[Found]:
        """None, or one. A restriction that comes or goes may spoil a part of the slot."""
        times_s = dict.fromkeys((slot.first_s, (slot.first_s + slot.last_s) // 2, slot.last_s))
        tried = (self._driven(legs, slot, depart_s) for depart_s in times_s)
        if not (found := next(filter(None, tried), None)):
            return []
        if len(self.legs) > 1 and not all(tried):
            return [found._replace(slot=slot._replace(last_s=int(found.planned.trip.depart_s)))]
        return [found]

    def _driven(self, legs: Legs, slot: Slot, depart_s: int) -> Found | None:
        with suppress(CannotRunError):
            found = timed(self.plan, legs, slot, depart_s, self._driver)
            late_s = found.planned.timed.arrive_s - depart_s - slot.journey_s
            if late_s <= _MOST_LATE_S and not self.plan.conflicts_of(found.planned):
                return found
        return None

    def row(self, found: Found) -> Row:
        trip, path = found.planned.trip, found.planned.timed.path
        usual = {each.track for each in self.legs[0].choices.fastest.path.ahead}
        waits = [
            {
                "place": stop.station,
                "track": stand.step.edge.track.name,
                "at_m": stand.at_m,
                "arrive_s": stop.arrive_s,
                "depart_s": stop.depart_s,
                "for_s": for_s,
            }
            for stand, stop in zip(found.stands, trip.stops, strict=True)
            for for_s in [(stop.depart_s or 0) - (stop.arrive_s or 0) - math.ceil(stop.dwell_s)]
            if for_s > 0 or not stand.own
        ]
        return {
            "depart_s": trip.depart_s,
            "latest_depart_s": found.slot.last_s,
            "arrive_s": trip.arrive_by_s,
            "waits": waits,
            "aside": list(dict.fromkeys(x.track for x in path.ahead if x.track not in usual)),
            "path": [stretch._asdict() for stretch in path.ahead],
        }

    def straight_through(self, depart_s: float) -> Planned:
        legs = self.legs[0]
        return self.plan.planned(replace(legs.trip, depart_s=depart_s), legs.choices.fastest)

    def in_the_way(self, window: tuple[int, int]) -> Iterator[Row]:
        """The few that between them bar each departure of the train on its fastest route."""
        count, plan = window[1] + 1 - window[0], self.plan
        search = Search(self.legs[0], plan.reservations, *window, 0.0)
        barred: dict[Holder, Seconds] = defaultdict(lambda: np.zeros(count, bool))
        for holder, first, stop in search.barred(self.straight_through(0).holder.spans, count):
            barred[holder][first:stop] = True
        second = 0
        while second < count and barred:
            lasts = {x: int(np.append(own[second:], False).argmin()) for x, own in barred.items()}
            holder = max(lasts, key=lasts.__getitem__)
            tried = self.straight_through(window[0] + second + lasts[holder] // 2)
            for conflict in [x for x in plan.conflicts_of(tried) if x.other is holder][:1]:
                yield {
                    "train": None if holder.closure else holder.name,
                    "name": holder.name,
                    "from_s": window[0] + second,
                    "until_s": window[0] + second + max(lasts[holder], 1) - 1,
                    **place_of(plan, tried, conflict, self.places),
                }
            second += lasts[holder] or _ALIKE_S


def _without_times(trip: Trip) -> Trip:
    """A booked stop keeps its length."""
    stops = (
        replace(
            stop,
            dwell_s=max(stop.dwell_s, (stop.depart_s or 0.0) - (stop.arrive_s or math.inf)),
            arrive_s=None,
            depart_s=None,
        )
        for stop in trip.stops
    )
    return replace(trip, depart_s=0.0, arrive_by_s=None, stops=tuple(stops), passings=())


def _alike(one: Slot, other: Slot) -> bool:
    def near(by_s: int) -> bool:
        gap_s = max(one.first_s + by_s - other.last_s, other.first_s - one.last_s - by_s)
        return gap_s < _ALIKE_S

    return near(0) or near(one.journey_s - other.journey_s)


def _waits(path: Row) -> str:
    return ", ".join(f"{duration(x['for_s'])} at {x['place']}" for x in path["waits"])


def _answer(figures: Row) -> str:
    best, more = figures["paths"][0], len(figures["paths"]) - 1
    waiting = f"waiting {_waits(best)}" if best["waits"] else "without waiting"
    others = f" {counted(more, 'other path')} {'are' if more > 1 else 'is'} listed." * (more > 0)
    return (
        f"{figures['train']} can leave at {clock(best['depart_s'])} and arrive at "
        f"{clock(best['arrive_s'])}, {waiting}.{others}"
    )


def _without_a_path(
    keeper: Keeper, finder: _Finder, figures: Row, window: tuple[int, int]
) -> Study:
    train, rows = figures["train"], list(finder.in_the_way(window))
    later = finder.paths((window[1] + 1, window[1] + _LATER_S), figures["buffer_s"])
    next_s = min((each.planned.trip.depart_s for each in later), default=None)
    names: Sequence[str] = list(dict.fromkeys(row["name"] for row in rows))
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1:,} more"]
    why = f"In the way: {', '.join(names)}." if names else "Its buffer does not fit anywhere."
    answer = (
        f"{train} has no path that leaves between {clock(window[0])} and {clock(window[1])}, even "
        f"with waits in loops. {why}"
    ) + (f" It could leave at {clock(next_s)}." if next_s is not None else "")
    figures |= {"answer": answer, "in_the_way": rows, "next_depart_s": next_s}
    table = [["Leaving from", "Until", "It meets", "Track", "Where"]] + [
        [clock(x["from_s"]), clock(x["until_s"]), x["name"], x["track"], x["place"]] for x in rows
    ]
    tried, name = finder.straight_through(window[0]), f"{train}, tried"
    marks = [mark(each, name) for each in finder.plan.conflicts_of(tried)]
    return keeper.keep(finder.plan, figures, table, marks, {name: tried})
