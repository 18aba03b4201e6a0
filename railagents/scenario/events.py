"""The `events` of a scenario."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from physics.network.graph import Track
from railagents.readers.text import quoted, suggestion
from railagents.readers.validation import Fault, Model, Name
from railagents.scenario.quantities import (
    Adhesion,
    Duration,
    Moment,
    Position,
    Speed,
    require_beyond,
)


class SpeedRestriction(Model):
    at_s: Moment
    kind: Literal["speed-restriction"]
    line: Name | None = None
    """The first if left out. It holds on all the line's tracks."""
    from_m: Position
    to_m: Position
    kmh: Speed
    for_s: Duration | None = None
    """For the rest of the run if left out."""

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        require_beyond(self.from_m, self.to_m)
        return self


class AdhesionChange(Model):
    at_s: Moment
    kind: Literal["adhesion"]
    coefficient: Adhesion
    for_s: Duration | None = None
    """For the rest of the run if left out."""


class Breakdown(Model):
    at_s: Moment
    kind: Literal["breakdown"]
    train: Name
    for_s: Duration


class RadioLoss(Model):
    at_s: Moment
    kind: Literal["radio-loss"]
    train: Name | None = None
    """Every train if left out."""
    for_s: Duration


class ControllerDown(Model):
    at_s: Moment
    kind: Literal["controller-down"]
    controller: Name
    for_s: Duration


class BarrierFailure(Model):
    """The barriers cannot be proved closed, so no train is let onto the crossing."""

    at_s: Moment
    kind: Literal["barrier-failure"]
    crossing: Name
    for_s: Duration


class Delay(Model):
    """The train leaves a station this much later than it could have."""

    kind: Literal["delay"]
    train: Name
    station: Name | None = None
    """Its origin if left out."""
    for_s: Duration


class Closure(Model):
    """A part of a track is closed. Trains that would not be past it in time wait or go round."""

    at_s: Moment
    kind: Literal["closure"]
    track: Name
    line: Name | None = None
    from_m: Position | None = None
    to_m: Position | None = None
    """The track's ends if left out."""
    for_s: Duration

    def ends_m(self, track: Track) -> tuple[float, float]:
        from_m = track.from_m if self.from_m is None else self.from_m
        return from_m, track.to_m if self.to_m is None else self.to_m


_KINDS: dict[str, type[Model]] = {
    "speed-restriction": SpeedRestriction,
    "adhesion": AdhesionChange,
    "breakdown": Breakdown,
    "radio-loss": RadioLoss,
    "controller-down": ControllerDown,
    "delay": Delay,
    "closure": Closure,
    "barrier-failure": BarrierFailure,
}


def _by_kind(event: Any) -> Any:
    """Pydantic's own choice among models would put the model's name into an error's keys."""
    if isinstance(event, tuple(_KINDS.values())):
        return event
    if not isinstance(event, Mapping):
        raise Fault("must be keys and values")
    kind = event.get("kind")
    if kind is None:
        raise Fault(f"is missing. Choose from: {', '.join(_KINDS)}", "kind")
    if not isinstance(kind, str) or kind not in _KINDS:
        raise Fault(f"{quoted(kind)} is not known{suggestion(kind, _KINDS, listed=True)}", "kind")
    return _KINDS[kind].model_validate(event)


Event = Annotated[
    SpeedRestriction
    | AdhesionChange
    | Breakdown
    | RadioLoss
    | ControllerDown
    | Delay
    | Closure
    | BarrierFailure,
    BeforeValidator(_by_kind),
]
