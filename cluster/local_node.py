"""A Ray node on this machine that lives exactly as long as its `with` block, or its process."""

import json
import select
import subprocess
import sys
import tempfile
from collections.abc import Callable
from typing import Self

from cluster.environment import LOOPBACK, QUIET, child_environment, ensure_token, without_proxy
from cluster.errors import ClusterError


class LocalNode:
    """An embedded head on loopback or, given `head_address`, a node that joins that cluster."""

    def __init__(self, cpus: int, *, dashboard: bool = False, head_address: str | None = None) -> None:
        self.address = ""
        self.dashboard: str | None = None
        self.token_path = ensure_token()
        environment = child_environment() | QUIET
        environment.pop("RAY_ADDRESS", None)
        if head_address is None:
            environment |= LOOPBACK | without_proxy("127.0.0.1")
        if self.token_path:
            environment["RAY_AUTH_TOKEN_PATH"] = str(self.token_path)
        settings = {"cpus": cpus, "dashboard": dashboard, "head_address": head_address}
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (closed on exit)
        self._supervisor = subprocess.Popen(
            [sys.executable, "-P", "-m", "cluster.node_supervisor", json.dumps(settings)],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            start_new_session=True,  # Ctrl-C is for the driver, which saves first and ends Ray afterwards.
        )

    def wait_until_up(self, check_interrupt: Callable[[], None] = lambda: None) -> None:
        assert self._supervisor.stdout
        while not select.select([self._supervisor.stdout], [], [], 0.1)[0]:
            check_interrupt()
        answer = json.loads(self._supervisor.stdout.readline() or "{}")
        if "address" not in answer:
            self._log.seek(0)
            cause = answer.get("error") or self._log.read()[-2000:].decode(errors="replace")
            raise ClusterError(f"Ray didn't start: {cause.strip()}")
        self.address, self.dashboard = answer["address"], answer["dashboard"]

    @property
    def alive(self) -> bool:
        return self._supervisor.poll() is None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._supervisor.terminate()  # A fork of this process might hold the supervisor's input open.
        self._supervisor.communicate()
        self._log.close()
