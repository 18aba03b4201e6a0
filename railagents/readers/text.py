"""From a file to text, in whichever usual encoding it was saved."""

import codecs
import difflib
import os
import re
import stat
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from railagents.errors import InputError
from railagents.readers import limits

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
# What Mac, DOS, Central European, Cyrillic and East Asian text looks like in Windows-1252.
_GARBLED = re.compile(
    rb"""[\x81\x8d\x8f\x90\x9d]  # bytes that it does not have
    | \x83[@-~] | [\x82\x88\x89\x8b][\x80-\xfc]  # Japanese kana and kanji
    | [\xa1-\xff]{4}  # four accented letters in a row
    | (?<![A-Za-z])[\xc0-\xff]{3}(?![A-Za-z])  # a word of nothing else
    | [A-Za-z][\x82-\x84\x86-\x88\x8b\x9b\xa1-\xa6\xb3\xb9][a-z]  # a symbol inside a word
    | [a-z][\x8a\x8c\x8e\x9f\xc6][a-z]  # a rare capital inside a word
    """,
    re.VERBOSE,
)


def read_bytes(path: Path) -> bytes:
    try:
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            raise IsADirectoryError(0, "is a folder, not a file")
        with path.open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        near = suggestion(path.name, _neighbours(path))
        raise InputError(f"{path}: no such file{near}") from None
    except OSError as error:
        raise InputError(f"{shown(str(path), 200)}: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{quoted(path)}: cannot be the name of a file") from None
    if len(content) > limits.FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {limits.FILE_BYTES // limits.MIB} MiB")
    return content


def _neighbours(path: Path) -> list[str]:
    try:
        return [entry.name for entry in os.scandir(path.parent)]
    except OSError:
        return []


def decode(content: bytes, source: str, declared: str | None = None) -> str:
    """The text, with every line ending turned into a line feed."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    even, odd = content[0:200:2].count(0), content[1:200:2].count(0)
    if encoding is None and max(even, odd) > len(content[:200]) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    for candidate in [encoding] if encoding else ["utf-8", declared or "cp1252", "latin-1"]:
        try:
            text = content.decode(candidate)
        except (UnicodeError, LookupError) as error:
            if candidate == "utf-8" and not declared and isinstance(error, UnicodeDecodeError):
                _require_western(content, error.start, source)
            continue
        # Ctrl-Z is the end-of-file mark of some old exporters.
        text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
        if found := _CONTROL.search(text):
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(f"{source}:{line}: holds a control character, so it is not plain text")
        if not text.strip():
            raise InputError(f"{source}: the file is empty")
        return text
    raise InputError(f"{source}: not a text file, or its encoding is damaged")


def _require_western(content: bytes, offset: int, source: str) -> None:
    """Windows-1252 reads nearly any bytes, and would garble these without a word."""
    if re.search(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}", content):
        line = content.count(b"\n", 0, offset) + 1
        raise InputError(f"{source}:{line}: not UTF-8, unlike other lines; save the file as UTF-8")
    if (found := _GARBLED.search(content)) and not _CONTROL.search(content.decode("latin-1")):
        line = content.count(b"\n", 0, found.start()) + 1
        raise InputError(f"{source}:{line}: neither UTF-8 nor Windows-1252; save the file as UTF-8")


def normal(name: str) -> str:
    """One spelling for names that look the same, as macOS and web pages each have their own."""
    return unicodedata.normalize("NFC", name).replace("\u00a0", " ")


def likeness(name: str) -> str:
    """What names share that differ only in case, spaces, full stops or character width."""
    return re.sub(r"[\s.。]", "", unicodedata.normalize("NFKC", name).casefold())


def shown(value: object, most: int = 60) -> str:
    """A user's value for a one-line message."""
    text = str(value)
    text = text if len(text) <= most else text[: most - 1] + "…"
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def quoted(value: object) -> str:
    return f'"{shown(value)}"'


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def suggestion(word: object, known: Iterable[str], *, listed: bool = False) -> str:
    """The end of a message about an unknown word: the nearest known one, or else all of them."""
    names = {name.casefold(): name for name in known}
    typed = str(word)[: limits.NAME_CHARS].casefold()
    near = difflib.get_close_matches(typed, names, n=1) or [
        name for name in names if name.startswith(typed + "_")
    ]
    if near:
        return f". Did you mean {quoted(names[near[0]])}?"
    if listed and 0 < len(names) <= 20:
        return f". Choose from: {', '.join(map(shown, names.values()))}"
    return ""
