"""A scenario's own dispatching problem: its trains as dispatch knows them before they leave."""

from dataclasses import replace

from agents.dispatcher.bookings import book, formed_from
from agents.dispatcher.cost import value_time
from agents.dispatcher.order import policies
from agents.dispatcher.order.plan import Plan
from agents.scheduling import displib
from agents.train.drivers import BUILT_IN
from agents.train.entry import entry
from agents.train.journey import Journey
from railagents.running.line_agents import territory_of
from railagents.scenario.model import Scenario
from railagents.scenario.trips import trips


def dispatch_problem(scenario: Scenario) -> tuple[displib.Document, list[str]]:
    """In DISPLIB's format, and notes on how to read it. Trains are in the scenario's order."""
    network, all_trips = scenario.network, trips(scenario)
    territory = territory_of(scenario, all_trips)
    bookings = {}
    for rank, trip in enumerate(all_trips):
        # A run's own driver need not be installed any more.
        known = trip if trip.driver in BUILT_IN else replace(trip, driver="fastest")
        bookings[trip.name] = book(network, rank, trip, entry(Journey(known, network)))
    value_time(list(bookings.values()))
    plan = Plan(territory.layout(), territory.zones)
    for booking in bookings.values():
        if booking.trip.formed_by is None:
            plan.add(formed_from(booking, bookings))
    problem, (sequence, _, _) = plan.problem(0, {}, hurried=False)
    document, _ = displib.documents(problem, policies.in_turn(problem, sequence).sequence)
    notes = [f"The format cannot say {each}." for each in displib.left_out(problem)]
    return document, [f"Costs are those of dispatch times {displib.cost_scale(problem):,}.", *notes]
