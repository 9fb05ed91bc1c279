"""Reading `--address`, and finding out quickly whether anything answers there."""

import ipaddress
import socket
from typing import NamedTuple
from urllib.parse import urlsplit

from solvers import InputError

_DEFAULT_PORTS = {"": 6379, "http": 8265, "https": 443}
_CONNECT_SECONDS = 5.0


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
        socket.create_connection((address.host, address.port), timeout=_CONNECT_SECONDS).close()
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot reach a Ray cluster at the address {address}: {cause}") from None


def _find_cluster() -> str:
    from ray._private.services import get_ray_address_from_environment

    try:
        return get_ray_address_from_environment("auto", None) or ""
    except ConnectionError:
        raise InputError("--address auto: this machine is no node of a running Ray cluster") from None
