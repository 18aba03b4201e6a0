"""A study's folder, and the journal of finished runs that lets it go on after an interruption."""

import csv
import json
import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from railagents.errors import InputError
from railagents.readers.cells import as_text
from railagents.results.run_folder import LITTER, REPORT, SCENARIO, SUMMARY, read_summary
from railagents.studies.code import RELEASE
from railagents.studies.trials import Outcome

RUNS, JOURNAL, BEST = "runs.csv", "journal.jsonl", "best.yaml"

_RESULT_FILES = (RUNS, REPORT, SCENARIO, BEST)
_FILES = (*_RESULT_FILES, SUMMARY, JOURNAL)
_EARLIER = re.compile(r"earlier-\d+")
_NUMBER = re.compile(r"[-+]?[\d.]+")


def claim(folder: Path, source: object) -> Path | None:
    """Removes an earlier study's results, so that none is taken for this one's. Its runs stay.

    One that another release made cannot be made again, so it moves to the folder that is returned.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, not a folder; choose another with --out")
    try:
        for path in sorted(folder.iterdir()) if folder.exists() else ():
            ours = path.name in _FILES if path.is_file() else _EARLIER.fullmatch(path.name)
            if path.name not in LITTER and not (ours and _is_a_study(folder)):
                cause = f'holds "{path.name}", which is not part of an earlier study'
            elif isinstance(source, str | Path) and Path(source).resolve() == path.resolve():
                cause = f'holds the scenario "{path.name}", which the study would overwrite'
            else:
                continue
            raise InputError(f"{folder}: {cause}; choose another folder with --out")
        folder.mkdir(parents=True, exist_ok=True)
        other = any(release != RELEASE for _, _, release in _entries(folder))
        earlier = _set_aside(folder) if other else None
        for name in _RESULT_FILES:
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot hold the results: {error.strerror}") from None
    return earlier


def _set_aside(folder: Path) -> Path:
    earlier = next(x for n in count(1) if not (x := folder / f"earlier-{n}").exists())
    earlier.mkdir()
    for name in _FILES:
        if (folder / name).exists():
            shutil.copy2(folder / name, earlier)
    (folder / JOURNAL).unlink()
    return earlier


def _is_a_study(folder: Path) -> bool:
    try:
        return "study" in read_summary(folder)
    except InputError:
        return False


def read_journal(folder: Path) -> dict[str, Outcome]:
    """By trial's key."""
    return {key: outcome for key, outcome, _ in _entries(folder)}


def _entries(folder: Path) -> Iterator[tuple[str, Outcome, str | None]]:
    """With the release that made each. A line that was cut short is left out."""
    with suppress(FileNotFoundError), (folder / JOURNAL).open("rb") as lines:
        for line in lines:
            with suppress(ValueError, TypeError):
                key, outcome = json.loads(line)
                release = (outcome := dict(outcome)).pop("release", None)
                yield str(key), outcome, release


def add_to_journal(folder: Path, key: str, outcome: Outcome) -> None:
    line = json.dumps([key, outcome | {"release": RELEASE}])
    with (folder / JOURNAL).open("ab+") as file:
        size = file.tell()
        file.seek(max(size - 1, 0))
        cut_short = size and file.read(1) != b"\n"
        file.write(b"\n" * cut_short + line.encode() + b"\n")


def write_runs(folder: Path, columns: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> None:
    def cell(value: Any) -> Any:
        return as_text(value) if isinstance(value, str) and not _NUMBER.fullmatch(value) else value

    with (folder / RUNS).open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(map(cell, columns))
        table.writerows([cell(row[key]) for key in columns] for row in rows)
