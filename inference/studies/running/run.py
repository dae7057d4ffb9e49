"""Compute the chunks that a study still lacks, and add all of them up."""

from contextlib import closing
from itertools import compress
from typing import Any

from censura.inference.studies.running.chunks import chunks
from censura.inference.studies.running.folder import Folder
from censura.inference.studies.running.workers import on_cluster, on_this_machine
from censura.inference.studies.spec import Spec
from censura.inference.studies.tally import Tallies
from censura.models.progress import working


def run(
    spec: Spec, folder: Folder | None, jobs: int | None, scheduler: Any, progress: bool | None
) -> list[Tallies]:
    """Return the tallies of each of `Spec.cells`.

    Chunks are added in one fixed order, wherever and whenever they were computed, so the sums are
    rounded the same way on every run.
    """
    missing = bytes(folder is None or not folder.holds(chunk) for chunk in chunks(spec))
    total = spec.replications * len(spec.cells)
    done = total - sum(chunk.size for chunk in compress(chunks(spec), missing))
    todo = compress(chunks(spec), missing)
    results = (
        on_this_machine(spec, todo, sum(missing), jobs)
        if scheduler is None
        else on_cluster(spec, todo, scheduler)
    )
    sums: dict[int, Tallies] = {}
    with closing(results), working("replications", total, done, progress) as step:
        for chunk, is_missing in zip(chunks(spec), missing, strict=True):
            if folder is not None and not is_missing:
                tallies = folder.load(chunk)
            else:
                tallies = next(results)
                if folder is not None:
                    folder.save(spec, chunk, tallies)
                step.done += chunk.size
            sums[chunk.cell] = sums[chunk.cell] + tallies if chunk.cell in sums else tallies
        if any(missing):
            # A pool that is closed before its end takes that for an abort, and kills its workers.
            next(results, None)
    return list(sums.values())
