"""A weekday of New York's routes 1 and 2: its speed and memory, its report, and through Prosody.

The feed is that of `timetables`. The rate is of one run in memory, in CPU time, and is set beside
SUMO's on the dense case of `sumo`, measured before and after it. The memory is the most that is
resident in a process that also writes the run folder. Through Prosody, all agents are in this
process, and the server notes each login and logout, from which the connections are counted.
"""

import filecmp
import os
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import railagents
from benchmarks import railways, sumo
from benchmarks.measure import (
    MissingPeerError,
    at_least,
    at_most,
    cost,
    cost_and_bytes,
    resident_bytes,
    show,
)
from benchmarks.peers import simulator, trial
from benchmarks.timetables import NEW_YORK
from railagents import Scenario
from railagents.readers.timetables.model import Choice
from railagents.scenario.importing import imported


def main() -> bool:
    if not (public := os.environ.get("RAILAGENTS_PUBLIC")) or not shutil.which("prosody"):
        raise MissingPeerError("needs Prosody, and the feeds: set RAILAGENTS_PUBLIC")
    scenario = imported([Path(public, "gtfs", NEW_YORK[0])], Choice(NEW_YORK[1])).scenario
    railways.in_memory(sumo.dense(0))
    with tempfile.TemporaryDirectory() as scratch, simulator("sumo_line", needs="libsumo") as ask:
        memory, xmpp = Path(scratch, "memory"), Path(scratch, "xmpp")
        written, rise = cost_and_bytes(lambda: railagents.run(scenario, memory, transport="memory"))
        peak = resident_bytes("VmRSS") + rise
        their_rows, runs = sumo.build_stopping(ask, sumo.dense(0))["rows"], []
        theirs = [trial(ask, True)() for _ in range(3)]
        spent = cost(lambda: runs.append(railways.train_seconds(railways.in_memory(scenario))))
        theirs += [trial(ask, True)() for _ in range(3)]
        rate, their_rate = runs[0] / spent.cpu_s, their_rows / min(each.cpu_s for each in theirs)
        show(f"{len(scenario.trains)} trains, {runs[0]:,} train-seconds in {spent}")
        show(f"{rate:,.0f} a second, and SUMO {their_rate:,.0f}; with the folder, {written}")
        met = [
            at_least("our rate over SUMO's", rate / their_rate, 0.5),
            at_most("GB resident", peak / 1e9, 1.5),
            at_most("MB of report", (memory / "report.html").stat().st_size / 1e6, 15),
        ]
        met.append(_through_prosody(scenario, xmpp))
        same = filecmp.cmp(memory / "trajectories.csv", xmpp / "trajectories.csv", shallow=False)
        show(f"trajectories {'identical to' if same else 'DIFFERENT from'} those in memory")
    return all(met) and same


def _through_prosody(scenario: Scenario, out: Path) -> bool:
    from tests.servers import Prosody

    with Prosody(out.with_name("prosody"), "localhost", registration=True, tally=False) as prosody:
        authority = str(prosody.folder / "authority.pem")
        with mock.patch.dict(os.environ, SSL_CERT_FILE=authority, RAILAGENTS_DOMAIN="localhost"):
            spent = cost(
                lambda: railways.sound(railagents.run(scenario, out, server=prosody.address))
            )
        connections = [len(each) for each in prosody.connected()]
    show(f"through Prosody, with the folder: {spent}, and {len(connections) // 2:,} logins")
    return at_most("connections at once", max(connections), len(scenario.trains) / 4)
