"""Where a train's power comes from: what each second takes, and what that costs.

Electricity is counted where wire, battery, motors and auxiliaries meet. A diesel's losses are in
its fuel, so what it gives is counted at the rail.
"""

from physics.forces import Record, grip_n, regenerative_n
from physics.kernels import in_place, inlined
from physics.packing import FROM_BATTERY, FROM_DIESEL, FROM_WIRE, feed
from physics.units import KWH

# The running totals of a train's state, in joules but for the first.
METERS = (
    "fuel_l",
    "energy_j",  # from the wire, less what that is sure to take back
    "offered_j",  # to a wire that may have no taker
    "returned_j",  # to one that takes all
    "wheel_j",
    "traction_j",
    "auxiliary_j",
    "regenerated_j",  # as far as it was used or taken back
    "wasted_j",  # regenerated where there was no wire to offer it to
    "diesel_j",
    "priced_j",  # all electricity, weighted as `spent` counts it
)

# What the wire does with what a train gives back.
NO_WIRE, TAKES_ALL, MAY_TAKE = range(3)


@in_place
def switch(stock: Record, wired: bool, spare_j: float) -> None:
    """`feed` for the next second, in which the battery may give as much as it has to spare.

    A battery that is all that the train has is never cut off. It goes below its floor instead, so
    that a plan can tell what is lacking.
    """
    backed = stock["has_engine"] or (wired and stock["has_pantograph"])
    feed(stock, wired, spare_j >= stock["full_second_j"] or not backed)


@inlined
def most_j(stock: Record, source: int, run_m: float, speed: float, dt: float) -> float:
    """The work that the units on a source can do."""
    force_n = grip_n(stock, stock["source_adhesive_n"][source], speed)
    return float(min(stock["source_w"][source] * dt, force_n * run_m))


@in_place
def engine_litres_s(stock: Record, watts: float) -> float:
    """What the running engines burn to give some power at the rail, by turns of two notches."""
    notch = 1
    while notch < stock["top_notch"] and stock["engine_w"][notch] < watts:
        notch += 1
    low_w, low = stock["engine_w"][notch - 1], stock["litres_s"][notch - 1]
    step_w = stock["engine_w"][notch] - low_w
    return float(low + (stock["litres_s"][notch] - low) * (watts - low_w) / max(step_w, 1e-9))


@inlined
def _pull(
    stock: Record, state: Record, work_j: float, run_m: float, dt: float, spare_j: float
) -> tuple[float, float]:
    """Share the work out: wire, what the battery has to spare, diesel, and the rest of the battery.

    Returns the diesel's share, and the electricity that the battery has to give.
    """
    state["wheel_j"] += work_j
    engines, battery = stock["source_w"][FROM_DIESEL] > 0, stock["source_w"][FROM_BATTERY] > 0
    speed, needed_j = run_m / dt, 0.0
    if stock["source_w"][FROM_WIRE] > 0:
        share_j = work_j
        if engines or battery:
            others_j = most_j(stock, FROM_BATTERY, run_m, speed, dt)
            others_j += most_j(stock, FROM_DIESEL, run_m, speed, dt)
            share_j = min(
                work_j, max(most_j(stock, FROM_WIRE, run_m, speed, dt), work_j - others_j)
            )
        drawn_j = share_j / stock["source_efficiency"][FROM_WIRE]
        state["energy_j"] += drawn_j
        state["traction_j"] += drawn_j
        work_j -= share_j
    if battery:
        share_j, efficiency = work_j, stock["source_efficiency"][FROM_BATTERY]
        if engines:
            beyond_j = work_j - most_j(stock, FROM_DIESEL, run_m, speed, dt)
            wanted_j = max(beyond_j, spare_j * efficiency * stock["battery_efficiency"], 0.0)
            share_j = min(work_j, wanted_j, most_j(stock, FROM_BATTERY, run_m, speed, dt))
        needed_j = share_j / efficiency
        state["traction_j"] += needed_j
        work_j -= share_j
    if engines:
        state["diesel_j"] += work_j
        state["traction_j"] += work_j
    return work_j, needed_j


@in_place
def regenerated_j(stock: Record, brake_n: float, run_m: float, speed: float) -> float:
    """The motors take the first share of the braking, as far as their own wheels hold."""
    force = min(brake_n, regenerative_n(stock, speed), stock["motored_n"] * stock["adhesion"])
    return float(force * run_m * stock["regenerative_efficiency"])


@in_place
def meter(
    stock: Record,
    state: Record,
    wire: int,
    force_n: float,
    run_m: float,
    speed: float,
    dt: float,
    spare_j: float,
) -> float:
    """Book a time on the line, and a pull (+) or braking (-) over some distance in it.

    `spare_j` is what the battery may give in place of a diesel. Returns the diesel's power at the
    rail, the fuel for which is left to the caller.
    """
    energy_j, charge_j = state["energy_j"], state["charge_j"]
    diesel_j = back_j = needed_j = 0.0
    if force_n > 0:
        diesel_j, needed_j = _pull(stock, state, force_n * run_m, run_m, dt, spare_j)
    elif force_n < 0 and stock["regenerative_n"]:
        back_j = regenerated_j(stock, -force_n, run_m, speed)
    auxiliary_j = stock["auxiliary_w"] * dt
    state["auxiliary_j"] += auxiliary_j
    used_j = min(back_j, auxiliary_j)
    auxiliary_j -= used_j
    charging = wire != NO_WIRE and stock["charging_w"] > 0
    if auxiliary_j > 0:
        if stock["source_w"][FROM_WIRE] > 0:
            state["energy_j"] += auxiliary_j
        elif stock["source_w"][FROM_DIESEL] > 0:
            state["diesel_j"] += auxiliary_j
            state["fuel_l"] += auxiliary_j * stock["litres_j"]
        else:
            needed_j += auxiliary_j
    if stock["capacity_j"]:
        room_j = max(stock["most_j"] - state["charge_j"], 0.0) / stock["battery_efficiency"]
        room_j = min(room_j, stock["intake_w"] * dt) + needed_j
        stored_j = min(back_j - used_j, room_j)
        drawn_j = min(room_j - stored_j, stock["charging_w"] * dt) if charging else 0.0
        # What comes in and goes out in the same second passes the cells by.
        into_j, keeps = stored_j + drawn_j - needed_j, stock["battery_efficiency"]
        state["charge_j"] += into_j * keeps if into_j > 0 else into_j / keeps
        state["energy_j"] += drawn_j
        used_j += stored_j
    if back_j > used_j:
        if wire == NO_WIRE or not stock["has_pantograph"]:
            state["wasted_j"] += back_j - used_j
        elif wire == MAY_TAKE:
            state["offered_j"] += back_j - used_j
        else:
            state["energy_j"] -= back_j - used_j
            state["returned_j"] += back_j - used_j
            used_j = back_j
    state["regenerated_j"] += used_j
    state["priced_j"] += (state["energy_j"] - energy_j) * stock["wire_price"]
    state["priced_j"] += (charge_j - state["charge_j"]) * stock["battery_price"]
    return diesel_j / dt


@in_place
def cost_a_metre(stock: Record, force_n: float, speed: float) -> float:
    """Of a newton, above idling and as `spent` counts it. Unmetered work counts as if it were kWh.

    A battery beside a diesel is priced as the diesel is: that is what it could save elsewhere.
    """
    watts = force_n * speed
    if stock["source_w"][FROM_DIESEL] > 0 or stock["source_w"][FROM_BATTERY] > 0:
        wire_w = min(watts, most_j(stock, FROM_WIRE, speed, speed, 1.0))
    elif stock["source_w"][FROM_WIRE] > 0:
        return float(stock["wire_price"] / KWH / stock["source_efficiency"][FROM_WIRE])
    else:
        return 1 / KWH
    cost = wire_w and wire_w * stock["wire_price"] / KWH / stock["source_efficiency"][FROM_WIRE]
    engine_w = min(watts - wire_w, stock["source_w"][FROM_DIESEL])
    if engine_w > 0:
        cost += engine_litres_s(stock, engine_w) - stock["litres_s"][0]
    if stock["source_w"][FROM_BATTERY] > 0:
        efficiency = stock["source_efficiency"][FROM_BATTERY] * stock["battery_efficiency"]
        cost += (watts - wire_w - engine_w) * stock["battery_price"] / KWH / efficiency
    return float(cost / watts) if cost > 0 else 1 / KWH


@in_place
def electricity_price(stock: Record) -> float:
    """What a joule for the auxiliaries costs, as `spent` counts it."""
    if stock["source_w"][FROM_WIRE] > 0:
        return float(stock["wire_price"] / KWH)
    if stock["capacity_j"]:
        return float(stock["battery_price"] / KWH)
    return float(stock["litres_j"])


def idling_cost(stock: Record) -> float:
    """Of a second on the line."""
    return float(stock["litres_s"][0] + stock["auxiliary_w"] * electricity_price(stock))


def braking_cost(stock: Record) -> float:
    """Of each joule that is braked away and has to be put in again."""
    top = stock["top_notch"]
    if stock["source_w"][FROM_DIESEL]:
        return float(stock["litres_s"][top] / stock["engine_w"][top])
    if not stock["metered"]:
        return 0.0
    source = FROM_WIRE if stock["source_w"][FROM_WIRE] else FROM_BATTERY
    returned = stock["regenerative_efficiency"] * bool(stock["regenerative_n"])
    return float((1 / stock["source_efficiency"][source] - returned) * electricity_price(stock))
