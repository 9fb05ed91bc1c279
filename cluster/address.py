"""Reading `--address`, and finding out quickly whether anything answers there."""

import ipaddress
import os
import socket
from typing import NamedTuple
from urllib.parse import urlsplit

from solvers import InputError

_DEFAULT_PORTS = {"": 6379, "http": 8265, "https": 443}
_CONNECT_SECONDS = 5.0
_HTTP2_SETTINGS = b"\x04"  # the type of the frame with which either side opens
_HTTP2_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes(3) + _HTTP2_SETTINGS + bytes(5)


class Address(NamedTuple):
    """A head's own port (no scheme) or its dashboard (`http`, `https`)."""

    scheme: str
    host: str
    port: int

    def __str__(self) -> str:
        place = f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"
        return f"{self.scheme}://{place}" if self.scheme else place

    @property
    def is_dashboard(self) -> bool:
        return self.scheme.startswith("http")

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    @property
    def is_this_machine(self) -> bool:
        try:
            socket.create_server((self.host, 0), family=socket.AF_INET6 if ":" in self.host else socket.AF_INET).close()
        except OSError:
            return False
        return True


def parse_address(text: str) -> Address:
    """`auto` is the cluster that this machine is a node of."""
    text = text.strip()
    if text == "auto":
        text = _find_cluster()
    try:
        url = urlsplit(text if "://" in text else f"//{text}")
        if url.scheme in _DEFAULT_PORTS and url.hostname and not url.path.strip("/") and not url.username:
            return Address(url.scheme, url.hostname, url.port or _DEFAULT_PORTS[url.scheme])
    except ValueError:
        pass
    raise InputError(f"--address {text!r}: expected HOST:PORT or auto, or with --detach also http://HOST:PORT")


def check_reachable(address: Address) -> None:
    """Ray itself would keep trying for minutes."""
    try:
        with socket.create_connection((address.host, address.port), timeout=_CONNECT_SECONDS) as connection:
            if address.is_dashboard or os.environ.get("RAY_USE_TLS") or _speaks_grpc(connection):
                return
        cause: object = "something listens there, but it is no Ray head (a dashboard's address starts with http://)"
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
    raise InputError(f"cannot reach a Ray cluster at the address {address}: {cause}")


def _speaks_grpc(connection: socket.socket) -> bool:
    try:
        connection.sendall(_HTTP2_GREETING)
        return connection.recv(9)[3:4] == _HTTP2_SETTINGS
    except OSError:
        return False


def _find_cluster() -> str:
    from ray._private.services import get_ray_address_from_environment

    try:
        return get_ray_address_from_environment("auto", None) or ""
    except ConnectionError:
        raise InputError("--address auto: this machine is no node of a running Ray cluster") from None
