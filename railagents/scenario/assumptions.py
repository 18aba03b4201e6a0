"""Notes on the defaults that a scenario leans on and that a user may not expect."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import islice

from railagents.readers.clock import clock
from railagents.readers.text import counted, quoted
from railagents.scenario.consists import Locomotive
from railagents.scenario.model import Scenario
from railagents.scenario.quantities import metres
from railagents.scenario.timetable import workings

_MOST_NAMED = 5
# Further than a train runs against the normal direction to reach a platform.
_WRONG_WAY_M = 3000.0
_LONG_WAIT_S = 3 * 3600.0


def with_assumptions(scenario: Scenario) -> Scenario:
    found = (
        *_slow_loops(scenario),
        *_data_sheets(scenario),
        *_short_platforms(scenario),
        *islice(_odd_trips(scenario), _MOST_NAMED),
    )
    new = [x for x in found if x not in scenario.notes]
    return scenario.model_copy(update={"notes": (*scenario.notes, *new)}) if new else scenario


def _slow_loops(scenario: Scenario) -> Iterator[str]:
    lines = scenario.all_lines.values()
    loops = [loop for line in lines for loop in line.loops if "kmh" not in loop.model_fields_set]
    for loop in loops[:_MOST_NAMED]:
        yield f"the loop {quoted(loop.name)} has no speed, so it is limited to {loop.kmh:g} km/h"
    if len(loops) > _MOST_NAMED:
        yield f"{len(loops) - _MOST_NAMED:,} more loops have no speed, and have that limit too"


def _short_platforms(scenario: Scenario) -> Iterator[str]:
    """Once for all the trains of one length that overhang the same platforms."""
    if not scenario.trains:
        return
    network, consist = scenario.network, cache(scenario.build_consist)
    longest_m = max(consist(train.consist).length_m for train in scenario.trains)
    if not any(0 < x.to_m - x.from_m < longest_m for own in network.stations.values() for x in own):
        return
    cases: dict[tuple[float, tuple[str, ...]], list[str]] = defaultdict(list)
    for _, train, way in workings(network, list(enumerate(scenario.trains)), consist):
        if places := {f"{x.station} ({metres(x.length_m)})" for x in way.short_platforms}:
            cases[consist(train.consist).length_m, tuple(sorted(places))].append(train.name)
    for (length_m, short), names in islice(cases.items(), _MOST_NAMED):
        rest = f" and {len(short) - _MOST_NAMED:,} more" * (len(short) > _MOST_NAMED)
        alike = f", as for {counted(len(names) - 1, 'other train')}" * (len(names) > 1)
        yield (
            f"{quoted(names[0])} is {metres(length_m)} long, and fits no platform that it can "
            f"reach at {', '.join(short[:_MOST_NAMED])}{rest}: the longest is taken{alike}"
        )
    if others := sum(map(len, list(cases.values())[_MOST_NAMED:])):
        yield f"platforms are too short for {counted(others, 'more train')}"


def _odd_trips(scenario: Scenario) -> Iterator[str]:
    """What a forgotten join or time does, said once for each service."""
    if not scenario.trains:
        return
    network, by_name = scenario.network, {train.name: train for train in scenario.trains}
    formed = {train.forms for train in scenario.trains}
    found: dict[tuple[str, str], str] = {}
    for train in scenario.trains:
        name, service = quoted(train.name), train.service or train.name
        timed_s = (call.arrive_s or call.depart_s for call in train.calls or ())
        first_s = next(filter(None, timed_s), 0.0)
        if not train.depart_s and first_s > _LONG_WAIT_S and train.name not in formed:
            found[service, "early"] = (
                f"{name} departs at 0:00, though its first time is {clock(first_s)}: give depart_s"
            )
        if train.forms and 0 < by_name[train.forms].depart_s < train.depart_s:
            note = f"{quoted(train.forms)} is due out before {name}, which forms it, has left"
            found.setdefault((service, "late"), note)
    if any(track.way for track in network.tracks.values()):
        numbered = list(enumerate(scenario.trains))
        for _, train, way in workings(network, numbered, cache(scenario.build_consist)):
            wrong = [x for x in way.path.ahead if network.tracks[x.track].way == -x.direction]
            if (wrong_m := sum(each.length_m for each in wrong)) > _WRONG_WAY_M:
                found.setdefault(
                    (train.service or train.name, "way"),
                    f"{quoted(train.name)} runs {wrong_m / 1000:,.1f} km against the normal "
                    f"direction, first on {quoted(wrong[0].track)}: no join offers a better way",
                )
    yield from found.values()


def _data_sheets(scenario: Scenario) -> Iterator[str]:
    for name, consist in scenario.consists.items():
        scaled = (x for x in consist.groups() if isinstance(x, Locomotive) and x.hp is None)
        for hp, own_fuel in {(x.build().hp[-1], x.litres_min is not None): 0 for x in scaled}:
            what = "power" if own_fuel else "power and fuel"
            yield f"{quoted(name)}: each notch's {what} is the C30's, scaled to {hp:,.0f} hp"
