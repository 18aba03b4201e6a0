"""The `consists` of a scenario."""

import math
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from physics import stock, vehicles
from physics.stock import DIESEL, DRY_RAIL, WIRE
from physics.units import KGF, KMH, PERCENT, TONNE, G
from railagents.readers import limits
from railagents.readers.text import quoted, suggestion
from railagents.readers.units import converted
from railagents.readers.validation import Fault, Model, Name, Numeric
from railagents.scenario.quantities import Adhesion, Speed
from railagents.scenario.traction import KILO, Amount, ByNotch, Efficiency, Positive, Powered

# A brake of this many m/s² holds its planned rate on the steepest gradient that is accepted.
AMPLE_BRAKE_MS2 = 3.0
LOCOMOTIVE_EFFICIENCY_PERCENT = 85.0

Count = Annotated[int, Field(ge=0, le=limits.VEHICLES), Numeric]
Axles = Annotated[int, Field(ge=1, le=64), Numeric]
Tonnes = Annotated[float, Field(ge=0.1, le=2_000), Numeric]
Front = Annotated[float, Field(ge=0, le=1_000), Numeric]
VehicleLength = Annotated[float, Field(ge=1, le=500), Numeric]
TrainLength = Annotated[float, Field(ge=0, le=20_000), Numeric]
TrainTonnes = Annotated[float, Field(ge=0.1, le=200_000), Numeric]
Rate = Annotated[float, Field(ge=0.01, le=10), Numeric]
RotatingFactor = Annotated[float, Field(ge=1, le=2), Numeric]
Resistance = tuple[Annotated[float, Field(ge=0, le=1e8), Numeric], Amount, Amount]
_GROUPS = Field(max_length=limits.VEHICLES, fail_fast=True)


class _Group(Model):
    resolved_keys = ("file",)

    count: Count = 1
    front_ft2: Front = 120.0
    length_m: VehicleLength = 20.0
    resistance_n: Resistance | None = None
    """One vehicle's coefficients of 1, v and v², with v in m/s, in place of Davis's."""
    curve_resistance: tuple[Amount, Amount, Amount] | None = None
    """Shares of its weight for each 1/m of curvature: up to one degree, beyond, and squared."""
    rotating_factor: RotatingFactor | None = None
    max_kmh: Speed | None = None

    def _body(self) -> dict[str, Any]:
        keys = ("front_ft2", "length_m", "resistance_n", "curve_resistance", "rotating_factor")
        max_ms = self.max_kmh * KMH if self.max_kmh else stock.MAX_SPEED_MS
        return {key: getattr(self, key) for key in keys} | {"max_ms": max_ms}


class Locomotive(Powered, _Group):
    """Like locomotives. A known `model` fills in the keys that are left out."""

    model: Name | None = None
    mass_t: Tonnes
    axles: Axles = 6
    rigid_wheelbase_m: Annotated[float, Field(ge=0, le=20), Numeric] = 2.4
    power_kw: Positive | None = None
    """A diesel's rated power, in place of hp and litres_min. Any other's power at the rail."""
    starting_effort_kn: Positive | None = None
    """What it pulls at rest on dry rail."""
    adhesion: Adhesion | None = None
    """Its own coefficient at rest on dry rail. A line's or an event's changes it in proportion."""
    hp: ByNotch | None = None
    """Its engine's power in each notch, from idle."""
    dynamic_litres_min: Amount = 1.77

    @classmethod
    def with_defaults(cls, data: dict[str, Any]) -> dict[str, Any]:
        if "model" not in data:
            return data
        for name, known in vehicles.MODELS.items():
            if name.casefold() == str(data["model"]).strip().casefold():
                keys = {"mass_t": known.mass_t, "axles": known.axles}
                if "power_kw" not in data and "diesel_kw" not in data:
                    keys |= {key: getattr(known.drive, key) for key in ("hp", "litres_min")}
                return keys | data
        if "hp" not in data and "power_kw" not in data:
            near = suggestion(data["model"], vehicles.MODELS, listed=True).rstrip(".")
            cause = f"no model is called {quoted(data['model'])}{near}"
            raise Fault(f"{cause} (or give its mass_t and power_kw or power_hp)", "model")
        return data

    @property
    def usual_sources(self) -> tuple[str, ...]:
        return (DIESEL,)

    @model_validator(mode="after")
    def _notches_agree(self) -> Self:
        plain = self.all_sources == (DIESEL,)
        if self.hp and (self.diesel_kw or (self.power_kw and plain)):
            key = "diesel_kw" if self.diesel_kw else "power_kw"
            raise Fault("cannot be combined with hp, the power in each notch", key)
        if not self.power_kw and not self.hp and not plain:
            raise Fault("is missing", "power_kw")
        if not (self.power_kw or self.diesel_kw or (self.hp and self.litres_min)):
            cause = "is missing. Or give the rated power alone, as power_kw or power_hp"
            raise Fault(cause, "litres_min" if self.hp else "hp")
        engine = self.engine()
        if len(engine.hp) != len(engine.litres_min):
            if not self.hp:
                raise Fault(f"needs idle and {len(engine.hp) - 1} notches, or hp", "litres_min")
            if not self.litres_min:
                raise Fault(f"needs idle and {stock.EIGHTHS} notches, or litres_min", "hp")
            cause = f"has {len(engine.litres_min)} notches, but hp has {len(engine.hp)}"
            raise Fault(cause, "litres_min")
        if engine.hp[0] != 0:
            raise Fault("must begin with idle, which is 0", "hp", 0)
        for notch, (lower, higher) in enumerate(pairwise(engine.hp), 1):
            if higher <= lower:
                raise Fault(f"must be more than the {lower:g} of the notch below", "hp", notch)
        return self

    def engine(self) -> vehicles.Drive:
        rated_kw = self.power_kw if self.all_sources == (DIESEL,) else None
        if self.hp:
            rated_kw = converted(self.hp[-1], "hp", "kw")
        scaled = self._scaled_engine(KILO * (self.power_kw or 0.0), rated_kw)
        return replace(scaled, hp=self.hp) if self.hp else scaled

    def build(self) -> vehicles.Locomotive:
        own = ("mass_t", "axles", "rigid_wheelbase_m", "starting_effort_kn", "adhesion")
        keys = {key: getattr(self, key) for key in (*own, "dynamic_litres_min")}
        built = vehicles.Locomotive(**self._body(), **keys, drive=(engine := self.engine()))
        if self.all_sources == (DIESEL,):
            return built
        power_w = KILO * self.power_kw if self.power_kw else engine.hp[-1] * engine.rail_w_hp
        braking_n = built.adhesive_n * DRY_RAIL
        motors = self._motors(engine, power_w, LOCOMOTIVE_EFFICIENCY_PERCENT, braking_n)
        return replace(built, drive=motors)


class Wagon(_Group):
    """Like wagons. The masses are those of one wagon."""

    tare_t: Tonnes
    load_t: Annotated[float, Field(ge=0, le=2_000), Numeric] = 0.0
    axles: Axles = 4

    def build(self) -> vehicles.Wagon:
        return vehicles.Wagon(self.tare_t + self.load_t, self.axles, **self._body())


class Vehicle(Model):
    """One entry of a consist that is listed in order from the head."""

    locomotive: Locomotive | None = None
    wagon: Wagon | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.locomotive is None) == (self.wagon is None):
            raise Fault("needs either locomotive or wagon")
        return self


class BrakeGear(Model):
    """One wagon's air brake."""

    piston_m2: Annotated[float, Field(ge=0.0001, le=1), Numeric]
    pressure_kpa: Positive
    lever_ratio: Positive
    efficiency_percent: Annotated[float, Field(ge=1, le=100), Numeric]
    friction: Annotated[float, Field(ge=0.01, le=1), Numeric]


class Kinematic(Model):
    """Constant acceleration and braking, with no resistance and no fuel."""

    length_m: TrainLength
    accel_ms2: Rate
    brake_ms2: Rate

    def build(self, brake_ms2: float | None) -> stock.Consist:
        return stock.kinematic(self.length_m, self.accel_ms2, brake_ms2 or self.brake_ms2)


class _Unit(Powered):
    """A whole train as one vehicle."""

    mass_t: TrainTonnes
    length_m: TrainLength = 0.0
    """0 makes the train a point."""
    rotating_factor: RotatingFactor = 1.0
    resistance_n: Resistance = (0.0, 0.0, 0.0)
    """Coefficients of 1, v and v², with v in m/s."""
    max_kmh: Speed | None = None
    driven_percent: Efficiency | None = None
    """The share of its weight that is on driven axles; all of it if left out."""
    adhesion: Adhesion | None = None
    """Its own coefficient at rest on dry rail. A line's or an event's changes it in proportion."""

    @property
    def inertia_kg(self) -> float:
        return self.mass_t * TONNE * self.rotating_factor

    @property
    def power_w(self) -> float:
        raise NotImplementedError

    @model_validator(mode="after")
    def _has_every_notch(self) -> Self:
        if self.litres_min and len(self.litres_min) != stock.EIGHTHS + 1:
            raise Fault(f"needs idle and {stock.EIGHTHS} notches", "litres_min")
        return self

    def engine(self) -> vehicles.Drive:
        return self._scaled_engine(self.power_w)

    def _build(
        self, effort: tuple[tuple[float, float], ...], planned_ms2: float, friction_n: float
    ) -> stock.Consist:
        mass_kg, drive = self.mass_t * TONNE, self._motors(self.engine(), self.power_w, 100.0, 0.0)
        adhesive_n = mass_kg * G * ((self.adhesion or DRY_RAIL) / DRY_RAIL)
        return stock.Consist(
            length_m=self.length_m,
            mass_kg=mass_kg,
            inertia_kg=self.inertia_kg,
            # These formats have no curve resistance of their own, so the train curves as wagons do.
            rakes=(stock.Rake(self.length_m, mass_kg, curve_gauge_n=500 * self.mass_t * KGF),),
            resistance=self.resistance_n,
            units=(drive.unit(adhesive_n * (self.driven_percent or 100) * PERCENT),),
            brakes=stock.Brakes(
                planned_ms2=planned_ms2,
                friction_n=friction_n,
                regenerative_n=drive.regenerative_n,
                regenerative_w=drive.regenerative_w,
                regenerative_efficiency=drive.regenerative_efficiency,
            ),
            braked_n=adhesive_n,
            effort=effort,
            max_ms=self.max_kmh * KMH if self.max_kmh else stock.MAX_SPEED_MS,
        )


class Electric(_Unit):
    """A train limited by force and power, as TTOBench describes one."""

    force_kn: Positive
    power_kw: Positive
    regenerative_kn: Amount = 0.0
    friction_brake_kn: Amount = 0.0
    accel_ms2: Rate | None = None
    brake_ms2: Rate | None = None
    efficiency_percent: Efficiency = 100.0

    @property
    def usual_sources(self) -> tuple[str, ...]:
        return (WIRE,)

    @property
    def power_w(self) -> float:
        return self.power_kw * KILO

    @model_validator(mode="after")
    def _can_stop(self) -> Self:
        if not self.friction_brake_kn and not (self.regenerative_kn and self.regenerative_kw != 0):
            raise Fault("has no brake: give friction_brake_kn, regenerative_kn or both")
        return self

    def build(self, brake_ms2: float | None) -> stock.Consist:
        most_ms2 = (self.friction_brake_kn + self.regenerative_kn) * KILO / self.inertia_kg
        planned_ms2 = min(brake_ms2 or self.brake_ms2 or most_ms2, most_ms2)
        effort = ((0.0, self.force_kn * KILO),)
        built = self._build(effort, planned_ms2, self.friction_brake_kn * KILO)
        return replace(built, max_accel_ms2=self.accel_ms2 or math.inf)


class EffortPoint(Model):
    kmh: Annotated[float, Field(ge=0, le=limits.SPEED_KMH), Numeric]
    kn: Amount


class Tabulated(_Unit):
    """A train with a table of tractive effort and constant braking, as railtoolkit has it."""

    effort: Annotated[tuple[EffortPoint, ...], Field(min_length=1, max_length=limits.EFFORT_POINTS)]
    brake_ms2: Rate

    @model_validator(mode="after")
    def _speeds_ascend(self) -> Self:
        for index, (before, point) in enumerate(pairwise(self.effort), 1):
            if point.kmh <= before.kmh:
                cause = f"must be more than the {before.kmh:g} km/h before it"
                raise Fault(cause, "effort", index, "kmh")
        return self

    @property
    def power_w(self) -> float:
        """The most that the table gives."""
        if not self.sources:
            return stock.UNLIMITED
        speeds, newtons = zip(*self._effort(), strict=True)
        top_ms = max(speeds[-1], KMH * (self.max_kmh or (0 if speeds[-1] else limits.SPEED_KMH)))
        grid = np.union1d(speeds, np.linspace(0.0, top_ms, 200))
        return max(float((grid * np.interp(grid, speeds, newtons)).max()), 1.0)

    def _effort(self) -> tuple[tuple[float, float], ...]:
        return tuple((point.kmh * KMH, point.kn * KILO) for point in self.effort)

    def build(self, brake_ms2: float | None) -> stock.Consist:
        planned_ms2 = brake_ms2 or self.brake_ms2
        friction_n = (planned_ms2 + AMPLE_BRAKE_MS2) * self.inertia_kg
        return self._build(self._effort(), planned_ms2, friction_n)


FORMS = ("locomotives", "vehicles", "kinematic", "electric", "tabulated")
_HAULED_ONLY = ("davis", "brake_gear", "dynamic_brake", "gap_m")


class Consist(Model):
    resolved_keys = ("file", "id")

    locomotives: Annotated[tuple[Locomotive, ...], _GROUPS] | None = None
    wagons: Annotated[tuple[Wagon, ...], _GROUPS] | None = None
    vehicles: Annotated[tuple[Vehicle, ...], _GROUPS] | None = None
    """In place of locomotives and wagons, where they are mixed along the train."""
    davis: Literal["classic", "modified"] | None = None
    brake_gear: BrakeGear | None = None
    dynamic_brake: bool | None = None
    gap_m: Annotated[float, Field(ge=0, le=10), Numeric] | None = None
    """Between one vehicle and the next."""
    auxiliary_kw: Amount | None = None
    """Drawn whenever the train is on the line."""
    brake_ms2: Rate | None = None
    """The deceleration that drivers plan with."""
    kinematic: Kinematic | None = None
    electric: Electric | None = None
    tabulated: Tabulated | None = None

    @classmethod
    def with_defaults(cls, data: dict[str, Any]) -> dict[str, Any]:
        """The forms that need a `brake_ms2` may leave it to the consist."""
        for form in ("kinematic", "tabulated"):
            if "brake_ms2" in data and isinstance(keys := data.get(form), dict):
                data[form] = keys | {"brake_ms2": keys.get("brake_ms2") or data["brake_ms2"]}
        return data

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = [form for form in FORMS if getattr(self, form) is not None]
        if not forms and self.wagons:
            raise Fault("needs at least one locomotive to pull its wagons")
        if not forms:
            raise Fault(f"needs one of {', '.join(FORMS)} or file")
        if len(forms) > 1:
            raise Fault(f"cannot be combined with {forms[0]}", forms[1])
        if self.wagons is not None and self.locomotives is None:
            raise Fault(f"cannot be combined with {forms[0]}", "wagons")
        if forms[0] not in ("locomotives", "vehicles"):
            for key in _HAULED_ONLY:
                if getattr(self, key) is not None:
                    raise Fault(f"is for locomotives and wagons, not for {forms[0]}", key)
            return self
        groups = self.groups()
        kinds = {group.build() for group in groups if isinstance(group, Locomotive)}
        if not kinds:
            raise Fault("needs at least one locomotive", forms[0])
        if len(kinds) > stock.MAX_POWER_UNITS:
            raise Fault(f"has more than {stock.MAX_POWER_UNITS} kinds of locomotive", forms[0])
        if sum(group.count for group in groups) > limits.VEHICLES:
            raise Fault(f"has more than the limit of {limits.VEHICLES:,} vehicles")
        return self

    def groups(self) -> list[Locomotive | Wagon]:
        groups = [
            *(self.locomotives or ()),
            *(self.wagons or ()),
            *(entry.locomotive or entry.wagon for entry in self.vehicles or ()),
        ]
        return [group for group in groups if group and group.count]

    def powered(self) -> list[Locomotive | Electric | Tabulated]:
        every = (*self.groups(), self.electric, self.tabulated)
        return [each for each in every if isinstance(each, Locomotive | Electric | Tabulated)]

    def build(self) -> stock.Consist:
        return _built(self)

    def _build(self) -> stock.Consist:
        if other := self.kinematic or self.electric or self.tabulated:
            built = other.build(self.brake_ms2)
        else:
            gear = self.brake_gear
            built = vehicles.coupled(
                [(group.build(), group.count) for group in self.groups()],
                modified_davis=self.davis == "modified",
                brake_gear=vehicles.BrakeGear(**gear.model_dump()) if gear else None,
                brake_ms2=self.brake_ms2 or vehicles.PLANNED_BRAKING_MS2,
                dynamic_brake=bool(self.dynamic_brake),
                gap_m=self.gap_m or 0.0,
            )
        return replace(built, auxiliary_w=KILO * self.auxiliary_kw) if self.auxiliary_kw else built


_built = lru_cache(maxsize=64)(Consist._build)
"""The agents, the results, the audit and the report of a run all get the same one."""
