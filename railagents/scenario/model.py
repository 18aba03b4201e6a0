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
from railagents.readers.documents import KeyPath, dump_yaml
from railagents.readers.text import quoted, suggestion
from railagents.readers.validation import Fault, Model, Name, Numeric
from railagents.scenario.consists import Consist
from railagents.scenario.events import BarrierFailure, Closure, Delay, Event, SpeedRestriction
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
from railagents.scenario.signalling import MOVING_BLOCK, Signalling
from railagents.scenario.timetable import Numbered, single_trips
from railagents.scenario.traction import Energy
from railagents.scenario.trains import Train
from railagents.scenario.yard import Yard

RESERVED_NAMES = ("directory", "monitor", "environment")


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
            self._check_barriers()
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

    @property
    def line_signalling(self) -> dict[str, Signalling]:
        """As it holds on each line."""
        return {name: self.signalling.on(x.signalling) for name, x in self.all_lines.items()}

    @property
    def rules(self) -> Rules:
        """The signalling of all lines, as the physics sees it."""
        by_line = {name: each.system for name, each in self.line_signalling.items()}
        numbers = {system: n for n, system in enumerate(dict.fromkeys(by_line.values()))}
        own = tuple((name, numbers[x]) for name, x in by_line.items() if numbers[x])
        used = {train.consist: None for train in self.trains if any(x.aspects for x in numbers)}
        return Rules(tuple(numbers), own, tuple(map(self.build_consist, used)))

    def origins(self, train: Train) -> list[str]:
        """The station, if any, at which a train starts."""
        if train.from_m is None:
            return [train.from_] if isinstance(train.from_, str) else []
        stations = next(iter(self.all_lines.values())).stations
        return [x.name for x in stations if x.ends_m[0] <= train.from_m <= x.ends_m[1]]

    def _check_names(self, trains: Numbered) -> None:
        formed = {train.forms for _, train in trains}
        for index, train in trains:
            if train.enter_kmh and train.name in formed:
                cause = "a train that another forms starts from a stand"
                raise Fault(cause, "trains", index, "enter_kmh")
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

    def _check_barriers(self) -> None:
        taken = {
            *RESERVED_NAMES,
            *(x.name for x in self.controllers),
            *(x.name for x in self.trains),
        }
        for number, line in enumerate(self.all_lines.values()):
            path: KeyPath = ("line",) if self.line else ("lines", number)
            for index, crossing in enumerate(line.level_crossings):
                if crossing.name in taken:
                    cause = f"another agent of the run is called {quoted(crossing.name)}"
                    raise Fault(
                        f"{cause}; choose another name", *path, "level_crossings", index, "name"
                    )
        outside = {each.name for each in self.network.level_crossings if each.external}
        for index, event in enumerate(self.events):
            if isinstance(event, BarrierFailure) and event.crossing in outside:
                cause = f"{quoted(event.crossing)} is external: its own program says when it fails"
                raise Fault(cause, "events", index, "crossing")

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
        fixed = {name: x for name, x in self.line_signalling.items() if x.mode != MOVING_BLOCK}
        if sum(lines[name].length_m / x.block_m for name, x in fixed.items()) > limits.STEPS:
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
            "crossing": {each.name: each for each in network.level_crossings},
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
