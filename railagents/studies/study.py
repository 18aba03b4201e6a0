"""What all studies share: making runs once each, a row for each, and keeping the results."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from agents.monitor import COMPLETED, FAILED, INTERRUPTED
from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.text import counted
from railagents.results.run_folder import FORMAT, REPORT, SCENARIO, write_summary
from railagents.running.simulation import launcher
from railagents.scenario.model import Scenario
from railagents.studies import code
from railagents.studies import folder as files
from railagents.studies.report import Findings, page
from railagents.studies.trials import ENERGIES, RESULTS, Outcome, Trial, failure
from railagents.studies.workers import Workers, workers

Out = str | PathLike[str] | None
Progress = Callable[[int, int], object]
"""Is told the runs that this call has made, and about how many it will make in all."""

_OUTCOME = ("status", *RESULTS, "violations", "error", *ENERGIES)


@dataclass(frozen=True)
class Study:
    summary: dict[str, Any]
    """As in `summary.json`."""
    runs: Sequence[dict[str, Any]] = field(repr=False)
    """The rows of `runs.csv`."""
    folder: Path | None
    best: Scenario | None = field(default=None, repr=False)
    """With the loops that were chosen, or the path that was found."""
    table: Sequence[Sequence[str]] = field(default=(), repr=False)
    """The report's first table, as text under a row of headings."""


class NoAnswerError(Exception):
    """A run that the study cannot do without has failed."""


def require_whole(flag: str, value: object, most: int) -> None:
    if not isinstance(value, int) or isinstance(value, bool) or not 1 <= value <= most:
        raise InputError(f"{flag}: must be a whole number from 1 to {most:,}, not {value!r}")


def require_between(flag: str, value: object, least: float, most: float) -> None:
    if not isinstance(value, int | float) or not least <= value <= most:
        raise InputError(f"{flag}: must be a number from {least:,} to {most:,}, not {value!r}")


def require_few_enough(runs: int) -> None:
    if runs > limits.STUDY_RUNS:
        raise InputError(f"the study needs {runs:,} runs; the limit is {limits.STUDY_RUNS:,}")


def seeds_of(scenario: Scenario, count: int) -> range:
    require_whole("--seeds", count, limits.STUDY_RUNS)
    return range(scenario.seed, scenario.seed + count)


def is_random(scenario: Scenario) -> bool:
    """Does the scenario ask for anything to be drawn from the seed?"""
    parts = (part for part in (scenario.disturbances, scenario.radio) if part)
    return any(any(part.model_dump().values()) for part in parts) or any(
        train.dwell_jitter_percent or train.driver == "random" for train in scenario.trains
    )


def completed(outcomes: Sequence[Outcome]) -> bool:
    return all(each["status"] == COMPLETED for each in outcomes)


def require_completed(outcomes: Sequence[Outcome], what: str) -> None:
    for each in outcomes:
        if each["status"] != COMPLETED:
            raise NoAnswerError(f"{what} failed: {each['error']}")


class Runner:
    def __init__(
        self, out: Out, jobs: int | None, cluster: str | None, progress: Progress | None
    ) -> None:
        if jobs is not None:
            require_whole("--jobs", jobs, limits.STUDY_JOBS)
            if cluster is not None:
                raise InputError("give --jobs or --cluster, not both")
        self.expected = 0
        """How many rows the study thinks that it will have."""
        self._folder = None if out is None else Path(out)
        self._where, self._progress = workers(jobs, cluster), progress
        self._workers: Workers
        self._outcomes: dict[str, Outcome] = {}
        self._asked: dict[tuple[str, str], Trial] = {}
        self._made = 0
        self._code: dict[tuple[str, ...], code.OwnCode] = {}
        self._earlier: Path | None = None

    def require_runnable(self, scenario: Scenario) -> None:
        if not scenario.all_lines:
            raise InputError(f"{scenario.name}: a study needs a line with trains")
        self._own_code(scenario)
        launcher(scenario, "memory", False, None)

    def trial(
        self, scenario: Scenario, labels: Mapping[str, Any], in_detail: bool = False
    ) -> Trial:
        return Trial.of(scenario, self._own_code(scenario), labels, in_detail)

    def _own_code(self, scenario: Scenario) -> code.OwnCode:
        """As it was when the study began, so that all its rows are of one code."""
        if (modules := code.modules_of(scenario)) not in self._code:
            self._code[modules] = code.current(modules)
        return self._code[modules]

    def outcomes(self, trials: Sequence[Trial]) -> list[Outcome]:
        """Only those that have not been run before are run."""
        self._asked |= {(trial.key, repr(trial.labels)): trial for trial in trials}
        new = {trial.key: trial for trial in trials if trial.key not in self._outcomes}
        total = self._made + len(new) + max(self.expected - len(self._asked), 0)
        if new and self._progress:
            self._progress(self._made, total)
        for trial, outcome in self._workers(list(new.values())):
            if isinstance(outcome, code.OtherCodeError):
                raise NoAnswerError(str(outcome))
            if isinstance(outcome, BaseException):
                kind = "" if isinstance(outcome, InputError) else f"{type(outcome).__name__}: "
                outcome = failure(f"{kind}{outcome}")
            # A user's code may fail for want of something outside it, which they will then supply.
            elif self._folder and (completed([outcome]) or not trial.code.modules):
                files.add_to_journal(self._folder, trial.key, outcome)
            self._outcomes[trial.key] = outcome
            self._made += 1
            if self._progress:
                self._progress(self._made, total)
        return [self._outcomes[trial.key] for trial in trials]

    def groups(self, groups: Sequence[Sequence[Trial]]) -> list[list[Outcome]]:
        """As `outcomes`, for several groups at once so that no worker waits."""
        self.outcomes([trial for group in groups for trial in group])
        return [[self._outcomes[trial.key] for trial in group] for group in groups]

    def conduct(
        self, kind: str, source: object, scenario: Scenario, find: Callable[[], Findings]
    ) -> Study:
        """However the study ends, the folder has the rows of the runs that have finished."""
        head = {"format": FORMAT, "study": kind, "scenario": scenario.name}
        with ExitStack() as stack:
            self._workers = stack.enter_context(self._where)
            if folder := self._folder:
                self._earlier = files.claim(folder, source)
                write_summary(folder, head | {"status": "unfinished"})
                (folder / SCENARIO).write_text(scenario.to_yaml(), encoding="utf-8")
                self._outcomes = files.read_journal(folder)
            try:
                return self._keep(head, scenario, COMPLETED, find())
            except (NoAnswerError, ConnectionError) as error:
                return self._keep(head, scenario, FAILED, Findings(str(error)))
            except KeyboardInterrupt:
                self._keep(head, scenario, INTERRUPTED, Findings("the study was interrupted"))
                raise

    def _keep(
        self, head: dict[str, Any], scenario: Scenario, status: str, findings: Findings
    ) -> Study:
        labels = list({key: 0 for trial in self._asked.values() for key in trial.labels})
        rows = [
            {key: trial.labels.get(key) for key in labels}
            | {"seed": trial.seed}
            | {key: outcome.get(key) for key in _OUTCOME}
            for trial in self._asked.values()
            if (outcome := self._outcomes.get(trial.key))
        ]
        failed = [row for row in rows if row["status"] != COMPLETED]
        for some, what in (
            (failed, "failed"),
            ([row for row in rows if row["violations"]], "broke a rule"),
        ):
            if some:
                findings.notes.append(
                    f"{len(some):,} of {counted(len(rows), 'run')} {what}. "
                    f"The first: {some[0]['error']}"
                )
        if self._earlier:
            findings.notes.append(
                "Another version of railagents made the study that was in the folder. It is kept "
                f"in {self._earlier.name}. Its results may differ, so none of its runs was used."
            )
        findings.notes += scenario.notes
        summary = head | {
            "status": status,
            "error": None if status == COMPLETED else findings.answer,
            "answer": findings.answer if status == COMPLETED else None,
            **findings.figures,
            "runs": len(rows),
            "runs_made": self._made,
            "runs_failed": len(failed),
            "notes": findings.notes,
        }
        if folder := self._folder:
            files.write_runs(folder, [*labels, "seed", *_OUTCOME], rows)
            if findings.best:
                (folder / files.BEST).write_text(findings.best.to_yaml(), encoding="utf-8")
            (folder / REPORT).write_text(page(summary, findings), encoding="utf-8")
            write_summary(folder, summary)
        return Study(summary, rows, folder, findings.best, next(iter(findings.tables.values()), ()))
