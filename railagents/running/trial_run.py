"""Runs an imported timetable undisturbed, to say which of its times it does not keep."""

from collections import defaultdict

from railagents.errors import InputError
from railagents.readers.clock import clock
from railagents.readers.text import counted, quoted
from railagents.readers.timetables.model import some
from railagents.results.calls import late_at, with_ends
from railagents.running.simulation import run
from railagents.scenario.inference.speeds import LATE_S
from railagents.scenario.model import Scenario

_MOST_STATIONS = 10


def trial_note(scenario: Scenario) -> str:
    if any(":" in name for name in (scenario.dispatch, *(x.driver for x in scenario.trains))):
        return "there was no trial run, as that would have run the code that the files name"
    try:
        undisturbed = scenario.model_copy(update={"disturbances": None})
        summary = run(undisturbed, transport="memory").summary
    except InputError as error:
        return f"there was no trial run: {error}"
    if summary["status"] == "interrupted":
        return "the trial run was interrupted"
    if summary["status"] != "completed":
        return f"a trial run FAILED: {summary['error']}"
    calls = [(train["name"], call) for train in summary["trains"] for call in with_ends(train)]
    late = defaultdict(list)
    for name, call in sorted(calls, key=lambda each: -late_at(each[1])):
        if late_at(call) > LATE_S:
            late[call["station"]].append((name, call))
    if not late:
        return f"in a trial run, no call of {len(calls):,} was over {LATE_S:g} s late"
    places = []
    for station, here in late.items():
        name, call = here[0]
        time_s = call.get("arrive_s") or call.get("pass_s") or call["depart_s"]
        worst = f"{quoted(name)} by {late_at(call):.0f} s at {clock(time_s)}"
        places.append(f"{len(here):,} at {quoted(station)} (the worst {worst})")
    count = counted(sum(map(len, late.values())), "call")
    return (
        f"a trial run without disturbances was over {LATE_S:g} s LATE for {count} of "
        f"{len(calls):,}: {some(places, _MOST_STATIONS)}"
    )
