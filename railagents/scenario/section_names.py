"""A network file's own names for places, which a scenario that names the file may use."""

from collections.abc import Iterator
from typing import Any

from railagents.readers.documents import KeyPath
from railagents.readers.text import normal, quoted
from railagents.readers.units import restated, spelling_among
from railagents.readers.validation import Fault
from railagents.scenario.quantities import metres

Sections = dict[str, list[Any]]
"""By its name in a file: a section's track, where it begins there, its direction and length."""

_NO_PLACES = ("driver_options", "speed_limits", "gradients", "curves", "loops", "geometry")


def rename_sections(data: dict[str, Any], sections: Sections) -> None:
    """Wherever a track is named, a file's section will do, with positions from its beginning."""
    parts = {key: data.get(key) for key in ("lines", "crossings", "trains", "events") if sections}
    for path, holder in _mappings(parts):
        via = holder.get("via")
        if isinstance(via, str | list):
            names = via if isinstance(via, list) else [via]
            holder["via"] = [sections.get(normal(str(name)), [name])[0] for name in names]
        name = normal(str(holder.get("track")))
        if name in sections and sections[name][0] != name:
            _move(holder, name, sections[name], path)


def _mappings(value: Any, *path: str | int) -> Iterator[tuple[KeyPath, dict[str, Any]]]:
    if isinstance(value, dict):
        yield path, value
        for key, item in value.items():
            if key not in _NO_PLACES:
                yield from _mappings(item, *path, key)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _mappings(item, *path, index)


def _move(holder: dict[str, Any], name: str, section: list[Any], path: KeyPath) -> None:
    holder["track"], begins_m, direction, length_m = section
    whole = {"from_m": 0.0, "to_m": length_m} if holder.get("kind") == "closure" else {}
    moved = {}
    for key in ("at_m", *whole):
        given = spelling_among(holder, key) or key
        try:
            offset_m = (
                whole[key] if holder.get(given) is None else restated(holder[given], given, key)
            )
            offset_m = float(offset_m)
        except (LookupError, TypeError, ValueError, OverflowError):
            continue
        if not 0 <= offset_m <= length_m + 0.01:
            cause = f"is off the section {quoted(name)}, which is {metres(length_m)} long"
            raise Fault(f"{metres(offset_m)} {cause}", *path, given)
        holder.pop(given, None)
        moved[key] = round(begins_m + direction * min(offset_m, length_m), 6)
    if direction < 0 and moved.keys() >= {"from_m", "to_m"}:
        moved["from_m"], moved["to_m"] = moved["to_m"], moved["from_m"]
    if direction < 0 and path[-1] in ("start", "end"):
        holder["reversed"] = str(holder.get("reversed")).lower() not in ("true", "yes", "on", "1")
    holder |= moved
