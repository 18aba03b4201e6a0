"""One run of a study: what a worker is sent, and the figures that it sends back."""

import hashlib
import inspect
import json
import threading
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

from agents.dispatcher.plugin import DISPATCHERS, dispatcher_class
from agents.monitor import COMPLETED, FAILED
from agents.train.drivers import BUILT_IN, driver_class
from railagents.errors import InputError
from railagents.results.run_folder import Run
from railagents.running.simulation import run
from railagents.scenario.loading import load
from railagents.scenario.model import Scenario
from railagents.scenario.trips import trips
from railagents.studies.occupation import occupied_s

RESULTS = ("finish_s", "fuel_l", "energy_kwh", "delay_s", "unplanned_stops", "knock_on_s")

Outcome = dict[str, Any]
"""`status`, `error`, and for a run that was completed the `RESULTS` and `violations`."""

_RELEASE = version("railagents")
# The threads of a Dask worker share a process, and a run's caches are not made for that.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Trial:
    scenario: str = field(repr=False)
    """As JSON. It names no file, so that it runs anywhere."""
    digest: str
    """Of the scenario, and of the code that runs it."""
    release: str
    seed: int
    labels: Mapping[str, Any]
    """The first cells of its row."""
    in_detail: bool = False
    """The outcome also has `trains` and `sections`."""

    @classmethod
    def of(cls, scenario: Scenario, labels: Mapping[str, Any], in_detail: bool = False) -> "Trial":
        text = scenario.model_dump_json(exclude={"name", "notes", "units"}, exclude_none=True)
        digest = hashlib.sha256("\n".join([_RELEASE, text, *_own_code(scenario)]).encode())
        return cls(text, digest.hexdigest()[:32], _RELEASE, scenario.seed, labels, in_detail)

    @property
    def key(self) -> str:
        """Equal for two trials that must have the same outcome."""
        return f"{self.digest} {self.seed} {self.in_detail:d}"


def attempt(trial: Trial) -> Outcome:
    """Raises only what may go otherwise at another attempt."""
    if trial.release != _RELEASE:
        raise InputError(f"the worker has railagents {_RELEASE}, and the study {trial.release}")
    with _ONE_AT_A_TIME:
        done = run(load(json.loads(trial.scenario) | {"seed": trial.seed}), transport="memory")
        summary, trains = done.summary, done.summary["trains"]
        if summary["status"] != COMPLETED:
            return failure(summary["error"] or summary["status"], summary["status"])
        violations = summary["violations"]
        return {
            "status": COMPLETED,
            "error": f"the audit found: {violations[0]['text']}" if violations else None,
            **{key: summary[key] for key in ("finish_s", "fuel_l", "energy_kwh")},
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


def _own_code(scenario: Scenario) -> Iterator[str]:
    """A driver or a dispatcher of the user's own may be edited between two studies."""
    drivers = sorted({train.driver for train in scenario.trains} - set(BUILT_IN))
    classes: list[type] = [*map(driver_class, drivers)]
    if scenario.dispatch not in DISPATCHERS.built_in:
        classes.append(dispatcher_class(scenario.dispatch))
    for each in classes:
        with suppress(OSError, TypeError):
            yield inspect.getsource(inspect.getmodule(each) or each)
