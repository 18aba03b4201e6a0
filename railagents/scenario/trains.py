"""The `trains` of a scenario, as they are written."""

import json
from collections.abc import Mapping
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    BeforeValidator,
    Field,
    ValidationInfo,
    WrapValidator,
    field_validator,
    model_validator,
)

from agents.train.drivers import OPTIONS
from railagents.readers import limits
from railagents.readers.clock import clock
from railagents.readers.documents import typed
from railagents.readers.validation import Fault, Model, Name, Numeric, check_part, checked_name
from railagents.scenario.network import TrackPoint
from railagents.scenario.quantities import (
    Duration,
    Moment,
    OneOrMore,
    Percent,
    Position,
    Speed,
    Time,
)
from railagents.scenario.signalling import unless

EdgeSpeed = Annotated[float, Field(ge=0, le=limits.SPEED_KMH), Numeric]
M = TypeVar("M", bound=Model)

TURN_S = 120.0

_PLACES = Field(max_length=limits.PLACES, fail_fast=True)


def _station_or_point(end: Any, _: Any) -> Any:
    """Pydantic's own choice between the two would put its name into an error's keys."""
    if isinstance(end, Mapping | TrackPoint):
        return TrackPoint.model_validate(end)
    if isinstance(end, bool) or not isinstance(end, str | int):
        raise Fault("must be a station, or {track: ..., at_m: ...}")
    return checked_name(str(end))


End = Annotated[Name | TrackPoint, WrapValidator(_station_or_point)]


class Call(Model):
    station: Name
    arrive_s: Moment | None = None
    depart_s: Moment | None = None
    """The train never leaves sooner."""
    dwell_s: Time | None = None
    """The least. If left out it is the train's, or what the two times allow if that is less."""
    track: Name | None = None
    """Any of the station's if left out."""
    pass_s: Moment | None = None
    """When it is to pass without stopping. It does not wait for that."""

    @model_validator(mode="after")
    def _stops_or_passes(self) -> Self:
        for key in ("arrive_s", "depart_s", "dwell_s"):
            if self.pass_s is not None and getattr(self, key) is not None:
                raise Fault(f"a train that passes does not stop: give pass_s or {key}", "pass_s")
        return self

    @property
    def times(self) -> dict[str, float]:
        """By key, in order."""
        keys = ("arrive_s", "pass_s", "depart_s")
        return {key: time_s for key in keys if (time_s := getattr(self, key)) is not None}


def _by_name_alone(call: Any) -> Any:
    return {"station": call} if isinstance(call, str | int) else call


class Repeat(Model):
    every_s: Duration
    count: Annotated[int, Field(ge=1, le=limits.TRAINS), Numeric] | None = None
    until_s: Moment | None = None
    """The last departure."""

    @model_validator(mode="after")
    def _ends(self) -> Self:
        if (self.count is None) == (self.until_s is None):
            raise Fault("needs either count or until_s")
        return self


def _past_midnight(time_s: float, before_s: float) -> str:
    day_s = 86_400
    overnight = before_s - day_s < time_s < before_s - day_s / 2
    return f". After midnight, write {clock(time_s + day_s)}" if overnight else ""


class Train(Model):
    name: Name
    consist: Name
    service: Name | None = None
    """Trains of one service share a colour. A repeated train's is its name."""
    from_: End | None = Field(None, alias="from")
    to: End | None = None
    """A station, or a place on a track."""
    from_m: Position | None = None
    to_m: Position | None = None
    """On one line, in place of from and to: 0 and the line's end if left out."""
    via: Annotated[tuple[Name, ...], _PLACES, OneOrMore] | None = None
    """Stations or tracks, in order."""
    depart_s: Moment = 0.0
    arrive_by_s: Moment | None = None
    calls: (
        Annotated[tuple[Annotated[Call, BeforeValidator(_by_name_alone)], ...], _PLACES] | None
    ) = None
    repeat: Repeat | None = None
    forms: Name | None = None
    """The train that it becomes, standing where it arrived."""
    turn_s: Time | None = None
    """The least time before that one leaves; 120 if left out."""
    slack_percent: Annotated[float, Field(ge=0, le=1000), Numeric] = 5.0
    """What `eco` adds to the fastest time when there is no arrive_by_s."""
    max_kmh: Speed | None = None
    enter_kmh: EdgeSpeed = unless(0.0)
    """It comes onto the line at this speed, once it has room to stop."""
    leave_kmh: EdgeSpeed = unless(0.0)
    """It passes the end of its trip at up to this speed."""
    driver: Name = "fastest"
    """fastest, random, utility, eco, the name of an entry point, or module:Class."""
    driver_options: dict[str, Any] = Field(default_factory=dict)
    priority: Annotated[int, Field(ge=0, le=1_000_000), Numeric] = 1
    """How much a second of its lateness weighs in dispatch."""
    stops: Annotated[tuple[Name, ...], _PLACES, OneOrMore] = ()
    """Names of stations, or `all`."""
    dwell_s: Time = 30.0
    dwell_jitter_percent: Percent = 0.0
    external: bool = False
    """An agent of your own plays this train."""

    @field_validator("driver_options")
    @classmethod
    def _suit_the_driver(cls, options: dict[str, Any], info: ValidationInfo) -> Any:
        try:
            plain = json.loads(json.dumps(typed(options), allow_nan=False))
        except (TypeError, ValueError, RecursionError):
            raise Fault("may hold only text, finite numbers, lists and mappings") from None
        if plain and (model := OPTIONS.get(info.data.get("driver", ""))):
            check_part(model, plain)
        return plain

    @classmethod
    def with_defaults(cls, data: dict[str, Any]) -> dict[str, Any]:
        return data | {"stops": ()} if data.get("stops") == "none" else data

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        for key, end, at_m in (("from", self.from_, self.from_m), ("to", self.to, self.to_m)):
            if end is not None and at_m is not None:
                raise Fault(f"give {key} or {key}_m, not both", key)
        if self.arrive_by_s is not None and self.arrive_by_s <= self.depart_s:
            cause = f"must be after depart_s, which is {self.depart_s:g}"
            raise Fault(cause + _past_midnight(self.arrive_by_s, self.depart_s), "arrive_by_s")
        if self.leave_kmh and self.forms:
            raise Fault("a train that forms another must stop", "leave_kmh")
        for key, kmh in (("enter_kmh", self.enter_kmh), ("leave_kmh", self.leave_kmh)):
            if kmh and self.external:
                raise Fault("is not for an external train, whose agent sets its speed", key)
        before_s = self.depart_s
        for index, call in enumerate(self.calls or ()):
            for key, time_s in call.times.items():
                # A train may be at its first call before it departs: that may be its origin.
                if time_s < before_s and (index, key) != (0, "arrive_s"):
                    cause = f"the times run backwards: {clock(time_s)} follows {clock(before_s)}"
                    raise Fault(cause + _past_midnight(time_s, before_s), "calls", index, key)
                before_s = max(time_s, before_s)
        last_s = max((min(c.times.values(), default=0) for c in self.calls or ()), default=0.0)
        if self.arrive_by_s is not None and self.arrive_by_s < last_s:
            cause = f"the times run backwards: {clock(self.arrive_by_s)} follows {clock(last_s)}"
            raise Fault(cause, "arrive_by_s")
        return self

    def least_dwell_s(self, call: Call) -> float:
        if call.dwell_s is None and call.arrive_s is not None and call.depart_s is not None:
            return min(self.dwell_s, call.depart_s - call.arrive_s)
        return self.dwell_s if call.dwell_s is None else call.dwell_s

    def later(self, by_s: float) -> "Train":
        """The same train, with all its times moved."""

        def moved(model: M, *keys: str) -> M:
            times = {key: getattr(model, key) for key in keys}
            return model.model_copy(update={k: t + by_s for k, t in times.items() if t is not None})

        calls = self.calls and tuple(moved(call, *call.times) for call in self.calls)
        return moved(self, "depart_s", "arrive_by_s").model_copy(update={"calls": calls})
