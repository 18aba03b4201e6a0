"""Between a train and its controller.

A position is that of the train's head: the chainage of the line that it sets out on, carried on
along its route. On one line that is the chainage itself.
"""

from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from physics.network import path as paths
from protocols.message import Column, Content, Part, optional

SERIES, ROUTES, STAGES = "series", "routes", "stages"

SAMPLE_STEPS = {
    "position_m": 1000,
    "speed_kmh": 1000,
    "notch": 1,
    "authority_m": 1000,
    "fuel_l": 10_000,
    "energy_kwh": 10_000,
    "offered_kwh": 10_000,
    "charge_percent": 1000,
}
"""By column of `Samples`: how many of the steps that our trains round to make one of its units."""


class Stretch(Part):
    track: str
    from_m: float
    to_m: float


class Route(Part):
    """A train's whole way. It replaces one of a lower number, and is the same as far as the
    authority goes. Until it is told one, a train expects the fastest, which is number 0."""

    number: int
    behind: tuple[Stretch, ...] = Field(description="Under the train at its departure.")
    ahead: tuple[Stretch, ...] = Field(min_length=1)
    stops_m: tuple[float, ...] = Field(description="The distance to each call on the way.")

    @classmethod
    def of(cls, number: int, way: paths.Path) -> Self:
        behind, ahead = (
            tuple(Stretch(**each._asdict()) for each in part) for part in (way.behind, way.ahead)
        )
        return cls(number=number, behind=behind, ahead=ahead, stops_m=way.stops_m)

    def path(self) -> paths.Path:
        behind, ahead = (
            tuple(paths.Stretch(each.track, each.from_m, each.to_m) for each in part)
            for part in (self.behind, self.ahead)
        )
        return paths.Path(behind, ahead, self.stops_m)


class Outline(Part):
    """How a train runs its fastest route, flat out. There is a value for each of `run_m`."""

    run_m: Column
    running_s: Column = Field(description="Since the departure, without dwells.")
    stop_s: Column = Field(description="The time that braking to a stop and starting again loses.")
    stop_cost: Column = Field(description="What that costs.")
    cost: float = Field(description="Litres for the trip, or kWh for a train that burns none.")
    momentum: tuple[tuple[float, float, float], ...] = Field(
        default=(),
        description="From and to which distances it needs how many m/s to climb what follows.",
    )

    needs_m: Column | None = optional(
        "How far its authority must reach if it is not to brake. By its braking_ms2 if left out."
    )

    @model_validator(mode="after")
    def _same_length(self) -> Self:
        columns = self.running_s, self.stop_s, self.stop_cost, self.needs_m
        if {len(each) for each in columns if each is not None} != {len(self.run_m)}:
            raise ValueError("the columns differ in length")
        if len(self.run_m) < 2:
            raise ValueError("it needs at least two distances")
        return self


class Entry(Content):
    """A train asks the controller of its starting point for a licence to use the line."""

    kind: ClassVar[str] = "entry"
    bulk: ClassVar[Any] = {"outline"}
    from_m: float
    to_m: float
    depart_s: float = Field(ge=0)
    length_m: float = Field(ge=0)
    max_kmh: float = Field(gt=0, description="The highest speed that it can reach on this trip.")
    braking_ms2: float = Field(gt=0)
    priority: float = 1
    cannot_restart_in: tuple[str, ...] = Field(
        default=(), description="Loops on too steep a climb."
    )
    understands: tuple[str, ...] = optional(
        f"What it may be sent: {SERIES}, {ROUTES}, {STAGES}.", ()
    )
    paces: bool = optional("It drives to time windows.", False)
    outline: Outline | None = optional("Without one, dispatch takes it to run at max_kmh.")
    unready_s: tuple[tuple[float, float], ...] = optional(
        "Spells in which it cannot depart. Dispatch learns of each only once it has begun.", ()
    )
    room_m: float | None = optional("It enters at speed, and needs this far to stop in.")
    needs_m: float | None = optional(
        "How far from its start it wants its first authority to reach."
    )


def least_authority_m(entry: Entry) -> float:
    """With less a train does not appear."""
    return entry.room_m or 1e-9


class Refusal(Content):
    """The train may not enter the next section yet, and must stop at its authority."""

    kind: ClassVar[str] = "refusal"
    text: str


class Turnout(Part):
    loop: str
    siding: bool


class Stages(Part):
    """Lets a train take its authority bit by bit as it runs, so that one poll can cover minutes.

    It takes no more than up to the first end that is `ahead_m` beyond its head. What it has not
    taken when it reports is void.
    """

    ends_m: Column
    ahead_m: float


class Proceed(Content):
    """A movement authority. It holds from the message's time; a train keeps the furthest it has."""

    kind: ClassVar[str] = "proceed"
    bulk: ClassVar[Any] = {"series_m", "stages"}
    authority_m: float
    route: tuple[Turnout, ...] = ()
    series_m: Column | None = optional("The authority in each second from the message's time on.")
    stages: Stages | None = optional("By which the series is to be taken.")
    path: Route | None = optional("The route, if it has changed.")


class EmergencyStop(Content):
    kind: ClassVar[str] = "emergency-stop"
    text: str


class ReportPosition(Content):
    """The clock: run on for at least a second, up to `until_s` at the latest, and report."""

    kind: ClassVar[str] = "report-position"
    until_s: int
    until_m: float | None = Field(None, description="Report as soon as the head has passed this.")
    ask_ahead_s: float | None = Field(
        None, description="If set, report this long before the authority would hinder the train."
    )
    ask_from_s: int | None = optional("But not sooner than this: there would be no news.")


class Meters(Part):
    """Totals since the train came onto the line."""

    wheel_kwh: float = Field(description="The work of traction at the rail.")
    traction_kwh: float = Field(description="What traction took from all sources.")
    auxiliary_kwh: float
    regenerated_kwh: float = Field(description="As far as it was used, or surely taken back.")
    wasted_kwh: float = Field(description="Regenerated where there was no wire to offer it to.")
    diesel_kwh: float = Field(description="What the engines gave.")
    battery_kwh: float = Field(description="Taken from the battery, net.")
    returned_kwh: float = Field(description="Given to a wire that takes back all.")


class Samples(Part):
    """One value for each whole second from `from_s`. A train's first is of its departure."""

    from_s: int
    position_m: Column
    speed_kmh: Column
    notch: Column
    authority_m: Column
    fuel_l: Column
    energy_kwh: Column
    offered_kwh: Column | None = optional(
        "A running total of what was regenerated into a wire that may have had no taker."
    )
    charge_percent: Column | None = optional("Of its battery, if it has one.")
    meters: Meters | None = optional("At the last of these seconds.")

    @model_validator(mode="after")
    def _same_length(self) -> Self:
        others = (self.speed_kmh, self.notch, self.authority_m, self.fuel_l, self.energy_kwh)
        given = (x for x in (*others, self.offered_kwh, self.charge_percent) if x is not None)
        if set(map(len, given)) != {len(self.position_m)}:
            raise ValueError("the columns differ in length")
        return self

    @property
    def to_s(self) -> int:
        return self.from_s + len(self.position_m) - 1


class Remark(Part):
    time_s: float
    position_m: float
    kind: str = Field(description="call, replan, warning, late-restriction, breakdown or delay")
    text: str
    due_s: float | None = Field(None, description="For a call, when the train was due there.")


class Position(Content):
    kind: ClassVar[str] = "position"
    bulk: ClassVar[Any] = {"samples"}
    samples: Samples
    needs_m: float = Field(description="How far the authority must reach not to hinder the train.")
    sidings: tuple[str, ...] = Field(
        default=(), description="The loops whose siding it is routed through."
    )
    remarks: tuple[Remark, ...] = ()
    missed_window: bool = Field(False, description="It cannot keep a window that it was awarded.")
    held_until_s: float | None = optional("It will not move off sooner.")
    trouble: str | None = Field(None, description="Why it can go no further. This ends the run.")

    def digest(self) -> dict[str, Any]:
        said = self.model_dump(mode="json", exclude=self.bulk, exclude_defaults=True)
        last = {
            key: getattr(self.samples, key)[-1:].tolist() for key in ("position_m", "speed_kmh")
        }
        return {"kind": self.kind, **{key: each[0] for key, each in last.items() if each}, **said}


class Arrived(Position):
    """The last report: the train stands at the end of its trip, and leaves the line."""

    kind: ClassVar[str] = "arrived"
    arrive_s: float
    due_s: float | None = Field(None, description="When it was due, to count its delay from.")
    slack_s: float | None = Field(None, description="What `due_s` allows over its fastest run.")


class Charge(Content):
    """From a train that has arrived to the one that it forms, before it tells its controller."""

    kind: ClassVar[str] = "charge"
    charge_percent: float = Field(ge=0, le=100)


class Hindrance(Part):
    """What ended a train's authority for a time, whether or not the train came near enough to be
    slowed by it. Where several overlap, the first counts."""

    from_s: int
    until_s: int
    train: str | None
    text: str
    kind: Literal["train", "closure", "radio-loss", "controller-down", "barrier"] = "train"


class Report(Part):
    train: str
    number: int
    """Counts the train's reports from 0."""
    samples: Samples
    path: Route | None = optional("In the first report, and when it has changed.")
    hindrances: tuple[Hindrance, ...] = optional("Since the last report.", ())
    remarks: tuple[Remark, ...] = ()
    arrive_s: float | None = None
    due_s: float | None = None
    slack_s: float | None = None


class Reports(Content):
    """From a controller to the monitor: what its trains have reported lately."""

    kind: ClassVar[str] = "reports"
    reports: tuple[Report, ...]
    notes: tuple[str, ...] = optional("For the summary.", ())

    def digest(self) -> dict[str, Any]:
        return {"kind": self.kind, "trains": sorted({each.train for each in self.reports})}
