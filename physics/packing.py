"""A consist packed into one record for the kernels, with each unit on one of its sources."""

from typing import Any

import numpy as np

from physics.kernels import in_place
from physics.stock import (
    DIESEL,
    MAX_NOTCH,
    MAX_POWER_UNITS,
    MAX_SPEED_MS,
    SOURCES,
    UNLIMITED,
    WIRE,
    Battery,
    Consist,
)
from physics.units import DIESEL_J_L, KMH, KWH

Record = Any
"""A numpy record, or an array of them: numba passes these by pointer and reads fields by name."""

FROM_WIRE, FROM_BATTERY, FROM_DIESEL, NO_SOURCE = range(4)

_EFFORT_POINTS = round(MAX_SPEED_MS / KMH) + 2
_BY_NOTCH = (MAX_POWER_UNITS, MAX_NOTCH + 1)
# A step may do a little more work than the power of its midpoint gives.
_OVER_A_SECOND = 1.25

STOCK = np.dtype(
    [
        *(
            (name, np.float64)
            for name in (
                *("inertia_kg", "r0", "r1", "r2", "max_accel_ms2", "auxiliary_w"),
                *("adhesion", "adhesion_fade", "braked_n", "motored_n"),
                "sanded",  # the adhesion that an emergency brake can count on
                *("planned_ms2", "friction_n", "build_up_s", "usable"),
                *("regenerative_n", "regenerative_w", "regenerative_efficiency"),
                *("dynamic_units", "dynamic_litres_s"),
                *("capacity_j", "least_j", "most_j", "charging_w", "battery_efficiency"),
                "intake_w",  # the most that goes into the battery
                "full_second_j",  # the most that comes out of it in a second
                "litres_j",  # what the engines burn above idling, at full power
                *("wire_price", "battery_price"),  # of a kWh: in litres if it has engines, else 1
            )
        ),
        *(
            (name, np.int64)
            for name in (
                *("top_notch", "units", "stepless", "metered", "has_engine", "has_pantograph"),
                "plain_diesel",  # all its units are notched
                "switches",  # which source feeds a unit may change
            )
        ),
        # As `feed` last set them.
        ("fed", np.int64),
        ("source_w", np.float64, (NO_SOURCE,)),
        ("source_adhesive_n", np.float64, (NO_SOURCE,)),
        ("source_efficiency", np.float64, (NO_SOURCE,)),
        ("litres_s", np.float64, (MAX_NOTCH + 1,)),
        ("engine_w", np.float64, (MAX_NOTCH + 1,)),
        ("watts", np.float64, _BY_NOTCH),
        # Of each unit.
        ("adhesive_n", np.float64, (MAX_POWER_UNITS,)),
        ("notched", np.int64, (MAX_POWER_UNITS,)),
        ("sources", np.int64, (MAX_POWER_UNITS, NO_SOURCE)),
        ("electric_w", np.float64, (MAX_POWER_UNITS, FROM_DIESEL)),
        ("efficiency", np.float64, (MAX_POWER_UNITS,)),
        ("unit_w", np.float64, _BY_NOTCH),
        ("unit_litres_s", np.float64, _BY_NOTCH),
        ("effort_n", np.float64, (_EFFORT_POINTS,)),  # at each whole km/h
    ]
)


def pack(consist: Consist, adhesion: float) -> Record:
    """Under the wire, and with its battery charged."""
    stock, units = np.zeros(1, STOCK)[0], consist.units
    for name, value in {**vars(consist.brakes), **vars(consist)}.items():
        if name in STOCK.fields and isinstance(value, int | float):  # type: ignore[operator]
            stock[name] = min(value, UNLIMITED)
    stock["r0"], stock["r1"], stock["r2"] = consist.resistance
    stock["adhesion"] = stock["sanded"] = adhesion
    stock["top_notch"], stock["units"] = consist.top_notch, len(units)
    stock["stepless"], stock["metered"] = consist.stepless, consist.metered
    stock["has_engine"], stock["has_pantograph"] = consist.has(DIESEL), consist.has(WIRE)
    stock["plain_diesel"] = all(unit.notched for unit in units)
    stock["switches"] = not consist.needs_wire and any(set(x.sources) - {DIESEL} for x in units)
    stock["motored_n"] = sum(unit.adhesive_n for unit in units if not unit.notched)
    stock["sources"] = NO_SOURCE
    notches = np.arange(consist.top_notch + 1)
    for index, unit in enumerate(units):
        stock["adhesive_n"][index], stock["notched"][index] = unit.adhesive_n, unit.notched
        stock["sources"][index, : len(unit.sources)] = [SOURCES.index(x) for x in unit.sources]
        stock["electric_w"][index] = unit.electric_w, unit.battery.watts if unit.battery else 0.0
        stock["efficiency"][index] = unit.efficiency
        if unit.watts:
            # A locomotive with fewer notches than its partners stays in its highest.
            stock["unit_w"][index, notches] = np.take(unit.watts, notches, mode="clip")
            stock["unit_litres_s"][index, notches] = np.take(unit.litres_s, notches, mode="clip")
    stock["wire_price"] = stock["battery_price"] = 1.0
    if engines := [unit for unit in units if unit.watts]:
        litres_s = sum(unit.litres_s[-1] - unit.litres_s[0] for unit in engines)
        stock["litres_j"] = max(litres_s, 0.0) / sum(unit.watts[-1] for unit in engines)
        stock["wire_price"] = KWH / DIESEL_J_L
    if consist.battery:
        _pack_battery(stock, consist, consist.battery)
    speeds, newtons = zip(*consist.effort, strict=True)
    stock["effort_n"] = np.interp(np.arange(_EFFORT_POINTS) * KMH, speeds, newtons)
    feed(stock, True, True)
    return stock


def _pack_battery(stock: Record, consist: Consist, battery: Battery) -> None:
    for name in ("capacity_j", "least_j", "most_j", "charging_w"):
        stock[name] = getattr(battery, name)
    stock["battery_efficiency"] = battery.efficiency
    stock["intake_w"] = max(battery.watts, battery.charging_w)
    drawn_w = sum(unit.battery.watts / unit.efficiency for unit in consist.units if unit.battery)
    stock["full_second_j"] = (_OVER_A_SECOND * drawn_w + consist.auxiliary_w) / battery.efficiency
    if consist.has(DIESEL):
        to_the_rail = battery.efficiency * battery.watts / drawn_w
        stock["battery_price"] = KWH * stock["litres_j"] * to_the_rail


@in_place
def feed(stock: Record, wired: bool, charged: bool) -> None:
    """Put each unit on the first of its sources that is there. `forces` then gives that power."""
    fed = 1 + int(wired) + 2 * int(charged)
    if stock["fed"] == fed:
        return
    stock["fed"], top = fed, stock["top_notch"]
    for source in range(NO_SOURCE):
        stock["source_w"][source] = stock["source_adhesive_n"][source] = 0.0
        stock["source_efficiency"][source] = 0.0
    for notch in range(top + 1):
        stock["litres_s"][notch] = stock["engine_w"][notch] = 0.0
    for unit in range(stock["units"]):
        source = NO_SOURCE
        for choice in range(NO_SOURCE - 1, -1, -1):
            each = stock["sources"][unit, choice]
            there = wired if each == FROM_WIRE else charged if each == FROM_BATTERY else True
            if there and each != NO_SOURCE:
                source = each
        top_w = 0.0 if stock["metered"] else stock["electric_w"][unit, FROM_WIRE]
        if source < FROM_DIESEL:
            top_w = stock["electric_w"][unit, source]
        for notch in range(top + 1):
            stock["watts"][unit, notch] = notch / top * top_w
            if source == FROM_DIESEL:
                stock["watts"][unit, notch] = stock["unit_w"][unit, notch]
                stock["engine_w"][notch] += stock["unit_w"][unit, notch]
                stock["litres_s"][notch] += stock["unit_litres_s"][unit, notch]
        if source < NO_SOURCE:
            watts, before_w = stock["watts"][unit, top], stock["source_w"][source]
            gain = stock["efficiency"][unit] - stock["source_efficiency"][source]
            stock["source_w"][source] += watts
            stock["source_efficiency"][source] += gain * (watts / (before_w + watts))
            stock["source_adhesive_n"][source] += stock["adhesive_n"][unit]


@in_place
def restore(stock: Record, fed: int) -> None:
    """Feed the units as they were when `stock["fed"]` had this value."""
    feed(stock, fed % 2 == 0, fed > 2)
