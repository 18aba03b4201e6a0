"""What powers a locomotive or a multiple unit, and what its energy costs."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from physics import stock, vehicles
from physics.stock import BATTERY, DIESEL, WIRE
from physics.units import KWH, PERCENT
from railagents.readers.units import converted
from railagents.readers.validation import Fault, Model, Name, Numeric
from railagents.scenario.quantities import OneOrMore, Percent

KILO = 1000.0

Amount = Annotated[float, Field(ge=0, le=100_000), Numeric]
Positive = Annotated[float, Field(ge=0.0001, le=100_000), Numeric]
Efficiency = Annotated[float, Field(ge=1, le=100), Numeric]
ByNotch = Annotated[tuple[Amount, ...], Field(min_length=2, max_length=stock.MAX_NOTCH + 1)]
Sources = Annotated[
    tuple[Literal["wire", "battery", "diesel"], ...], Field(min_length=1), OneOrMore
]
Factor = Annotated[float, Field(ge=0, le=1e9), Numeric]

_CHARGE_PERCENT, _LEAST_CHARGE_PERCENT = 95.0, 5.0
_OF_A_BATTERY = (
    *("battery_kwh", "battery_kw", "charging_kw", "battery_efficiency_percent"),
    *("charge_percent", "least_charge_percent", "most_charge_percent"),
)
_OF_MOTORS = (
    *("efficiency_percent", "regenerative_efficiency_percent"),
    *("regenerative_kn", "regenerative_kw"),
)
_OF_AN_ENGINE = ("diesel_kw", "litres_min", "transmission_percent")


class Powered(Model):
    """The keys that locomotives and multiple units share. Each figure is for one vehicle."""

    sources: Sources | None = None
    """In order of preference."""
    efficiency_percent: Efficiency | None = None
    """From wire or battery to the rail."""
    regenerative_kn: Amount | None = None
    regenerative_kw: Amount | None = None
    """The same as its electric power if left out."""
    regenerative_efficiency_percent: Percent | None = None
    """The same as efficiency_percent if left out."""
    battery_kwh: Annotated[float, Field(ge=1, le=1e6), Numeric] | None = None
    battery_kw: Positive | None = None
    """Its power at the rail when it runs on the battery."""
    battery_efficiency_percent: Efficiency | None = None
    """Of what goes in, and again of what comes out."""
    charging_kw: Amount | None = None
    """The most that the battery takes from the wire."""
    charge_percent: Percent | None = None
    """At the start."""
    least_charge_percent: Percent | None = None
    most_charge_percent: Percent | None = None
    diesel_kw: Positive | None = None
    """The rated power of an engine that it has beside other sources."""
    litres_min: ByNotch | None = None
    """Fuel in each notch, from idle."""
    transmission_percent: Efficiency | None = None
    """From the engine to the rail; 82 if left out."""

    @property
    def usual_sources(self) -> tuple[str, ...]:
        return ()

    @property
    def all_sources(self) -> tuple[str, ...]:
        return self.sources or self.usual_sources

    @model_validator(mode="after")
    def _sources_agree(self) -> Self:
        sources = self.all_sources
        if len(set(sources)) < len(sources):
            raise Fault("names a source twice", "sources")
        if self.sources is None:
            for key, what in self.idle_keys():
                raise Fault(f"needs {what} among sources, such as sources: [{what}]", key)
        if BATTERY in sources:
            if self.battery_kwh is None:
                raise Fault("is missing, and sources has battery", "battery_kwh")
            least, start, most = self._charges_percent()
            if most <= least:
                raise Fault(
                    f"must be under the {most:g} % of a full charge", "least_charge_percent"
                )
            if not least <= start <= most:
                raise Fault(f"must be from {least:g} to {most:g}, its limits", "charge_percent")
        return self

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        """Those that are given for a source that it does not have, each with that source."""
        sources = set(self.all_sources)
        for keys, needed in (
            (_OF_A_BATTERY, (BATTERY,)),
            (_OF_AN_ENGINE, (DIESEL,)),
            (_OF_MOTORS, () if WIRE in self.usual_sources else (WIRE, BATTERY)),
        ):
            if needed and sources.isdisjoint(needed):
                yield from ((key, needed[0]) for key in keys if getattr(self, key) is not None)

    def _charges_percent(self) -> tuple[float, float, float]:
        least = _given(self.least_charge_percent, _LEAST_CHARGE_PERCENT)
        most = _given(self.most_charge_percent, 100.0)
        return least, _given(self.charge_percent, max(min(_CHARGE_PERCENT, most), least)), most

    def _motors(
        self, engine: vehicles.Drive, power_w: float, efficiency_percent: float, braking_n: float
    ) -> vehicles.Drive:
        """An engine with the electric side added. The last two are for keys that are left out."""
        efficiency_percent = _given(self.efficiency_percent, efficiency_percent)
        return replace(
            engine,
            sources=self.all_sources,
            electric_w=power_w,
            efficiency=PERCENT * efficiency_percent,
            regenerative_n=KILO * _given(self.regenerative_kn, braking_n / KILO),
            regenerative_w=KILO * _given(self.regenerative_kw, power_w / KILO),
            regenerative_efficiency=PERCENT
            * _given(self.regenerative_efficiency_percent, efficiency_percent),
            battery=self._battery(power_w),
        )

    def _battery(self, power_w: float) -> stock.Battery | None:
        if BATTERY not in self.all_sources or self.battery_kwh is None:
            return None
        capacity_j = self.battery_kwh * KWH
        least_j, start_j, most_j = (capacity_j * x / 100 for x in self._charges_percent())
        an_hour_kw = self.battery_kwh * (WIRE in self.all_sources)
        return stock.Battery(
            capacity_j=capacity_j,
            start_j=start_j,
            least_j=least_j,
            most_j=most_j,
            charging_w=KILO * _given(self.charging_kw, an_hour_kw),
            watts=KILO * _given(self.battery_kw, power_w / KILO),
            efficiency=PERCENT * _given(self.battery_efficiency_percent, 100.0),
        )

    def _scaled_engine(self, rail_w: float, rated_kw: float | None = None) -> vehicles.Drive:
        """The C30's notches and, unless `litres_min` gives it, its fuel.

        They are scaled to a rated power if there is one, or else to give some power at the rail.
        """
        c30 = vehicles.Drive()
        if self.transmission_percent:
            watts_hp = KILO * converted(1, "hp", "kw") * self.transmission_percent * PERCENT
            c30 = replace(c30, rail_w_hp=watts_hp)
        rated_kw = self.diesel_kw or rated_kw
        hp = converted(rated_kw, "kw", "hp") if rated_kw else rail_w / c30.rail_w_hp
        scale = hp / c30.hp[-1]
        powers, litres_min = (tuple(scale * x for x in each) for each in (c30.hp, c30.litres_min))
        return replace(c30, hp=powers, litres_min=self.litres_min or litres_min)


def _given(value: float | None, default: float) -> float:
    return default if value is None else value


class Energy(Model):
    """The user's own prices and emission factors. What is left out is not worked out."""

    currency: Name | None = None
    """Shown beside each cost."""
    price_per_l: Factor | None = None
    price_per_kwh: Factor | None = None
    co2_kg_per_l: Factor | None = None
    co2_kg_per_kwh: Factor | None = None
