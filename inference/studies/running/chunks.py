"""How a study is cut into chunks, and the random numbers of each.

Nothing here depends on the workers. A replication's sample depends only on the seed, the truth, the
scheme and its own number, so adding a method or a scheme leaves the other samples as they were.
"""

import hashlib
from collections.abc import Iterator, Sized
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from censura.inference.bayes.mcmc.chains import Chains
from censura.inference.bayes.registry import METHODS
from censura.inference.memo import Recent
from censura.inference.studies.spec import Spec
from censura.models.arrays import whole_number
from censura.models.data.batch import Batch, Plan
from censura.models.families.family import Family

# Each divides those before it, so that a chunk never straddles two blocks of samples.
_SIZES = (2000, 250, 50, 10, 1)
# The most rows that are simulated, and so fitted, at once.
_ROWS = 200_000
# The most numbers that a chunk keeps in memory. An importance point takes the second beside its
# coordinates, and the test of existence takes the third times the cube of the number of parameters.
_NUMBERS, _KEPT_A_POINT, _EXISTENCE_NUMBERS = 20_000_000, 3, 50


class Chunk(NamedTuple):
    """Replications ``start`` to ``start + size`` of one of `Spec.cells`."""

    cell: int
    truth: str
    scheme: str
    start: int
    size: int


def _block_size(plan: Plan) -> int:
    rows = len(plan) if isinstance(plan, Sized) else plan.n
    return next((size for size in _SIZES if size * rows <= _ROWS), 1)


def _usual_size(spec: Spec) -> int:
    """Take as many replications as keep the batched code busy, yet finish within seconds."""
    posteriors = [METHODS[method.name] for method in spec.bayes_methods.values()]
    if any(interval.resampling for interval in spec.intervals.values()):
        return 10
    if any(issubclass(method, Chains) for method in posteriors):
        return 50
    if posteriors and spec.has_threshold:
        return 10
    sizes = (2000, 250, 250) if posteriors else (2000, 2000, 250)
    return sizes[min(len(spec.model.names), 3) - 1]


def _chunk_size(spec: Spec) -> int:
    """Return the replications in a chunk: `_usual_size`, or fewer if they would fill the memory."""
    size, options = len(spec.model.names), (m.options for m in spec.bayes_methods.values())
    points = max((whole_number("points", o["points"]) for o in options if "points" in o), default=0)
    numbers = points * (size + _KEPT_A_POINT + 3 * len(spec.quantities))
    # A family has too few parameters for this to matter, and saved folders fix its chunks' sizes.
    if not isinstance(spec.model, Family):
        numbers += _EXISTENCE_NUMBERS * size**3
    fitting = next((count for count in _SIZES if count * numbers <= _NUMBERS), 1)
    return min(_usual_size(spec), fitting)


def chunks(spec: Spec) -> Iterator[Chunk]:
    """Yield the chunks, the cells taking turns so that the time left can be judged early."""
    cells, step = spec.cells, _chunk_size(spec)
    sizes = {scheme: min(step, _block_size(plan)) for scheme, plan in spec.plans.items()}
    for first in range(0, spec.replications, step):
        stop = min(first + step, spec.replications)
        for cell, (truth, scheme) in enumerate(cells):
            for start in range(first, stop, sizes[scheme]):
                yield Chunk(cell, truth, scheme, start, min(sizes[scheme], stop - start))


def stream(spec: Spec, chunk: Chunk, purpose: str) -> int:
    """Return the seed of one use of random numbers in a chunk."""
    text = f"{spec.seed}|{chunk.truth}|{spec.plans[chunk.scheme]}|{chunk.start}|{purpose}"
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:16])


@lru_cache(maxsize=1)
def _latest_blocks(spec: Spec) -> Recent[int, tuple[Chunk, Batch]]:
    """Return each cell's last block of samples, which its next chunk may share."""
    return Recent()


def draw(spec: Spec, chunk: Chunk) -> Batch:
    """Simulate a chunk's samples."""
    plan, model, latest = spec.plans[chunk.scheme], spec.models[chunk.scheme], _latest_blocks(spec)
    size = _block_size(plan)
    offset = chunk.start % size
    whole = chunk._replace(start=chunk.start - offset, size=size)
    held, block = latest.pop(chunk.cell, (None, None))
    if block is None or held != whole:
        rng = np.random.default_rng(stream(spec, whole, "samples"))
        block = model.simulate(spec.truths[chunk.truth][chunk.scheme], plan, size, rng)
    if chunk.start + chunk.size < min(whole.start + size, spec.replications):
        latest[chunk.cell] = whole, block
    return block.take(slice(offset, offset + chunk.size))
