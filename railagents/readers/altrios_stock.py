"""ALTRIOS's wagons, engines and batteries, and its locomotives that hold one of the last two."""

from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from physics.stock import MAX_NOTCH
from physics.units import DIESEL_J_L, KMH, KWH, G
from railagents.errors import InputError
from railagents.readers.documents import KeyPath
from railagents.readers.reading import Placed, Reading
from railagents.readers.units import converted, tidy
from railagents.readers.validation import Foreign, Numeric, place, validated

KEYS = ("car_type", "mass_static_base_kilograms", "pwr_out_max_watts", "loco_type")
"""One of these tells such a file."""

# What ALTRIOS 1.1 takes for all that the file of an engine or a battery leaves out.
_AIR_KG_M3 = 1.225
_ROLLING_RATIO = 0.001546
_GENERATOR, _MOTORS = 0.979976718, 0.989123465
_BATTERY_CELSIUS = 45.0
# Points of an engine's curve below this share of its power are for idling.
_IDLING = 0.01

Amount = Annotated[float, Field(ge=0, le=1e15), Numeric]
Positive = Annotated[float, Field(gt=0, le=1e15), Numeric]
Share = Annotated[float, Field(ge=0, le=1), Numeric]
Efficiency = Annotated[float, Field(ge=0.01, le=1), Numeric]
_SOME = Field(min_length=1, max_length=1000, fail_fast=True)


class _Wagon(Foreign):
    length_meters: Positive
    axle_count: Annotated[int, Field(ge=1, le=64), Numeric]
    mass_static_base_kilograms: Positive
    mass_freight_kilograms: Amount
    speed_max_meters_per_second: Positive
    mass_rot_per_axle_kilograms: Amount
    bearing_res_per_axle_newtons: Amount
    rolling_ratio: Share
    davis_b_seconds_per_meter: Share
    cd_area_square_meters: Amount
    curve_coeff_0: Amount
    curve_coeff_1: Amount
    curve_coeff_2: Amount


class _Curve(Foreign):
    pwr_out_frac_interp: Annotated[list[Share], _SOME]
    eta_interp: Annotated[list[Efficiency], _SOME]


class _Engine(_Curve):
    pwr_out_max_watts: Positive
    pwr_idle_fuel_watts: Amount


class _Battery(Foreign):
    energy_capacity_joules: Positive
    pwr_out_max_watts: Positive
    min_soc: Share
    max_soc: Share
    eta_interp_grid: tuple[
        Annotated[list[float], _SOME], Annotated[list[Share], _SOME], Annotated[list[float], _SOME]
    ]
    eta_interp_values: list[list[list[Efficiency]]]


class _Powertrain(Foreign):
    fc: _Engine | None = None
    res: _Battery | None = None
    gen: _Curve | None = None
    edrv: _Curve | None = None


class _Locomotive(Foreign):
    loco_type: Annotated[dict[str, _Powertrain], Field(min_length=1, max_length=1)]
    mass_kilograms: Positive = 195_000.0
    force_max_newtons: Positive = 667_200.0
    pwr_aux_offset_watts: Amount = 8554.15


def is_stock(document: dict[str, Any]) -> bool:
    return not document.keys().isdisjoint(KEYS)


def consist(document: dict[str, Any], source: str) -> Reading:
    if "loco_type" in document:
        whole = validated(_Locomotive, document, source)
        return _locomotive(whole, document, source, ("loco_type", *whole.loco_type))
    if "pwr_out_max_watts" not in document:
        return _wagon(validated(_Wagon, document, source), source)
    if document.keys().isdisjoint(("energy_capacity_joules", "min_soc", "eta_interp_grid")):
        part = _Powertrain.model_construct(fc=validated(_Engine, document, source))
    else:
        part = _Powertrain.model_construct(res=validated(_Battery, document, source))
    usual = _Locomotive.model_construct(loco_type={"": part})
    read = _locomotive(usual, document, source, ())
    note = (
        "but for keys beside the file, the locomotive round it is ALTRIOS's usual one: "
        f"{usual.mass_kilograms / 1000:g} t, {usual.force_max_newtons / 1000:.0f} kN, no air drag"
    )
    return Reading(read.data, [note, *read.notes])


def _wagon(wagon: _Wagon, source: str) -> Reading:
    mass_kg = wagon.mass_static_base_kilograms + wagon.mass_freight_kilograms
    resistance_n = (
        wagon.axle_count * wagon.bearing_res_per_axle_newtons + wagon.rolling_ratio * mass_kg * G,
        wagon.davis_b_seconds_per_meter * mass_kg * G,
        # ALTRIOS leaves out the usual half, so its areas are half of what others call by that name.
        _AIR_KG_M3 * wagon.cd_area_square_meters,
    )
    keys = Placed(
        source,
        tare_t=tidy(wagon.mass_static_base_kilograms / 1000),
        load_t=tidy(wagon.mass_freight_kilograms / 1000),
        axles=wagon.axle_count,
        length_m=wagon.length_meters,
        max_kmh=tidy(wagon.speed_max_meters_per_second / KMH),
        rotating_factor=tidy(1 + wagon.axle_count * wagon.mass_rot_per_axle_kilograms / mass_kg),
        resistance_n=[tidy(term) for term in resistance_n],
        curve_resistance=[wagon.curve_coeff_0, wagon.curve_coeff_1, wagon.curve_coeff_2],
    )
    note = f"its resistance is that at {mass_kg / 1000:g} t; not modelled: its braking ratio"
    return Reading(Placed(source, wagons=[keys]), [note])


def _locomotive(whole: _Locomotive, document: Any, source: str, path: KeyPath) -> Reading:
    [parts] = whole.loco_type.values()

    def where(part: str, key: str) -> str:
        return place(source, document, (*path, part, key) if path else (key,))

    motors = float(np.mean(parts.edrv.eta_interp)) if parts.edrv else _MOTORS
    keys = Placed(
        source,
        mass_t=tidy(whole.mass_kilograms / 1000),
        starting_effort_kn=tidy(whole.force_max_newtons / 1000),
        rotating_factor=1.0,
        resistance_n=[tidy(_ROLLING_RATIO * whole.mass_kilograms * G), 0.0, 0.0],
    )
    notes = []
    if engine := parts.fc:
        if len(engine.eta_interp) != len(engine.pwr_out_frac_interp):
            cause = "must have as many values as pwr_out_frac_interp"
            raise InputError(f"{where('fc', 'eta_interp')}: {cause}")
        generator = float(np.mean(parts.gen.eta_interp)) if parts.gen else _GENERATOR
        keys |= _notches(engine, whole.pwr_aux_offset_watts / generator)
        if len(keys["hp"]) < 2:
            raise InputError(f"{where('fc', 'pwr_out_frac_interp')}: has no point above idling")
        keys["transmission_percent"] = tidy(100 * generator * motors)
        notes.append(
            f"fuel is in litres of {DIESEL_J_L / 1e6:g} MJ; not modelled: the engine's ramp-up"
        )
    if battery := parts.res:
        efficiency = _efficiency(battery, where("res", "eta_interp_values"))
        keys |= {
            "sources": ["battery", "diesel"] if engine else ["battery"],
            "power_kw": tidy(battery.pwr_out_max_watts * motors / 1000),
            "efficiency_percent": tidy(100 * motors),
            "battery_kwh": tidy(battery.energy_capacity_joules / KWH),
            "least_charge_percent": tidy(100 * battery.min_soc),
            "most_charge_percent": tidy(100 * battery.max_soc),
            "battery_efficiency_percent": round(100 * efficiency, 1),
        }
        notes.append(f"its table of efficiencies is taken as one figure, {100 * efficiency:.1f} %")
    if not (engine or battery):
        raise InputError(f"{place(source, document, path)}: has neither an engine nor a battery")
    return Reading(Placed(source, locomotives=[keys]), notes)


def _notches(engine: _Engine, auxiliary_w: float) -> dict[str, list[float]]:
    """Each point of its curve is a notch. The locomotive's own auxiliaries are in their fuel."""
    shares, efficiencies = np.array(
        sorted(zip(engine.pwr_out_frac_interp, engine.eta_interp, strict=True))
    ).T
    top_w = engine.pwr_out_max_watts
    pulling = np.unique(shares[shares > max(_IDLING, auxiliary_w / top_w)])
    if len(pulling) > MAX_NOTCH:
        pulling = np.linspace(pulling[0], pulling[-1], MAX_NOTCH)
    shaft_w = np.append(auxiliary_w, pulling * top_w)
    fuel_w = shaft_w / np.interp(shaft_w / top_w, shares, efficiencies) + engine.pwr_idle_fuel_watts
    return {
        "hp": [round(converted((x - auxiliary_w) / 1000, "kw", "hp"), 2) for x in shaft_w.tolist()],
        "litres_min": (60 * fuel_w / DIESEL_J_L).round(5).tolist(),
    }


def _efficiency(battery: _Battery, where: str) -> float:
    """The mean over its charges, and over its powers both ways by the energy that each moves."""
    celsius, charges, c_rates = grid = battery.eta_interp_grid
    table = battery.eta_interp_values
    lengths = {len(table)}, {len(x) for x in table}, {len(y) for x in table for y in x}
    if lengths != tuple({len(axis)} for axis in grid):
        raise InputError(f"{where}: must have a value for each point of eta_interp_grid")
    if any(b <= a for a, b in pairwise(c_rates)):
        raise InputError(f"{where}: the C-rates of eta_interp_grid must ascend")
    by_charge = np.array(table[int(np.abs(np.subtract(celsius, _BATTERY_CELSIUS)).argmin())])
    used = np.array([battery.min_soc <= each <= battery.max_soc for each in charges])
    by_rate = by_charge[used if used.any() else slice(None)].mean(axis=0)
    most = battery.pwr_out_max_watts * 3600 / battery.energy_capacity_joules
    rates = np.linspace(-most, most, 40)
    return float(np.average(np.interp(rates, c_rates, by_rate), weights=np.abs(rates)))
