"""A scenario, checked and with its defaults filled in."""

from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from physics import stock, track
from physics.blocking.rules import Rules
from physics.network.graph import Network
from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.documents import dump_yaml
from railagents.readers.text import quoted, suggestion
from railagents.readers.validation import Fault, Model, Name, Numeric
from railagents.scenario.consists import Consist
from railagents.scenario.events import Closure, Delay, Event, SpeedRestriction
from railagents.scenario.line import Line
from railagents.scenario.network import Crossings, line_name, network_of, require_on_track
from railagents.scenario.quantities import (
    Percent,
    Position,
    Time,
    metres,
    require_known,
    require_on_line,
    require_unique,
)
from railagents.scenario.timetable import Numbered, single_trips
from railagents.scenario.traction import Energy
from railagents.scenario.trains import Train
from railagents.scenario.yard import Yard

RESERVED_NAMES = ("directory", "monitor", "environment")

Margin = Annotated[float, Field(ge=0, le=10_000), Numeric]


class Signalling(Model):
    mode: Literal["moving-block", "fixed-block"] = "moving-block"
    block_m: Annotated[float, Field(ge=10, le=limits.LINE_M), Numeric] = 2000.0
    overlap_blocks: Annotated[int, Field(ge=0, le=1)] = 0
    """Blocks kept free beyond the end of an authority, in fixed block."""
    front_margin_m: Margin = 60.0
    rear_margin_m: Margin = 75.0
    departure_gap_m: Position = 0.0
    """How far out a train's tail must be before the next one leaves."""

    @property
    def rules(self) -> Rules:
        return Rules(
            front_margin_m=self.front_margin_m,
            rear_margin_m=self.rear_margin_m,
            departure_gap_m=self.departure_gap_m,
            block_m=self.block_m if self.mode == "fixed-block" else None,
            overlap_blocks=self.overlap_blocks,
        )


class Radio(Model):
    delay_s: Annotated[float, Field(ge=0, le=3600), Numeric] = 0.0
    loss_percent: Annotated[float, Field(ge=0, lt=100), Numeric] = 0.0
    repeat_percent: Percent = 0.0


class Controller(Model):
    name: Name
    line: Name | None = None
    """The first if left out. What no controller names belongs to the first controller."""
    from_m: Position = 0.0
    """Its zone ends where the next one's begins."""


class Disturbances(Model):
    """The means of random delays, which are exponential and drawn from the seed."""

    departure_s: Time = 0.0
    dwell_s: Time = 0.0


class Scenario(Model):
    """A railway with its trains, a hump yard, or both. `railagents.load` makes one."""

    format: Annotated[Literal[1], BeforeValidator(lambda given: 1 if given == "1" else given)] = 1
    name: Name = "scenario"
    seed: Annotated[int, Field(ge=0, lt=2**63), Numeric] = 0
    """For everything random."""
    notes: tuple[str, ...] = ()
    """Remarks. Loading adds what the files hold that is not modelled."""
    units: Literal["metric", "us"] | None = None
    """What the terminal and the pages show. Result files are always metric."""
    line: Line | None = None
    lines: Annotated[tuple[Line, ...], Field(max_length=limits.TRACKS, fail_fast=True)] = ()
    """In place of line: a network."""
    crossings: Annotated[Crossings, Field(max_length=limits.PLACES, fail_fast=True)] = ()
    """Pairs of places where two tracks cross on the level."""
    signalling: Signalling = Field(default_factory=Signalling)
    dispatch: Name = "coordinated"
    """coordinated, stop-and-wait, the name of an entry point, or module:Class."""
    radio: Radio = Field(default_factory=Radio)
    controllers: tuple[Controller, ...] = Field(
        default=(), max_length=limits.CONTROLLERS, fail_fast=True
    )
    consists: dict[Name, Consist] = Field(default_factory=dict, max_length=limits.TRAINS)
    trains: tuple[Train, ...] = Field(default=(), max_length=limits.TRAINS, fail_fast=True)
    events: tuple[Event, ...] = Field(default=(), max_length=limits.EVENTS, fail_fast=True)
    disturbances: Disturbances | None = None
    energy: Energy | None = None
    yard: Yard | None = None

    @classmethod
    def with_defaults(cls, data: dict[str, Any]) -> dict[str, Any]:
        if isinstance(data.get("trains"), list | tuple) and len(data["trains"]) > limits.TRAINS:
            raise Fault(f"has more than the limit of {limits.TRAINS:,} trains", "trains")
        if "line" in data and data.get("lines"):
            raise Fault("give line or lines, not both", "lines")
        if "line" in data or data.get("lines"):
            return data | {"controllers": data.get("controllers") or [{"name": "controller"}]}
        for key in ("trains", "controllers", "events"):
            if data.get(key):
                raise Fault(f"is missing, and {key} need one", "line")
        if "yard" not in data:
            raise Fault("a scenario needs a line, a yard or both")
        return data

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        if self.all_lines:
            if not self.trains:
                raise Fault("a line needs at least one train", "trains")
            for index, train in enumerate(self.trains):
                require_known(train.consist, self.consists, "consist", "trains", index, "consist")
            trains = single_trips(self.network, self.trains, cache(self.build_consist))
            # From here on there is a train for each trip.
            vars(self)["trains"] = tuple(train for _, train in trains)
            self._check_names(trains)
            self._check_zones()
            self._check_events()
        return self

    @property
    def all_lines(self) -> dict[str, Line]:
        """By name; none for a yard alone."""
        return {line_name(line): line for line in ([self.line] if self.line else self.lines)}

    @property
    def network(self) -> Network:
        """The lines and their tracks as one graph, in SI units."""
        return network_of(self.line, self.lines, self.crossings)

    def origins(self, train: Train) -> list[str]:
        """The station, if any, at which a train starts."""
        if train.from_m is None:
            return [train.from_] if isinstance(train.from_, str) else []
        stations = next(iter(self.all_lines.values())).stations
        return [x.name for x in stations if x.ends_m[0] <= train.from_m <= x.ends_m[1]]

    def _check_names(self, trains: Numbered) -> None:
        lines = (
            f"{each.name} on {each.line}" if each.line else each.name for each in self.controllers
        )
        require_unique(lines, "controllers", "controllers")
        controllers = {controller.name for controller in self.controllers}
        for key, agents in (("controllers", enumerate(self.controllers)), ("trains", trains)):
            for index, agent in agents:
                if agent.name in RESERVED_NAMES or (key == "trains" and agent.name in controllers):
                    cause = f"another agent of the run is called {quoted(agent.name)}"
                    raise Fault(f"{cause}; choose another name", key, index, "name")

    def _check_zones(self) -> None:
        lines, before = self.all_lines, dict[str, float]()
        for index, controller in enumerate(self.controllers):
            name = controller.line or next(iter(lines))
            require_known(name, lines, "line", "controllers", index, "line")
            path, from_m = ("controllers", index, "from_m"), controller.from_m
            if index == 0 and from_m != 0:
                raise Fault("the first controller's zone must begin at 0", *path)
            if from_m <= before.get(name, -1.0):
                cause = f"must be beyond the {metres(before[name])} of the controller before"
                raise Fault(cause, *path)
            if from_m >= (end_m := lines[name].length_m):
                raise Fault(
                    f"{metres(from_m)} leaves no zone: the line ends at {metres(end_m)}", *path
                )
            before[name] = from_m
        blocks = sum(line.length_m for line in lines.values()) / self.signalling.block_m
        if self.signalling.mode == "fixed-block" and blocks > limits.STEPS:
            cause = f"makes more than the limit of {limits.STEPS:,} blocks"
            raise Fault(cause, "signalling", "block_m")

    def _check_events(self) -> None:
        lines, network = self.all_lines, self.network
        trains = {train.name: train for train in self.trains}
        known: dict[str, Mapping[str, object]] = {
            "train": trains,
            "controller": dict.fromkeys(controller.name for controller in self.controllers),
            "line": lines,
            "track": network.tracks,
            "station": network.stations,
        }
        for index, event in enumerate(self.events):
            path = ("events", index)
            for key, names in known.items():
                if (name := getattr(event, key, None)) is not None:
                    require_known(name, names, key, *path, key)
            if isinstance(event, SpeedRestriction):
                line = lines[event.line or next(iter(lines))]
                require_on_line(event.to_m, line.length_m, *path, "to_m")
            elif isinstance(event, Closure):
                closed = network.tracks[event.track]
                if event.line not in (None, closed.line):
                    raise Fault(
                        f"{quoted(closed.name)} is on the line {quoted(closed.line)}", *path, "line"
                    )
                from_m, to_m = event.ends_m(closed)
                require_on_track(closed, from_m, *path, "from_m")
                require_on_track(closed, to_m, *path, "to_m")
                if to_m <= from_m:
                    raise Fault(f"must be beyond from_m, which is {metres(from_m)}", *path, "to_m")
            elif isinstance(event, Delay) and event.station is not None:
                train = trains[event.train]
                stops = (call.station for call in train.calls or () if call.pass_s is None)
                leaves = {*train.stops, *stops} - {train.to}
                if event.station not in (*leaves, *self.origins(train)):
                    cause = f"{quoted(train.name)} does not depart from {quoted(event.station)}"
                    raise Fault(cause, *path, "station")

    def build_line(self) -> track.Line:
        """The first line in SI units, as the physics sees it."""
        for line in self.all_lines.values():
            return line.build()
        raise InputError(f"{self.name}: the scenario has no line")

    def require_yard(self) -> Yard:
        if self.yard is None:
            raise InputError(f"{self.name}: the scenario has no yard")
        return self.yard

    def build_consist(self, name: str) -> stock.Consist:
        """A consist in SI units, as the physics sees it."""
        if name not in self.consists:
            near = suggestion(name, self.consists, listed=True)
            raise InputError(f"{self.name}: no consist is called {quoted(name)}{near}")
        return self.consists[name].build()

    def to_yaml(self) -> str:
        """A file that names no other file, and loads back to an equal scenario."""
        data = self.model_dump(mode="json", exclude_none=True)
        unused = () if self.all_lines else ("signalling", "dispatch", "radio")
        defaults = {
            key: Scenario.model_fields[key].get_default(call_default_factory=True) for key in unused
        }
        return dump_yaml(
            {
                key: value
                for key, value in data.items()
                if value not in ([], {}) and getattr(self, key) != defaults.get(key)
            }
        )
