"""A track plan in a scenario's keys: named lines with their tracks, joins and stations."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, count, islice, pairwise
from typing import Any

from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.networks.parallels import Alignments, Laid
from railagents.readers.networks.profiles import profile
from railagents.readers.networks.track_plan import (
    SAME_ROAD_M,
    End,
    Section,
    Spot,
    TrackPlan,
    cm,
    far,
)
from railagents.readers.reading import Placed, Reading
from railagents.readers.text import counted, quoted

_WAYS = {1: "ascending", -1: "descending"}
# Signals for the two directions that stand this near each other mark the same end of a block.
_BACK_TO_BACK_M = 50.0
_LONGEST_STATION_M = 10_000.0
_MOST_NOTES = 20
_LESS = "take a part of it, with --between or --modes"


@dataclass(eq=False)
class _Track:
    line: int
    laid: Laid
    sections: list[Section]
    name: str = ""
    way: int = 0
    joins: dict[str, Any] = field(default_factory=dict)

    @property
    def ends_m(self) -> tuple[float, float]:
        return self.laid.positions_m[0], self.laid.positions_m[-1]

    def signals_m(self, way: int) -> list[float]:
        starts = zip(self.laid.positions_m, self.sections, strict=False)
        return [cm(at_m + x) for at_m, s in starts for x, facing in s.signals if facing == way]

    def wired_m(self) -> list[tuple[float, float]]:
        found: list[tuple[float, float]] = []
        for (at_m, end_m), each in zip(pairwise(self.laid.positions_m), self.sections, strict=True):
            for from_m, to_m, is_wired in each.wired.stretches() if each.wired else ():
                low, high = cm(at_m + max(from_m, 0)), cm(min(at_m + to_m, end_m))
                if is_wired and low < high:
                    found.append((found.pop()[0] if found and found[-1][1] == low else low, high))
        return found

    def mostly(self, key: str) -> str | None:
        lengths_m = Counter[str | None]()
        for each in self.sections:
            lengths_m[getattr(each, key)] += math.ceil(each.length_m)
        return lengths_m.most_common(1)[0][0]


def network(plan: TrackPlan) -> Reading:
    """`lines` and `crossings`; and `sections`, which says where each of the file's has gone."""
    if len(plan.sections) > limits.ITEMS:
        cause = f"has more than the limit of {limits.ITEMS:,} sections of track"
        raise InputError(f"{plan.source}: {cause}; {_LESS}")
    return _Network(plan).reading()


class _Network:
    def __init__(self, plan: TrackPlan) -> None:
        self.plan, self.count = plan, len(plan.sections)
        self.alignments = Alignments(plan)
        self.notes: list[str] = []
        self.is_mapped = bool(plan.sections[0].mapped)
        self.tracks = list(self._cut_into_tracks())
        for what, number, most in (
            ("tracks", len(self.tracks), limits.TRACKS),
            ("crossings", len(plan.crossings), limits.PLACES),
        ):
            if number > most:
                cause = f"has {number:,} {what}, more than the limit of {most:,}"
                raise InputError(f"{plan.source}: {cause}; {_LESS}")
        self.on_line: dict[int, list[_Track]] = defaultdict(list)
        # By section: its track, the position of its beginning, and its direction there.
        self.placed: dict[int, tuple[_Track, float, int]] = {}
        for track in self.tracks:
            self.on_line[track.line].append(track)
            for index, (number, end) in enumerate(track.laid.chain):
                self.placed[number] = track, track.laid.positions_m[index + end], 1 - 2 * end
        self.platforms = self._platforms()
        self.names = self._name_all()
        self._join()
        for track in self.tracks:
            track.way = track.sections[0].way
        if not self.is_mapped:
            self._find_ways()

    def reading(self) -> Reading:
        plan, source = self.plan, self.plan.source
        signalled = any(each.signals for each in plan.sections)
        eased: list[str] = []
        lines, roads = [], self._level_crossings()
        for number, alignment in enumerate(self.alignments.lines):
            keys = profile(alignment, self.names[number], source, eased)
            line = Placed(source, name=self.names[number], length_m=keys.pop("length_m"))
            tracks = self.on_line[number]
            if mapped := tracks[0].sections[0].mapped:
                line["modes"] = list(mapped.modes)
                line |= (
                    {"gauge_m": min(max(mapped.gauge_m, 0.3), 3)} if mapped.gauge_m != 1.435 else {}
                )
            line["tracks"] = [_keys(x, line["length_m"], signalled) for x in tracks]
            keys = Placed(source, stations=self._stations(number), **keys)
            keys["level_crossings"] = roads[number]
            line |= {key: value for key, value in keys.items() if value}
            if tracks[0].sections[0].wired is not None:
                line["supply"] = _supply(line["name"], tracks)
            lines.append(line)
        crossings = [[self._point(one), self._point(other)] for one, other in plan.crossings]
        sections = {
            plan.sections[number].name: [track.name, at_m, way, plan.sections[number].length_m]
            for number, (track, at_m, way) in self.placed.items()
            if not self.is_mapped
        }
        made = f"{counted(len(self.tracks), 'track')} on {counted(len(lines), 'line')}"
        notes = [f"{counted(self.count, 'section')} of track make {made}, with the same lengths"]
        if (off_m := max(track.laid.off_m for track in self.tracks)) >= 0.005:
            notes.append(
                "a track beside another has that one's gradients and curves, "
                f"which changes its heights by at most {off_m:.2f} m"
            )
        if any(limits.SPEED_KMH in x.values for s in plan.sections for x in s.limits_kmh):
            notes.append(
                f"where it has no speed limit, the limit is {limits.SPEED_KMH} km/h: "
                "give each train a max_kmh"
            )
        for each in (eased, self.notes):
            if len(each) > _MOST_NOTES:
                each[_MOST_NOTES:] = [f"and {len(each) - _MOST_NOTES:,} more like these"]
        data = Placed(source, lines=lines, crossings=crossings, sections=sections)
        return Reading(data, notes + eased + plan.notes + self.notes)

    def _cut_into_tracks(self) -> Iterator[_Track]:
        """Only an end can join, so only one track runs on through a node. A map names its own."""
        passed: set[End] = set()
        for number, line in enumerate(self.alignments.lines):
            for laid in line.tracks:
                cuts = [0]
                for index, entry in enumerate(laid.chain[1:], 1):
                    node, _ = self.alignments.nodes[entry]
                    names = {
                        self.plan.sections[n].track for n, _ in laid.chain[index - 1 : index + 1]
                    }
                    if node in passed or (self.is_mapped and len(names) > 1):
                        cuts.append(index)
                    else:
                        passed.add(node)
                for low, high in pairwise([*cuts, len(laid.chain)]):
                    at_m = laid.positions_m[low : high + 1]
                    part = Laid(laid.chain[low:high], at_m, laid.kmh, laid.off_m)
                    yield _Track(number, part, list(map(self.plan.entered, part.chain)))

    def _position_m(self, spot: Spot) -> float:
        _, at_m, direction = self.placed[spot[0]]
        return cm(at_m + direction * cm(spot[1]))

    def _point(self, spot: Spot) -> dict[str, Any]:
        return {"track": self.placed[spot[0]][0].name, "at_m": self._position_m(spot)}

    def _platforms(self) -> dict[int, dict[tuple[str, _Track], tuple[float, float]]]:
        """By line: each station's one platform on each track."""
        found: dict[int, dict[tuple[str, _Track], tuple[float, float]]] = defaultdict(dict)
        first_at: dict[tuple[_Track, float], str] = {}
        for name, number, *ends_m in self.plan.platforms:
            track = self.placed[number][0]
            before = found[track.line].get((name, track), ())
            at_m = [*before, *(self._position_m((number, each)) for each in ends_m)]
            there = {first_at.setdefault((track, x), name) for x in (min(at_m), max(at_m))}
            if there != {name}:
                other = quoted(min(there - {name}))
                self.notes.append(f"{quoted(name)} is left out on a track where {other} is too")
            elif before and max(at_m) - min(at_m) > _LONGEST_STATION_M:
                where = f"on {quoted(self.plan.sections[number].name)}"
                self.notes.append(f"{quoted(name)} {where} is left out: it is far from the rest")
            else:
                found[track.line][name, track] = min(at_m), max(at_m)
        return found

    def _stations(self, line: int) -> list[dict[str, Any]]:
        together = defaultdict(list)
        for (name, track), ends_m in self.platforms[line].items():
            together[ends_m, name].append(track.name)
        found = []
        for ((from_m, to_m), name), tracks in sorted(together.items()):
            where = {"at_m": from_m} if from_m == to_m else {"from_m": from_m, "to_m": to_m}
            found.append({"name": name, **where, "tracks": tracks})
        return found

    def _level_crossings(self) -> dict[int, list[dict[str, Any]]]:
        """By line. The tracks of one share a barrier where their positions agree."""
        found: dict[int, list[dict[str, Any]]] = defaultdict(list)
        barriers: dict[str, list[tuple[int, dict[str, Any]]]] = defaultdict(list)
        for name, spot in sorted(self.plan.roads, key=lambda each: self._position_m(each[1])):
            track, at_m = self.placed[spot[0]][0], self._position_m(spot)
            for line, entry in barriers[name]:
                is_near = line == track.line and at_m - entry["at_m"] <= SAME_ROAD_M
                if is_near and track.ends_m[0] <= entry["at_m"]:
                    entry["tracks"] += [track.name] * (track.name not in entry["tracks"])
                    break
            else:
                own = next(islice(_numbered(name), len(barriers[name]), None))
                found[track.line].append(
                    entry := {"name": own, "at_m": at_m, "tracks": [track.name]}
                )
                barriers[name].append((track.line, entry))
        return found

    def _name_all(self) -> list[str]:
        """A section's own name is kept only where positions on it mean what they do in the file."""
        taken = {each.name for each in self.plan.sections}

        def free(*wishes: str | None) -> str:
            names = [each[: limits.NAME_CHARS - 10].strip() for each in wishes if each]
            taken.add(name := next(x for x in chain(names, _numbered(names[0])) if x not in taken))
            return name

        names = []
        for number, tracks in self.on_line.items():
            stations = sorted(self.platforms[number].items(), key=lambda each: each[1])
            ends = dict.fromkeys(name for (name, _), _ in stations[:1] + stations[-1:])
            between = " - ".join(ends) + " line" * (len(ends) == 1)
            for track in tracks:
                first, last = track.sections[0].name, track.sections[-1].name
                if self.is_mapped:
                    track.name = free(
                        track.mostly("track") or f"slip at node {first.split('-')[0]}"
                    )
                elif own := track.mostly("track"):
                    line = track.mostly("line")
                    track.name = free(own, line and f"{line} {own}", f"{own} {first}")
                elif first != last:
                    track.name = free(f"{first}..{last}")
                else:
                    same = self.placed[track.laid.chain[0][0]][1:] == (0, 1)
                    track.name = first if same else free(f"{first} track")
            line, first = tracks[0].mostly("line") or between, tracks[0].name
            if self.is_mapped:
                line = tracks[0].mostly("line") or first
                names.append(first if line == first else free(line))
            else:
                names.append(free(line, f"{line} ({first})") if line else first)
        return names

    def _join(self) -> None:
        """The track ends at a node all join the track that runs through it, or else the first."""
        points: dict[End, list[tuple[str, _Track, float, int]]] = defaultdict(list)
        for track in self.tracks:
            entries = track.laid.chain
            keys = ["start", *[""] * (len(entries) - 1), "end"]
            for key, end, at_m in zip(
                keys, (*entries, far(entries[-1])), track.laid.positions_m, strict=True
            ):
                node, side = self.alignments.nodes[end]
                points[node].append((key, track, at_m, -side if key == "end" else side))
        for there in points.values():
            (_, host, host_m, host_side), *others = sorted(there, key=lambda each: bool(each[0]))
            for key, track, at_m, side in others:
                join = {"track": host.name, "at_m": host_m}
                if side != host_side:
                    join["reversed"] = True
                in_step = (track.line, at_m, side) == (host.line, host_m, host_side)
                track.joins[key] = host.name if in_step else join

    def _find_ways(self) -> None:
        """Two tracks of a line that are mostly signalled opposite ways are a double track."""
        found = []
        for tracks in self.on_line.values():
            leaning = {}
            for track in tracks:
                for way in _WAYS:
                    along, against = len(track.signals_m(way)), len(track.signals_m(-way))
                    if along >= max(1.5 * against, against + 3):
                        leaning[track] = way
            for track, way in leaning.items():
                low, high = track.ends_m
                if any(
                    min(high, other.ends_m[1]) - max(low, other.ends_m[0]) > (high - low) / 2
                    for other in leaning
                    if leaning[other] != way
                ):
                    track.way = way
                    found.append(quoted(track.name))
        if found:
            self.plan.notes.append(
                f"the normal direction of {_some(found)} is the one that most of their signals "
                "face, and only those signals are kept"
            )


def _numbered(name: str) -> Iterator[str]:
    name = name[: limits.NAME_CHARS - 10].strip()
    return chain([name], (f"{name} ({number})" for number in count(2)))


def _supply(line: str, tracks: list[_Track]) -> list[dict[str, Any]]:
    """The tracks that have wire all along are one stretch."""
    wired_m = {track: track.wired_m() for track in tracks}
    whole = [track.name for track in tracks if wired_m[track] == [track.ends_m]]
    found: list[dict[str, Any]] = []
    if whole:
        found.append({"name": line} | ({"tracks": whole} if len(whole) < len(tracks) else {}))
    for track in (each for each in tracks if each.name not in whole):
        for from_m, to_m in wired_m[track]:
            name = f"{track.name[: limits.NAME_CHARS - 20]} from {from_m:,.0f} m"
            found.append({"name": name, "from_m": from_m, "to_m": to_m, "tracks": [track.name]})
    return found


def _keys(track: _Track, length_m: float, signalled: bool) -> dict[str, Any]:
    from_m, to_m = track.ends_m
    keys = {
        "name": track.name,
        "from_m": from_m or None,
        "to_m": to_m if to_m != length_m else None,
        "way": _WAYS.get(track.way),
        "kmh": track.laid.kmh if track.laid.kmh < math.inf else None,
        "start": track.joins.get("start"),
        "end": track.joins.get("end"),
        "signals_m": _block_ends_m(track) if signalled else None,
    }
    if mapped := [each.mapped for each in track.sections if each.mapped]:
        points = [*mapped[0].points[:1], *(x for each in mapped for x in each.points[1:])]
        # That a map has no signal on a track does not show that there is none.
        signals = sorted({(at_m, way) for way in _WAYS for at_m in track.signals_m(way)})
        keys["signals_m"] = [{"at_m": at_m, "way": _WAYS[way]} for at_m, way in signals] or None
        keys["nodes"] = [mapped[0].nodes[0], mapped[-1].nodes[1]]
        keys["geometry"] = [[round(north, 6), round(east, 6)] for north, east in points]
    return {key: value for key, value in keys.items() if value is not None}


def _block_ends_m(track: _Track) -> list[float]:
    found: list[float] = []
    ways = [track.way] if track.way else list(_WAYS)
    before = 0
    for at_m, way in sorted((x, each) for each in ways for x in track.signals_m(each)):
        if way == -before and at_m - found[-1] <= _BACK_TO_BACK_M:
            found[-1], before = cm((found[-1] + at_m) / 2), 0
        else:
            found.append(at_m)
            before = way
    return found


def _some(names: Iterable[str]) -> str:
    listed = list(names)
    return ", ".join(listed[:6]) + (f" and {len(listed) - 6:,} more" if len(listed) > 6 else "")
