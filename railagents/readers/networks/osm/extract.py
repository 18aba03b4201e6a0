"""The railways of an OpenStreetMap file, without its roads and buildings."""

import bz2
import gzip
import json
import re
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from physics.network.geometry import Degrees
from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.text import decode, quoted, read_bytes, shown

Tags = dict[str, str]

_KEYS = ("railway", "public_transport")
_IDLE = ("bus_stop", "milestone", "crossing", "tram_crossing", "subway_entrance")
_SUFFIXES = (".osm", ".pbf", ".osm.gz", ".osm.bz2")
_HEAD_BYTES = 8192
# The places of all nodes of a larger file are kept on disk.
_IN_MEMORY_BYTES = 64 * limits.MIB
_AGAIN = "It may be cut off or damaged: download it again"


class Way(NamedTuple):
    nodes: list[int]
    tags: Tags


class Relation(NamedTuple):
    members: list[tuple[str, int]]
    """Each is n, w or r, with its number."""
    tags: Tags


@dataclass
class Extract:
    source: str
    points: dict[int, Degrees] = field(default_factory=dict)
    nodes: dict[int, Tags] = field(default_factory=dict)
    """Those with tags of a railway or of public transport."""
    ways: dict[int, Way] = field(default_factory=dict)
    relations: dict[int, Relation] = field(default_factory=dict)
    _references: int = 0

    def add_way(self, number: int, way: Way) -> None:
        # Overpass lists an element again, without its tags, for each way of finding it.
        if way.tags or number not in self.ways:
            self.ways[number] = way
        self._references += len(way.nodes)
        if self._references > limits.MAP_NODES:
            cause = f"its railways have more than the limit of {limits.MAP_NODES:,} nodes"
            raise InputError(f"{self.source}: {cause}; cut out a smaller area")

    def outlines(self) -> set[int]:
        """The ways that platforms are made of, and that have no tags to be found by."""
        own = (x for x in self.relations.values() if x.tags.get("type") == "multipolygon")
        return {n for x in own for kind, n in x.members if kind == "w" and n not in self.ways}


def holds_map(path: Path) -> bool:
    return path.is_file() and (path.name.lower().endswith(_SUFFIXES) or bool(_format(path)))


def read_extract(path: Path) -> Extract:
    if not (kind := _format(path)):
        if not path.is_file() or not path.stat().st_size:
            decode(read_bytes(path), str(path))
        raise InputError(
            f"{path}: is not OpenStreetMap data as PBF, XML or Overpass JSON. {_AGAIN}"
        )
    most = {"pbf": limits.MAP_BYTES, "osm": limits.MAP_BYTES, "json": limits.MAP_JSON_BYTES}
    if path.stat().st_size > (most_bytes := most.get(kind, limits.MAP_PACKED_BYTES)):
        raise InputError(
            f"{path}: larger than the limit of {most_bytes // limits.MIB:,} MiB. Cut out an area, "
            "or keep only the railways: osmium tags-filter FILE railway public_transport -o "
            "railways.osm.pbf"
        )
    extract = Extract(str(path))
    if kind == "json":
        _read_json(path, extract)
    else:
        try:
            _read_osmium(path, kind, extract)
        except (InputError, ImportError):
            raise
        except Exception as error:  # pyosmium's errors have no base of their own.
            advice = "Save it as UTF-8" if "encoding" in str(error) else _AGAIN
            raise InputError(f"{path}: cannot be read ({shown(error, 150)}). {advice}") from None
    return extract


def _format(path: Path) -> str:
    """By its content, in libosmium's words."""
    with suppress(OSError, EOFError, ValueError, zlib.error), path.open("rb") as file:
        head, packing = file.read(_HEAD_BYTES), ""
        if b"OSMHeader" in head[:20]:
            return "pbf"
        for mark, suffix, opened in ((b"\x1f\x8b", ".gz", gzip.open), (b"BZh", ".bz2", bz2.open)):
            if head.startswith(mark) and not packing:
                with opened(path, "rb") as unpacked:
                    head, packing = unpacked.read(_HEAD_BYTES), suffix
        # Without its zeros and its byte-order mark, UTF-16 is as good as ASCII here.
        head = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
        if head.startswith(b"<") and re.search(rb"<osm[\s>]", head):
            return f"osm{packing}"
        if head.startswith(b"{") and re.search(rb'"(elements"\s*:\s*\[|osm3s")', head):
            return "" if packing else "json"
    return ""


def _read_osmium(path: Path, kind: str, extract: Extract) -> None:
    import osmium

    # libosmium would take a name that begins with "http:" for an address.
    file = osmium.io.File(str(path.absolute()), kind)
    with ExitStack() as stack:
        storage = "flex_mem"
        if path.stat().st_size > _IN_MEMORY_BYTES:
            folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            storage = f"sparse_file_array,{Path(folder) / 'nodes'}"
        # A filter by number would take 1.5 GB, as it has a bit for each number up to the highest.
        places = osmium.index.create_map(storage)
        placing = osmium.NodeLocationsForWays(places)
        placing.apply_nodes_to_ways = False
        reading = osmium.FileProcessor(file).with_filter(placing)
        if reading.header.has_multiple_object_versions:
            raise InputError(f"{path}: holds the map's history; give an extract of one moment")
        may_place = kind != "pbf" or "LocationsOnWays" in _features(reading.header)
        _take(reading.with_filter(osmium.filter.KeyFilter(*_KEYS)), extract, may_place)
        if outlines := [number for number in extract.outlines() if number > 0]:
            ways = osmium.FileProcessor(file, osmium.osm.WAY)
            _take(ways.with_filter(osmium.filter.IdFilter(outlines)), extract)
        # Nodes may come in any order, and the index sorts itself only when it meets a way.
        placing.apply_nodes_to_ways = True
        placing.ignore_errors()
        osmium.apply(osmium.io.Reader(osmium.io.FileBuffer(b"w1 Nn1\n", "opl")), placing)
        wanted = {n for way in extract.ways.values() for n in way.nodes} - extract.points.keys()
        for number in (each for each in wanted if each > 0):
            with suppress(KeyError):
                _place(extract, number, places.get(number))
    # An editor gives new nodes negative numbers, which the index does not keep.
    if any(number < 0 for number in wanted):
        for node in osmium.FileProcessor(file, osmium.osm.NODE):
            if isinstance(node, osmium.osm.Node) and node.id < 0 and node.id in wanted:
                _place(extract, node.id, node.location)
    if kind == "osm":
        with path.open("rb") as text:
            text.seek(max(path.stat().st_size - _HEAD_BYTES, 0))
            for remark in re.findall(r"<remark>([^<]*)", text.read().decode(errors="replace")):
                _require_whole(remark, extract.source)


def _features(header: Any) -> list[str]:
    return [header.get(f"pbf_optional_feature_{number}") for number in range(8)]


def _take(objects: Iterable[Any], extract: Extract, may_place: bool = True) -> None:
    for each in objects:
        own = each.tags
        if each.deleted or _is_idle(own):
            continue
        # To run past the last tag costs pyosmium more than to read them all.
        tags = _tidy(islice(own, len(own)))
        if each.is_node():
            extract.nodes[each.id] = tags
            _place(extract, each.id, each.location)
        elif each.is_way():
            nodes = list(islice(each.nodes, len(each.nodes)))
            extract.add_way(each.id, Way([node.ref for node in nodes], tags))
            # Overpass's `out geom` puts the places in the ways.
            for node in nodes if may_place else ():
                _place(extract, node.ref, node.location)
        elif each.is_relation():
            extract.relations[each.id] = Relation([(x.type, x.ref) for x in each.members], tags)


def _place(extract: Extract, number: int, location: Any) -> None:
    if location.valid():
        extract.points[number] = location.lat, location.lon


def _tidy(tags: Iterable[tuple[Any, Any]]) -> Tags:
    return {
        str(key): text for key, value in tags if value is not None and (text := str(value).strip())
    }


def _is_idle(tags: Any) -> bool:
    return bool(tags.get("railway", tags.get("highway")) in _IDLE)


def _concerns_railways(tags: Tags) -> bool:
    return not (tags.keys().isdisjoint(_KEYS) or _is_idle(tags))


def _require_whole(remark: object, source: str) -> None:
    if "error" in str(remark).lower():
        cause = f'Overpass stopped before the end: "{shown(str(remark).strip(), 150)}"'
        raise InputError(f"{source}: {cause}. Ask for a smaller area, or allow it more time")


def _read_json(path: Path, extract: Extract) -> None:
    try:
        document = json.loads(decode(path.read_bytes(), str(path)))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: {error.msg}. {_AGAIN}") from None
    except (RecursionError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: is not Overpass JSON. {_AGAIN}") from None
    _require_whole(document.get("remark"), str(path))
    if not isinstance(elements := document.get("elements"), list):
        raise InputError(f"{path}: elements: must be a list")
    bare: dict[int, Way] = {}
    for index, element in enumerate(elements):
        try:
            _take_element(element, extract, bare)
        except InputError:
            raise
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
            cause = f"has no {error}" if isinstance(error, KeyError) else shown(error, 100)
            raise InputError(f"{path}: elements[{index}]: is no node, way or relation: {cause}")  # noqa: B904
    for number in extract.outlines() & bare.keys():
        extract.add_way(number, bare[number])


def _take_element(element: dict[str, Any], extract: Extract, bare: dict[int, Way]) -> None:
    kind, tags = element["type"], _tidy((element.get("tags") or {}).items())
    if kind not in ("node", "way", "relation", "area", "count"):
        raise ValueError(f"its type is {quoted(kind)}")
    if kind == "node":
        extract.points |= _located([element["id"]], [element] if "lat" in element else [None])
        if _concerns_railways(tags):
            extract.nodes[int(element["id"])] = tags
    elif kind == "way":
        way = Way([int(each) for each in element.get("nodes") or ()], tags)
        extract.points |= _located(way.nodes, element.get("geometry") or ())
        if _concerns_railways(tags):
            extract.add_way(int(element["id"]), way)
        else:
            bare[int(element["id"])] = way
    elif kind == "relation" and _concerns_railways(tags):
        members = [(x["type"][0], int(x["ref"])) for x in element.get("members") or ()]
        extract.relations[int(element["id"])] = Relation(members, tags)


def _located(numbers: Iterable[Any], places: Iterable[Any]) -> Iterator[tuple[int, Degrees]]:
    for number, place in zip(numbers, places, strict=False):
        if place:
            north, east = float(place["lat"]), float(place["lon"])
            if not (abs(north) <= 90 and abs(east) <= 180):
                raise ValueError(f"{north:g}, {east:g} is no latitude and longitude")
            yield int(number), (north, east)
