"""Whatever the railway and whatever goes wrong: no violation, and every train arrives.

RAILAGENTS_CASES=3000 runs that many random networks, and a fifth as many lines and corridors each.
"""

import os

import pytest

from agents.controller import interlocking
from agents.controller.role import Controller
from agents.dispatcher import planner
from agents.dispatcher.order import policies
from agents.train.role import Train
from physics.blocking import claims
from railagents.readers import limits
from tests.railway import play, same_trajectories, sound
from tests.random_networks import random_network
from tests.random_railways import random_corridor, random_line
from tests.random_signalling import as_built

CASES = int(os.environ.get("RAILAGENTS_CASES", 0))
NETWORKS, LINES, CORRIDORS = range(CASES or 60), range(CASES // 5 or 25), range(CASES // 5 or 9)


@pytest.fixture(autouse=True)
def a_limit_on_waiting(monkeypatch):
    """Far more than any of these railways needs, even with one train at a time."""
    monkeypatch.setattr(limits, "TIME_S", 86_400)


def some_as_built(railway, seed):
    """Two in three have lineside signals or route times, trains at speed, and level crossings."""
    return as_built(railway(seed), seed) if seed % 3 else railway(seed)


# In 535 a train that fits its loop exactly is still rolling when it reports. In 2952 one of no
# length turns at a buffer stop, where another is to appear.
@pytest.mark.parametrize("seed", sorted({*NETWORKS, 535, 2952}))
def test_trains_on_a_network_are_safe_and_all_arrive(seed):
    sound(
        random_network(seed) if seed == 535 else some_as_built(random_network, seed), shuffle=seed
    )


@pytest.mark.parametrize("seed", LINES)
def test_following_trains_are_safe_and_all_arrive(seed):
    sound(some_as_built(random_line, seed), shuffle=seed)


@pytest.mark.parametrize("seed", CORRIDORS)
def test_opposing_trains_are_safe_and_all_arrive(seed):
    sound(some_as_built(random_corridor, seed), shuffle=seed)


@pytest.mark.parametrize("railway", [random_corridor, random_network])
@pytest.mark.parametrize("seed", range(CASES // 5 or 10))
def test_a_plan_that_is_reviewed_a_little_at_a_time_is_as_safe(railway, seed, monkeypatch):
    """As a large one is."""
    monkeypatch.setattr(policies, "LARGE_PLAN", 0)
    monkeypatch.setattr(policies, "_LEAST_EXCERPT", 0)
    monkeypatch.setattr(policies, "_TRACKS_AHEAD_S", 300)
    monkeypatch.setattr(planner, "_MOST_WAITING", 1)
    sound(railway(seed, drivers=["fastest"]) | {"dispatch": "stop-and-wait"}, shuffle=seed)


@pytest.mark.trial
@pytest.mark.parametrize("railway", [random_line, random_corridor, random_network])
@pytest.mark.parametrize("seed", range(3))
def test_the_order_in_which_messages_arrive_changes_nothing(railway, seed):
    source = some_as_built(railway, seed)
    plain, shuffled = play(source), play(source, shuffle=seed)
    assert same_trajectories(plain, shuffled)
    assert plain.summary == shuffled.summary


@pytest.mark.trial
def test_the_end_of_the_run_does_not_overtake_the_last_word_between_controllers():
    assert len({play(random_line(701), shuffle=n).summary["messages"] for n in range(4)}) == 1


def _simple_network(seed):
    return random_network(seed, drivers=["fastest"], faults=False)


def _shows(railway, fault):
    return any(fault(play(railway(seed)).summary) for seed in range(60))


def _finds(*kinds):
    return lambda summary: any(violation["kind"] in kinds for violation in summary["violations"])


def test_without_the_locks_on_sections_trains_run_into_each_other(monkeypatch):
    monkeypatch.setattr(interlocking, "_in_the_way", lambda *_: [])
    assert _shows(random_line, _finds("overlap"))


@pytest.mark.trial
def test_without_looking_past_the_boundary_trains_run_into_each_other(monkeypatch):
    look = Controller._look

    def own_zone_only(self, zone, *asked):
        return look(self, self._zone.number, *asked)

    monkeypatch.setattr(Controller, "_look", own_zone_only)
    assert _shows(random_line, _finds("overlap", "overlapping-authorities"))


@pytest.mark.trial
def test_without_the_switch_lock_trains_foul_switches(monkeypatch):
    monkeypatch.setattr(claims, "locks", lambda *_: ())
    assert _shows(_simple_network, _finds("fouling"))


@pytest.mark.trial
def test_without_the_order_of_trains_they_deadlock_but_stay_apart(monkeypatch):
    monkeypatch.setattr(limits, "TIME_S", 8000)
    for railway in map(_simple_network, range(60)):
        with monkeypatch.context() as patch:
            patch.setattr(interlocking.Interlocking, "_out_of_turn", lambda *_: False)
            summary = play(railway | {"dispatch": "coordinated"}).summary
        if "limit on simulated time" in (summary["error"] or ""):
            assert summary["violations"] == []
            sound(railway | {"dispatch": "coordinated"})
            return
    pytest.fail("no deadlock")


def test_a_train_that_ignores_its_authority_gets_an_emergency_stop(monkeypatch):
    take = Train._take

    def take_more(self, proceed):
        take(self, proceed)
        self.journey.given_m += 500

    monkeypatch.setattr(Train, "_take", take_more)
    assert _shows(random_line, lambda summary: "emergency stop" in (summary["error"] or ""))
