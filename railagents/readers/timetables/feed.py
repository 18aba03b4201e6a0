"""The files of a GTFS feed, in a folder or a zip, a row at a time.

A country's feed is far past the limits of a table, so nothing here holds a whole file. Nothing is
ever unpacked to disk.
"""

import csv
import io
import math
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from operator import itemgetter
from pathlib import Path, PurePosixPath
from typing import IO

from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.sheets import SEPARATORS
from railagents.readers.text import decode, normal, quoted, shown

_MARKS = {"stop_times.txt", "trips.txt", "stops.txt"}
_TIME = re.compile(r"([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9]))?")


@lru_cache(maxsize=1 << 16)
def seconds(text: str) -> float | None:
    if not text:
        return None
    if not (found := _TIME.fullmatch(text)):
        raise ValueError(f"{quoted(text)} is no time; write it as HH:MM:SS")
    return int(found[1]) * 3600.0 + int(found[2]) * 60 + int(found[3] or 0)


def number(text: str, column: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise ValueError(f"{column}: must be a number, not {quoted(text)}")


@lru_cache(maxsize=256)
def code(text: str) -> str:
    """One of the reference's digits. A spreadsheet or a data frame may have made 1.0 of 1."""
    try:
        return f"{float(text):g}"
    except ValueError:
        return text


def plain_name(text: str) -> str:
    return shown(" ".join(normal(text).split()), 100)


def is_feed(path: Path) -> bool:
    if path.is_dir():
        return any(path.glob("*.[tT][xX][tT]"))
    return path.suffix.lower() == ".zip" or bool(_in_zip(path))


def _in_zip(path: Path) -> dict[str, zipfile.ZipInfo]:
    """Feeds are often zipped with the folder around them."""
    try:
        if not path.is_file():
            return {}
        with zipfile.ZipFile(path) as archive:
            members = {PurePosixPath(x.filename.replace("\\", "/")): x for x in archive.infolist()}
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return {}
    folders = {x.parent for x in members if x.name.lower() in _MARKS}
    if len(folders) > 1:
        raise InputError(f"{path}: holds {len(folders)} feeds; unpack it and name one of them")
    return {x.name.lower(): member for x, member in members.items() if x.parent in folders}


class Feed:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._files: dict[str, Path | zipfile.ZipInfo]
        try:
            path.stat()
            self._files = (
                {x.name.lower(): x for x in path.iterdir() if x.is_file()}
                if path.is_dir()
                else {**_in_zip(path)}
            )
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        if _MARKS.isdisjoint(self._files):
            cause = "is no GTFS feed, or a damaged one: it holds no stop_times.txt"
            raise InputError(f"{path}: {cause}")

    def has(self, name: str) -> bool:
        return name in self._files

    def rows(
        self, name: str, columns: str, optional: str = "", *, needed: bool = True
    ) -> Iterator[tuple[int, tuple[str, ...]]]:
        """Each row's number, and its cells in two or more columns, which are named with spaces."""
        if not self.has(name):
            if needed:
                raise InputError(f"{self.path}: has no {name}, which a GTFS feed needs")
            return
        source = str(self.path / name)
        lines = self._lines(name, source)
        skipped, header = next(((n, x) for n, x in enumerate(lines, 1) if x.strip(", \n")), (0, ""))
        if not header and not needed:
            return
        separator = max(SEPARATORS, key=header.count)
        reader, number = csv.reader(lines, delimiter=separator, skipinitialspace=True), skipped
        try:
            found = [x.strip().lower() for x in next(csv.reader([header], delimiter=separator), [])]
            found = [re.sub("[ -]", "_", x.strip('"')) for x in found]
            if missing := [column for column in columns.split() if column not in found]:
                raise InputError(f"{source}: row {skipped or 1}: has no column {missing[0]}")
            wanted = f"{columns} {optional}".split()
            pick = itemgetter(*(found.index(x) if x in found else -1 for x in wanted))
            blanks = [""] * (len(found) + 1)
            for cells in reader:
                # A description may run over a few lines. An open quotation swallows the rows below.
                lines_more = skipped + reader.line_num - number - 1
                if lines_more and (len(cells) != len(found) or "\n" in cells[-1]):
                    raise csv.Error
                number += lines_more + 1
                if len(cells) > len(found) and any(cells[len(found) :]):
                    cause = f"has {len(cells)} cells, but the header has {len(found)}"
                    raise InputError(f"{source}: row {number}: {cause}")
                if any(cells):
                    yield number, tuple(map(str.strip, pick(cells + blanks)))
        except csv.Error:
            cause = "a quotation mark is not closed, or a cell is too long"
            raise InputError(f"{source}: near row {number}: {cause}") from None

    def rows_or_note(
        self, name: str, columns: str, optional: str, notes: list[str]
    ) -> Iterator[tuple[int, tuple[str, ...]]]:
        """For a file without which the trains can still run."""
        try:
            yield from self.rows(name, columns, optional, needed=False)
        except InputError as error:
            cause = str(error).removeprefix(str(self.path)).lstrip("/\\")
            if (note := f"NOT READ from there on: {cause}") not in notes:
                notes.append(note)

    def _lines(self, name: str, source: str) -> Iterator[str]:
        with self._opened(name, source) as file:
            while block := file.read(limits.FILE_BYTES):
                block += (rest := file.readline(limits.TEXT_LINE_CHARS))
                if len(rest) == limits.TEXT_LINE_CHARS:
                    cause = f"longer than the limit of {limits.TEXT_LINE_CHARS:,} characters"
                    raise InputError(f"{source}: has a row {cause}")
                if block.strip(b"\xef\xbb\xbf \r\n"):
                    yield from io.StringIO(decode(block, source))

    @contextmanager
    def _opened(self, name: str, source: str) -> Iterator[IO[bytes]]:
        file = self._files[name]
        try:
            size = file.stat().st_size if isinstance(file, Path) else file.file_size
            if size > limits.FEED_FILE_BYTES:
                most = limits.FEED_FILE_BYTES // limits.MIB
                raise InputError(f"{source}: larger than the limit of {most:,} MiB")
            if isinstance(file, Path):
                with file.open("rb") as opened:
                    yield opened
                return
            packed = min(file.compress_size, self.path.stat().st_size)
            if size > max(limits.FEED_PACKING * packed, limits.MIB):
                cause = f"unpacks to more than the limit of {limits.FEED_PACKING} times its size"
                raise InputError(f"{source}: {cause}")
            # The other methods unpack without a bound, whatever size the zip states.
            if file.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"{source}: is packed in an unusual way; unpack the zip first")
            with zipfile.ZipFile(self.path) as archive, archive.open(file) as member:
                yield member
        except OSError as error:
            raise InputError(f"{source}: {error.strerror}") from None
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
            raise InputError(f"{source}: the zip is damaged, or has a password") from None
