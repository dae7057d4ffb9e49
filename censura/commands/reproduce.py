"""``censura reproduce``."""

from pathlib import Path
from typing import Annotated

import typer

from censura.commands.options import JsonOption, option
from censura.commands.output import print_json
from censura.commands.study import JobsOption, SchedulerOption


def reproduce(
    paper: Annotated[
        str | None,
        typer.Argument(metavar="[PAPER]", help="ell, ghl, topp-leone, frechet or enh; else all."),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Run every scheme, with the paper's replications.")
    ] = False,
    replications: Annotated[int | None, option("N", "The replications of each scheme.")] = None,
    simulation: Annotated[bool, typer.Option(help="Whether to run the simulations.")] = True,
    bootstrap: Annotated[bool, typer.Option(help="Whether to simulate enh's bootstrap.")] = True,
    everything: Annotated[
        bool, typer.Option("--all", help="Print every figure of the long tables.")
    ] = False,
    out: Annotated[
        Path | None,
        option("DIR", "A folder for the studies; a stopped run resumes there."),
    ] = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    json: JsonOption = False,
) -> None:
    """Compute the source papers' tables, and compare them with the printed figures."""
    from censura.papers import reproduction
    from censura.papers.paper import find_paper, papers

    figures = []
    for chosen in papers().values() if paper is None else [find_paper(paper)]:
        outcome = reproduction.reproduce(
            chosen,
            full=full,
            replications=replications,
            simulation=simulation,
            bootstrap=bootstrap,
            everything=everything,
            out=out,
            jobs=jobs,
            scheduler=scheduler,
        )
        if json:
            figures += outcome.figures.to_dict("records")
        else:
            print(outcome, end="\n\n", flush=True)
    if json:
        print_json({"figures": figures})
