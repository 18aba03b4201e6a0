"""Turns a scenario's yard into the agents that plan it."""

from collections.abc import Callable
from functools import partial

from agents.monitor import Collector
from agents.role import Cast, Role, Society
from agents.yard.master import Yardmaster
from agents.yard.outbound import OUTBOUND, YARDMASTER, OutboundTrain
from agents.yard.record import YardRecord
from railagents.errors import InputError
from railagents.readers import limits
from railagents.scenario.model import Scenario
from yard.plan import Rules, by_train


def add_yard(society: Society, scenario: Scenario) -> Callable[[], Collector]:
    """Add the yardmaster and the outbound trains; returns what makes the monitor's collector."""
    yard = scenario.yard
    assert yard is not None

    def add(name: str, role: str, builder: Callable[[str, Cast], Role]) -> None:
        society.add(society.free_name(name), role, builder)

    rules, wagons = yard.rules(), scenario.require_yard().arrivals()
    trains = by_train(wagons)
    _refuse_too_large(rules, len(wagons), len(trains))
    master = partial(Yardmaster, rules=rules, method=yard.method, time_limit_s=yard.time_limit_s)
    add(YARDMASTER, YARDMASTER, master)
    for train, arrivals in trains.items():
        groups = [wagons[place].group for place in arrivals]
        own = partial(OutboundTrain, arrivals=arrivals, groups=groups, direct=rules.direct)
        add(f"outbound {train}", OUTBOUND, own)
    return YardRecord


def _refuse_too_large(rules: Rules, wagons: int, trains: int) -> None:
    if trains > limits.TRAINS:
        raise InputError(f"the yard has more than the limit of {limits.TRAINS:,} outbound trains")
    per_track = 1 if rules.capacity == "min" else rules.capacity or wagons
    steps = min(wagons // max(per_track, 1), rules.most_steps(wagons))
    if wagons * steps > limits.PLAN_BITS:
        raise InputError(
            f"{wagons:,} wagons over {steps:,} sorting tracks make a plan of more than the limit "
            f"of {limits.PLAN_BITS:,} bits; give fewer tracks or more capacity"
        )
