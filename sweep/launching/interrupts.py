"""The ways to stop a launch. Each only raises a flag, so the loop is never cut off in the middle of a step."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sweep.store.folder import STOP

EXIT_INTERRUPTED = 130


@contextmanager
def interruptible(folder: Path) -> Iterator[Callable[[], None]]:
    """Yield a function that raises `KeyboardInterrupt` after Ctrl-C, SIGTERM, a closed terminal or `stop`.

    A third Ctrl-C doesn't wait for the function to be called.
    """
    received: list[int] = []

    def note(number: int, _frame: object) -> None:
        received.append(number)
        if received.count(signal.SIGINT) == 3:
            raise KeyboardInterrupt

    def check() -> None:
        if received or (folder / STOP).exists():
            raise KeyboardInterrupt

    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # not under nohup
        numbers.append(signal.SIGHUP)
    on_main_thread = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, note) for number in numbers if on_main_thread}
    try:
        yield check
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
