"""From a scenario's lines to its one graph, with the checks that need more than one line."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Annotated, Any

from pydantic import BeforeValidator

from physics.network import graph
from physics.network.geometry import Geometry
from physics.network.graph import JoinError, Network, Platform, Point
from physics.track import Line as Profile
from physics.track import Supply
from physics.units import KMH
from railagents.readers import limits
from railagents.readers.documents import KeyPath
from railagents.readers.text import quoted
from railagents.readers.validation import Fault, Model, Name
from railagents.scenario.line import DIRECTIONS, MAIN, Join, Line, Signal, Track
from railagents.scenario.quantities import (
    Position,
    metres,
    require_beyond,
    require_known,
    require_on_line,
)


class TrackPoint(Model):
    track: Name
    at_m: Position


def _as_a_pair(crossing: Any) -> Any:
    if not isinstance(crossing, list | tuple) or len(crossing) != 2:
        raise Fault("must be a pair: [{track: ..., at_m: ...}, {track: ..., at_m: ...}]")
    return crossing


Crossings = tuple[Annotated[tuple[TrackPoint, TrackPoint], BeforeValidator(_as_a_pair)], ...]


def line_name(line: Line) -> str:
    return line.name or MAIN


_last: dict[tuple[int, ...], tuple[object, Network]] = {}


def network_of(line: Line | None, lines: tuple[Line, ...], crossings: Crossings) -> Network:
    """The agents, the results, the audit and the report of a run all get the same one."""
    # To find that a long survey equals an earlier one takes a while, so that is done only once.
    given = line, lines, crossings
    if (known := _last.get(key := tuple(map(id, given)))) is None:
        known = given, _network_of(*given)
        _last.clear()
        _last[key] = known
    return known[1]


@lru_cache(maxsize=4)
def _network_of(line: Line | None, lines: tuple[Line, ...], crossings: Crossings) -> Network:
    placed: list[tuple[KeyPath, Line]] = [(("line",), line)] if line else []
    placed += [(("lines", index), each) for index, each in enumerate(lines)]
    profiles: dict[tuple[str, int], Profile] = {}
    given: dict[str, tuple[KeyPath, Line, Track, bool]] = {}
    for path, each in placed:
        if lines and each.name is None:
            raise Fault("is missing", *path, "name")
        if ((name := line_name(each)), 1) in profiles:
            raise Fault(f"two lines are called {quoted(name)}", *path, "name")
        profiles |= {(name, direction): each.build(direction) for direction in (1, -1)}
        for where, track, is_loop in _tracks(each, name if lines else MAIN, path):
            if track.name in given:
                raise Fault(f"two tracks are called {quoted(track.name)}", *where, "name")
            given[track.name] = where, each, track, is_loop
    if len(given) > limits.TRACKS:
        raise Fault(f"has more than the limit of {limits.TRACKS:,} tracks", placed[0][0][0])
    extents = {name: _extent(*each[:3]) for name, each in given.items()}
    tracks = {name: _joined(extents, name, *each) for name, each in given.items()}
    on_line = defaultdict(list)
    for built in tracks.values():
        on_line[built.line].append(built)
    stations: dict[str, tuple[Platform, ...]] = defaultdict(tuple)
    for path, each in placed:
        for name, platform in _platforms(each, on_line[line_name(each)], path):
            stations[name] += (platform,)
    points = [
        (point(tracks, one, "crossings", index, 0), point(tracks, other, "crossings", index, 1))
        for index, (one, other) in enumerate(crossings)
    ]
    for index, (one, other) in enumerate(points):
        if one == other:
            raise Fault("names one place twice; give the track that crosses", "crossings", index, 1)
    supply = None
    if any(each.supply is not None for _, each in placed):
        supply = tuple(
            stretch
            for path, each in placed
            for stretch in _supply(each, on_line[line_name(each)], path, len(placed) > 1)
        )
    roads: dict[str, graph.LevelCrossing] = {}
    for path, each in placed:
        for where, road in _level_crossings(each, on_line[line_name(each)], path):
            if roads.setdefault(road.name, road) is not road:
                raise Fault(f"two level crossings are called {quoted(road.name)}", *where, "name")
    try:
        network = Network(profiles, tracks.values(), dict(stations), points, supply, roads.values())
    except JoinError as error:
        raise Fault(str(error), *given[error.track][0], error.end) from None
    for path, each in placed:
        network.geometry |= track_geometry(each, line_name(each) if lines else MAIN, path)
    network.is_mapped = any(each.nodes for each in network.geometry.values())
    return network


def track_geometry(line: Line, default: str, path: KeyPath) -> dict[str, Geometry]:
    """By track: its own, or else its part of the line's."""
    whole = line.geometry and Geometry(line.geometry, 0.0, line.length_m)
    found = {}
    for where, track, _ in _tracks(line, default, path):
        own, nodes = _extent(where, line, track), track.nodes or ()
        if track.geometry:
            found[track.name] = Geometry(track.geometry, own.from_m, own.to_m, nodes)
        elif whole:
            found[track.name] = whole.part(own.from_m, own.to_m, nodes)
    return found


def point(tracks: dict[str, graph.Track], given: TrackPoint, *path: str | int) -> Point:
    require_known(given.track, tracks, "track", *path, "track")
    require_on_track(tracks[given.track], given.at_m, *path, "at_m")
    return given.track, given.at_m


def require_on_track(track: graph.Track, at_m: float, *path: str | int) -> None:
    if not track.from_m <= at_m <= track.to_m:
        extent = f"runs from {metres(track.from_m)} to {metres(track.to_m)}"
        raise Fault(f"{metres(at_m)} is off the track {quoted(track.name)}, which {extent}", *path)


def _tracks(line: Line, default: str, path: KeyPath) -> Iterator[tuple[KeyPath, Track, bool]]:
    """The default track is there if no other is, or if another joins it."""
    own = line.tracks or ()
    joined = {join.track for track in own for join in (track.start, track.end) if join}
    first = own[0].name if own else default
    if not own or default in joined - {track.name for track in own}:
        first = default
        yield path, Track(name=default), False
    for index, track in enumerate(own):
        yield (*path, "tracks", index), track, False
    for index, loop in enumerate(line.loops):
        join = Join(track=loop.track or first)
        siding = Track(**loop.model_dump(exclude={"track"}), start=join, end=join)
        yield (*path, "loops", index), siding, True


def _extent(path: KeyPath, line: Line, track: Track) -> graph.Track:
    to_m = line.length_m if track.to_m is None else track.to_m
    require_on_line(to_m, line.length_m, *path, "to_m")
    if to_m <= track.from_m:
        raise Fault(f"must be short of the track's end at {metres(to_m)}", *path, "from_m")
    return graph.Track(track.name, line_name(line), track.from_m, to_m)


def _joined(
    extents: dict[str, graph.Track], name: str, path: KeyPath, _: Line, track: Track, is_loop: bool
) -> graph.Track:
    own = extents[name]

    def join(key: str, end_m: float) -> graph.Join | None:
        if (given := getattr(track, key)) is None:
            return None
        where = (*path, "track" if is_loop else key)
        require_known(given.track, extents, "track", *where)
        other = extents[given.track]
        if given.at_m is None and other.line != own.line:
            cause = (
                f"{quoted(other.name)} is on another line, so say where: {{track: ..., at_m: ...}}"
            )
            raise Fault(cause, *where)
        at_m = end_m if given.at_m is None else given.at_m
        require_on_track(other, at_m, *where)
        if (other.name, at_m) == (name, end_m):
            other_m = own.to_m if key == "start" else own.from_m
            hint = f"For a circle, give the other end's at_m, which is {other_m:.12g}"
            raise Fault(f"an end of a track cannot join itself. {hint}", *where)
        return graph.Join(other.name, at_m, given.reversed)

    signals = [
        (x.at_m, DIRECTIONS[x.way]) if isinstance(x, Signal) else (x, 0)
        for x in track.signals_m or ()
    ]
    for index, (at_m, _way) in enumerate(signals):
        require_on_track(own, at_m, *path, "signals_m", index)
    start, end = join("start", own.from_m), join("end", own.to_m)
    return graph.Track(
        name,
        own.line,
        own.from_m,
        own.to_m,
        way=DIRECTIONS[track.way],
        limit_ms=math.inf if track.kmh is None else track.kmh * KMH,
        start=start,
        end=end,
        signals=None if track.signals_m is None else tuple(sorted(set(signals))),
        one_block=is_loop,
    )


def _platforms(
    line: Line, tracks: Sequence[graph.Track], path: KeyPath
) -> Iterator[tuple[str, Platform]]:
    by_name = {track.name: track for track in tracks}
    for index, station in enumerate(line.stations):
        low, high = station.ends_m
        where = (*path, "stations", index)
        there = [track for track in tracks if track.from_m <= low and high <= track.to_m]
        for number, name in enumerate(station.tracks or ()):
            require_known(name, by_name, "track of this line", *where, "tracks", number)
            nearest_m = min(max(by_name[name].from_m, low), high)
            require_on_track(by_name[name], nearest_m, *where, "tracks", number)
        if station.tracks:
            there = [by_name[name] for name in station.tracks]
        elif not there:
            raise Fault("no one track runs past the whole of it; name its tracks", *where)
        for track in there:
            yield station.name, Platform(track.name, max(low, track.from_m), min(high, track.to_m))


def _level_crossings(
    line: Line, tracks: Sequence[graph.Track], path: KeyPath
) -> Iterator[tuple[KeyPath, graph.LevelCrossing]]:
    by_name = {track.name: track for track in tracks}
    for index, each in enumerate(line.level_crossings):
        where = (*path, "level_crossings", index)
        require_on_line(each.at_m, line.length_m, *where, "at_m")
        for number, name in enumerate(each.tracks or ()):
            require_known(name, by_name, "track of this line", *where, "tracks", number)
            require_on_track(by_name[name], each.at_m, *where, "tracks", number)
        there = each.tracks or tuple(x.name for x in tracks if x.from_m <= each.at_m <= x.to_m)
        if not there:
            raise Fault(f"no track of the line is at {metres(each.at_m)}", *where, "at_m")
        facts = each.at_m, each.closing_s, each.opening_s, each.external
        yield where, graph.LevelCrossing(each.name, line_name(line), there, *facts)


def _supply(
    line: Line, tracks: Sequence[graph.Track], path: KeyPath, one_of_many: bool
) -> Iterator[Supply]:
    by_name, given = {track.name: track for track in tracks}, enumerate(line.supply or ())
    last_on: dict[str, Supply] = {}
    for index, each in sorted(given, key=lambda entry: entry[1].from_m):
        where = (*path, "supply", index)
        from_m, to_m = each.from_m, line.length_m if each.to_m is None else each.to_m
        require_on_line(to_m, line.length_m, *where, "to_m")
        require_beyond(from_m, to_m, *where)
        there = [track.name for track in tracks if track.from_m < to_m and from_m < track.to_m]
        for number, name in enumerate(each.tracks or ()):
            require_known(name, by_name, "track of this line", *where, "tracks", number)
            if name not in there:
                span = f"from {metres(by_name[name].from_m)} to {metres(by_name[name].to_m)}"
                raise Fault(
                    f"{quoted(name)} is not there: it lies {span}", *where, "tracks", number
                )
        label = [line_name(line)] * one_of_many + [f"{from_m / 1000:g} to {to_m / 1000:g} km"]
        label += [f"on {', '.join(each.tracks)}"] if each.tracks else []
        name, under = each.name or " ".join(label), tuple(dict.fromkeys(each.tracks or there))
        stretch = Supply(name, line_name(line), under, from_m, to_m, each.takes_back)
        for track in under:
            if (before := last_on.get(track)) and from_m < before.to_m:
                cause = (
                    f"overlaps the stretch that ends at {metres(before.to_m)} on {quoted(track)}"
                )
                raise Fault(cause, *where, "from_m")
            last_on[track] = stretch
        yield stretch
