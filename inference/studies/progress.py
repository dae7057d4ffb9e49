"""A progress bar with the time left."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(
    title: str, done: int, total: int, show: bool | None
) -> Iterator[Callable[[int], None]]:
    """Yield a function that counts finished replications. By default only a person sees the bar."""
    if show is None:
        show = sys.stderr.isatty() or ("ipykernel" in sys.modules and "ipywidgets" in sys.modules)
    if not show:
        yield lambda count: None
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
