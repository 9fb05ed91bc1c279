"""The studies that come with the package."""

import tomllib
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "bundled"
DEFAULT = "quickstart"


def paths() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.glob("*.toml"), key=lambda p: (p.stem != DEFAULT, p.stem))}


def bundled() -> dict[str, str]:
    """Each study's name and its one-line description."""
    return {name: tomllib.loads(path.read_text("utf-8")).get("description", "") for name, path in paths().items()}
