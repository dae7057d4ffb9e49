"""Let Ctrl-C end Numba's compiler only where that is safe.

LLVM calls back into Python, and an exception that is raised there is lost. The compiler then goes
on without that step, and fails later with a RuntimeError or not at all. So while Numba compiles,
Ctrl-C is held until its next pass starts, where an exception unwinds as a typing error would.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event
from numba.core.compiler_lock import global_compiler_lock


class _HeldSignal(event.Listener):
    """A handler of SIGINT that passes it on to the usual ``handler``, now or at the next pass."""

    def __init__(self, handler: Any) -> None:
        self._handler, self._held = handler, False

    def __call__(self, *_: Any) -> None:
        self._held = True
        if not global_compiler_lock.is_locked():
            self.deliver()

    def deliver(self, *_: Any) -> None:
        if self._held and threading.current_thread() is threading.main_thread():
            self._held = False
            self._handler(signal.SIGINT, None)

    on_start = deliver

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def safe_interrupts() -> Iterator[Callable[[], None]]:
    """Hold Ctrl-C within a compiler's pass. Yield a function that delivers one that is held."""
    usual = signal.getsignal(signal.SIGINT)
    held = _HeldSignal(usual)
    if not callable(usual) or threading.current_thread() is not threading.main_thread():
        yield held.deliver  # no Python handler runs here
        return
    signal.signal(signal.SIGINT, held)
    try:
        with event.install_listener("numba:run_pass", held):
            yield held.deliver
    finally:
        signal.signal(signal.SIGINT, usual)
        held.deliver()
