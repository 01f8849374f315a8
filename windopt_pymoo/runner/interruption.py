"""Turns Ctrl-C and SIGTERM into a request to stop at a point where no work is lost."""

import itertools
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

_USUAL: dict[int, Callable[[int, FrameType | None], object] | signal.Handlers] = {
    signal.SIGINT: signal.default_int_handler,
    signal.SIGTERM: signal.SIG_DFL,
}


@contextmanager
def interruptible(patience: int) -> Iterator[threading.Event]:
    """Yield an event that the first `patience` signals set. Any further signal raises `KeyboardInterrupt`.

    Signal handlers that the program has installed itself are left in place.
    """
    asked, received = threading.Event(), itertools.count(1)

    def handle(*_: object) -> None:
        if next(received) > patience:
            raise KeyboardInterrupt
        asked.set()

    is_main = threading.current_thread() is threading.main_thread()
    free = [number for number, usual in _USUAL.items() if is_main and signal.getsignal(number) == usual]
    for number in free:
        signal.signal(number, handle)
    try:
        yield asked
    finally:
        for number in free:
            signal.signal(number, _USUAL[number])
