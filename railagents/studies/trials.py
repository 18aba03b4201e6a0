"""One run of a study: what a worker is sent, and the figures that it sends back."""

import hashlib
import json
import threading
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from agents.monitor import COMPLETED, FAILED
from railagents.results.energy import TOTAL
from railagents.results.run_folder import Run
from railagents.running.simulation import run
from railagents.scenario.loading import load
from railagents.scenario.model import Scenario
from railagents.scenario.trips import trips
from railagents.studies.code import RELEASE, OwnCode, require
from railagents.studies.occupation import occupied_s

_SUMMARISED = ("finish_s", "fuel_l", "energy_kwh")
RESULTS = (*_SUMMARISED, "delay_s", "unplanned_stops", "knock_on_s")
ENERGIES = ("battery_kwh", TOTAL)
"""More results. Their columns come last, so that a program finds the others where they were."""

Outcome = dict[str, Any]
"""`status`, `error`, and for a run that was completed the `RESULTS`, `ENERGIES`, `violations`, and
the number of trains whose energy is `uncounted`."""

# The threads of a Dask worker share a process, and a run's caches are not made for that.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Trial:
    scenario: str = field(repr=False)
    """As JSON. It names no file, so that it runs anywhere."""
    digest: str
    """Of the scenario, and of the code that runs it."""
    release: str
    code: OwnCode
    seed: int
    labels: Mapping[str, Any]
    """The first cells of its row."""
    in_detail: bool = False
    """The outcome also has `trains` and `sections`."""

    @classmethod
    def of(
        cls, scenario: Scenario, code: OwnCode, labels: Mapping[str, Any], in_detail: bool
    ) -> "Trial":
        text = scenario.model_dump_json(exclude={"name", "notes", "units"}, exclude_none=True)
        digest = hashlib.sha256(json.dumps([RELEASE, text, code]).encode()).hexdigest()[:32]
        return cls(text, digest, RELEASE, code, scenario.seed, labels, in_detail)

    @property
    def key(self) -> str:
        """Equal for two trials that must have the same outcome."""
        return f"{self.digest} {self.seed} {self.in_detail:d}"


def attempt(trial: Trial) -> Outcome:
    """Raises only what may go otherwise at another attempt."""
    with _ONE_AT_A_TIME:
        require(trial.release, trial.code)
        done = run(load(json.loads(trial.scenario) | {"seed": trial.seed}), transport="memory")
        summary, trains = done.summary, done.summary["trains"]
        if summary["status"] != COMPLETED:
            return failure(summary["error"] or summary["status"], summary["status"])
        violations = summary["violations"]
        return {
            "status": COMPLETED,
            "error": f"the audit found: {violations[0]['text']}" if violations else None,
            **{key: summary[key] or 0.0 for key in (*_SUMMARISED, *ENERGIES)},
            "uncounted": sum(not train["energy_counted"] for train in trains),
            "delay_s": sum(train["delay_s"] or 0.0 for train in trains),
            "unplanned_stops": sum(train["unplanned_stops"] for train in trains),
            "knock_on_s": sum(_knock_ons_s(done)),
            "violations": len(violations),
            **(_details(done) if trial.in_detail else {}),
        }


def failure(reason: str, status: str = FAILED) -> Outcome:
    return {"status": status, "error": reason.partition("\n")[0]}


def _knock_ons_s(done: Run) -> Iterator[float]:
    """By train: the delay that was not given to it as a disturbance or an event."""
    for trip, train in zip(trips(done.scenario), done.summary["trains"], strict=True):
        given_s = trip.late_s + sum(stop.longer_s + stop.late_s for stop in trip.stops)
        yield float(round(max((train["delay_s"] or 0.0) - given_s, 0.0)))


def _details(done: Run) -> Outcome:
    """Each train's time on the way with its knock-on delay, and how long each section is needed."""
    trips_s = (round(x["arrive_s"] - x["depart_s"], 1) for x in done.summary["trains"])
    return {
        "trains": list(zip(trips_s, _knock_ons_s(done), strict=True)),
        "sections": [[*section, taken_s] for section, taken_s in occupied_s(done).items()],
    }
