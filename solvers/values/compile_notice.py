"""Lets whoever starts a run know when it compiles, without importing the compiler."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_observer: ContextVar[Callable[[bool], None] | None] = ContextVar("observer", default=None)
_compiling = ContextVar("compiling", default=False)


@contextmanager
def observing_compilation(observer: Callable[[bool], None]) -> Iterator[None]:
    """The observer is called with true when compiling begins, and with false when it has ended."""
    token = _observer.set(observer)
    try:
        yield
    finally:
        _observer.reset(token)


def tell_compiling(compiling: bool) -> None:
    if (observer := _observer.get()) and compiling != _compiling.get():
        _compiling.set(compiling)
        observer(compiling)
