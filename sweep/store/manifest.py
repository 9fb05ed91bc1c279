"""manifest.json: the format version, the resolved study and the versions that ran it."""

import json
import platform
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from cluster.versions import arithmetic
from solvers import InputError
from sweep.store.folder import MANIFEST, write_json
from sweep.store.schema import FORMAT_VERSION

_PACKAGES = ("sweep", "numba", "numpy", "optuna", "pyarrow", "ray", "scipy")


def read_manifest(folder: str | Path) -> dict[str, Any]:
    path = Path(folder) / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        reason = f"it has no {MANIFEST}" if Path(folder).exists() else "it doesn't exist"
        raise InputError(f"{folder}: not a results folder: {reason}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: damaged: not valid JSON ({error})") from None
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{path}: damaged, or not a results folder's manifest: it has no format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder}: stored in format version {version}, newer than this release's {FORMAT_VERSION}: upgrade sweep"
        )
    if not isinstance(manifest.get("study"), dict):
        raise InputError(f"{path}: damaged: it has no study")
    return manifest


def write_manifest(folder: Path, study: dict[str, Any]) -> None:
    """Record a study. A folder that has a manifest keeps the date, versions and arithmetic of its first launch."""
    if (folder / MANIFEST).exists():
        manifest = read_manifest(folder)
    else:
        created = datetime.now(UTC).isoformat(timespec="seconds")
        manifest = {"format_version": FORMAT_VERSION, "created": created, "versions": installed_versions()}
        manifest["arithmetic"] = arithmetic()
    if manifest.get("study") != study:
        write_json(folder / MANIFEST, {**manifest, "format_version": FORMAT_VERSION, "study": study})


def changed_versions(folder: Path) -> list[str]:
    """What has been upgraded or downgraded since the folder's first launch."""
    first = read_manifest(folder).get("versions", {})
    return [
        f"{name} {first[name]} is now {version}"
        for name, version in installed_versions().items()
        if version and first.get(name) not in (None, version)
    ]


def installed_versions() -> dict[str, str | None]:
    return {"python": platform.python_version()} | {package: _version(package) for package in _PACKAGES}


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:  # run from a checkout
        return None
