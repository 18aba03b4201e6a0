"""A run's energy: each train's by where it came from and went, and what it cost and emitted."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from agents.record import LineRecord, TrainRecord
from physics.network.graph import Network
from physics.stock import Consist
from physics.units import DIESEL_J_L, KWH
from railagents.readers.text import counted
from railagents.results.calls import Row
from railagents.results.display import Display
from railagents.results.supply import Ledger
from railagents.results.trajectories import Trajectory
from railagents.scenario.traction import Energy

NOT_COUNTED = "not counted"
PARTS = (
    *("traction_kwh", "auxiliary_kwh", "regenerated_kwh", "wasted_kwh"),
    *("battery_kwh", "diesel_kwh", "wheel_kwh"),
)
TOTAL = "total_kwh"
_MOST_STRETCHES = 5
_RATES = {"cost": ("price_per_l", "price_per_kwh"), "co2_kg": ("co2_kg_per_l", "co2_kg_per_kwh")}


def total_kwh(litres: float, electric_kwh: float) -> float:
    return litres * DIESEL_J_L / KWH + electric_kwh


def energy_key(runs: Iterable[Mapping[str, Any]]) -> str:
    """What to rank them by. Fuel, or the wire, tells all only if none draws on anything else."""
    used = {key for run in runs for key in ("fuel_l", "energy_kwh", "battery_kwh") if run[key]}
    return next((key for key in ("fuel_l", "energy_kwh") if used <= {key}), TOTAL)


def train_energy(
    consist: Consist, record: TrainRecord, run: Trajectory | None, rates: Energy | None
) -> Row:
    """What is not known is None."""
    found: Row = dict.fromkeys(PARTS, None if run else 0.0)
    if meters := record.meters:
        found = {key: getattr(meters, key) for key in PARTS}
        found["regenerated_kwh"] += record.taken_kwh
        found["wasted_kwh"] += max(record.offered_kwh - record.taken_kwh, 0.0)
    if not consist.metered:
        has = {"auxiliary_kwh": consist.auxiliary_w, "wheel_kwh": consist.mass_kg}
        found = {key: value if has.get(key) else None for key, value in found.items()}
    charge = run.charge_percent if run else None
    litres, kwh = (float(run.fuel_l[-1]), float(run.energy_kwh[-1])) if run else (0.0, 0.0)
    # An outside train counts its own, whatever its consist says.
    known = consist.metered or bool(litres or kwh)
    if consist.battery and (used_kwh := found["battery_kwh"]):
        # The battery is put back to where it started, from the same supply.
        kwh += used_kwh / consist.battery.efficiency
    found[TOTAL] = total_kwh(litres, kwh) if known else None
    for key, (per_l, per_kwh) in _RATES.items():
        parts = [
            (x, getattr(rates, rate)) for x, rate in ((litres, per_l), (kwh, per_kwh)) if rates
        ]
        given = known and any(rate is not None for _, rate in parts)
        priced = given and all(rate is not None or not x for x, rate in parts)
        found[key] = sum(x * (rate or 0.0) for x, rate in parts) if priced else None
    return {
        "energy_counted": known,
        **{key: None if value is None else round(value, 4) + 0.0 for key, value in found.items()},
        "lowest_charge_percent": None if charge is None else float(charge.min()),
        "final_charge_percent": None if charge is None else float(charge[-1]),
    }


def run_energy(trains: Sequence[Row], rates: Energy | None) -> dict[str, Any]:
    """Sums over the trains whose energy is counted, if any is. A cost needs every train's."""
    totals = {}
    summed = [train for train in trains if train["energy_counted"]] or trains
    for key in (*PARTS, TOTAL, *_RATES):
        known = [train[key] for train in summed if train[key] is not None]
        whole = key not in _RATES or len(known) == len(trains)
        totals[key] = round(sum(known), 4) if known and whole else None
    return {
        "energy_counted": any(train["energy_counted"] for train in trains),
        **totals,
        "currency": rates.currency if rates else None,
    }


def energy_notes(
    network: Network, line: LineRecord, ledger: Ledger, trains: Sequence[Row], rates: Energy | None
) -> Iterator[str]:
    returned_kwh = sum(x.meters.returned_kwh for x in line.trains.values() if x.meters)
    if ledger.returns_by_default() if network.supply is not None else returned_kwh * KWH > 1:
        yield (
            "all that trains regenerate into the wire is credited, as if it always had a taker. "
            "To count only what other trains draw, give the line a supply with takes_back: trains"
        )
    uncounted = sum(not train["energy_counted"] for train in trains)
    if 0 < uncounted < len(trains):
        yield f"the totals leave out {counted(uncounted, 'train')} whose energy is {NOT_COUNTED}"
        if keys := [key for key in _RATES if any(train[key] is not None for train in trains)]:
            yield f"the run has no {' or '.join(keys)}, since not every train's energy is counted"
    for key, names in _RATES.items():
        missing = [name for name in names if rates and getattr(rates, name) is None]
        if len(missing) == 1 and any(x[key] is None and x["energy_counted"] for x in trains):
            yield f"{key} is not worked out for every train, since energy has no {missing[0]}"


def is_counted(figures: Mapping[str, Any], key: str) -> bool:
    """False where a 0 among a train's or a run's figures only means that nothing was counted."""
    return bool(figures.get("energy_counted", True)) or not key.endswith(("_l", "_kwh", "ltkb"))


def describe_energy(summary: Mapping[str, Any], display: Display) -> Iterator[str]:
    """For the terminal. Plain diesels need no more than their fuel."""

    def parts(*worded: tuple[str, str]) -> str:
        return ", ".join(f"{summary[key]:,.1f} {words}" for key, words in worded if summary[key])

    if not summary["energy_counted"]:
        auxiliaries = parts(("auxiliary_kwh", "kWh for auxiliaries"))
        yield f"Energy: {NOT_COUNTED}{auxiliaries and f', but for {auxiliaries}'}."
    elif any(summary[key] for key in PARTS[1:5]):
        uses = parts(
            ("traction_kwh", "for traction"),
            ("auxiliary_kwh", "for auxiliaries"),
            ("regenerated_kwh", "regenerated and used"),
            ("wasted_kwh", "regenerated and wasted"),
        )
        net = parts(
            ("energy_kwh", "from the wire"),
            ("battery_kwh", "from batteries"),
            ("diesel_kwh", "from diesels"),
        )
        yield f"Energy in kWh: {uses}. Net: {net or 0}."
    busiest = sorted(summary["supply"], key=lambda each: -each["peak_kw"])
    for each in busiest[:_MOST_STRETCHES]:
        figures = "{energy_kwh:,.1f} kWh, peak {peak_kw:,.0f} kW, {wasted_kwh:,.1f} kWh wasted"
        yield f"Supply {each['name']}: {figures.format(**each)}."
    if (more := len(busiest) - _MOST_STRETCHES) > 0:
        yield f"and {more:,} more of the supply in the report"
    if summary["cost"] is not None:
        yield f"Cost: {summary['cost']:,.2f} {summary['currency'] or ''}".rstrip() + "."
    if summary["co2_kg"] is not None:
        yield f"CO2: {display.quantity(summary['co2_kg'], 'kg', ',.1f')}."
