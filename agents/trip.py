"""What a train is asked to do. Light enough for processes that drive no train."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from physics.blocking.signals import Signals
from physics.network.passing import PassingPoint, passing_m
from physics.network.path import Path
from physics.network.routing import Waypoints
from physics.stock import Consist


@dataclass(frozen=True)
class Stop:
    """A call on the way."""

    station: str
    dwell_s: float
    arrive_s: float | None = None
    depart_s: float | None = None
    longer_s: float = 0.0
    """What a disturbance adds to the dwell. Nobody knows of it before the train is there."""
    late_s: float = 0.0
    """Likewise: it leaves this much later than it could have."""


@dataclass(frozen=True)
class Passing:
    """A time at which to pass a station. The train does not wait for it."""

    station: str
    pass_s: float
    point: PassingPoint


@dataclass(frozen=True)
class Trip:
    name: str
    consist: Consist
    waypoints: Waypoints
    path: Path
    """The fastest route. Dispatch may choose another."""
    stops: tuple[Stop, ...] = ()
    depart_s: float = 0.0
    late_s: float = 0.0
    """It is ready to leave this much later than it could have been."""
    arrive_by_s: float | None = None
    slack_percent: float = 5.0
    max_ms: float = math.inf
    priority: float = 1
    formed_by: str | None = None
    turn_s: float = 0.0
    """The least time from that train's arrival to this one's departure."""
    forms: str | None = None
    charges: "Trip | None" = None
    """The trip of the train that it forms, if that takes over the charge of its battery."""
    driver: str = "fastest"
    driver_options: Mapping[str, Any] = field(default_factory=dict)
    seed: int = 0
    passings: tuple[Passing, ...] = ()

    def passings_on(self, path: Path) -> list[tuple[float, Passing]]:
        """Those that a route goes by, each with the distance to it."""
        found = zip(passing_m(path, [x.point for x in self.passings]), self.passings, strict=True)
        return [(run_m, each) for run_m, each in found if run_m is not None]

    enter_ms: float = 0.0
    leave_ms: float = 0.0
    signals: Signals | None = None
    """If any are lineside signals, which the driver must see."""

    def later(self, by_s: float) -> "Trip":
        """With all its times moved."""

        def moved(time_s: float | None) -> float | None:
            return None if time_s is None else time_s + by_s

        stops = (
            Stop(x.station, x.dwell_s, moved(x.arrive_s), moved(x.depart_s), x.longer_s, x.late_s)
            for x in self.stops
        )
        return replace(
            self,
            depart_s=self.depart_s + by_s,
            arrive_by_s=moved(self.arrive_by_s),
            stops=tuple(stops),
            passings=tuple(replace(x, pass_s=x.pass_s + by_s) for x in self.passings),
        )

    @property
    def leaves_when_turned(self) -> bool:
        """It has no time of its own to depart."""
        return self.formed_by is not None and not self.depart_s

    @property
    def from_m(self) -> float:
        return self.path.from_m

    @property
    def to_m(self) -> float:
        return self.path.to_m

    @property
    def top_ms(self) -> float:
        return min(self.max_ms, self.consist.max_ms)
