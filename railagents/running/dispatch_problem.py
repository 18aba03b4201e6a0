"""A scenario's own dispatching problem: its trains as dispatch knows them before they leave."""

from dataclasses import replace

from agents.controller.dispatch import policies
from agents.controller.dispatch.booking import book, formed_from, value_time
from agents.controller.dispatch.plan import Plan
from agents.controller.dispatch.sections import Layout
from agents.scheduling import displib
from agents.train.drivers import BUILT_IN
from agents.train.entry import entry
from agents.train.journey import Journey
from railagents.running.line_agents import closures_of, zones_of
from railagents.scenario.model import Scenario
from railagents.scenario.trips import trips


def dispatch_problem(scenario: Scenario) -> tuple[displib.Document, list[str]]:
    """In DISPLIB's format, and notes on how to read it. Trains are in the scenario's order."""
    network, all_trips = scenario.network, trips(scenario)
    _, zone = next(zones_of(scenario, (), paced=False))
    bookings = {}
    for rank, trip in enumerate(all_trips):
        # A run's own driver need not be installed any more.
        known = trip if trip.driver in BUILT_IN else replace(trip, driver="fastest")
        bookings[trip.name] = book(network, rank, trip, entry(Journey(known, network)))
    value_time(list(bookings.values()))
    ends = {trip.waypoints for trip in all_trips}
    plan = Plan(Layout(network, zone.rules, zone.zones, list(closures_of(scenario)), ends))
    for booking in bookings.values():
        if booking.trip.formed_by is None:
            plan.add(formed_from(booking, bookings))
    problem, (sequence, _, _) = plan.problem(0, {}, hurried=False)
    document, _ = displib.documents(problem, policies.in_turn(problem, sequence).sequence)
    notes = [f"The format cannot say {each}." for each in displib.left_out(problem)]
    return document, [f"Costs are those of dispatch times {displib.cost_scale(problem):,}.", *notes]
