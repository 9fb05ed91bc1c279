"""Instances of a problem that only the user's solver understands."""

import os
import re
from pathlib import Path

from solvers.records import Instance
from solvers.text import read_text

CUSTOM = "custom"

_FILE_NAME = re.compile(r".*\w\.[A-Za-z]\w{0,5}")


def load_custom_instance(spec: str | None, base: Path) -> Instance:
    """The text of the file that `spec` names, or else `spec` itself."""
    if spec is None:
        return Instance(CUSTOM, "default", "")
    # A mistyped file name must not reach the solver as if it were the instance.
    if os.path.isfile(base / spec) or _FILE_NAME.fullmatch(spec):  # noqa: PTH113 (Path.is_file raises on long text)
        return Instance(CUSTOM, spec, read_text(base / spec))
    return Instance(CUSTOM, spec, spec)
