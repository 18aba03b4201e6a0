"""Notes on the defaults that a scenario leans on and that a user may not expect."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import islice

from physics.network.geometry import distances_m, in_space
from physics.stock import BATTERY, DIESEL, WIRE
from railagents.readers.clock import clock
from railagents.readers.text import counted, quoted
from railagents.scenario.consists import (
    LOCOMOTIVE_EFFICIENCY_PERCENT,
    Consist,
    Electric,
    Locomotive,
    Tabulated,
)
from railagents.scenario.model import Scenario
from railagents.scenario.quantities import metres
from railagents.scenario.signalling_notes import signalling_notes
from railagents.scenario.timetable import workings

_MOST_NAMED = 5
# Further than a train runs against the normal direction to reach a platform.
_WRONG_WAY_M = 3000.0
_LONG_WAIT_S = 3 * 3600.0
_NEARLY = 0.95
_DRAWN_WITHIN_M = 50.0


def with_assumptions(scenario: Scenario) -> Scenario:
    found = (
        *_slow_loops(scenario),
        *_data_sheets(scenario),
        *islice(_changed_batteries(scenario), _MOST_NAMED),
        *_short_platforms(scenario),
        *signalling_notes(scenario),
        *islice(_odd_geometry(scenario), _MOST_NAMED),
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


def _odd_geometry(scenario: Scenario) -> Iterator[str]:
    """GeoJSON has the longitude first, which makes a track of another length."""
    for name, each in scenario.network.geometry.items() if scenario.all_lines else ():
        own_m, drawn_m = each.to_m - each.from_m, distances_m(in_space(each.points))[-1]
        if abs(drawn_m - own_m) > max(0.1 * own_m, _DRAWN_WITHIN_M):
            yield (
                f"the track {quoted(name)} is {own_m:,.0f} m long, but its geometry {drawn_m:,.0f} "
                "m: check that each point has its latitude first"
            )


def is_about_platforms(note: str) -> bool:
    """`conflicts` lists those as problems."""
    return "fits no platform" in note or note.startswith("platforms are too short")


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
        timed_s = (x for call in train.calls or () for x in call.times.values())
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
        found = (note for each in consist.powered() for note in _of_a_vehicle(each))
        for note in dict.fromkeys((*found, *_of_a_consist(consist))):
            yield f"{quoted(name)}: {note}"


def _changed_batteries(scenario: Scenario) -> Iterator[str]:
    """A charge is handed over in percent, which makes or loses energy between unlike batteries."""
    consists = {train.name: train.consist for train in scenario.trains}
    pairs = ((train.consist, consists[train.forms]) for train in scenario.trains if train.forms)
    for former, formed in dict.fromkeys(pairs):
        old, new = (scenario.build_consist(name).battery for name in (former, formed))
        if old and new and old.capacity_j != new.capacity_j:
            yield (
                f"{quoted(former)} forms {quoted(formed)}, whose battery is of another size: "
                "it keeps the charge in percent, not in kWh"
            )


def _of_a_vehicle(vehicle: Locomotive | Electric | Tabulated) -> Iterator[str]:
    sources, is_locomotive = vehicle.all_sources, isinstance(vehicle, Locomotive)
    plain = sources == (DIESEL,)
    notches = vehicle.hp if isinstance(vehicle, Locomotive) else None
    if DIESEL in sources and not (notches and vehicle.litres_min):
        what = "fuel" if notches else "power" if vehicle.litres_min else "power and fuel"
        yield f"each notch's {what} is the C30's, scaled to {vehicle.engine().hp[-1]:,.0f} hp"
    if idle := [key for key, _ in vehicle.idle_keys() if not (notches and key == "litres_min")]:
        yield f"with sources [{', '.join(sources)}], nothing comes of {', '.join(idle)}"
    if DIESEL in sources[:-1]:
        after = " or ".join(sources[sources.index(DIESEL) + 1 :])
        yield f"diesel is always there, so it never runs on the {after} that follows it in sources"
    if is_locomotive and not plain and vehicle.efficiency_percent is None:
        yield f"efficiency_percent is not given, and is taken as {LOCOMOTIVE_EFFICIENCY_PERCENT:g}"
    if not is_locomotive and BATTERY in sources:
        if "efficiency_percent" not in vehicle.model_fields_set:
            yield "efficiency_percent is not given, so nothing is lost between battery and rail"
        if "regenerative_kn" not in vehicle.model_fields_set:
            yield "regenerative_kn is not given, so braking does not charge the battery"
    braking = ("regenerative_kw", "regenerative_efficiency_percent")
    if (keys := [key for key in braking if getattr(vehicle, key) and key not in idle]) and (
        vehicle.regenerative_kn == 0 or not (vehicle.regenerative_kn or is_locomotive)
    ):
        yield f"with no regenerative_kn, nothing comes of {', '.join(keys)}"
    if isinstance(vehicle, Locomotive) and vehicle.power_kw and vehicle.diesel_kw and plain:
        yield "diesel_kw is its rated power, so nothing comes of power_kw"
    if {WIRE, BATTERY} <= set(sources) and vehicle.charging_kw is None:
        yield "charging_kw is not given, so the wire fills the battery in an hour"


def _of_a_consist(consist: Consist) -> Iterator[str]:
    if consist.dynamic_brake and all(x.all_sources != (DIESEL,) for x in consist.powered()):
        yield "nothing comes of dynamic_brake, which is for locomotives that have only diesel"
    if not consist.brake_ms2 and not consist.auxiliary_kw:
        return
    built = consist.build()
    if (rate_ms2 := built.braking_ms2(math.inf)) < _NEARLY * (consist.brake_ms2 or 0.0):
        yield f"its brakes allow {rate_ms2:.2g} m/s², not the {consist.brake_ms2:g} of brake_ms2"
    if consist.auxiliary_kw and not built.metered:
        yield "it has no sources, so auxiliary_kwh is all that is counted of its energy"
