"""One line on stderr that says what a long call is doing, and how long it may still take.

Work in progress is a stack of steps. A thread draws that stack once the outermost step has lasted
a few seconds, so a step need not report to be seen, and a quick one shows nothing. The line is for
a person at a terminal or a notebook, and is wiped when the work ends.
"""

import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from datetime import timedelta
from functools import wraps
from itertools import takewhile
from typing import Any

_QUIET_SECONDS, _SECONDS_BETWEEN_DRAWS, _SECONDS_BETWEEN_LOGS = 2.0, 0.5, 15.0


class Step:
    """A piece of work. If it has a ``total`` number of parts, ``done`` counts the finished ones."""

    def __init__(self, title: str, total: int, done: int) -> None:
        self.title, self.total, self.done, self._given = title, total, done, done
        self.started = time.monotonic()
        # A notebook tells by the context which cell a thread's output belongs to.
        self.context = copy_context()

    def __str__(self) -> str:
        if not self.total:
            return self.title
        text, new = f"{self.title} {self.done}/{self.total}", self.done - self._given
        pace = (time.monotonic() - self.started) / max(new, 1)
        return text + f", {timedelta(seconds=round(pace * (self.total - self.done)))} left" * (
            new > 0
        )


class _Line:
    """The main thread's steps, and the thread that draws them while there are any."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.hidden = self.logged = self._running = False
        self._lock, self._width = threading.Lock(), 0

    def open(self, step: Step) -> None:
        with self._lock:
            self.steps.append(step)
            if not self._running:
                self._running = True
                threading.Thread(target=self._follow, name="censura progress", daemon=True).start()

    def close(self, step: Step) -> None:
        with self._lock:
            # The later steps go too: after an error, a traceback may keep a generator's open.
            self.steps = [*takewhile(lambda other: other is not step, self.steps)]
            if not self.steps:
                if self._width:
                    _write(f"\r{'':{self._width}}\r")
                self.hidden, self.logged, self._width = False, False, 0

    def _follow(self) -> None:
        while True:
            time.sleep(_SECONDS_BETWEEN_LOGS if self.logged else _SECONDS_BETWEEN_DRAWS)
            with self._lock:
                if not self.steps:
                    self._running = False
                    return
                self.steps[0].context.run(self._draw)

    def _draw(self) -> None:
        waited = time.monotonic() - self.steps[0].started
        if self.hidden or waited < _QUIET_SECONDS:
            return
        text = f"[{timedelta(seconds=round(waited))}] {': '.join(map(str, self.steps))}"
        if self.logged:
            _write(text + "\n")
        elif _has_audience():
            # A line that wraps cannot be drawn over.
            text = text[: shutil.get_terminal_size().columns - 1]
            self._width = max(self._width, len(text))
            _write(f"\r{text:{self._width}}")


_LINE = _Line()


def _write(text: str) -> None:
    with suppress(OSError, ValueError):  # a closed stderr must not end the work
        print(text, end="", file=sys.stderr, flush=True)


def _has_audience() -> bool:
    """Whether stderr goes to a person, and this is not a worker that shares it."""
    stream, processes = sys.stderr, sys.modules.get("multiprocessing")
    try:
        seen = type(stream).__module__.startswith("ipykernel") or stream.isatty()
    except (AttributeError, ValueError):  # there is no stderr, or it is closed
        return False
    return (
        seen
        and os.environ.get("CENSURA_PROGRESS") != "0"
        and (processes is None or processes.current_process().name == "MainProcess")
    )


@contextmanager
def working(title: str, total: int = 0, done: int = 0, show: bool | None = None) -> Iterator[Step]:
    """Name a step for as long as it runs.

    ``show=True`` also reports to a log, in whole lines. ``show=False`` hides the rest of the call.
    """
    step, watched = Step(title, total, done), _has_audience()
    if threading.current_thread() is not threading.main_thread() or not (
        watched or show or _LINE.steps
    ):
        yield step
        return
    _LINE.hidden |= show is False
    _LINE.logged |= not watched and bool(show)
    try:
        _LINE.open(step)
        yield step
        if show and not watched:
            _write(f"{step}\n")
    finally:
        _LINE.close(step)


def counted[Item](title: str, items: Collection[Item]) -> Iterator[Item]:
    """Yield the items of a ``for`` loop, and count them as the parts of a step."""
    with working(title, len(items)) as step:
        for item in items:
            yield item
            step.done += 1


def with_progress[Function: Callable[..., Any]](function: Function) -> Function:
    """Make a call a step under the function's name, unless it is part of another."""
    title = function.__qualname__.removesuffix(".__repr__").removesuffix("._repr_html_")

    @wraps(function)
    def call(*values: Any, **named: Any) -> Any:
        if _LINE.steps or not _has_audience():
            return function(*values, **named)
        with working(title):
            return function(*values, **named)

    return call  # type: ignore[return-value]
