"""optuna-dashboard on loopback, over a journal that a launch may be writing or may replace."""

import errno
import json
import os
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from socketserver import ThreadingMixIn
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

import optuna_dashboard
from optuna.storages import JournalStorage
from optuna.storages.journal import BaseJournalBackend

from solvers import InputError

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8080


class _Reader(BaseJournalBackend):
    """Follows one file without locking it. A last line that isn't whole yet waits for its end."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("rb")
        self._lines: list[bytes] = []
        self._rest = b""

    def read_logs(self, log_number_from: int) -> Iterable[dict[str, Any]]:
        *whole, self._rest = (self._rest + self._file.read()).split(b"\n")
        self._lines += whole
        return map(json.loads, self._lines[log_number_from:])

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        raise PermissionError("only a launch writes the journal")

    def replaced(self, path: Path) -> bool:
        """The open file keeps its inode from being reused, so another inode means another journal."""
        try:
            return not os.path.samestat(os.fstat(self._file.fileno()), path.stat())
        except FileNotFoundError:
            return False

    def __del__(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()


class _Dashboard:
    """The real dashboard, read-only, and started afresh when a resumed launch has rebuilt the journal."""

    def __init__(self, journal: Path) -> None:
        self._journal = journal
        self._lock = threading.Lock()
        self._open()

    def _open(self) -> None:
        reader = _Reader(self._journal)
        self._app: WSGIApplication = optuna_dashboard.wsgi(JournalStorage(reader))
        self._reader = reader

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        # A page from elsewhere can point a name of its own at loopback, but it cannot hide that name.
        if environ.get("HTTP_HOST", LOOPBACK).rsplit(":", 1)[0].lower() not in (LOOPBACK, "localhost", "[::1]"):
            return _refuse(start_response, f"Open the dashboard as {LOOPBACK} or localhost.")
        if environ["REQUEST_METHOD"] not in ("GET", "HEAD"):
            return _refuse(start_response, "This view is read-only: only a launch writes the journal.")
        with self._lock:
            if self._reader.replaced(self._journal):
                self._open()
        return self._app(environ, start_response)


class _Server(ThreadingMixIn, WSGIServer):
    daemon_threads = True


class _QuietHandler(WSGIRequestHandler):
    def log_message(self, format: str, *args: Any) -> None:
        pass


def serve(journal: Path, port: int | None, announce: Callable[[str], None]) -> None:
    """Announce the address, and serve until interrupted. Without a port: the usual one, or else a free one."""
    try:
        dashboard = _Dashboard(journal)
    except (FileNotFoundError, ValueError, KeyError, TypeError, AssertionError) as error:
        fault = "missing" if isinstance(error, FileNotFoundError) else "damaged"
        raise InputError(f"{journal} is {fault}: launch the study into its folder again to rebuild it") from None
    with _listen(port, dashboard) as server:
        announce(f"http://{LOOPBACK}:{server.server_port}/dashboard")
        server.serve_forever()


def _listen(port: int | None, app: WSGIApplication) -> WSGIServer:
    try:
        return make_server(LOOPBACK, USUAL_PORT if port is None else port, app, _Server, _QuietHandler)
    except OSError as error:
        if port is None and error.errno == errno.EADDRINUSE:
            return _listen(0, app)
        raise InputError(f"--port {port or USUAL_PORT}: {error.strerror}") from None


def _refuse(start_response: StartResponse, reason: str) -> list[bytes]:
    start_response("403 Forbidden", [("Content-Type", "application/json")])
    return [json.dumps({"reason": reason}).encode()]
