"""The `line` of a scenario."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import pairwise, product
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    WrapValidator,
    field_validator,
    model_validator,
)

from physics import track
from physics.units import KMH, PERCENT
from railagents.readers import limits
from railagents.readers.networks.osm.tagging import Mode
from railagents.readers.text import quoted
from railagents.readers.validation import Fault, Model, Name, Numeric
from railagents.scenario.chainage import Chainage
from railagents.scenario.geometry import Points
from railagents.scenario.quantities import (
    Adhesion,
    OneOrMore,
    Position,
    Speed,
    metres,
    require_beyond,
    require_on_line,
    require_unique,
)
from railagents.scenario.signalling import LineSignalling, Moments, unless

PROFILE_KEYS = ("speed_limits", "gradients", "curves")

MAIN = "main"
DIRECTIONS = {"ascending": 1, "descending": -1, "both": 0, None: 0}

Way = Literal["ascending", "descending", "both"]


class SpeedLimit(Model):
    from_m: Position
    kmh: Speed
    way: Way | None = None
    """For a limit in one direction."""


class Gradient(Model):
    from_m: Position
    percent: Annotated[
        float, Field(ge=-limits.GRADIENT_PERCENT, le=limits.GRADIENT_PERCENT), Numeric
    ]
    """Positive where the line rises toward higher positions."""


class Curve(Model):
    from_m: Position
    radius_m: Annotated[float, Numeric]
    """0 on straight track. The sign is ignored."""

    @field_validator("radius_m")
    @classmethod
    def _wide_enough(cls, radius_m: float) -> float:
        if 0 < abs(radius_m) < limits.LEAST_RADIUS_M:
            raise Fault(
                f"a radius of {metres(radius_m)} is too tight for any railway: give at least "
                f"{limits.LEAST_RADIUS_M} m, or 0 for straight track"
            )
        return radius_m


class Loop(Model):
    name: Name
    from_m: Position
    to_m: Position
    kmh: Speed = 10.0
    """The limit on the siding."""
    track: Name | None = None
    """That it leaves and joins again; the line's first if left out."""

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        require_beyond(self.from_m, self.to_m)
        if self.name == MAIN:
            raise Fault('"main" is the name of the main track; choose another', "name")
        return self


class Join(Model):
    track: Name
    at_m: Position | None = None
    """On the same line, the same position if left out."""
    reversed: bool = False
    """A train that ascends on one track descends on the other."""


def _by_name_alone(join: Any) -> Any:
    return join if isinstance(join, Mapping | Join) else {"track": join}


class Signal(Model):
    at_m: Position
    way: Way = "both"
    """The direction of the trains that it is for."""


def _place_or_signal(given: Any, _: Any) -> Any:
    """Pydantic's own choice between the two would put its name into an error's keys."""
    if isinstance(given, Mapping | Signal):
        return Signal.model_validate(given)
    return _POSITION.validate_python(given)


_POSITION: TypeAdapter[float] = TypeAdapter(Position, config=ConfigDict(allow_inf_nan=False))
_Signal = Annotated[Position | Signal, WrapValidator(_place_or_signal)]


class Track(Model):
    name: Name
    from_m: Position = 0.0
    to_m: Position | None = None
    """The end of the line if left out."""
    way: Way = "both"
    """The normal direction."""
    kmh: Speed | None = None
    signals_m: Annotated[tuple[_Signal, ...], Field(max_length=limits.STEPS)] | None = None
    """In place of the multiples of block_m. One for a single direction is {at_m, way}."""
    start: Annotated[Join, BeforeValidator(_by_name_alone)] | None = None
    end: Annotated[Join, BeforeValidator(_by_name_alone)] | None = None
    """What its high end joins. Without a join it ends in a buffer stop."""
    nodes: tuple[int, int] | None = None
    """OpenStreetMap's numbers for its low end and its high end."""
    geometry: Points | None = None
    """[latitude, longitude] from its low end to its high end. The line's if left out."""


_SOME_PLACES = Field(min_length=1, max_length=limits.PLACES)


class Station(Model):
    name: Name
    at_m: Position | None = None
    from_m: Position | None = None
    to_m: Position | None = None
    """A platform, at whose far end the head stops."""
    tracks: Annotated[tuple[Name, ...], _SOME_PLACES, OneOrMore] | None = None
    """Every track that is there if left out."""

    @model_validator(mode="after")
    def _is_somewhere(self) -> Self:
        if self.at_m is not None:
            if self.from_m is not None or self.to_m is not None:
                raise Fault("give at_m, or a platform's from_m and to_m, not both", "at_m")
        elif self.from_m is None or self.to_m is None:
            missing = (
                "to_m" if self.from_m is not None else "at_m" if self.to_m is None else "from_m"
            )
            raise Fault("is missing", missing)
        else:
            require_beyond(self.from_m, self.to_m)
        return self

    @property
    def ends_m(self) -> tuple[float, float]:
        ends = [each for each in (self.at_m, self.from_m, self.to_m) if each is not None]
        return ends[0], ends[-1]


class Supply(Model):
    """A stretch of wire, or of conductor rail, that is fed as one."""

    name: Name | None = None
    from_m: Position = 0.0
    to_m: Position | None = None
    """The end of the line if left out."""
    tracks: Annotated[tuple[Name, ...], _SOME_PLACES, OneOrMore] | None = None
    """Every track that is there if left out."""
    takes_back: Literal["all", "none", "trains"] | None = None
    """Of what trains regenerate: all if left out, or only what other `trains` draw just then."""


class LevelCrossing(Model):
    """A road, with barriers that an agent of its own works."""

    name: Name
    at_m: Position
    tracks: Annotated[tuple[Name, ...], _SOME_PLACES, OneOrMore] | None = None
    """Every track that is there if left out."""
    closing_s: Moments = 30.0
    opening_s: Moments = 5.0
    external: bool = unless(False)
    """A program of your own works the barriers."""


_STEPS = Field(max_length=limits.STEPS, fail_fast=True)
_PLACES = Field(max_length=limits.PLACES, fail_fast=True)


class Line(Model):
    resolved_keys = ("file", "id")

    name: Name | None = None
    length_m: Annotated[float, Field(ge=1, le=limits.LINE_M), Numeric]
    speed_limits: Annotated[tuple[SpeedLimit, ...], _STEPS]
    """Each holds from its position to the next one's."""
    gradients: Annotated[tuple[Gradient, ...], _STEPS] = ()
    """Level before the first."""
    curves: Annotated[tuple[Curve, ...], _STEPS] = ()
    """Straight before the first."""
    tracks: Annotated[tuple[Track, ...], _PLACES] | None = None
    """One along the whole line if left out."""
    loops: Annotated[tuple[Loop, ...], _PLACES] = ()
    stations: Annotated[tuple[Station, ...], _PLACES] = ()
    supply: Annotated[tuple[Supply, ...], _PLACES] | None = None
    """Where there is wire. If no line has this key, all track has."""
    signalling: LineSignalling | None = None
    level_crossings: Annotated[tuple[LevelCrossing, ...], _PLACES] = unless(())
    gauge_m: Annotated[float, Field(ge=0.3, le=3), Numeric] = 1.435
    adhesion: Adhesion = 0.22
    chainage: Chainage | None = None
    modes: Annotated[tuple[Mode, ...], OneOrMore] | None = None
    """Of the trips that a feed may lay on it. All if left out."""
    geometry: Points | None = None
    """[latitude, longitude] from 0 to its end."""

    def __hash__(self) -> int:
        """What is built from a line is looked up often, and a survey has many rows to hash."""
        return hash((self.name, self.length_m, len(self.gradients), len(self.loops)))

    @model_validator(mode="after")
    def _steps_ascend(self) -> Self:
        for key, direction in product(PROFILE_KEYS, (1, -1)):
            steps = [(n, x) for n, x in enumerate(getattr(self, key)) if _holds(x, direction)]
            if key == "speed_limits" and (not steps or steps[0][1].from_m != 0):
                each_way = " in each direction" if any(x.way for x in self.speed_limits) else ""
                raise Fault(f"needs a first limit with from_m 0{each_way}", key)
            for (_, before), (index, step) in pairwise(steps):
                # A limit for one direction may stand at the same place as the one for both.
                refines = key == "speed_limits" and DIRECTIONS[step.way] != DIRECTIONS[before.way]
                if step.from_m < before.from_m or (step.from_m == before.from_m and not refines):
                    cause = f"must be beyond the {metres(before.from_m)} before it"
                    raise Fault(f"{metres(step.from_m)} {cause}", key, index, "from_m")
            for index, step in steps:
                require_on_line(step.from_m, self.length_m, key, index, "from_m")
        return self

    @model_validator(mode="after")
    def _places_fit(self) -> Self:
        require_unique((loop.name for loop in self.loops), "loops", "loops")
        names = (f"{x.name} on {x.tracks}" if x.tracks else x.name for x in self.stations)
        require_unique(names, "stations", "stations")
        for index, loop in enumerate(self.loops):
            require_on_line(loop.to_m, self.length_m, "loops", index, "to_m")
        loops = sorted(enumerate(self.loops), key=lambda x: (x[1].track or "", x[1].from_m))
        for (_, before), (index, loop) in pairwise(loops):
            if loop.from_m < before.to_m and loop.track == before.track:
                cause = f"overlaps the loop {quoted(before.name)}, which ends at "
                raise Fault(cause + metres(before.to_m), "loops", index, "from_m")
        taken: dict[object, str] = {}
        for index, station in enumerate(self.stations):
            key = "at_m" if station.to_m is None else "to_m"
            require_on_line(station.ends_m[1], self.length_m, "stations", index, key)
            if (
                other := taken.setdefault((station.ends_m, station.tracks), station.name)
            ) != station.name:
                raise Fault(f"the station {quoted(other)} is already there", "stations", index)
        return self

    def build(self, direction: int = 1) -> track.Line:
        """In SI units, with the limits of one direction."""
        return _built(self, direction if any(x.way for x in self.speed_limits) else 1)


def _holds(step: Model, direction: int) -> bool:
    return DIRECTIONS[getattr(step, "way", None)] != -direction


@lru_cache(maxsize=4)
def _built(line: Line, direction: int) -> track.Line:
    """The agents, the results, the audit and the report of a run all get the same one."""
    loops = (track.Loop(x.name, x.from_m, x.to_m, x.kmh * KMH) for x in line.loops)
    stations = (track.Station(x.name, sum(x.ends_m) / 2) for x in line.stations)
    speed_limits = sorted(line.speed_limits, key=lambda x: (x.from_m, abs(DIRECTIONS[x.way])))
    return track.Line(
        length_m=line.length_m,
        limits_ms=_steps((x.from_m, x.kmh * KMH) for x in speed_limits if _holds(x, direction)),
        gradients=_steps((x.from_m, x.percent * PERCENT) for x in line.gradients),
        curvatures=_steps(
            (x.from_m, 1 / abs(x.radius_m) if x.radius_m else 0.0) for x in line.curves
        ),
        loops=tuple(sorted(loops, key=lambda loop: loop.from_m)),
        stations=tuple(sorted(stations, key=lambda station: station.at_m)),
        gauge_m=line.gauge_m,
        adhesion=line.adhesion,
    )


def _steps(pairs: Iterable[tuple[float, float]]) -> track.Steps:
    by_start = {0.0: 0.0} | dict(pairs)
    return track.Steps(tuple(by_start), tuple(by_start.values()))
