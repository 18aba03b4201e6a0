"""Names in a table that differ only by a slip of the keys, which would make two things of one."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable

from railagents.readers.text import likeness, quoted
from railagents.readers.timetables.model import Call, Trip, some


def words(name: str) -> list[str]:
    return re.findall(r"\w+", unicodedata.normalize("NFKC", name).casefold()) or [name]


def spell_alike(trips: Collection[Trip], stations: Collection[str]) -> list[str]:
    """`stations` are those of the lines, if there are any yet. Returns notes."""
    notes = _stations_alike(trips, stations)
    services = _usual([trip.keys["service"] for trip in trips if "service" in trip.keys])
    names = {trip.name for trip in trips}
    alike = Counter(map(likeness, names))
    trains = {likeness(name): name for name in names if alike[likeness(name)] == 1}
    for keys in (trip.keys for trip in trips):
        if "service" in keys:
            keys["service"] = services[keys["service"]]
        if "forms" in keys:
            keys["forms"] = trains.get(likeness(keys["forms"]), keys["forms"])
    return notes + read_as("services", services)


def read_as(kind: str, usual: dict[str, str]) -> list[str]:
    slips = [f"{quoted(x)} as {quoted(usual[x])}" for x in usual if x != usual[x]]
    return [f"{kind} are read in their usual spelling: {some(slips)}"] * bool(slips)


def _usual(names: Iterable[str]) -> dict[str, str]:
    usual: dict[str, str] = {}
    return {x: usual.setdefault(likeness(x), x) for x, _ in Counter(names).most_common()}


def _stations_alike(trips: Collection[Trip], stations: Collection[str]) -> list[str]:
    alike = defaultdict(list)
    for name, _ in Counter(call.station for trip in trips for call in trip.calls).most_common():
        alike[tuple(words(name))].append(name)
    usual, apart = dict[str, str](), []
    for names in alike.values():
        on_lines = sum(name in stations for name in names)
        distinct = on_lines > 1 or (not stations and len(names) > 1 and _both_called(names, trips))
        usual |= {name: name if distinct else names[0] for name in names}
        apart += [" and ".join(map(quoted, names))] * (distinct and not stations)
    for trip in trips:
        calls: list[Call] = []
        for call in trip.calls:
            call.station = usual[call.station]
            if calls and calls[-1].station == call.station:
                calls[-1].extend(call)
            else:
                calls.append(call)
        trip.calls = calls
    note = f"these are different stations, as one train calls at both: {some(apart)}"
    return read_as("stations", usual) + [note] * bool(apart)


def _both_called(names: list[str], trips: Iterable[Trip]) -> bool:
    """With other stations between them, and not on a lap or on a way out and back."""
    for trip in trips:
        way = [call.station for call in trip.calls]
        at = [n for n, station in enumerate(way) if station in names]
        is_simple = len(set(way)) == len(way) and len({way[n].casefold() for n in at}) > 1
        if is_simple and 1 < at[-1] - at[0] < len(way) - 1:
            return True
    return False
