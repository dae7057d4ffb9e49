"""A study's progress and the time left, on stderr."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

_SECONDS_BETWEEN_LINES = 15


def _in_lines(title: str, done: int, total: int, always: bool) -> Callable[[int], None]:
    """Report to a log or a notebook, where a bar cannot be redrawn."""
    started = reported = time.monotonic()
    new = 0

    def advance(count: int) -> None:
        nonlocal new, reported
        new, now = new + count, time.monotonic()
        last = done + new == total and (always or reported > started)
        if last or now - reported > _SECONDS_BETWEEN_LINES:
            left = timedelta(seconds=round((now - started) * (total - done - new) / new))
            print(f"{title} {done + new}/{total}, {left} left", file=sys.stderr, flush=True)
            reported = now

    return advance


@contextmanager
def progress_bar(
    title: str, done: int, total: int, show: bool | None
) -> Iterator[Callable[[int], None]]:
    """Yield a function that counts finished replications. By default only a person sees them."""
    terminal = sys.stderr.isatty()
    if done == total or not (terminal or "ipykernel" in sys.modules if show is None else show):
        yield lambda count: None
        return
    if not terminal:
        yield _in_lines(title, done, total, always=bool(show))
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        "elapsed,",
        progress.TimeRemainingColumn(),
        "left",
        console=Console(stderr=True),
        refresh_per_second=2,
        # The default of 30 seconds may hold no finished chunk.
        speed_estimate_period=3600,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(title, total=total, completed=done)
        yield lambda count: bar.advance(task, count)
