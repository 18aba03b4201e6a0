"""`study sweep`: every combination of some keys' values, over several seeds."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from agents.monitor import COMPLETED
from railagents.errors import InputError
from railagents.readers.clock import moment
from railagents.readers.text import counted, quoted, shown
from railagents.results.display import Display
from railagents.results.energy import TOTAL, energy_key
from railagents.scenario.loading import Source, load
from railagents.scenario.model import Scenario
from railagents.scenario.overrides import Override, Overrides, parse_overrides
from railagents.studies.intervals import Estimate
from railagents.studies.report import Findings, Plot, duration, series
from railagents.studies.study import (
    NoAnswerError,
    Out,
    Progress,
    Runner,
    Study,
    is_random,
    require_few_enough,
    seeds_of,
)
from railagents.studies.trials import ENERGIES, RESULTS, Outcome

SEEDS = 5

_HEADINGS = {
    "delay_s": "Delays in sum (s)",
    "fuel_l": "Fuel (l)",
    "energy_kwh": "From the wire (kWh)",
    "battery_kwh": "From batteries (kWh)",
    TOTAL: "All energy (kWh)",
    "finish_s": "Finish (s)",
    "unplanned_stops": "Unplanned stops",
}
_LEAST_ENERGY = {
    "fuel_l": ("burns the least fuel", "l"),
    "energy_kwh": ("uses the least energy", "kWh"),
    TOTAL: ("uses the least energy from all sources", "kWh"),
}
_MOST_SERIES = 7
_TOKEN = re.compile(r"""(?<![^,\[{:\s])(?:"[^"]*"|'[^']*')|.""", re.DOTALL)

Choices = dict[str, dict[str, Any]]
"""By key, its values by how they are written."""


@dataclass(frozen=True)
class _Variant:
    values: Mapping[str, str]
    outcomes: Sequence[Outcome]

    @property
    def name(self) -> str:
        return " with ".join(f"{key}={shown(value)}" for key, value in self.values.items())

    @property
    def done(self) -> list[Outcome]:
        return [each for each in self.outcomes if each["status"] == COMPLETED]

    def estimate(self, key: str) -> Estimate:
        return Estimate.of(each[key] for each in self.done)


def study_sweep(
    scenario: Source,
    vary: Mapping[str, Iterable[Any]] | Iterable[str],
    out: Out = None,
    *,
    overrides: Overrides = (),
    seeds: int | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> Study:
    """Run every combination. `vary` is lists of values by dotted key, or `KEY=A,B,C` strings."""
    runner, choices = Runner(out, jobs, cluster, progress), _choices(vary)
    count, fixed = math.prod(map(len, choices.values())), parse_overrides(overrides)
    require_few_enough(count * (seeds or 1))
    trials, random, base = [], False, None
    for texts in product(*choices.values()):
        values = dict(zip(choices, texts, strict=True))
        varied = [Override(key, choices[key][text], "--vary") for key, text in values.items()]
        variant = load(scenario, [*fixed, *varied])
        runner.require_runnable(variant)
        trials.append(runner.trial(variant, values))
        random, base = random or is_random(variant), base or variant
    assert base is not None
    numbers = seeds_of(base, seeds if seeds is not None else SEEDS if random else 1)
    require_few_enough(count * len(numbers))

    def find() -> Findings:
        found = runner.groups([[replace(trial, seed=n) for n in numbers] for trial in trials])
        variants = [_Variant(x.labels, each) for x, each in zip(trials, found, strict=True)]
        return _findings(base, choices, variants, random)

    return runner.conduct("sweep", scenario, base, find)


def _choices(vary: Mapping[str, Iterable[Any]] | Iterable[str]) -> Choices:
    given: list[tuple[str, list[tuple[str, Any]]]] = []
    if isinstance(vary, Mapping):
        for key, values in vary.items():
            if isinstance(values, str) or not isinstance(values, Iterable):
                raise InputError(f"--vary {shown(key)}: needs a list of values")
            # A numpy array's numbers are not Python's.
            plain = [x.item() if hasattr(x, "item") else x for x in values]
            texts = (x if isinstance(x, str) else json.dumps(x, default=str) for x in plain)
            given.append((key, list(zip(texts, plain, strict=True))))
    else:
        for setting in [vary] if isinstance(vary, str) else vary:
            key, _, rest = (part.strip() for part in setting.partition("="))
            texts = (text.strip() for text in _split(rest))
            given.append(
                (key, [(x, parse_overrides(f"{key}={x}", "--vary")[0].value) for x in texts])
            )
    choices: Choices = {}
    for key, pairs in given:
        for wrong, cause in (
            (not pairs or not all(x for x, _ in pairs), "needs the form KEY=A,B,C"),
            (key == "seed", "give the number of seeds with --seeds"),
            (key in choices, "the key is varied twice"),
            (len(dict(pairs)) < len(pairs), "a value is given twice"),
        ):
            if wrong:
                raise InputError(f"--vary {shown(key)}: {cause}")
        choices[key] = dict(pairs)
    if not choices:
        raise InputError("a sweep needs --vary KEY=A,B,C")
    return choices


def _split(text: str) -> Iterator[str]:
    """At the commas that are outside brackets and quotes."""
    part, depth = "", 0
    for token in _TOKEN.findall(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth <= 0:
            yield part
            part = ""
        else:
            part += token
    yield part


def _findings(base: Scenario, choices: Choices, variants: list[_Variant], random: bool) -> Findings:
    ran, display = [each for each in variants if each.done], Display(base.units)
    if not ran:
        raise NoAnswerError(f"every run failed: {variants[0].outcomes[0]['error']}")
    keys = [key for key in _HEADINGS if any(each.estimate(key).mean for each in ran)]
    outcomes = [outcome for each in ran for outcome in each.done]
    if (energy := energy_key(outcomes)) != TOTAL and TOTAL in keys:
        keys.remove(TOTAL)
    # A train whose energy is not counted would seem to need none.
    alike = len({each["uncounted"] for each in outcomes}) == 1
    columns = {key: display.column(_HEADINGS[key]) for key in keys}
    table = [[*choices, "Runs completed", *(heading for heading, _ in columns.values())]]
    figures = []
    for each in variants:
        cells = (
            each.estimate(key).text(factor, 0 if key.endswith("_s") else 1) if each.done else "–"
            for key, (_, factor) in columns.items()
        )
        table.append([*each.values.values(), f"{len(each.done)} of {len(each.outcomes)}", *cells])
        figures.append({"values": each.values, "completed": len(each.done)})
        for key in (*RESULTS, *ENERGIES) if each.done else ():
            figures[-1] |= each.estimate(key).figures(key)
    notes = [f"{quoted(key)} changes no result." for key in choices if _is_idle(key, variants)]
    if not alike and energy in keys:
        notes.append("Energy is not ranked, since some variants count it for fewer trains.")
    if not random:
        notes.append(
            "The scenario has no disturbances, so this holds for its exact timetable alone. "
            "For late trains, add for example --set disturbances.departure_s=300."
        )
    return Findings(
        _answer(variants, display, random, energy if alike else None),
        {"seeds": len(variants[0].outcomes), "variants": figures},
        notes,
        {
            f"Against {key}": [_plot(key, [*texts], ran, x, *columns[x]) for x in keys]
            for key, texts in choices.items()
        },
        {"Means over the seeds": table},
    )


def _others(key: str, variants: Iterable[_Variant]) -> dict[str, list[_Variant]]:
    """In groups that differ by this key alone."""
    found: dict[str, list[_Variant]] = {}
    for each in variants:
        rest = ", ".join(f"{k}={value}" for k, value in each.values.items() if k != key)
        found.setdefault(rest, []).append(each)
    return found


def _is_idle(key: str, variants: Sequence[_Variant]) -> bool:
    groups = _others(key, variants).values()
    return all(len(x) > 1 and all(each.outcomes == x[0].outcomes for each in x) for x in groups)


def _answer(
    variants: Sequence[_Variant], display: Display, random: bool, energy: str | None
) -> str:
    """Only variants that were completed with every seed can be compared seed by seed."""
    whole = [each for each in variants if len(each.done) == len(each.outcomes)]
    if not whole:
        return "No variant was completed with every seed."
    if len(whole) == 1:
        delay = duration(whole[0].estimate("delay_s").mean)
        alone = " alone" * (len(variants) > 1)
        return f"{whole[0].name}{alone} was always completed, with {delay} of delay."
    parts, named = list[str](), None
    for key, words, unit in (
        ("delay_s", "has the least delay", "s"),
        *([(energy, *_LEAST_ENERGY[energy])] if energy else []),
        ("finish_s", "finishes first", "s"),
    ):
        best, *others = sorted(whole, key=lambda each: each.estimate(key).mean)
        least, most = (each.estimate(key).mean for each in (best, others[-1]))
        if least < most and len(parts) < 2:
            ends = (
                duration(x) if unit == "s" else display.quantity(x, unit) for x in (least, most)
            )
            leads = (
                Estimate.of(b[key] - a[key] for a, b in zip(best.done, x.done, strict=True))
                for x in others
            )
            level = sum(x.low <= 0 or (random and x.margin is None) for x in leads)
            doubt = f"; not to be told apart from {counted(level, 'other')}" if level else ""
            subject = "" if best is named else f"{best.name} "
            parts.append(f"{subject}{words} ({' against up to '.join(ends)}{doubt})")
            named = best
    of = counted(len(whole), "variant") + " that always ran" * (len(whole) < len(variants))
    return f"Of {of}, {' and '.join(parts)}." if parts else f"All {of} give the same results."


def _plot(
    key: str, texts: list[str], ran: Sequence[_Variant], result: str, heading: str, factor: float
) -> Plot:
    """A line for each combination of the other keys; if those are many, their mean."""
    numbers = _as_numbers(texts)
    places = dict(zip(texts, numbers or range(len(texts)), strict=True))
    groups = _others(key, ran)
    points = {
        rest: [(places[x.values[key]], x.estimate(result)) for x in group]
        for rest, group in groups.items()
    }
    if len(points) > _MOST_SERIES:
        # A mean over some combinations here and others there would show a trend that is not one.
        seeds = len(ran[0].outcomes)
        whole = [x for x in groups.values() if sum(len(y.done) for y in x) == seeds * len(texts)]
        means = (
            Estimate.of(
                sum(each.done[seed][result] for each in alike) / len(alike) for seed in range(seeds)
            )
            for alike in zip(*whole, strict=True)
        )
        points = {"mean over the other keys": list(zip(places.values(), means, strict=False))}
    drawn = [series(label, each, factor, bool(numbers)) for label, each in points.items()]
    return {"x": key, "y": heading, "ticks": None if numbers else texts, "series": drawn}


def _as_numbers(texts: Sequence[str]) -> list[float] | None:
    try:
        numbers = [float(moment(text)) for text in texts]
    except ValueError:
        return None
    return numbers if all(map(math.isfinite, numbers)) else None
