"""Stations, from stop positions, stop areas, platforms and station nodes."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from physics.network.geometry import Index, distances_m
from physics.track import Floats
from railagents.readers.networks.osm.extract import Tags
from railagents.readers.networks.osm.graph import Graph
from railagents.readers.networks.osm.strands import Strand
from railagents.readers.networks.osm.tagging import OUT_OF_USE, text
from railagents.readers.text import counted, likeness, quoted
from railagents.readers.timetables.model import some

# From a track to the edge of its platform, and to a platform that is drawn as a line.
_TO_THE_EDGE_M, _TO_THE_MIDDLE_M = 4.0, 8.0
# One that is so near somewhere may be drawn this far off elsewhere.
_ASKEW_M = 10.0
_SAMPLED_M, _MOST_SAMPLES = 25.0, 400
_SHORTEST_PLATFORM_M = 15.0
# A stop position belongs to a platform this near, and two this near are one.
_SAME_STOP_M = 60.0
_OFF_TRACK_M = 10.0
# From a station's node to its tracks, to the furthest of them, and to its stops and platforms.
BESIDE_M, _ACROSS_M, _IN_STATION_M = 150.0, 40.0, 400.0
_NAMESAKE_M = 1500.0
_NAMES = ("name", "name:en", "official_name", "uic_name")
_FLAGS = {
    "train": ("rail", "narrow_gauge"),
    "subway": ("subway",),
    "light_rail": ("light_rail",),
    "tram": ("tram",),
    "monorail": ("monorail",),
    "funicular": ("funicular",),
}

Key = tuple[str, int]
"""n, w or r, and a number."""


@dataclass(eq=False)
class Berth:
    """Where trains stand at a station, on one track."""

    station: str
    strand: Strand
    from_m: float
    to_m: float
    origin: str
    """What on the map it comes from."""
    number: str = ""

    @property
    def xy(self) -> list[float]:
        return list(self.strand.xy_at([(self.from_m + self.to_m) / 2])[0])


class _Station(NamedTuple):
    name: str
    xy: list[float]
    modes: set[str]


def berths(graph: Graph, strands: Sequence[Strand], index: Index, notes: list[str]) -> list[Berth]:
    return _Stations(graph, strands, index).berths(notes)


def _modes(tags: Tags) -> set[str]:
    """Those that it is for, with their like; none if it does not say."""
    flags = {key for key in _FLAGS if tags.get(key) == "yes" or tags.get("station") == key}
    flags |= {"tram"} if tags.get("railway") == "tram_stop" else set()
    if not flags and tags.get("railway") in ("station", "halt"):
        flags = {"train"}
    found = {mode for flag in flags for mode in _FLAGS[flag]}
    return found | ({"light_rail"} if found - {"monorail", "funicular"} else set())


def _is_for_trains(tags: Tags) -> bool:
    """A tram's track in a street may share its nodes with a bus's stop."""
    others = any(tags.get(key) == "yes" for key in ("bus", "trolleybus", "ferry", "aerialway"))
    is_out = any(tags.get(key) == "yes" for key in OUT_OF_USE) or tags.get("railway") in OUT_OF_USE
    was_once = "railway" not in tags and any(f"{key}:railway" in tags for key in OUT_OF_USE)
    by_road = (
        others or "highway" in tags or tags.get("amenity") in ("bus_station", "ferry_terminal")
    )
    is_toy = tags.get("station") == "miniature"
    return not (is_out or was_once or is_toy) and bool(
        "railway" in tags or _modes(tags) or not by_road
    )


class _Stations:
    def __init__(self, graph: Graph, strands: Sequence[Strand], index: Index) -> None:
        self.extract, self.plane, self.strands, self.index = (
            graph.extract,
            graph.plane,
            strands,
            index,
        )
        self.modes = {mode for system in graph.systems for mode in system.modes}
        self.on_track = defaultdict(list)
        for strand in strands:
            for (node, _), at_m in zip(strand.vertices, strand.at_m, strict=True):
                if node in self.extract.nodes:
                    self.on_track[node].append((strand, at_m))
        self.areas: dict[Key, str] = {}
        """The station of each member of a stop area."""
        for members, tags in self.extract.relations.values():
            if tags.get("public_transport") == "stop_area":
                own = (self._tags(key) for key in members)
                heads = [x for x in own if x.get("railway") in ("station", "halt") and "name" in x]
                if name := text(heads[0] if len(heads) == 1 else tags, *_NAMES):
                    self.areas |= dict.fromkeys(members, name)
        self.stations = [
            _Station(name, np.concatenate(outline).mean(axis=0).tolist(), _modes(tags))
            for key, tags in self._tagged(("station", "halt"), "station")
            if (name := text(tags, *_NAMES)) and _modes(tags) and (outline := self._outline(key))
        ]

    def berths(self, notes: list[str]) -> list[Berth]:
        stops, unnamed = list(self._stops()), 0
        platforms = self._platforms(stops)
        found = _merged([*stops, *platforms])
        unnamed = sum(not each.station for each in found)
        found = [each for each in found if each.station]
        far = self._add_by_nodes(found)
        twice = _part_namesakes(found)
        _lengthen(found)
        origins = Counter(each.origin for each in found)
        parts = [
            f"{count:,} {what}"
            for key, what in (
                ("platform", "as long as the map's platform"),
                ("lengthened", "drawn far shorter than the one opposite, and made as long"),
                ("stop", "at a stop position, which fits any train"),
                ("station", f"at the point nearest to a station's node, within {BESIDE_M:g} m"),
            )
            if (count := origins[key])
        ]
        stations = counted(len({each.station for each in found}), "station")
        notes.append(
            f"{stations} with {counted(len(found), 'platform track')}: {'; '.join(parts)}"
            if found
            else "it has no stations: give places as {lat: ..., lon: ...}, or lay a feed on it"
        )
        if unnamed:
            notes.append(f"{counted(unnamed, 'stop')} of no named station left out")
        if far:
            notes.append(
                f"stations with no track of their mode beside them are left out: {some(far)}"
            )
        if twice:
            notes.append(f"stations that share a name, far apart, are numbered: {some(twice)}")
        return found

    def _tags(self, key: Key) -> Tags:
        if key[0] == "n":
            return self.extract.nodes.get(key[1], {})
        found = (self.extract.ways if key[0] == "w" else self.extract.relations).get(key[1])
        return found.tags if found else {}

    def _tagged(self, railway: Sequence[str], transport: str) -> Iterator[tuple[Key, Tags]]:
        extract = self.extract
        for kind, numbers in (("n", extract.nodes), ("w", extract.ways), ("r", extract.relations)):
            for number in sorted(numbers):
                tags = self._tags((kind, number))
                is_one = tags.get("railway") in railway or tags.get("public_transport") == transport
                if is_one and _is_for_trains(tags):
                    yield (kind, number), tags

    def _outline(self, key: Key) -> list[Floats]:
        (kind, number), points = key, self.extract.points
        if kind == "r":
            ways = (each for each in self.extract.relations[number].members if each[0] == "w")
            return [line for each in ways for line in self._outline(each)]
        way = self.extract.ways.get(number)
        nodes = [number] if kind == "n" else way.nodes if way else []
        known = [points[node] for node in nodes if node in points]
        return [self.plane.xy(known)] if known else []

    def _station_near(self, xy: Sequence[float], mode: str) -> str:
        own = ((math.dist(x.xy, xy), x.name) for x in self.stations if mode in x.modes)
        off_m, name = min(own, default=(math.inf, ""))
        return name if off_m <= _IN_STATION_M else ""

    def _name(self, key: Key, tags: Tags, berth: Berth) -> str:
        """A stop's own name may be its station's with the number of its track, or only that."""
        own = text(tags, *_NAMES)
        near = self._station_near(berth.xy, berth.strand.rail_at(berth.from_m).mode)
        is_part = likeness(own).startswith(likeness(near)) or berth.origin == "platform"
        return self.areas.get(key) or (near if near and (is_part or len(own) < 4) else own)

    def _stops(self) -> Iterator[Berth]:
        for key, tags in self._tagged(("stop", "tram_stop"), "stop_position"):
            if key[0] != "n":
                continue
            places, modes = self.on_track.get(key[1], []), _modes(tags)
            if not places and modes and (outline := self._outline(key)):
                near = self.index.near(outline[0][0], _OFF_TRACK_M)
                own = ((self.strands[x.line], x.at_m) for x in near)
                places = [(x, at_m) for x, at_m in own if x.rail_at(at_m).mode in modes][:1]
            for strand, at_m in places:
                number = text(tags, "local_ref", "ref")
                is_track = len(number) <= 4 and any(map(str.isdigit, number))
                berth = Berth("", strand, at_m, at_m, "stop", number * is_track)
                berth.station = self._name(key, tags, berth)
                yield berth

    def _platforms(self, stops: list[Berth]) -> Iterator[Berth]:
        named = [(stop.xy, stop) for stop in stops if stop.station]
        for key, tags in self._tagged(("platform", "platform_edge"), "platform"):
            if key[0] == "n" or (_modes(tags) and self.modes.isdisjoint(_modes(tags))):
                continue
            if not (outline := self._outline(key)):
                continue
            is_area = key[0] == "r" or bool((outline[0][0] == outline[0][-1]).all())
            is_edge = is_area or tags.get("railway") == "platform_edge"
            for berth in self._beside(outline, is_edge, _modes(tags)):
                here, mode = berth.xy, berth.strand.rail_at(berth.from_m).mode
                near = [
                    (x.strand is not berth.strand, off_m, x.station)
                    for xy, x in named
                    if (off_m := math.dist(xy, here))
                    <= (berth.to_m - berth.from_m) / 2 + _SAME_STOP_M
                    and x.strand.rail_at(x.from_m).mode == mode
                ]
                # A platform that does not say what it is for may be another level's, or a bus's.
                if near or "railway" in tags or _modes(tags):
                    berth.station = min(near)[2] if near else self._name(key, tags, berth)
                    yield berth

    def _beside(self, outline: list[Floats], is_edge: bool, modes: set[str]) -> Iterator[Berth]:
        """The stretch of each track that runs along a platform."""
        feet: dict[tuple[Strand, bool], list[float]] = defaultdict(list)
        close, within_m = Counter[Strand](), _TO_THE_EDGE_M if is_edge else _TO_THE_MIDDLE_M
        for line in outline:
            run_m = distances_m(line)
            count = min(int(run_m[-1] / _SAMPLED_M) + 2, _MOST_SAMPLES)
            at_m = np.union1d(np.linspace(0, run_m[-1], count), run_m[:_MOST_SAMPLES])
            for xy in np.column_stack([np.interp(at_m, run_m, each) for each in line.T]).tolist():
                sides: list[complex] = []
                for near in self.index.near(xy, _ASKEW_M):
                    strand, toward = self.strands[near.line], complex(*near.xy) - complex(*xy)
                    is_hidden = any((toward * each.conjugate()).real > 0 for each in sides)
                    if not is_hidden and (not modes or strand.rail_at(near.at_m).mode in modes):
                        sides.append(toward)
                        is_left = toward.real * near.heading[1] > toward.imag * near.heading[0]
                        feet[strand, is_left].append(near.at_m)
                        close[strand] += near.off_m <= within_m
        stretches = []
        for (strand, _), own in feet.items():
            if close[strand] < 2:
                continue
            own.sort()
            cuts = [n for n in range(1, len(own)) if own[n] - own[n - 1] > _SAME_STOP_M]
            stretches += [(strand, own[a], own[b - 1]) for a, b in pairwise([0, *cuts, len(own)])]
        longest_m = max((high - low for _, low, high in stretches), default=0.0)
        for strand, low, high in stretches:
            # Less is a track that only leaves from beside it, or passes under it.
            if high - low >= max(_SHORTEST_PLATFORM_M, longest_m / 3):
                yield Berth("", strand, low, high, "platform")

    def _add_by_nodes(self, found: list[Berth]) -> list[str]:
        """For stations without stops, and main tracks without one. Returns those left out."""
        placed, far = defaultdict(list), []
        for berth in found:
            placed[berth.strand.system].append((berth.xy, berth))
        for name, xy, modes in self.stations:
            near = [(x, self.strands[x.line]) for x in self.index.near(xy, BESIDE_M)]
            near = [(x, strand) for x, strand in near if strand.rail_at(x.at_m).mode in modes]
            kinds = [strand.rail_at(x.at_m).kind for x, strand in near]
            near = [
                x
                for x, kind in zip(near, kinds, strict=True)
                if kind not in ("yard", "spur", "crossover")
            ] or near
            if not near:
                is_known = any(x.station == name for x in found)
                is_wanted = any(x.rails[0][0].mode in modes - {"light_rail"} for x in self.strands)
                far += [quoted(name)] * (is_wanted and not is_known)
                continue
            system, least_m = near[0][1].system, near[0][0].off_m
            reach_m = {
                x.station: _NAMESAKE_M if x.station == name else BESIDE_M for _, x in placed[system]
            }
            if any(math.dist(at, xy) <= reach_m[x.station] for at, x in placed[system]):
                continue
            for x, strand in near:
                is_through = 0 < x.at_m < strand.at_m[-1] or x.off_m <= least_m + 5
                if strand.system == system and x.off_m <= least_m + _ACROSS_M and is_through:
                    found.append(berth := Berth(name, strand, x.at_m, x.at_m, "station"))
                    placed[system].append((berth.xy, berth))
        return far


def _merged(found: list[Berth]) -> list[Berth]:
    """One for each station on each track: its platforms, or else between its stop positions."""
    groups: list[list[Berth]] = []
    on_strand = defaultdict(list)
    for berth in found:
        on_strand[berth.strand, berth.station].append(berth)
    for own in on_strand.values():
        reach_m = -math.inf
        for berth in sorted(own, key=lambda each: each.from_m):
            if berth.from_m > reach_m:
                groups.append([])
            groups[-1].append(berth)
            reach_m = max(reach_m, berth.to_m + _IN_STATION_M)
    merged = []
    for group in groups:
        own = [each for each in group if each.origin == "platform"] or group
        low, high = min(each.from_m for each in own), max(each.to_m for each in own)
        # Marks for trains of several lengths or directions do not say how long the platform is.
        if own[0].origin != "platform":
            low = high = (low + high) / 2
        number = next((each.number for each in group if each.number), "")
        merged.append(Berth(own[0].station, own[0].strand, low, high, own[0].origin, number))
    return merged


def _lengthen(found: list[Berth]) -> None:
    """A train that did not fit one side of a double track would run against it to the other."""
    stations = defaultdict(list)
    for berth in found:
        stations[berth.station, berth.strand.system].append(berth)
    for own in stations.values():
        if len(own) == 2 and all(
            x.origin == "platform" and x.strand.link_at(x.from_m).way for x in own
        ):
            short, long = sorted(own, key=lambda each: each.to_m - each.from_m)
            if (lacks_m := long.to_m - long.from_m - (short.to_m - short.from_m)) > (
                long.to_m - long.from_m
            ) / 3:
                short.from_m = max(short.from_m - lacks_m / 2, 0.0)
                short.to_m = min(short.to_m + lacks_m / 2, short.strand.at_m[-1])
                short.origin = "lengthened"


def _part_namesakes(found: list[Berth]) -> list[str]:
    by_name, twice = defaultdict(list), []
    for berth in found:
        by_name[berth.station].append(berth)
    for name, own in by_name.items():
        places, groups = {berth: berth.xy for berth in own}, []
        while own:
            group = [own.pop(0)]
            for berth in group:
                near = [x for x in own if math.dist(places[x], places[berth]) <= _NAMESAKE_M]
                own, group[len(group) :] = [x for x in own if x not in near], near
            groups.append(group)
        for number, group in enumerate(sorted(groups, key=len, reverse=True)[1:], 2):
            twice.append(quoted(f"{name} ({number})"))
            for berth in group:
                berth.station = f"{name} ({number})"
    return twice
