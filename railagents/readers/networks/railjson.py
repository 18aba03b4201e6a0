"""OSRD's RailJSON infrastructures, from version 2 on.

Lengths are in metres, speeds in m/s and slopes in per mille. Older versions refer to an object
as {id, type}, have `track_section_links`, list every switch type, and have no `extensions`.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Annotated, Any, Literal

from pydantic import AliasChoices, AliasPath, BeforeValidator, Field

from physics.track import Steps
from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.documents import parse_document
from railagents.readers.networks.track_plan import (
    End,
    Section,
    Span,
    Spot,
    TrackPlan,
    cm,
    limit_steps,
    steps_over,
)
from railagents.readers.text import counted, quoted, suggestion
from railagents.readers.validation import Foreign, Name, place, validated

_STRAIGHT = [("A1", "B1"), ("A2", "B2")]
_SWITCH_TYPES = {
    "link": [("A", "B")],
    "point_switch": [("A", "B1"), ("A", "B2")],
    "crossing": _STRAIGHT,
    "single_slip_switch": [*_STRAIGHT, ("A1", "B2")],
    "double_slip_switch": [*_STRAIGHT, ("A1", "B2"), ("A2", "B1")],
}
_WAYS = {"START_TO_STOP": 1, "STOP_TO_START": -1, "NORMAL": 1, "REVERSE": -1, "BOTH": 0}
_NOT_MODELLED = ("electrifications", "catenaries", "neutral_sections", "level_crossings")
# Positions that are past the end of their track by no more than this are at its end.
_ROUNDING_M = 1.0

Id = Annotated[str, BeforeValidator(lambda x: x.get("id") if isinstance(x, Mapping) else x)]
Metres = Annotated[float, Field(ge=-_ROUNDING_M, le=limits.LINE_M)]
Way = Literal["START_TO_STOP", "STOP_TO_START", "NORMAL", "REVERSE", "BOTH"]


def _many(*keys: str, most: int = limits.ITEMS) -> Any:
    names = AliasChoices(*keys) if keys else None
    return Field(default_factory=list, validation_alias=names, max_length=most, fail_fast=True)


def _extension(group: str, key: str, *others: str) -> Any:
    paths = AliasChoices(AliasPath("extensions", group, key), key, *others)
    return Field(None, validation_alias=paths)


Label = Annotated[Name | None, BeforeValidator(lambda x: x if str(x or "").strip() else None)]


class _Range(Foreign):
    begin: Metres
    end: Metres


class _Slope(_Range):
    gradient: float = Field(ge=-1e6, le=1e6)


class _Curve(_Range):
    radius: float


class _TrackSection(Foreign):
    id: str
    length: float = Field(gt=0, le=limits.LINE_M)
    slopes: list[_Slope] = _many()
    curves: list[_Curve] = _many()
    line_name: Label = _extension("sncf", "line_name")
    track_name: Label = _extension("sncf", "track_name")


class _Port(Foreign):
    track: Id
    endpoint: Literal["BEGIN", "END"]


class _Switch(Foreign):
    switch_type: Id
    ports: dict[str, _Port] = Field(max_length=limits.SWITCH_PORTS)


class _Link(Foreign):
    src: _Port
    dst: _Port


class _Move(Foreign):
    src: str
    dst: str


class _SwitchType(Foreign):
    id: str
    groups: dict[str, list[_Move]]


class _TrackRange(_Range):
    track: Id
    applicable_directions: Way = "BOTH"


class _SpeedSection(Foreign):
    speed_limit: float | None = Field(
        None, gt=0, le=1e6, validation_alias=AliasChoices("speed_limit", "speed")
    )
    speed_limit_by_tag: dict[str, Any] = Field(default_factory=dict)
    track_ranges: list[_TrackRange] = _many()
    on_routes: list[Any] = _many()


class _Point(Foreign):
    track: Id
    position: Metres


class _Signal(_Point):
    direction: Way


class _OperationalPoint(Foreign):
    id: str
    parts: list[_Point] = _many()
    name: Label = _extension("identifier", "name")
    code: Label = _extension("sncf", "ch", "secondary_code")


class _Infra(Foreign):
    track_sections: list[_TrackSection] = _many(most=limits.TRACKS)
    switches: list[_Switch] = _many("switches", "track_nodes")
    track_section_links: list[_Link] = _many()
    types: list[_SwitchType] = _many("extended_switch_types", "switch_types")
    speed_sections: list[_SpeedSection] = _many()
    signals: list[_Signal] = _many()
    buffer_stops: list[_Point] = _many()
    operational_points: list[_OperationalPoint] = _many()


def is_network(text: str) -> bool:
    return text.lstrip().startswith("{") and '"track_sections"' in text


def track_plan(text: str, source: str) -> TrackPlan:
    return _Reader(parse_document(text, source), source).plan


class _Reader:
    def __init__(self, document: Any, source: str) -> None:
        self.document, self.source = document, source
        if isinstance(document, dict) and str(document.get("version")).split(".")[0] in "01":
            raise self._refuse("RailJSON before version 2 is not read", "version")
        self.infra = infra = validated(_Infra, document, source)
        if not infra.track_sections:
            raise self._refuse("there are none", "track_sections")
        self.numbers: dict[str, int] = {}
        for number, each in enumerate(infra.track_sections):
            if self.numbers.setdefault(each.id, number) != number:
                cause = f"two track sections are called {quoted(each.id)}"
                raise self._refuse(cause, "track_sections", number, "id")
        self.plan = TrackPlan(source, list(self._sections()))
        self._connect()
        self._name_stations()
        self._stop_at_buffers()
        self.plan.notes += self._not_modelled()

    def _refuse(self, cause: str, *path: str | int) -> InputError:
        return InputError(f"{place(self.source, self.document, path)}: {cause}")

    def _number(self, track: str, *path: str | int) -> int:
        if track not in self.numbers:
            near = suggestion(track, self.numbers)
            raise self._refuse(f"no track section is called {quoted(track)}{near}", *path, "track")
        return self.numbers[track]

    def _spot(self, point: _Point, *path: str | int) -> Spot:
        number = self._number(point.track, *path)
        length_m = self.infra.track_sections[number].length
        if point.position > length_m + _ROUNDING_M:
            cause = f"is off {quoted(point.track)}, which is {length_m:,g} m long"
            raise self._refuse(cause, *path, "position")
        return number, cm(min(max(point.position, 0), length_m))

    def _sections(self) -> Iterator[Section]:
        speeds: dict[tuple[int, int], list[Span]] = defaultdict(list)
        for index, limit in enumerate(self.infra.speed_sections):
            for part, each in enumerate(limit.track_ranges):
                number = self._number(each.track, "speed_sections", index, "track_ranges", part)
                for way in (1, -1) if limit.speed_limit and not limit.on_routes else ():
                    if _WAYS[each.applicable_directions] != -way:
                        speeds[number, way].append(_span(each, limit.speed_limit or 0))
        signals: dict[int, list[tuple[float, int]]] = defaultdict(list)
        for index, signal in enumerate(self.infra.signals):
            number, at_m = self._spot(signal, "signals", index)
            signals[number] += [(at_m, way) for way in (1, -1) if _WAYS[signal.direction] != -way]
        for number, track in enumerate(self.infra.track_sections):
            length_m = max(cm(track.length), 0.01)
            forth, back = (limit_steps(speeds[number, way], length_m) for way in (1, -1))
            # As in OSRD: a slope or a radius of 0 does not replace an earlier one, and a slope
            # rises from its `begin`, whichever end that is.
            slopes = (
                _span(x, x.gradient / (1000 if x.begin <= x.end else -1000))
                for x in track.slopes
                if x.gradient
            )
            curves = (_span(x, 1 / max(abs(x.radius), 0.01)) for x in track.curves if x.radius)
            yield Section(
                track.id,
                place(self.source, self.document, ("track_sections", number)),
                length_m,
                (forth, back),
                steps_over(slopes, length_m, 0.0),
                steps_over(curves, length_m, 0.0),
                signals=tuple(signals[number]),
                line=None if track.line_name == "placeholder_line" else track.line_name,
                track=None if track.track_name == "placeholder_track" else track.track_name,
            )

    def _connect(self) -> None:
        plan = self.plan
        types = _SWITCH_TYPES | {
            each.id: [(move.src, move.dst) for group in each.groups.values() for move in group]
            for each in self.infra.types
        }
        taken: set[End] = set()

        def end(port: _Port, *path: str | int) -> End:
            return self._number(port.track, *path), int(port.endpoint == "END")

        for index, switch in enumerate(self.infra.switches):
            path = ("switches", index)
            if (kind := switch.switch_type) not in types:
                near = suggestion(kind, types, listed=True)
                cause = f"no switch type is called {quoted(kind)}{near}"
                raise self._refuse(cause, *path, "switch_type")
            ends = {name: end(port, *path, "ports", name) for name, port in switch.ports.items()}
            for name, each in ends.items():
                if each in taken:
                    cause = "that end of the track section is already at another port"
                    raise self._refuse(cause, *path, "ports", name)
                taken.add(each)
            for move in dict.fromkeys(types[kind]):
                if missing := [name for name in move if name not in ends]:
                    raise self._refuse(f"has no port {quoted(missing[0])}", *path, "ports")
                if move[0] != move[1]:
                    plan.allow(ends[move[0]], ends[move[1]])
            # The ways through one switch that do not meet each other, cross.
            apart = sorted({min(plan.sides(each)) for each in ends.values() if plan.moves[each]})
            plan.crossings += combinations(map(plan.spot, apart), 2)
        for index, link in enumerate(self.infra.track_section_links):
            path = ("track_section_links", index)
            one, other = end(link.src, *path, "src"), end(link.dst, *path, "dst")
            # Some versions repeat the moves of switches as links.
            if one != other and taken.isdisjoint((one, other)):
                plan.allow(one, other)
                taken |= {one, other}

    def _name_stations(self) -> None:
        """Points of one name differ by their codes, among which BV is the passenger building."""
        points = self.infra.operational_points
        shared = Counter(each.name for each in points)
        names = [
            f"{x.name} {x.code}" if x.name and shared[x.name] > 1 and x.code not in (None, "BV")
            else x.name or x.id
            for x in points
        ]  # fmt: skip
        shared = Counter(names)
        for index, (name, point) in enumerate(zip(names, points, strict=True)):
            own = name if shared[name] == 1 else f"{name} ({point.id})"
            for part, each in enumerate(point.parts):
                number, at_m = self._spot(each, "operational_points", index, "parts", part)
                self.plan.platforms.append((own, number, at_m, at_m))

    def _stop_at_buffers(self) -> None:
        """A buffer stop inside a section cuts it in two."""
        inside = set()
        for index, stop in enumerate(self.infra.buffer_stops):
            number, at_m = self._spot(stop, "buffer_stops", index)
            if _ROUNDING_M < at_m < self.plan.sections[number].length_m - _ROUNDING_M:
                inside.add((number, at_m))
        if len(inside) > limits.PLACES:
            cause = f"more than the limit of {limits.PLACES:,} are inside their sections"
            raise self._refuse(cause, "buffer_stops")
        for number, at_m in sorted(inside, reverse=True):
            _cut(self.plan, number, at_m)
        if inside:
            cut = counted(len(inside), "buffer stop")
            self.plan.notes.append(f"the track is cut at {cut} short of the end of a section")

    def _not_modelled(self) -> Iterator[str]:
        speeds = self.infra.speed_sections
        if any(each.signals for each in self.plan.sections):
            yield "a signal marks the end of a block for both directions; its aspects are not read"
        if count := sum(bool(each.on_routes) for each in speeds):
            yield f"limits on certain routes only are left out ({counted(count, 'speed section')})"
        if count := sum(bool(each.speed_limit_by_tag) for each in speeds):
            yield f"limits by a train's tag are left out ({counted(count, 'speed section')})"
        found = [key.replace("_", " ") for key in _NOT_MODELLED if self.document.get(key)]
        if any(each.get("loading_gauge_limits") for each in self.document["track_sections"]):
            found.append("loading gauges")
        if found:
            yield f"not modelled: {', '.join(found)}"


def _span(given: _Range, value: float) -> Span:
    return min(given.begin, given.end), max(given.begin, given.end), value


def _cut(plan: TrackPlan, number: int, at_m: float) -> None:
    """What lies beyond a place becomes a new section, which the old one does not lead to."""
    whole, new = plan.sections[number], len(plan.sections)

    def part(from_m: float, to_m: float, name: str) -> Section:
        def within(steps: Steps) -> Steps:
            spans = ((max(a, from_m), min(b, to_m), x) for a, b, x in steps.stretches())
            moved = ((a - from_m, b - from_m, x) for a, b, x in spans if a < b)
            return steps_over(moved, cm(to_m - from_m), 0.0)

        return replace(
            whole,
            name=name,
            length_m=cm(to_m - from_m),
            limits_kmh=(within(whole.limits_kmh[0]), within(whole.limits_kmh[1])),
            gradients=within(whole.gradients),
            curvatures=within(whole.curvatures),
            signals=tuple((cm(x - from_m), way) for x, way in whole.signals if from_m <= x <= to_m),
        )

    def moved(spot: Spot) -> Spot:
        return (new, spot[1] - at_m) if spot[0] == number and spot[1] > at_m else spot

    plan.sections[number] = part(0.0, at_m, whole.name)
    plan.sections.append(part(at_m, whole.length_m, f"{whole.name}+{at_m:g}"))
    for other in plan.moves.pop((number, 1), ()):
        plan.moves[other].remove((number, 1))
        plan.allow((new, 1), other)
    plan.crossings = [(moved(one), moved(other)) for one, other in plan.crossings]
    spots = ((name, moved((each, x))) for name, each, x, _ in plan.platforms)
    plan.platforms = [(name, each, x, x) for name, (each, x) in spots]
