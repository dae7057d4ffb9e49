"""Audit settings, keep each one's outcome in a folder, and report what broke a promise."""

import argparse
import json
import os
import re
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import islice
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from audit.plain import disagreements
from audit.promises import SOME_FAILURES, as_study, chance, count_answers, first_sample
from audit.settings import Setting, draw_setting, read_model, with_further_quantity

# Of the thousands of counts, one that is this unlikely is made again, on this many times the
# tests. It breaks the promise if the new count is as unlikely as the last figure.
_SUSPECT, _MORE_TESTS, _BROKEN = 0.01, 3, 1e-3
LEAST_OK = 0.9
# No more settings than this are drawn in the search for those that match.
_MOST_DRAWN = 20_000


def audit(setting: Setting, tests: int, seed: int) -> dict[str, Any]:
    """Return a setting's counts, and the promises that it breaks."""
    spec, again, broken = as_study(setting, tests, seed), {}, []
    counts = count_answers(setting, spec)
    for question in (q for q, count in counts.items() if chance(count) < _SUSPECT):
        if question not in again:
            larger = as_study(setting, _MORE_TESTS * tests, seed + 1)
            again |= count_answers(setting, larger, only=question)
        if chance(count := again[question]) < _BROKEN:
            broken.append(f"{question} is wrong in {count['wrong']} of {count['ok']} ok answers")
    if (sample := first_sample(spec)) is not None:
        broken += disagreements(read_model(setting.model), sample, setting.quantities)
    return {"counts": counts, "broken": broken}


def _kept(folder: Path, tests: int, seed: int, number: int) -> dict[str, Any]:
    if not (path := folder / f"{number}.json").exists():
        setting, began = draw_setting(seed, number), time.process_time()
        try:
            outcome = audit(with_further_quantity(setting, seed, number), tests, seed)
        except Exception:  # a crash is a finding, and the other settings go on
            outcome = {"counts": {}, "broken": [traceback.format_exc(limit=-2)]}
        outcome |= {"setting": str(setting), "seconds": time.process_time() - began}
        path.with_suffix(".part").write_text(json.dumps(outcome))
        path.with_suffix(".part").replace(path)
    return json.loads(path.read_text())


def _summary(outcomes: list[dict[str, Any]]) -> bool:
    """Print the figures by kind of answer, and return whether every promise is kept."""
    kinds = {kind: Counter() for kind in ("default interval", "credible interval", "test", "")}
    for question, count in (item for outcome in outcomes for item in outcome["counts"].items()):
        for kind in (kind for kind in kinds if kind in question):
            kinds[kind].update(count)
    last = f"`ok` from {SOME_FAILURES} failures a parameter"
    print(f"| Answer | Asked | `ok` | Of those, wrong | {last} |")
    print("|---|---|---|---|---|")
    for kind, count in kinds.items():
        pairs = ("ok", "asked"), ("wrong", "ok"), ("ok of enough", "enough")
        shares = " | ".join(f"{count[part] / max(count[whole], 1):.1%}" for part, whole in pairs)
        print(f"| {kind or 'all'} | {count['asked']:,} | {shares} |")
    broken, minutes = (
        sum(bool(o["broken"]) for o in outcomes),
        sum(o["seconds"] for o in outcomes) / 60,
    )
    print(
        f"{broken} of {len(outcomes)} settings break a promise; {minutes:.0f} minutes of CPU time."
    )
    return not broken and kinds[""]["ok of enough"] >= LEAST_OK * kinds[""]["enough"]


def main() -> None:
    """Run the audit, or go on with it."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--settings", type=int, default=300)
    parser.add_argument("--tests", type=int, default=200)
    parser.add_argument("--only", default="", help="take the settings that match this expression")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--out", type=Path, default=Path("build/audit"))
    given = parser.parse_args()
    folder = given.out / f"seed-{given.seed}-tests-{given.tests}"
    folder.mkdir(parents=True, exist_ok=True)
    work, outcomes = partial(_kept, folder, given.tests, given.seed), []
    drawn = (str(draw_setting(given.seed, number)) for number in range(_MOST_DRAWN))
    matching = (number for number, text in enumerate(drawn) if re.search(given.only, text))
    numbers = list(islice(matching, given.settings))
    with ProcessPoolExecutor(given.jobs, get_context("spawn")) as pool:
        for number, outcome in zip(numbers, pool.map(work, numbers), strict=True):
            outcomes.append(outcome)
            if outcome["broken"]:
                print(
                    f"{number}: {outcome['setting']}", *outcome["broken"], sep="\n    ", flush=True
                )
            print(f"{len(outcomes)} of {given.settings}", end="\r", file=sys.stderr)
    sys.exit(not _summary(outcomes))


if __name__ == "__main__":
    main()
