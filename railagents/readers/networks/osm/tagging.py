"""What a way's tags say of its track, and what is assumed where they say nothing."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.networks.osm.extract import Tags
from railagents.readers.text import normal, quoted, suggestion
from railagents.readers.units import converted

Mode = Literal["rail", "narrow_gauge", "subway", "light_rail", "tram", "monorail", "funicular"]
MODES: tuple[str, ...] = get_args(Mode)
# Trains pass between these, where the gauges agree.
_JOINED = (("rail", "narrow_gauge"), ("light_rail", "tram"))
OUT_OF_USE = ("disused", "abandoned", "razed", "dismantled", "construction", "proposed", "planned")

DEFAULT_KMH = {
    "high-speed line": 200,
    "main line": 120,
    "other line": 80,
    "subway": 80,
    "light_rail": 70,
    "monorail": 60,
    "narrow_gauge": 50,
    "tram": 50,
    "siding": 40,
    "crossover": 40,
    "industrial line": 40,
    "yard": 25,
    "spur": 25,
    "funicular": 20,
}
"""By kind of track."""

# Cant and its deficiency together, on standard gauge. Tracks off the open line have no cant.
_CANT_MM, _NO_CANT_MM = 230.0, 100.0
_LEAST_CURVE_KMH = 15
_SERVICES = ("siding", "crossover", "yard", "spur")
_SPEED = re.compile(r"(\d+(?:[.,]\d+)?) *(mph|km/?h|kph)?")
_LIMIT_KEYS = ("maxspeed", "maxspeed:forward", "maxspeed:backward")
_WAYS = {"forward": 1, "backward": -1, "both": 0}
_ONE_WAY = {"yes": 1, "true": 1, "1": 1, "-1": -1}
_GAUGES_MM = {"standard": 1435}

Family = tuple[str, ...]
"""Modes whose tracks are joined."""


def families(modes: Sequence[str]) -> dict[str, Family]:
    """By mode. `rail+tram` asks for both, and lets trains pass between them."""
    asked = [x for each in modes for x in re.split(r"[,;\s]+", each.lower().replace("-", "_")) if x]
    groups = [[{"metro": "subway"}.get(x, x) for x in each.split("+")] for each in asked or MODES]
    found: dict[str, Family] = {}
    for mode in (mode for group in groups for mode in group):
        if mode not in MODES:
            near = suggestion(mode, MODES, listed=True)
            raise InputError(f"modes: no mode is called {quoted(mode)}{near}")
        found[mode] = (mode,)
    for group in (*groups, *_JOINED):
        together = {x for mode in group for x in found.get(mode, ())}
        found |= dict.fromkeys(together, tuple(x for x in MODES if x in together))
    return found


@dataclass(eq=False)
class Rail:
    """A way that trains run on. Directions are those of its nodes."""

    number: int
    mode: str
    kind: str
    """A key of `DEFAULT_KMH`."""
    gauges_mm: tuple[int, ...]
    limits_kmh: tuple[float, float] | None
    """Forward and backward."""
    way: int | None
    wired: bool | None
    ref: str
    name: str
    track_ref: str

    @property
    def is_service(self) -> bool:
        return self.kind in _SERVICES


def mode_of(tags: Tags) -> str | None:
    """None for all but track that is in use."""
    mode = tags.get("railway", "").lower()
    is_out = any(tags.get(key, "").lower() == "yes" for key in (*OUT_OF_USE, "area"))
    return None if is_out else "rail" if mode == "preserved" else mode if mode in MODES else None


def rail(number: int, mode: str, tags: Tags) -> Rail:
    def word(key: str) -> str:
        return tags.get(key, "").lower()

    both, forward, backward = (kmh(word(key)) for key in _LIMIT_KEYS)
    forward, backward = forward or both or backward, backward or both or forward
    gauges = (_GAUGES_MM.get(x.strip(), x.removesuffix("mm")) for x in word("gauge").split(";"))
    return Rail(
        number,
        mode,
        _kind(mode, word("service"), word("usage"), word("highspeed")),
        tuple(round(float(x)) for x in gauges if re.fullmatch(r" *\d{3,4}(\.\d+)? *", str(x))),
        (forward, backward) if forward and backward else None,
        _WAYS.get(word("railway:preferred_direction"), _ONE_WAY.get(word("oneway"))),
        None if word("electrified") in ("", "unknown") else word("electrified") != "no",
        *(text(tags, key) for key in ("ref", "name", "railway:track_ref")),
    )


def _kind(mode: str, service: str, usage: str, highspeed: str) -> str:
    if service in _SERVICES:
        return service
    if mode != "rail":
        return mode
    if usage in ("industrial", "military", "tourism", "leisure"):
        return "industrial line"
    return (
        "high-speed line"
        if highspeed == "yes"
        else f"{'main' if usage == 'main' else 'other'} line"
    )


def kmh(value: str) -> float | None:
    """Of several, as in `80;100`, the lowest. Without a unit, each has that of the last."""
    parts = [_SPEED.fullmatch(each.strip()) for each in re.split(r"[;|]|/(?!h)", value.lower())]
    if not (found := [x for x in parts if x]):
        return None
    in_mph = [(x[2] or found[-1][2]) == "mph" for x in found]
    speeds = (float(x[1].replace(",", ".")) for x in found)
    least = min(converted(x, "mph", "kmh") if y else x for x, y in zip(speeds, in_mph, strict=True))
    return round(least, 2) if 1 <= least <= limits.SPEED_KMH else None


def unread_limits(tags: Tags) -> list[str]:
    given = (tags.get(key, "").strip() for key in _LIMIT_KEYS)
    return [each for each in given if each and kmh(each) is None]


def curve_kmh(curvature: float, is_canted: bool) -> float:
    """By v² = R u / 11.8, in steps of 10 km/h."""
    if not curvature:
        return math.inf
    exact = math.sqrt((_CANT_MM if is_canted else _NO_CANT_MM) / 11.8 / curvature)
    return max(exact // 10 * 10, _LEAST_CURVE_KMH)


def text(tags: Tags, *keys: str) -> str:
    """The first of some tags, as a name: on one line, and with room to add to it."""
    value = normal(next((tags[key] for key in keys if key in tags), ""))
    value = re.sub(r"[\s\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]+", " ", value)
    return value.strip()[: limits.NAME_CHARS - 50].strip()


def signal_ways(tags: Tags) -> tuple[int, ...]:
    """The directions in which a node is a main signal. No other kind ends a block."""
    keys = (f"railway:signal:{kind}" for kind in ("main", "combined"))
    kinds = (tags.get(key, "no") for key in keys if tags.get(f"{key}:deactivated") != "yes")
    if tags.get("railway") != "signal" or all(kind == "no" for kind in kinds):
        return ()
    way = _WAYS.get(tags.get("railway:signal:direction", "").lower())
    return (way,) if way else (1, -1)
