"""``censura study``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from censura.commands.options import JsonOption, SeedOption, option
from censura.commands.output import print_json

JobsOption = Annotated[
    int | None, option("N", "The number of processes; by default all cores.", "--jobs", "-j")
]
SchedulerOption = Annotated[
    str | None, option("ADDRESS", "A Dask scheduler, such as tcp://127.0.0.1:8786.")
]


def study(
    spec: Annotated[Path, typer.Argument(metavar="SPEC.toml", help="The study's settings.")],
    out: Annotated[
        Path | None,
        option("DIR", "A folder for the tables; a stopped study resumes there."),
    ] = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    replications: Annotated[
        int | None, option("N", "In place of the spec's, as for a trial run.")
    ] = None,
    seed: SeedOption = None,
    json: JsonOption = False,
) -> None:
    """Run a Monte Carlo study."""
    import censura as cs
    from censura.study_files import read_spec

    given: dict[str, Any] = {
        "out": out,
        "jobs": jobs,
        "scheduler": scheduler,
        "replications": replications,
        "seed": seed,
    }
    arguments = read_spec(spec) | {key: value for key, value in given.items() if value is not None}
    result = cs.study(**arguments)
    if not json:
        print(result)
        return
    head = {"family": result.family.name, "replications": result.replications, "seed": result.seed}
    print_json(head | {name: getattr(result, name) for name in ("estimates", "intervals", "risks")})
