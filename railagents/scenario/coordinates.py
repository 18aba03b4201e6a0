"""Places that are given as {lat, lon}, and where on the tracks they are."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from physics.network.geometry import Atlas, Geometry, apart_m
from railagents.readers.documents import KeyPath
from railagents.readers.text import normal, quoted
from railagents.readers.validation import Fault, validated
from railagents.scenario.geometry import Coordinates
from railagents.scenario.line import Line
from railagents.scenario.network import line_name, track_geometry

WITHIN_M = 100.0
_KEYS = ("lat", "lon")
_ON_A_LINE = ("stations", "level_crossings")
_SHAPE = ("name", "length", "from", "to", "geometry")
# A join this near the end of a track is at that end.
_AT_THE_END_M = 2.0

Found = tuple[KeyPath, dict[str, Any]]


def place_coordinates(data: dict[str, Any], where: Callable[[KeyPath], str]) -> None:
    """Each becomes the nearest point of the nearest track, or of the one that it names."""
    lines = _entries(data, "line") + _entries(data, "lines")
    places = [each for each in _places(data, lines) if not each[1].keys().isdisjoint(_KEYS)]
    if not places:
        return
    on_line = {path: geometry_in(line, path, where) for path, line in lines}
    geometry = {name: each for own in on_line.values() for name, each in own.items()}
    if not geometry:
        raise Fault("lat and lon need a line or a track with geometry", *places[0][0])
    atlas = Atlas(geometry)
    for path, place in places:
        given = {key: place.pop(key, None) for key in _KEYS}
        point = validated(Coordinates, given, "", lambda keys, path=path: where((*path, *keys)))  # type: ignore[misc]
        if place.get("at_m") is not None:
            raise Fault("give at_m, or lat and lon, not both", *path, "at_m")
        among, is_on_line = list(geometry), path[-2] in _ON_A_LINE
        if is_on_line:
            among = list(on_line[path[:-2]])
        elif place.get("track") is not None:
            among = [name for name in among if name == normal(str(place["track"]))]
        elif path[-1] in ("start", "end"):
            own = next(x for at, line in lines for p, x in _tracks(line, at) if p == path[:-1])
            among = [name for name in among if name != normal(str(own.get("name")))]
        track, at_m = _nearest(atlas, among, point, path)
        if path[-1] in ("start", "end"):
            ends_m = geometry[track].from_m, geometry[track].to_m
            at_m = next((x for x in ends_m if abs(x - at_m) <= _AT_THE_END_M), at_m)
        place |= {"at_m": at_m} if is_on_line else {"track": track, "at_m": at_m}
    for _, train in _entries(data, "trains"):
        if via := _entries(train, "via"):
            listed = train["via"] if isinstance(train["via"], list) else [train["via"]]
            tracks = {id(each): each.get("track", each) for _, each in via}
            train["via"] = [tracks.get(id(each), each) for each in listed]


def _nearest(
    atlas: Atlas, among: list[str], point: Coordinates, path: KeyPath
) -> tuple[str, float]:
    here, allowed = (point.lat, point.lon), set(among)
    if not among:
        raise Fault("lat and lon need a track with geometry here", *path)
    for track, near in atlas.near(atlas.plane.xy(here), WITHIN_M).items():
        own = atlas.geometry[track]
        # The far side of the earth falls on the same plane.
        if track in allowed and apart_m(here, own.at(near.at_m)) < 2 * WITHIN_M:
            return track, min(max(round(near.at_m, 2), own.from_m), own.to_m)
    off_m, track = min((apart_m(here, atlas.geometry[x].points[0]), x) for x in among)
    raise Fault(
        f"no track is within {WITHIN_M:g} m of {point.lat:.9g}, {point.lon:.9g}. The nearest "
        f"beginning of one is that of {quoted(track)}, {off_m / 1000:,.1f} km away",
        *path,
    )


def geometry_in(
    line: dict[str, Any], path: KeyPath, where: Callable[[KeyPath], str]
) -> dict[str, Geometry]:
    """From the few keys that it depends on, as the others may still hold lat and lon."""

    def shape(entry: dict[str, Any]) -> dict[str, Any]:
        return {k: v for k, v in entry.items() if str(k).split("_")[0] in _SHAPE}

    def unjoined(track: dict[str, Any]) -> dict[str, Any]:
        ends = {k: v.get("track") if isinstance(v, dict) else v for k, v in track.items()}
        return shape(track) | {key: ends.get(key) for key in ("start", "end")}

    keys = shape(line) | {"speed_limits": [{"from_m": 0, "kmh": 1}]}
    keys["tracks"] = [unjoined(track) for _, track in _tracks(line, path)] or None
    read = validated(Line, keys, "", lambda below: where((*path, *below)))
    return track_geometry(read, line_name(read) if path[0] == "lines" else "main", path)


def _entries(holder: Mapping[str, Any], key: str, *path: str | int) -> list[Found]:
    if isinstance(value := holder.get(key), dict):
        return [((*path, key), value)]
    listed = enumerate(value) if isinstance(value, list) else ()
    return [((*path, key, n), each) for n, each in listed if isinstance(each, dict)]


def _tracks(line: dict[str, Any], path: KeyPath) -> list[Found]:
    return _entries(line, "tracks", *path)


def _places(data: dict[str, Any], lines: list[Found]) -> Iterator[Found]:
    for path, train in _entries(data, "trains"):
        for key in ("from", "to", "via"):
            yield from _entries(train, key, *path)
    for path, line in lines:
        for key in _ON_A_LINE:
            yield from _entries(line, key, *path)
        for at, track in _tracks(line, path):
            yield from _entries(track, "start", *at) + _entries(track, "end", *at)
    for number, pair in enumerate(x if isinstance(x := data.get("crossings"), list) else ()):
        for index, each in enumerate(pair if isinstance(pair, list) else ()):
            if isinstance(each, dict):
                yield ("crossings", number, index), each


def has_geometry(data: Mapping[str, Any]) -> bool:
    lines = _entries(data, "line") + _entries(data, "lines")
    return any(x.get("geometry") for at, line in lines for _, x in ((at, line), *_tracks(line, at)))
