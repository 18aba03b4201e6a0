"""A consist as the equations of motion see it, whichever form it was described in."""

import math
from dataclasses import dataclass
from functools import cached_property

from physics.units import KMH, G

MAX_NOTCH = 32
MAX_POWER_UNITS = 16
MAX_SPEED_MS = 500 * KMH

# Drives without notches are shown, and driven, in eighths of their full effort.
EIGHTHS = 8
UNLIMITED = 1e15

WIRE, BATTERY, DIESEL = SOURCES = ("wire", "battery", "diesel")

DRY_RAIL = 0.22
"""The adhesion of a line that states none."""


@dataclass(frozen=True)
class Rake:
    """Like vehicles coupled together; gradient and curve act on them where they stand."""

    length_m: float
    mass_kg: float
    curve_n: float = 0.0
    """Resistance on any curve, whatever its radius."""
    curve_nm: float = 0.0
    """Resistance times radius."""
    curve_gauge_n: float = 0.0
    """Resistance times radius, for each metre of gauge."""
    sharp_curve_n: tuple[float, float] = (0.0, 0.0)
    """More resistance, as coefficients of the curvature beyond one degree and of its square."""


@dataclass(frozen=True)
class Battery:
    capacity_j: float
    start_j: float
    least_j: float
    most_j: float
    charging_w: float
    """The most that it takes from the wire."""
    watts: float
    """The most that it gives at the rail."""
    efficiency: float = 1.0
    """Of what goes in, and again of what comes out."""


@dataclass(frozen=True)
class PowerUnit:
    """Like locomotives taken together, or all the motors of a multiple unit."""

    adhesive_n: float
    """Weight on the driven axles, raised by as much as their adhesion is above `DRY_RAIL`."""
    sources: tuple[str, ...] = ()
    """In order of preference. Without any, its energy is not counted."""
    watts: tuple[float, ...] = ()
    """Its engines' power at the rail in each notch, from idle."""
    litres_s: tuple[float, ...] = ()
    notched: bool = False
    """Nothing keeps its wheels from slipping, and it has no force between two notches."""
    electric_w: float = UNLIMITED
    """Power at the rail from the wire."""
    efficiency: float = 1.0
    """Work at the rail over electricity."""
    battery: Battery | None = None


@dataclass(frozen=True)
class Brakes:
    planned_ms2: float
    """What drivers plan with, where gradient and adhesion leave that much."""
    friction_n: float
    build_up_s: float = 0.0
    usable: float = 0.98
    """The share of the greatest deceleration that a plan may count on."""
    regenerative_n: float = 0.0
    regenerative_w: float = 0.0
    regenerative_efficiency: float = 0.0
    dynamic_units: int = 0
    """Diesel locomotives that use their dynamic brake."""
    dynamic_litres_s: float = 0.0


@dataclass(frozen=True)
class Consist:
    length_m: float
    mass_kg: float
    inertia_kg: float
    rakes: tuple[Rake, ...]
    """From the head. Empty for a consist that does not feel the track."""
    resistance: tuple[float, float, float]
    """Newtons, as coefficients of 1, v and v²."""
    units: tuple[PowerUnit, ...]
    brakes: Brakes
    braked_n: float
    """Weight on the braked axles, raised as a unit's `adhesive_n` is."""
    effort: tuple[tuple[float, float], ...] = ((0.0, UNLIMITED),)
    """The greatest tractive effort, as (speed, newtons) with straight lines between."""
    adhesion_fade: float = 0.01
    """Under traction, adhesion is divided by 1 + this for each km/h."""
    max_ms: float = MAX_SPEED_MS
    max_accel_ms2: float = math.inf
    auxiliary_w: float = 0.0
    trailing_kg: float | None = None
    """Behind the locomotives, if it has any."""

    @cached_property
    def top_notch(self) -> int:
        return max(len(unit.watts) - 1 for unit in self.units) if self.has(DIESEL) else EIGHTHS

    @cached_property
    def stepless(self) -> bool:
        """The drive can give any force between two notches."""
        return not any(unit.notched for unit in self.units)

    @cached_property
    def battery(self) -> Battery | None:
        """All its batteries, which are charged and spent as one."""
        each = [unit.battery for unit in self.units if unit.battery]
        if not each:
            return None
        sums = {key: sum(vars(one)[key] for one in each) for key in vars(each[0])}
        efficiency = sum(one.efficiency * one.capacity_j for one in each) / sums["capacity_j"]
        return Battery(**sums | {"efficiency": efficiency})

    @property
    def metered(self) -> bool:
        """Is it known where its energy comes from?"""
        return any(unit.sources for unit in self.units)

    @property
    def needs_wire(self) -> bool:
        return all(unit.sources == (WIRE,) for unit in self.units)

    def has(self, source: str) -> bool:
        return any(source in unit.sources for unit in self.units)

    def resistance_n(self, speed_ms: float) -> float:
        """Running resistance on level, straight track."""
        constant, linear, square = self.resistance
        return constant + (linear + square * speed_ms) * speed_ms

    def braking_ms2(self, adhesion: float, drag_n: float = 0.0) -> float:
        """What a driver plans with: on the level, or under a drag from the gradient."""
        brakes = self.brakes
        greatest_n = min(brakes.friction_n + brakes.regenerative_n, self.braked_n * adhesion)
        return min(brakes.planned_ms2, brakes.usable * (greatest_n + drag_n) / self.inertia_kg)


def kinematic(length_m: float, accel_ms2: float, brake_ms2: float) -> Consist:
    """Constant acceleration and braking. With an inertia of 1 kg, forces are accelerations."""
    return Consist(
        length_m=length_m,
        mass_kg=0.0,
        inertia_kg=1.0,
        rakes=(),
        resistance=(0.0, 0.0, 0.0),
        units=(PowerUnit(adhesive_n=G),),
        brakes=Brakes(planned_ms2=brake_ms2, friction_n=brake_ms2, usable=1.0),
        braked_n=G,
        effort=((0.0, accel_ms2),),
        adhesion_fade=0.0,
    )
