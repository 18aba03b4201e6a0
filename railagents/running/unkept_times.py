"""The times of a timetable that a train cannot keep, even with the railway to itself."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from railagents.readers.clock import clock
from railagents.readers.text import counted, quoted
from railagents.results.display import duration
from railagents.results.places import Places
from railagents.running.line_agents import notices_of
from railagents.scenario.model import Scenario
from railagents.scenario.trips import trips

if TYPE_CHECKING:
    from railagents.running.lone_runs import TimedRun

_MOST_NOTES = 5


class Unkept(NamedTuple):
    """From one time of the timetable to the next, a train needs longer than it has."""

    kind: str
    """running-time, dwell or turn."""
    train: str
    since: str
    """The station of the time before."""
    station: str
    time_s: float
    needs_s: float
    has_s: float
    late_s: float

    @property
    def text(self) -> str:
        what = {
            "running-time": f"from {self.since} to {self.station}",
            "dwell": f"at {self.station}",
            "turn": f"to turn at {self.station}",
        }[self.kind]
        return (
            f"{quoted(self.train)} needs {self.needs_s:,.0f} s {what} and has {self.has_s:,.0f}: "
            f"even alone it misses {clock(self.time_s)} by {duration(self.late_s)}"
        )


def unkept_times(own: "TimedRun", former: "TimedRun | None", places: Places) -> Iterator[Unkept]:
    """Lateness that a train only carries on from an earlier time is not told again."""
    trip, times = own.trip, own.times()
    if former:
        due_s = former.trip.arrive_by_s or former.arrive_s
        times.insert(0, times[0]._replace(planned_s=due_s, actual_s=own.start_s - 1))
    for before, time in pairwise(times):
        needs_s, has_s = time.actual_s - before.actual_s, time.planned_s - before.planned_s
        late_s = round(time.actual_s - time.planned_s)
        if late_s > 0 and round(needs_s) > round(has_s):
            moves = time.run_m > before.run_m
            kind = "running-time" if moves else "dwell" if time.run_m else "turn"
            since, station = (
                x.station
                or places.station(own.path, x.run_m)
                or ("its destination" if x.run_m else "its origin")
                for x in (before, time)
            )
            figures = time.planned_s, round(needs_s), round(has_s), late_s
            yield Unkept(kind, trip.name, since, station, *figures)


def unkept_notes(scenario: Scenario, among: Collection[str] | None = None) -> list[str]:
    """Flat out, whoever the driver is. `among` spares the work for trains known to be punctual."""
    formed = {train.forms for train in scenario.trains}
    timed = {
        x.name
        for x in scenario.trains
        if (among is None or x.name in among)
        and (x.arrive_by_s or any(c.times for c in x.calls or ()) or x.name in formed)
    }
    alike: dict[tuple[str, ...], list[Unkept]] = defaultdict(list)
    for each in _flat_out(scenario, timed) if timed else ():
        alike[each.kind, each.since, each.station].append(each)
    cases = sorted(alike.values(), key=lambda some: -max(x.needs_s - x.has_s for x in some))
    notes = []
    for some in cases[:_MOST_NOTES]:
        others = f" (too little for {counted(len(some) - 1, 'other train')} too)" * (len(some) > 1)
        notes.append(max(some, key=lambda x: x.needs_s - x.has_s).text + others)
    if more := sum(map(len, cases[_MOST_NOTES:])):
        notes.append(f"{counted(more, 'more time')} cannot be kept; `conflicts` lists them all")
    return notes


def _flat_out(scenario: Scenario, names: set[str]) -> Iterator[Unkept]:
    # Imported here so that a scenario without a timetable goes without numba.
    from agents.dispatcher.rehearsal.stand_ins import CannotRunError
    from railagents.running.lone_runs import LoneRuns, as_planned, chains

    planned, places = as_planned(scenario), Places(scenario.network)
    runs = LoneRuns(planned.network, list(notices_of(planned)))
    for chain in chains(trips(planned)):
        count = max((n for n, trip in enumerate(chain, 1) if trip.name in names), default=0)
        former = None
        with suppress(CannotRunError):
            for trip in chain[:count]:
                own = runs.of(replace(trip, driver="fastest", driver_options={}), trip.path, former)
                yield from unkept_times(own, former, places)
                former = own
