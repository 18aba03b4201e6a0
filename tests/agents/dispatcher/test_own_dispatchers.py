"""A user's dispatcher is followed where it is valid, and can do no harm where it is not."""

import json

import pytest

import railagents
from railagents.cli import main
from tests.railway import figures, line, play, scenario, sound, train
from tests.random_networks import random_network

HERE = "tests.agents.dispatcher.test_own_dispatchers"
MEET = scenario(
    line(20_000, loops=[(6000, 7000)]),
    train("east"),
    train("west", from_m=20_000, to_m=0, depart_s=60),
)


class Westward(railagents.Dispatcher):
    def plan(self, situation):
        for each in situation.trains:
            if each.name == "west":
                situation.favour(each)


class Nonsense(railagents.Dispatcher):
    def plan(self, situation):
        return "clear the line"


class HeadOn(railagents.Dispatcher):
    """Each train takes its way in step with the other, so each would wait for the other."""

    def plan(self, situation):
        assert len(situation.problem["trains"]) == len(situation.trains)
        events = situation.solution["events"]
        return {"events": sorted(events, key=lambda event: event["operation"])}


class Shuffling(railagents.Dispatcher):
    def plan(self, situation):
        situation.favour(self.random.choice(situation.trains))
        events = situation.solution["events"]
        for _ in range(self.random.choice([0, 1, 20])):
            at = self.random.randrange(len(events) - 1)
            events[at : at + 2] = events[at + 1], events[at]
        return {"events": events}


class Raising(railagents.Dispatcher):
    def plan(self, situation):
        return 1 / 0


def test_a_valid_plan_is_followed():
    run = sound(MEET, f"dispatch={HERE}:Westward")
    assert figures(run, "west")["delay_s"] < 100 < figures(run, "east")["delay_s"]
    assert run.summary["notes"] == []


@pytest.mark.parametrize(
    ("name", "why"), [("Nonsense", "a list of events"), ("HeadOn", "before train")]
)
def test_a_plan_that_is_not_valid_is_remarked_on_and_left_out(name, why):
    no_loop = MEET | {"line": line(20_000)}
    [note] = sound(no_loop, f"dispatch={HERE}:{name}").summary["notes"]
    assert "was not adopted" in note and why in note


@pytest.mark.parametrize("seed", range(8))
def test_plans_changed_at_random_cost_time_and_never_safety(seed):
    sound(random_network(seed, drivers=["fastest"]) | {"dispatch": f"{HERE}:Shuffling"})


def test_a_dispatcher_that_raises_ends_the_run_with_the_place():
    summary = play(MEET, f"dispatch={HERE}:Raising").summary
    assert (summary["status"], summary["violations"]) == ("failed", [])
    assert "ZeroDivisionError" in summary["error"] and "test_own_dispatchers.py" in summary["error"]


@pytest.mark.parametrize(
    ("name", "why"),
    [
        ("coordinate", 'Did you mean "coordinated"'),
        ("nowhere:Else", "cannot be imported"),
        ("json:JSONDecoder", "not a subclass"),
    ],
)
def test_a_dispatcher_that_cannot_be_used_is_refused_before_the_run(name, why):
    with pytest.raises(railagents.InputError, match=f"dispatch.*{why}"):
        railagents.run(MEET | {"dispatch": name}, transport="memory")


def test_a_runs_own_problem_is_exported_and_solved(tmp_path):
    railagents.run("junction", tmp_path / "run", transport="memory")
    problem, solution = tmp_path / "problem.json", tmp_path / "solution.json"
    for _ in range(2):
        assert main(["export", str(tmp_path / "run"), "--out", str(problem)]) == 0
    assert main(["dispatch", str(problem), "--out", str(solution), "--time-limit", "2"]) == 0
    assert len(json.loads(problem.read_text())["trains"]) == 4
    assert json.loads(solution.read_text())["objective_value"] > 0
