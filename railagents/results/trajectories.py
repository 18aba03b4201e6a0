"""A train's run, second by second, and its file `trajectories.csv`."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, count, islice
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from agents.record import LineRecord, TrainRecord
from physics.network.graph import Network
from physics.track import Floats
from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.cells import from_text
from railagents.readers.headers import read_table
from railagents.readers.layouts import Layout
from railagents.readers.text import read_bytes
from railagents.results import bulk_csv
from railagents.results.supply import Ledger

MAIN = "main"

_DECIMALS = {
    "time_s": 0,
    "position_m": 3,
    "speed_kmh": 3,
    "track": 0,
    "notch": 0,
    "authority_m": 3,
    "fuel_l": 4,
    "energy_kwh": 4,
    "run_m": 3,
    "charge_percent": 3,
}
_HEADER = ["train", *_DECIMALS]
# Only a run with a battery has the last column, and the first release had neither of the last two.
_USUAL, _REQUIRED = _HEADER[:-1], _HEADER[:-2]
_NAMES = ("train", "track")
_ROWS_A_WRITE = 10_000
_ROUNDING_M = 0.002


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One value for each whole second that the train is on the line."""

    train: str
    time_s: Floats
    position_m: Floats
    speed_kmh: Floats
    track: NDArray[np.object_]
    """That the head is on. `position_m` is on its line."""
    notch: Floats
    """Of the second that ends here: 0 idle or air brake, -1 dynamic brake."""
    authority_m: Floats
    """`position_m`, carried on for as far as the train may still go."""
    fuel_l: Floats
    energy_kwh: Floats
    run_m: Floats
    """The distance since the departure."""
    charge_percent: Floats | None = None
    """None for a train without a battery."""

    @property
    def may_run_m(self) -> Floats:
        """The authority, counted as `run_m` is. Rounded down, so that it passes no signal."""
        return self.run_m + abs(self.authority_m - self.position_m) - _ROUNDING_M

    @property
    def stands_m(self) -> Floats:
        """The distances at which it stood still, and last the end of its last authority."""
        end_m = max(self.run_m[-1], self.may_run_m[-1])
        return np.append(np.unique(self.run_m[self.speed_kmh == 0]), end_m)


def from_record(train: str, record: TrainRecord, rows: slice = slice(None)) -> Trajectory:
    """Trains report positions along their path. Here they are put back on the lines."""
    columns, path = record.columns(rows), record.path
    assert path is not None
    along_m = columns.pop("position_m")
    columns.pop("offered_kwh", None)
    if record.credits:
        taken_kwh = np.zeros(record.rows)
        for row, each in record.credits:
            taken_kwh[row : row + len(each)] = each
        columns["energy_kwh"] = (columns["energy_kwh"] - taken_kwh.cumsum()[rows]).round(4)
    run_m = ((along_m - path.from_m) * path.direction).round(3)
    starts_m = np.array([start_m for start_m, _ in path.stretches])
    index = np.maximum(starts_m.searchsorted(run_m) - 1, 0)
    tracks, from_m, to_m = zip(*(stretch for _, stretch in path.stretches), strict=True)
    direction = np.sign(np.subtract(to_m, from_m))
    turned = (direction * path.direction)[index]
    shift_m = (from_m - direction * (starts_m + path.direction * path.from_m)).round(6)[index]
    columns["authority_m"] = (turned * columns["authority_m"] + shift_m).round(3)
    position_m = (turned * along_m + shift_m).round(3)
    track = np.array(tracks, object)[index]
    return Trajectory(train=train, position_m=position_m, track=track, run_m=run_m, **columns)


def settle(network: Network, record: LineRecord) -> Ledger:
    """Credit each train with what the others took of what it regenerated."""
    ledger = Ledger(network)
    for name, train in record.trains.items() if network.supply else ():
        if train.rows and (path := train.path):
            columns = train.columns()
            run_m = ((columns["position_m"] - path.from_m) * path.direction).round(3)
            energy_kwh, offered_kwh = columns["energy_kwh"], columns.get("offered_kwh")
            ledger.add(name, path, train.from_s, run_m, energy_kwh, offered_kwh)
    for name, credits in ledger.credits().items():
        record.trains[name].credits = credits
    return ledger


class Recorded(Mapping[str, Trajectory]):
    """The trains that have left, each made from its record only when it is asked for.

    Unless they are to be kept from then on, no more than one need be in memory at a time.
    """

    def __init__(self, record: LineRecord, *, keep: bool) -> None:
        self._records = {name: train for name, train in record.trains.items() if train.rows}
        self._keep, self._kept = keep, dict[str, Trajectory]()

    def __getitem__(self, train: str) -> Trajectory:
        found = self._kept.get(train) or from_record(train, self._records[train])
        return self._kept.setdefault(train, found) if self._keep else found

    def __contains__(self, train: object) -> bool:
        return train in self._records

    def __iter__(self) -> Iterator[str]:
        return iter(self._records)

    def __len__(self) -> int:
        return len(self._records)


class Writer:
    """Writes the file while the run goes on.

    Trains keep the scenario's order, whichever arrives or is reported first, so that the same run
    always gives the same bytes.
    """

    def __init__(self, file: BinaryIO, record: LineRecord, network: Network) -> None:
        self._file, self._left = file, deque(record.trains.items())
        self._record, self._network = record, network
        # Where trains feed each other, a train's energy is known only once all have run.
        self._waits = any(each.takes_back == "trains" for each in network.supply or ())
        self._header = _HEADER if any(trip.consist.battery for trip in record.trips) else _USUAL
        file.write(f"{','.join(self._header)}\n".encode())

    def follow(self) -> None:
        """The next train, if it has arrived. Only one, so as not to hold the agents up."""
        if self._left and self._left[0][1].arrive_s is not None and not self._waits:
            self._write_next()

    def finish(self) -> None:
        """All the others, as far as they have come."""
        if self._waits:
            settle(self._network, self._record)
        while self._left:
            self._write_next()
        self._file.flush()

    def _write_next(self) -> None:
        name, record = self._left.popleft()
        if record.rows:
            self._file.writelines(_rows(from_record(name, record), self._header))
            self._file.flush()


def write_trajectories(path: Path, trajectories: Iterable[Trajectory]) -> None:
    runs = list(trajectories)
    header = _HEADER if any(each.charge_percent is not None for each in runs) else _USUAL
    with path.open("wb") as file:
        file.write(f"{','.join(header)}\n".encode())
        for each in runs:
            file.writelines(_rows(each, header))


def _rows(run: Trajectory, header: list[str]) -> Iterator[bytes]:
    columns = {key: getattr(run, key) for key in header[1:]}
    blank = [np.empty((1, 0), np.uint8) for each in columns.values() if each is None]
    for first in range(0, len(run.time_s), _ROWS_A_WRITE):
        part = {k: x[first : first + _ROWS_A_WRITE] for k, x in columns.items() if x is not None}
        cells = (
            bulk_csv.names(column) if key in _NAMES else bulk_csv.numbers(column, _DECIMALS[key])
            for key, column in part.items()
        )
        yield bulk_csv.rows(bulk_csv.names(np.array([run.train], object)), *cells, *blank)


def read_trajectories(path: Path) -> dict[str, Trajectory]:
    """The rows may come in any order, and as a spreadsheet has saved them."""
    numbers: dict[str, int] = defaultdict(count().__next__)
    table = _as_written(path, numbers)
    if table is None:
        table = _as_saved(path, numbers)
    names = np.array([from_text(cell.strip()) for cell in numbers], object)
    # Cells that differ only in their padding name the same train.
    first: dict[str, int] = {}
    same = np.array([first.setdefault(name, number) for number, name in enumerate(names)], int)
    trains = same[table[:, 0].astype(int)]
    order = np.lexsort((table[:, 1], trains))
    found = {}
    for rows in np.split(order, np.flatnonzero(np.diff(trains[order])) + 1) if len(order) else ():
        columns = dict(zip(_DECIMALS, table[rows, 1:].T.copy(), strict=False))
        # A file without this column is of a run on one line.
        columns.setdefault("run_m", abs(columns["position_m"] - columns["position_m"][0]).round(3))
        if np.isnan(columns.get("charge_percent", 0.0)).any():
            del columns["charge_percent"]
        name, track = names[trains[rows[0]]], names[columns.pop("track").astype(int)]
        found[name] = Trajectory(name, track=track, **columns)
    return found


def _as_written(path: Path, numbers: Mapping[str, int]) -> Floats | None:
    """The quick way, for millions of rows. Names become their numbers. None if it does not do."""
    as_number: dict[int | str, Callable[[str], float]] = {
        _HEADER.index(key): numbers.__getitem__ for key in _NAMES
    }
    try:
        with path.open(encoding="utf-8-sig") as file:
            header = file.readline(1000).rstrip("\n").split(",")
            if header not in (_HEADER, _USUAL, _REQUIRED):
                return None
            if header == _HEADER:
                as_number[len(_USUAL)] = lambda cell: float(cell or "nan")
            if not (row := file.readline()).strip():
                return None
            table = np.loadtxt(
                chain([row], file), delimiter=",", quotechar='"', comments=None,
                converters=as_number, ndmin=2,
            )  # fmt: skip
        if table.shape[1] != len(header) or not np.isfinite(table[:, : len(_USUAL)]).all():
            raise ValueError(f"each row needs {len(header)} values, all finite")
    except OSError:
        return None
    except ValueError as error:
        # The table reader names a fault better, but would only say that this file is too long.
        with path.open("rb") as lines:
            if next(islice(lines, limits.ROWS, None), None):
                raise InputError(f"{path}: {error}") from None
        return None
    return table


def _as_saved(path: Path, numbers: Mapping[str, int]) -> Floats:
    layout = Layout("a run's trajectories", dict.fromkeys(_HEADER, ""), tuple(_REQUIRED))
    found = read_table(read_bytes(path), str(path), [layout]).rows
    header = _USUAL if any(row.text("run_m") for row in found) else _REQUIRED
    rows = [
        [numbers[row.text(key)] if key in _NAMES else row.number(key) for key in header]
        for row in found
    ]
    table = np.array(rows, float).reshape(-1, len(header))
    if header == _REQUIRED:
        return table
    return np.column_stack((table, np.array([x.optional("charge_percent") for x in found], float)))
