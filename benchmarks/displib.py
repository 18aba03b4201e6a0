"""`railagents dispatch` on DISPLIB's instances, beside the best known objectives.

RAILAGENTS_PUBLIC names a folder that holds displib/, with the problems and best_known.csv
(`instance`, `best_known`).
"""

import csv
import json
import math
import os
import statistics
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import MissingPeerError, at_most, cost, show

LIMIT_S, LARGE_LIMIT_S = 60, 600
"""Those that DISPLIB calls large get its own limit of ten minutes."""
MOST_PERCENT = {"nor": 10, "smi": 10, "swi": 10, "wab": 50}


def percent_over(problem: Path, best: int, out: Path) -> float:
    """Shows a row of the table. It is infinite without a solution."""
    limit_s = LARGE_LIMIT_S if "large" in problem.stem else LIMIT_S
    words = "dispatch", str(problem), "--out", str(out), "--time-limit", str(limit_s), "--json"
    summary = out.with_name("summary.json")
    with summary.open("wb") as file:
        took = cost(
            partial(subprocess.run, [sys.executable, "-m", "railagents", *words], stdout=file)
        )
    found = json.loads(summary.read_text() or "{}")
    if (value := found.get("objective_value")) is None:
        show(f"| `{problem.stem}` | no solution |")
        return math.inf
    over = 100 * (value / best - 1) if best else math.inf if value else 0.0
    figures = f"{found['trains']} | {best:,} | {value:,} | {over:.1f}"
    show(f"| `{problem.stem}` | {figures} | {took.wall_s:.1f} | {took.cpu_s:.0f} |")
    return over


def main() -> bool:
    from agents.scheduling.rounds import prepare

    table = Path(os.environ.get("RAILAGENTS_PUBLIC", ""), "displib", "best_known.csv")
    if not table.exists():
        raise MissingPeerError("needs RAILAGENTS_PUBLIC, a folder with displib/best_known.csv")
    prepare()
    show("| Instance | Trains | Best known | Ours | Over, % | Wall, s | CPU, s |")
    with table.open(encoding="utf-8") as file, TemporaryDirectory() as folder:
        over = {
            row["instance"]: percent_over(
                table.with_name(f"{row['instance']}.json"),
                int(row["best_known"]),
                Path(folder, "solution.json"),
            )
            for row in csv.DictReader(file)
        }
    met = at_most("median, % over the best known", statistics.median(over.values()), 1)
    for family, most in MOST_PERCENT.items():
        if own := [percent for name, percent in over.items() if name.startswith(family)]:
            met &= at_most(f"worst {family}, % over the best known", max(own), most)
    return met
