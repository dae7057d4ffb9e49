"""Run chunks in this process, on local cores or on a Dask cluster. Results come back in order."""

import logging
import os
import pickle
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import ExitStack, closing, suppress
from functools import cache, lru_cache
from itertools import islice
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np
from threadpoolctl import ThreadpoolController

from censura.inference.own_code import digest, importing, with_own_code
from censura.inference.studies.running.chunks import Chunk
from censura.inference.studies.running.replicate import replicate
from censura.inference.studies.spec import Spec
from censura.inference.studies.tally import Tallies
from censura.models.errors import CensuraError, InputError, shown

type Results = Generator[Tallies, None, None]

# Starting workers, each of which imports PyTensor, does not pay for less work than this.
_WORTH_WORKERS_SECONDS = 8.0
_CONNECT_SECONDS = 10
_RESUME = "A study with an output folder goes on from its finished chunks when it is run again"
# PyTensor builds graphs in global state, and a Dask worker may have several threads.
_ONE_AT_A_TIME = threading.Lock()

_thread_pools = cache(ThreadpoolController)


def compute(spec: Spec, chunk: Chunk) -> Tallies:
    """Run one chunk in this process."""
    # A sum that BLAS splits between threads is rounded differently for each number of them.
    with _thread_pools().limit(limits=1):
        return replicate(spec, chunk)


@cache
def _end_with(parent: int) -> None:
    """Stop this worker once the study's process is gone, as after ``kill -9``."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()


# A family drops its compiled functions when pickled, so each worker keeps the copy that it has.
@lru_cache(maxsize=1)
def _unpickled(pickled: bytes) -> tuple[Spec, dict[str, ModuleType]] | None:
    """Return the first copy of the study that computes here what it did where it was sent from."""
    copies, probes = pickle.loads(pickled)
    for copy, code in copies:
        with suppress(Exception):  # loading runs the user's code, which may raise anything
            spec, modules = pickle.loads(copy)
            with importing(modules):
                same = code is None or code == digest(*spec.own_code)
                if same and np.allclose(spec.probes(), probes, equal_nan=True):
                    return spec, modules
    return None


def _work(pickled: bytes, chunk: Chunk, parent: int | None = None) -> Tallies | Chunk:
    """Run a chunk, or hand it back if this process cannot run the user's code as it now is."""
    if parent is not None:
        _end_with(parent)
    with _ONE_AT_A_TIME:
        if (received := _unpickled(pickled)) is None:
            return chunk
        with importing(received[1]):
            return compute(received[0], chunk)


def _pickled(spec: Spec) -> bytes:
    """Pack the study with the user's code and, in case that does not travel, with its names.

    A worker may know older code by those names, so they go with the digest of the present code.
    """
    copies: list[tuple[bytes, str | None]] = []
    with suppress(Exception):  # the code may read a lock or an open file
        copies.append((with_own_code(spec), None))
    try:
        copies.append((cloudpickle.dumps((spec, {})), digest(*spec.own_code)))
    except (TypeError, pickle.PicklingError) as error:
        if not copies:
            raise InputError(
                f"the family or a quantity cannot be sent to worker processes ({error}); use jobs=1"
            ) from error
    return pickle.dumps((copies, spec.probes()))


def on_this_machine(spec: Spec, chunks: Iterator[Chunk], count: int, jobs: int | None) -> Results:
    """Run ``count`` chunks on ``jobs`` processes; by default on every core, if that is quicker."""
    import joblib

    alone = jobs == 1 or (jobs is None and joblib.cpu_count() == 1)
    # With three parameters a single chunk takes seconds, too long for a trial on one core.
    heavy = len(spec.model.names) > 2 and spec.replications * len(spec.cells) >= 500
    took = _WORTH_WORKERS_SECONDS if heavy else 0.0
    while count and (alone or count == 1 or (not jobs and took * count < _WORTH_WORKERS_SECONDS)):
        started = time.perf_counter()
        tallies = compute(spec, next(chunks))
        # The first chunk also compiles, which takes about a second.
        took = max(time.perf_counter() - started - (0 if took else 1), 1e-9)
        count -= 1
        yield tallies
    if not count:
        return
    pickled, size = _pickled(spec), min(jobs or joblib.cpu_count(), count)
    with joblib.parallel_config("loky", inner_max_num_threads=1):
        pool = joblib.Parallel(size, return_as="generator", batch_size=1)
    try:
        tasks = (joblib.delayed(_work)(pickled, chunk, os.getpid()) for chunk in chunks)
        with closing(pool(tasks)) as results:
            for found in results:
                yield compute(spec, found) if isinstance(found, Chunk) else found
    except BrokenExecutor as error:
        raise CensuraError(
            f"a worker process stopped, perhaps for lack of memory. {_RESUME}"
        ) from error


def _connect(scheduler: Any, stack: ExitStack) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'censura[cluster]'") from None
    if isinstance(scheduler, Client):
        return scheduler
    rule = "it must be the address of a running Dask scheduler, such as tcp://127.0.0.1:8786"
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"scheduler is {shown(scheduler)}; {rule}")
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach scheduler {shown(scheduler)} ({error}); {rule}") from None
    return stack.enter_context(client)


def _checked_work() -> Callable[[bytes, bytes], Tallies | Chunk | str]:
    """Make the task that runs a chunk, or else says how its worker's censura differs from ours.

    It is sent as code and imports all that it needs, so it runs under any release, or none. Every
    chunk is checked, since a worker may join at any time.
    """

    def release() -> str:
        import hashlib
        from importlib import import_module
        from pathlib import Path

        try:
            top, *layers = map(import_module, ("censura", "censura.models", "censura.inference"))
        except ImportError:
            return "no censura"
        if "_release" not in vars(top):
            # Two checkouts can share a version number, so the code itself is compared.
            digest = hashlib.sha256()
            for layer in layers:
                for path in sorted(Path(layer.__path__[0]).rglob("*.py"), key=Path.as_posix):
                    digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
            vars(top)["_release"] = f"censura {top.__version__} (code {digest.hexdigest()[:8]})"
        return vars(top)["_release"]

    ours = release()

    def task(pickled: bytes, chunk: bytes) -> Any:
        import pickle
        from importlib import import_module

        if (theirs := release()) != ours:
            return f"has {theirs}, but this study runs under {ours}"
        work = import_module("censura.inference.studies.running.workers")._work
        return work(pickled, pickle.loads(chunk))

    return task


def on_cluster(spec: Spec, chunks: Iterator[Chunk], scheduler: Any) -> Results:
    """Run chunks on a Dask cluster, which hands a lost worker's chunks to the others."""
    pickled, task = _pickled(spec), _checked_work()
    with ExitStack() as stack:
        client = _connect(scheduler, stack)
        from distributed import KilledWorker

        waiting: deque[Any] = deque()
        try:
            if not client.nthreads():
                logging.getLogger("censura").warning("The scheduler has no worker yet; waiting.")
            while True:
                # A few chunks a worker keep all of them busy, and bound the memory here.
                room = max(4 * sum(client.nthreads().values()), 8) - len(waiting)
                for chunk in islice(chunks, max(room, 0)):
                    waiting.append(client.submit(task, pickled, pickle.dumps(chunk), pure=False))
                if not waiting:
                    return
                future = waiting.popleft()
                if isinstance(tallies := future.result(), str):
                    holders = ", ".join(client.who_has([future]).get(future.key, ()))
                    raise CensuraError(
                        f"Dask worker {holders} {tallies}; install the same censura on every "
                        f"machine, and restart the workers. {_RESUME}"
                    )
                if isinstance(tallies, Chunk):
                    raise CensuraError(
                        "a Dask worker cannot load the family or a quantity, or gets other values "
                        "from it; install the same modules on every machine, and restart the "
                        f"workers. {_RESUME}"
                    )
                yield tallies
        except (KilledWorker, CancelledError, OSError) as error:
            raise CensuraError(f"the cluster could not finish ({error}). {_RESUME}") from error
