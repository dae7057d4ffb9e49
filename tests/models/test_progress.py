"""The line that shows a long call's progress."""

import io
import sys
import threading

import pytest

from censura.models import progress


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.written = threading.Event()

    def isatty(self):
        return True

    def flush(self):
        self.written.set()


@pytest.fixture
def at_terminal(monkeypatch):
    """Give a function that swaps stderr, since pytest resets it between set-up and test."""
    monkeypatch.setattr(progress, "_LINE", progress._Line())
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_DRAWS", 0.001)
    monkeypatch.delenv("CENSURA_PROGRESS", raising=False)

    def swap(quiet_seconds=0, kind=Terminal):
        monkeypatch.setattr(progress, "_QUIET_SECONDS", quiet_seconds)
        monkeypatch.setattr(sys, "stderr", kind())
        return sys.stderr

    return swap


def test_a_long_call_shows_its_steps_and_then_wipes_them(at_terminal):
    screen = at_terminal()

    def work():
        for row in progress.counted("rows", range(3)):
            while row == 1 and "work: rows 1/3" not in screen.getvalue():
                assert screen.written.wait(60)
                screen.written.clear()

    work.__qualname__ = "work"
    progress.with_progress(work)()
    *_, drawn, wiped, end = screen.getvalue().split("\r")
    assert "left" in screen.getvalue()
    assert (wiped, end) == (" " * len(drawn), "")


@pytest.mark.parametrize("why", ["quick", "log", "argument", "environment"])
def test_nothing_is_shown_unless_a_person_waits(why, at_terminal, monkeypatch):
    screen = at_terminal(1e9 * (why == "quick"), io.StringIO if why == "log" else Terminal)
    if why == "environment":
        monkeypatch.setenv("CENSURA_PROGRESS", "0")
    with progress.working("work", show=False if why == "argument" else None):
        if progress._LINE.steps:
            progress._LINE._draw()
    assert not screen.getvalue()


def test_a_step_that_an_error_leaves_open_ends_with_its_call(at_terminal):
    at_terminal(1e9)
    with progress.working("work"):
        next(rows := progress.counted("rows", range(3)))
    assert not progress._LINE.steps
    rows.close()
