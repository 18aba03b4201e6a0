"""`study loops`: which new or longer loop saves the most delay."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.text import counted
from railagents.results.display import Display
from railagents.results.energy import TOTAL, energy_key
from railagents.scenario.loading import Source, load
from railagents.scenario.model import Scenario
from railagents.scenario.overrides import Overrides
from railagents.studies.intervals import Estimate
from railagents.studies.race import FIRST_SEEDS, Race
from railagents.studies.report import Along, Findings, Plot, duration, series
from railagents.studies.sites import NEW, Site, Sites
from railagents.studies.study import (
    NoAnswerError,
    Out,
    Progress,
    Runner,
    Study,
    completed,
    require_between,
    require_completed,
    require_few_enough,
    require_whole,
    seeds_of,
)
from railagents.studies.traffic import spread, usual_spread_s
from railagents.studies.trials import Outcome, Trial

SEEDS, SITES = 12, 12

# New sites are tried on either side of so many leaders, and then of a new leader.
_LEADERS = (3, 1)
_MOST_LINES, _MOST_LOOPS = 4, 20
_SAVINGS = {
    "delay_s": "delay_saved_s",
    "fuel_l": "fuel_saved_l",
    "energy_kwh": "energy_saved_kwh",
    TOTAL: "total_saved_kwh",
}


@dataclass(frozen=True)
class _Tried:
    site: Site
    without: Sequence[Outcome]
    built: Sequence[Outcome]
    """Both by seed."""

    def savings(self, key: str) -> list[float]:
        return [a[key] - b[key] for a, b in zip(self.without, self.built, strict=True)]

    def saved(self, key: str = "delay_s") -> Estimate:
        return Estimate.of(self.savings(key))

    @property
    def percent(self) -> float:
        """Of the knock-on delay, since no loop can make a train leave on time."""
        before_s = Estimate.of(each["knock_on_s"] for each in self.without).mean
        return 100 * self.saved("knock_on_s").mean / before_s if before_s else 0.0

    @property
    def merit(self) -> tuple[float, ...]:
        return self.saved().mean, self.saved(TOTAL).mean

    @property
    def energy(self) -> str:
        return energy_key([*self.without, *self.built])


@dataclass(frozen=True)
class _Turn:
    """The contest for one loop."""

    ranked: Sequence[_Tried]
    """Best first."""
    rivals: Sequence[Site]
    """Those that the best does not surely beat."""
    failed: Sequence[Site]

    @property
    def best(self) -> _Tried:
        return self.ranked[0]


def study_loops(
    scenario: Source,
    length_m: float,
    out: Out = None,
    *,
    count: int = 1,
    kmh: float | None = None,
    sites: int = SITES,
    spread_s: float | None = None,
    overrides: Overrides = (),
    seeds: int | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> Study:
    """Rank the sites for a loop of this length, and choose `count` of them one after another."""
    runner, base = Runner(out, jobs, cluster, progress), load(scenario, overrides)
    runner.require_runnable(base)
    require_between("--length-m", length_m, 1, limits.LINE_M)
    require_whole("--count", count, _MOST_LOOPS)
    require_whole("--sites", sites, limits.STUDY_RUNS)
    if kmh is not None:
        require_between("--kmh", kmh, 1, limits.SPEED_KMH)
    if spread_s is None:
        disturbed = base.disturbances and base.disturbances.departure_s
        spread_s = 0.0 if disturbed else usual_spread_s(base)
    require_between("--spread-s", spread_s, 0, 86_400)
    numbers, survey = seeds_of(base, SEEDS if seeds is None else seeds), Sites(base, length_m, kmh)
    survey.require_some_train_fits()
    if not (first := survey.first(sites)):
        raise InputError(
            f"{base.name}: there is no site for a loop of {length_m:,g} m on the trains' routes "
            "that is clear of switches" + ", and where they can all restart" * bool(survey.banks)
        )
    usual_seeds = (min(FIRST_SEEDS, len(numbers)) + len(numbers)) // 2
    runner.expected = count * (len(numbers) + (len(first) + 2 * sum(_LEADERS)) * usual_seeds)
    require_few_enough(runner.expected)

    def find() -> Findings:
        turns: list[_Turn] = []
        now, candidates, best = survey, first, None
        while candidates:
            turns.append(_Contest(runner, now, numbers, spread_s, len(turns) + 1).held(candidates))
            if turns[-1].best.saved().mean <= 0:
                break
            best = now.built(turns[-1].best.site)
            now = Sites(best, length_m, survey.kmh)
            candidates = now.first(sites) if len(turns) < count else []
        return _findings(survey, turns, best, count, spread_s)

    return runner.conduct("loops", scenario, base, find)


class _Contest:
    """For one loop. Every site meets the same draws as the railway without it."""

    def __init__(
        self, runner: Runner, sites: Sites, seeds: range, spread_s: float, turn: int
    ) -> None:
        self._runner, self._sites, self._seeds = runner, sites, seeds
        self._spread_s, self._turn = spread_s, turn
        self._tried: dict[Site, _Tried] = {}

    def held(self, candidates: Sequence[Site]) -> _Turn:
        race = Race(len(self._seeds), self._delays_s)
        race.enter(candidates)
        for leaders in _LEADERS:
            race.enter(x for site in race.standing()[:leaders] for x in self._sites.around(site))
        if not (standing := race.standing()):
            raise NoAnswerError("the runs failed at every site")
        tried = sorted((self._tried[x] for x in race.costs), key=lambda x: x.merit, reverse=True)
        # One that was ruled out on its few seeds may have had the days with most to save.
        best = next(each for each in tried if each.site in standing)
        ranked = [best, *(each for each in tried if each is not best)]
        return _Turn(ranked, [x.site for x in ranked[1:] if x.site in standing], race.failed)

    def _delays_s(self, seeds: Mapping[Site, int]) -> dict[Site, list[float] | None]:
        """What each site adds to the delay, by seed."""
        groups = [(None, max(seeds.values())), *seeds.items()]
        without, *found = self._runner.groups([self._trials(*each) for each in groups])
        require_completed(without, "the run without a new loop")
        delays_s: dict[Site, list[float] | None] = dict.fromkeys(seeds)
        for site, built in zip(seeds, found, strict=True):
            if completed(built):
                self._tried[site] = tried = _Tried(site, without[: len(built)], built)
                delays_s[site] = [-each for each in tried.savings("delay_s")]
        return delays_s

    def _trials(self, site: Site | None, seeds: int) -> list[Trial]:
        labels: dict[str, Any] = {"turn": self._turn, "kind": "none"}
        try:
            scenario = self._sites.built(site) if site else self._sites.scenario
        except InputError as error:
            raise NoAnswerError(f"a loop cannot be added to the scenario: {error}") from None
        if site:
            labels |= {key: getattr(site, key) for key in ("kind", "line", "from_m", "to_m")}
        return [
            self._runner.trial(spread(scenario, n, self._spread_s), labels)
            for n in self._seeds[:seeds]
        ]


def _findings(
    survey: Sites, turns: list[_Turn], best: Scenario | None, count: int, spread_s: float
) -> Findings:
    base, notes = survey.scenario, list(survey.notes)
    chosen = [turn.best for turn in turns if turn.best.saved().mean > 0]
    length_m, display = turns[0].best.site.to_m - turns[0].best.site.from_m, Display(base.units)
    if spread_s:
        notes.append(
            f"With each seed, every train is timetabled up to {duration(spread_s)} later, so that "
            "the answer does not hang on one timetable."
        )
    if survey.banks:
        notes.append("No site was tried on a bank where a train could not restart.")
    if length_m < survey.needed_m[-1]:
        needed = display.quantity(math.ceil(survey.needed_m[-1]), "m")
        notes.append(f"The longest train does not fit such a loop: it needs {needed}.")
    if 0 < len(chosen) < count:
        notes.append(f"No site saves delay after {counted(len(chosen), 'loop')}.")
    for number, turn in enumerate(turns, 1):
        which = f" for loop {number}" if count > 1 else ""
        if turn.failed:
            notes.append(f"Not ruled out{which}, since a run failed: {_places(base, turn.failed)}.")
        if turn.rivals and 1 < number <= len(chosen):
            notes.append(f"Loop {number} cannot be told apart from {_places(base, turn.rivals)}.")
    figures = {
        "seeds": len(turns[0].best.built),
        "length_m": round(length_m, 3),
        "kmh": survey.kmh,
        "spread_s": spread_s,
        **Estimate.of(each["delay_s"] for each in turns[0].best.without).figures("delay_s"),
        **Estimate.of(each["knock_on_s"] for each in turns[0].best.without).figures("knock_on_s"),
        "clear": not (turns[0].rivals or turns[0].failed) and turns[0].best.saved().surely_positive,
        "sites": _figures(turns[0]),
        "chosen": [_figures(turn)[0] for turn in turns[: len(chosen)]],
    }
    plots, tables = {}, {}
    for number, turn in enumerate(turns, 1):
        which, ranked = f" for loop {number}" if count > 1 else "", turn.ranked
        tables[f"Sites{which}, best first"] = _table(base, turn)
        marks = [(f"loop {n}" if count > 1 else "best", x.site) for n, x in enumerate(chosen, 1)]
        for line in list(dict.fromkeys(x.site.line for x in ranked))[:_MOST_LINES]:
            title = f"Sites{which} along {line if len(base.all_lines) > 1 else 'the line'}"
            plots[title] = _plots(base, line, ranked, marks[:number])
    return Findings(_answer(base, turns, chosen), figures, notes, plots, tables, best)


def _figures(turn: _Turn) -> list[dict[str, Any]]:
    return [
        asdict(each.site)
        | {k: v for key, name in _SAVINGS.items() for k, v in each.saved(key).figures(name).items()}
        | {
            "delay_saved_percent": round(each.percent, 1),
            "seeds": len(each.built),
            "as_good_as_best": each is turn.best or each.site in turn.rivals,
        }
        for each in turn.ranked
    ]


def _place(base: Scenario, site: Site) -> str:
    stretch = Along(base, site.line).stretch(site.from_m, site.to_m)
    on = f" on {site.track}" if base.all_lines[site.line].tracks else ""
    if site.loop or site.station:
        return f"{site.loop or site.station} ({stretch}{on})"
    return stretch + on


def _places(base: Scenario, sites: Sequence[Site]) -> str:
    *others, last = (_place(base, site) for site in sites)
    return f"{', '.join(others)} or {last}" if others else last


def _answer(base: Scenario, turns: list[_Turn], chosen: list[_Tried]) -> str:
    if not chosen:
        return (
            f"None of the {counted(len(turns[0].ranked), 'site')} that were tried saves any delay."
        )
    works = (
        f"{'build a loop at' if x.site.kind == NEW else 'lengthen'} {_place(base, x.site)}"
        for x in chosen
    )
    together, display = (
        _Tried(chosen[0].site, chosen[0].without, chosen[-1].built),
        Display(base.units),
    )
    delay = together.saved()
    margin = f" ± {duration(delay.margin)}" if delay.margin else ""
    savings = f"{together.percent:z.0f} % of the knock-on delay ({duration(delay.mean)}{margin})"
    unit, what = ("l", " of fuel") if together.energy == "fuel_l" else ("kWh", "")
    if (saved := together.saved(together.energy)).surely_positive:
        savings += f" and {display.quantity(saved.mean, unit)}{what}"
    elif saved.margin is not None and saved.high < 0:
        savings += f" for {display.quantity(-saved.mean, unit)} more{what}"
    doubt = ""
    if not delay.surely_positive:
        doubt = f", which {counted(len(together.built), 'seed')} cannot tell from no saving"
    if turns[0].rivals:
        first = "it" if len(chosen) == 1 else "the first"
        doubt += f", {'and' if doubt else 'though'} {first} cannot be told apart from "
        doubt += _places(base, turns[0].rivals)
    text = ", then ".join(works)
    return f"{text[0].upper()}{text[1:]}: that saves {savings}{doubt}."


def _columns(base: Scenario, ranked: Sequence[_Tried]) -> dict[str, tuple[str, float]]:
    display = Display(base.units)
    headings = {"fuel_l": "Fuel saved (l)"}
    headings.setdefault(ranked[0].energy, "Energy saved (kWh)")
    used = {key: display.column(x) for key, x in headings.items() if ranked[0].without[0][key]}
    return {"delay_s": ("Delay saved (min)", 1 / 60), **used}


def _table(base: Scenario, turn: _Turn) -> list[list[str]]:
    columns = _columns(base, turn.ranked)
    rows = (
        [
            _place(base, each.site),
            each.site.kind,
            str(len(each.built)),
            f"{each.percent:z.0f}",
            *(
                each.saved(key).text(factor, 1 if key == "delay_s" else 0)
                for key, (_, factor) in columns.items()
            ),
            "no" if each is turn.best or each.site in turn.rivals else "yes",
        ]
        for each in turn.ranked
    )
    savings = ["Knock-on delay saved (%)", *(heading for heading, _ in columns.values())]
    return [["Site", "Kind", "Seeds", *savings, "Ruled out"], *rows]


def _plots(
    base: Scenario, line: str, ranked: Sequence[_Tried], marks: Sequence[tuple[str, Site]]
) -> list[Plot]:
    along, here = Along(base, line), [each for each in ranked if each.site.line == line]
    marked = [(label, site.from_m, site.to_m) for label, site in marks if site.line == line]
    every = len(ranked[0].built)
    groups = {
        f"with all {counted(every, 'seed')}": [x for x in here if len(x.built) == every],
        "ruled out with fewer": [x for x in here if len(x.built) < every],
    }
    plots = [along.profile([each.site.middle_m for each in here], marked)]
    for key, (heading, factor) in _columns(base, ranked).items():
        drawn = [
            series(label, ((along.at(x.site.middle_m), x.saved(key)) for x in some), factor, False)
            for label, some in groups.items()
            if some
        ]
        plots.append(along.plot(heading, drawn, marked) | {"level": {"label": "", "y": 0}})
    return plots
