"""What decides results besides the study: the packages' releases, which must agree everywhere, and the arithmetic."""

import platform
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


def arithmetic() -> str:
    """The routines that NumPy and its BLAS have chosen for this processor. Each kind rounds in its own way."""
    from numpy.lib.introspect import opt_func_info

    from cluster.environment import changed_environment

    with changed_environment({}):  # Its import sets a variable.
        from threadpoolctl import threadpool_info

    vectors = {each["current"] for loops in opt_func_info("^exp$", "float64").values() for each in loops.values()}
    blas = {each["architecture"] for each in threadpool_info() if each.get("architecture")}
    return " ".join([platform.machine(), *sorted(vectors), *sorted(blas)])


def _release(package: str) -> str:
    try:
        return ".".join(metadata.version(package).split(".")[:2])
    except metadata.PackageNotFoundError:
        return "missing"
