"""The packages that decide a run's result must be the same release everywhere."""

from collections.abc import Mapping
from functools import cache
from importlib import metadata

_KERNEL_PACKAGES = ("numba", "numpy")


@cache
def kernel_versions() -> dict[str, str]:
    """Their releases here, without patch numbers."""
    return {package: _release(package) for package in _KERNEL_PACKAGES}


def mismatch(wanted: Mapping[str, str], here: str) -> str | None:
    for package, release in kernel_versions().items():
        if release != wanted[package]:
            return (
                f"version mismatch: {package} is {wanted[package]} where the study was launched, but {release} on "
                f"{here}. Install the same releases on every node, then launch again"
            )
    return None


def _release(package: str) -> str:
    try:
        return ".".join(metadata.version(package).split(".")[:2])
    except metadata.PackageNotFoundError:
        return "missing"
