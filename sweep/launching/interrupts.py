"""The ways to stop a launch. Each only raises a flag, so the loop is never cut off in the middle of a step."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sweep.store.folder import STOP

EXIT_INTERRUPTED = 130


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, SIGTERM, a closed terminal or `stop` ended the launch. Its finished runs are saved."""


@contextmanager
def interruptible(folder: Path) -> Iterator[Callable[[], None]]:
    """Yield a function that raises `Interrupted` once a stop has been asked for. A third Ctrl-C doesn't wait."""
    received: list[int] = []

    def note(number: int, _frame: object) -> None:
        received.append(number)
        if received.count(signal.SIGINT) == 3:
            raise Interrupted

    def check() -> None:
        if received or (folder / STOP).exists():
            raise Interrupted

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
