"""Locomotives and wagons, coupled into a consist by Brina's method and turned into SI."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from physics.stock import (
    DIESEL,
    DRY_RAIL,
    MAX_SPEED_MS,
    Battery,
    Brakes,
    Consist,
    PowerUnit,
    Rake,
)
from physics.units import (
    KGF,
    MPH_PER_MS,
    PER_MINUTE,
    RAIL_WATTS_PER_HP,
    SHORT_TONS_PER_TONNE,
    TONNE,
    G,
)

ROTATING_MASS = 1.0168
PLANNED_BRAKING_MS2 = 0.225
FULL_BRAKING_MS2 = 0.30
# The pressure drop runs down the brake pipe at about this speed, and then the cylinders fill.
BRAKE_PIPE_MS = 250.0
CYLINDER_FILL_S = 2.0

Coefficients = tuple[float, float, float]


@dataclass(frozen=True)
class Drive:
    """How one vehicle, or one multiple unit, is powered. The defaults are the GE C30's."""

    sources: tuple[str, ...] = (DIESEL,)
    hp: tuple[float, ...] = (0, 100, 275, 575, 960, 1440, 1930, 2500, 2940)
    litres_min: tuple[float, ...] = (
        0.3168,
        0.567,
        1.0668,
        1.95,
        3.033,
        4.533,
        6.183,
        7.6998,
        9.4002,
    )
    rail_w_hp: float = RAIL_WATTS_PER_HP
    electric_w: float = 0.0
    efficiency: float = 1.0
    regenerative_n: float = 0.0
    regenerative_w: float = 0.0
    regenerative_efficiency: float = 0.0
    battery: Battery | None = None

    def unit(self, adhesive_n: float, count: int = 1) -> PowerUnit:
        engines, battery = count * (DIESEL in self.sources), self.battery
        if battery:
            sums = {key: count * value for key, value in vars(battery).items()}
            battery = Battery(**sums | {"efficiency": battery.efficiency})
        return PowerUnit(
            adhesive_n=count * adhesive_n,
            sources=self.sources,
            watts=tuple(engines * self.rail_w_hp * x for x in self.hp if engines),
            litres_s=tuple(engines * PER_MINUTE * x for x in self.litres_min if engines),
            electric_w=count * self.electric_w,
            efficiency=self.efficiency,
            battery=battery,
        )


@dataclass(frozen=True)
class Wagon:
    mass_t: float
    """Tare and load."""
    axles: int = 4
    front_ft2: float = 120.0
    length_m: float = 20.0
    resistance_n: Coefficients | None = None
    """Of 1, v and v², in place of Davis's."""
    curve_resistance: Coefficients | None = None
    """Shares of its weight for each 1/m of curvature: up to one degree, beyond, and squared."""
    rotating_factor: float | None = None
    max_ms: float = MAX_SPEED_MS


@dataclass(frozen=True)
class Locomotive(Wagon):
    """The defaults are the GE C30's."""

    mass_t: float = 169.7
    axles: int = 6
    rigid_wheelbase_m: float = 2.4
    drive: Drive = Drive()
    dynamic_litres_min: float = 1.77
    starting_effort_kn: float | None = None
    adhesion: float | None = None

    @property
    def adhesive_n(self) -> float:
        """Its weight, raised by as much as its own adhesion is above that of `DRY_RAIL`.

        A data sheet's starting effort is what the locomotive's adhesion gives at rest.
        """
        weight_n = self.mass_t * TONNE * G
        implied = self.starting_effort_kn and self.starting_effort_kn * 1000 / weight_n
        return weight_n * (min(filter(None, (self.adhesion, implied)), default=DRY_RAIL) / DRY_RAIL)

    @property
    def plain_diesel(self) -> bool:
        return self.drive.sources == (DIESEL,)


MODELS = {"C30": Locomotive()}


@dataclass(frozen=True)
class BrakeGear:
    """One wagon's air brake (Dordal, eq. 16)."""

    piston_m2: float
    pressure_kpa: float
    lever_ratio: float
    efficiency_percent: float
    friction: float

    @property
    def force_n(self) -> float:
        piston_n = self.piston_m2 * self.pressure_kpa * 1000
        return piston_n * self.lever_ratio * self.efficiency_percent / 100 * self.friction


def _resistance(vehicle: Wagon, modified: bool) -> Coefficients:
    """One vehicle's running resistance in newtons, as coefficients of 1, v and v²."""
    if vehicle.resistance_n:
        return vehicle.resistance_n
    tons = SHORT_TONS_PER_TONNE * vehicle.mass_t
    axle_tons = tons / vehicle.axles
    if modified:
        constant, linear, square = 0.6 + 20 / axle_tons, 0.01, 0.07 / tons
    else:
        light = vehicle.mass_t / vehicle.axles < 5
        constant = 9.4 / math.sqrt(axle_tons) + 12.5 / axle_tons if light else 1.3 + 29 / axle_tons
        linear, air = (0.03, 0.0024) if isinstance(vehicle, Locomotive) else (0.045, 0.0005)
        square = air * vehicle.front_ft2 / tons
    newtons = 0.5 * vehicle.mass_t * KGF
    return newtons * constant, newtons * linear * MPH_PER_MS, newtons * square * MPH_PER_MS**2


def _rake(vehicle: Wagon, count: int, gap_m: float) -> Rake:
    length_m, tonnes = count * (vehicle.length_m + gap_m), count * vehicle.mass_t
    if vehicle.curve_resistance:
        gentle, sharp, square = (each * tonnes * TONNE * G for each in vehicle.curve_resistance)
        return Rake(
            length_m, tonnes * TONNE, curve_nm=gentle, sharp_curve_n=(sharp - gentle, square)
        )
    if not isinstance(vehicle, Locomotive):
        return Rake(length_m, tonnes * TONNE, curve_gauge_n=500 * tonnes * KGF)
    return Rake(
        length_m,
        tonnes * TONNE,
        curve_n=0.2 * tonnes * KGF,
        curve_nm=100 * (vehicle.rigid_wheelbase_m + 3.8) * tonnes * KGF,
        curve_gauge_n=100 * tonnes * KGF,
    )


def coupled(
    vehicles: Sequence[tuple[Wagon, int]],
    *,
    modified_davis: bool = False,
    brake_gear: BrakeGear | None = None,
    brake_ms2: float = PLANNED_BRAKING_MS2,
    dynamic_brake: bool = False,
    gap_m: float = 0.0,
) -> Consist:
    """Build a consist from (vehicle, count) pairs in order from the head, one a locomotive."""
    locomotives = Counter[Locomotive]()
    for vehicle, count in vehicles:
        if isinstance(vehicle, Locomotive):
            locomotives[vehicle] += count
    wagons = sum(count for _, count in vehicles) - locomotives.total()
    rakes = tuple(_rake(vehicle, count, gap_m) for vehicle, count in vehicles if count)
    length_m = sum(rake.length_m for rake in rakes) - gap_m
    mass_kg = sum(rake.mass_kg for rake in rakes)
    inertia_kg = ROTATING_MASS * mass_kg + sum(
        (each.rotating_factor - ROTATING_MASS) * count * each.mass_t * TONNE
        for each, count in vehicles
        if each.rotating_factor
    )
    terms = [[n * term for term in _resistance(each, modified_davis)] for each, n in vehicles]
    constant, linear, square = (sum(column) for column in zip(*terms, strict=True))
    dynamic = {each: n for each, n in locomotives.items() if dynamic_brake and each.plain_diesel}
    drives = [(each.drive, n) for each, n in locomotives.items()]
    regenerative_w = sum(n * each.regenerative_w for each, n in drives)
    returned_w = sum(n * each.regenerative_w * each.regenerative_efficiency for each, n in drives)
    # A train that is planned to brake harder has as much in hand as a freight train has.
    full_ms2 = FULL_BRAKING_MS2 * max(brake_ms2 / PLANNED_BRAKING_MS2, 1.0)
    return Consist(
        length_m=length_m,
        mass_kg=mass_kg,
        inertia_kg=inertia_kg,
        rakes=rakes,
        resistance=(constant, linear, square),
        units=tuple(
            replace(each.drive.unit(each.adhesive_n, n), notched=each.plain_diesel)
            for each, n in locomotives.items()
        ),
        brakes=Brakes(
            planned_ms2=brake_ms2,
            friction_n=wagons * brake_gear.force_n
            if brake_gear and wagons
            else full_ms2 * inertia_kg,
            build_up_s=CYLINDER_FILL_S + length_m / BRAKE_PIPE_MS,
            usable=0.9,
            regenerative_n=sum(n * each.regenerative_n for each, n in drives),
            regenerative_w=regenerative_w,
            regenerative_efficiency=returned_w / regenerative_w if regenerative_w else 0.0,
            dynamic_units=sum(dynamic.values()),
            dynamic_litres_s=sum(n * each.dynamic_litres_min for each, n in dynamic.items())
            * PER_MINUTE,
        ),
        braked_n=mass_kg * G,
        max_ms=min(each.max_ms for each, count in vehicles if count),
        trailing_kg=mass_kg - sum(n * each.mass_t * TONNE for each, n in locomotives.items()),
    )
