"""Matches the names of stations with somebody's own lines."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Mapping

from railagents.errors import InputError
from railagents.readers.text import counted, quoted, suggestion
from railagents.readers.timetables.model import Timetable, some
from railagents.readers.timetables.spellings import words

_FILLERS = {"station", "stn", "railway", "halt", "bahnhof", "bf", "gare", "estacion", "estacao"}


def loosely(name: str) -> str:
    found = words(re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", name)))
    return "".join([word for word in found if word not in _FILLERS] or found)


def lay_on(timetable: Timetable, stations: Collection[str], aliases: Mapping[str, str]) -> None:
    """A feed is cut down to the stations that are there. In a table, the others are mistakes."""
    alike = defaultdict(set)
    for name in stations:
        alike[loosely(name)].add(name)
    theirs = dict.fromkeys(call.station for trip in timetable.trips for call in trip.calls)
    for name, own in aliases.items():
        for station, known, whose in ((name, theirs, "it has"), (own, stations, "the lines have")):
            if station not in known:
                cause = f"{whose} no station {quoted(station)}{suggestion(station, known)}"
                raise InputError(f"{timetable.source}: stations: {cause}")
    found = {name: name for name in theirs if name in stations} | dict(aliases)
    taken = set(found.values())
    for name in theirs:
        if name not in found and len(options := alike[loosely(name)]) == 1:
            own = next(iter(options))
            # In a feed, two spellings are two stations.
            found |= {} if timetable.is_feed and own in taken else {name: own}
            taken.add(own)
    for call in (call for trip in timetable.trips for call in trip.calls):
        call.station = found.get(call.station, call.station)
    if timetable.is_feed and (missing := [name for name in theirs if name not in found]):
        _cut(timetable, missing, [name for name in stations if name not in taken])
    else:
        _without_timing_points(timetable, set(stations))


def _without_timing_points(timetable: Timetable, stations: set[str]) -> None:
    """A working timetable has passing times at junctions and signal boxes too."""
    unknown: dict[str, None] = {}
    for trip in timetable.trips:
        gone = [x for x in trip.calls[1:-1] if not x.stops and x.station not in stations]
        trip.calls = [call for call in trip.calls if call not in gone]
        unknown |= {quoted(call.station): None for call in gone}
    if unknown:
        timetable.notes.append(
            "these are no stations of the lines, so passing times there are not counted: "
            + some(list(unknown), 20)
        )


def _cut(timetable: Timetable, missing: list[str], unused: list[str]) -> None:
    kept, gone = [], set(missing)
    for trip in timetable.trips:
        calls = [call for call in trip.calls if call.station not in gone]
        timed = [n for n, call in enumerate(calls) if call.times and call.stops]
        if len({calls[n].station for n in timed}) > 1:
            if calls[timed[-1]] is not trip.calls[-1]:
                trip.unform()
            trip.calls = calls[timed[0] : timed[-1] + 1]
            kept.append(trip)
    theirs = some([quoted(name) for name in missing], 20)
    advice = "Give the same names, or pair them under stations beside the file"
    if not kept:
        cause = f"no trip calls at two stations of the lines. Its own are {theirs}"
        raise InputError(f"{timetable.source}: {cause}. {advice}")
    lost = counted(len(timetable.trips) - len(kept), "trip")
    timetable.notes.append(
        f"these stations are not on the lines, so calls there are left out, and with them {lost} "
        f"with fewer than two others: {theirs}"
    )
    if unused:
        own = some([quoted(name) for name in unused], 20)
        timetable.notes.append(f"it has no station like {own}. {advice}")
    timetable.keep(kept)
